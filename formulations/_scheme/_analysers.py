"""Whether each analyser on a specification earns its price, or a temperature or a ratio can take its place."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from plantopt.formulations._base._result import cell_text, quantity
from plantopt.formulations._scheme._elements import Curve, Element, Plan, rounded
from plantopt.formulations._scheme._proof import Proof
from plantopt.formulations._scheme._synthesis._draft import Draft, Trim

USUAL_PRICE = 5.0  # an hour: some 44,000 a year to write off and look after a process chromatograph. It is chosen.
_MOST_CUT = 0.02  # of the highest throughput: however little that earns, a plant is not made smaller to save a meter
_COSTS_THROUGHPUT = f"without it the highest throughput falls by more than {_MOST_CUT:.0%}"
_MONEY_BY_TIME = re.compile(r"(?P<size>[kM]?)(?:\$|€|£|USD|EUR|GBP) ?/ ?(?P<time>\w+)")
_HOURS = {"s": 1 / 3600, "min": 1 / 60, "h": 1.0, "hr": 1.0, "d": 24.0, "day": 24.0}
_HOURS |= dict.fromkeys(("y", "yr", "year", "a"), 8760.0)


@dataclass(frozen=True)
class Worth:
    """``loss`` is what doing without the analyser would cost, by the linear model; ``shift`` is the back-off."""

    measures: str
    limit: str
    shift: float
    loss: float
    price: float
    is_kept: bool
    why: str


def usual_price(cost_unit: str) -> float:
    """Nothing, which keeps every analyser, unless the cost is a known money by time."""
    if (found := _MONEY_BY_TIME.fullmatch(cost_unit.strip())) is None or found["time"] not in _HOURS:
        return 0.0
    return USUAL_PRICE * _HOURS[found["time"]] / {"": 1.0, "k": 1e3, "M": 1e6}[found["size"]]


def with_fewer_analysers(
    proof: Proof, draft: Draft, price: float, proved: Callable[[Plan], Proof]
) -> tuple[Proof, list[Worth]]:
    """One more proof, without all the analysers that seem not to pay. It stands if the runs bear that out."""
    tags = {each.tag for each in proof.plan.elements}
    worths = {each: _worth(each, proof, price) for each in draft.trims if each.loop.tag in tags}
    idle = {trim: each.shift for trim, each in worths.items() if not each.is_kept}
    if all(each.loop.select and each.loop.tag not in proof.acted and not shift for each, shift in idle.items()):
        proof.plan = _without(proof.plan, idle)  # they had no part in any run
    elif why := _why_not(lean := proved(_without(draft.plan, idle)), proof, price * len(idle)):
        worths |= {trim: replace(worths[trim], is_kept=True, why=why) for trim in idle}
    else:
        proof = lean
    return proof, list(worths.values())


def _why_not(lean: Proof, full: Proof, saving: float) -> str:
    if lean.failure is not None:
        return f'without it the run "{lean.failure.name}" fails'
    if not (loss := max(lean.loss - full.loss, full.earns - lean.earns)) < saving:
        return f"without it the runs lose {quantity(loss, full.rig.plant.cost_unit, 2)}"
    return _COSTS_THROUGHPUT if lean.reached < (1 - _MOST_CUT) * full.reached else ""


def _worth(trim: Trim, proof: Proof, price: float) -> Worth:
    """The setpoint that it trims must instead stay as far to the safe side as any run took it, and its error more."""
    moved, plant = trim.loop.moves, proof.rig.plant
    shift = 0.0
    if not trim.loop.select or trim.loop.tag in proof.acted:
        column = moved if moved in proof.rig.valves else f"{moved}.setpoint"
        offsets = [run.series[column].iloc[-1] - trim.untrimmed.setpoint_at(run.asked) for run in proof.runs]
        shift = max(0.0, *(trim.safe_side * each for each in offsets))
    if trim.untrimmed.is_feedback and trim.untrimmed.measures in plant.measurements:
        shift += plant.measurements[trim.untrimmed.measures].error or 0.0
    shift = rounded(trim.safe_side * shift, 3) + 0.0
    cut = max((each * shift for each in trim.load_slopes), default=0.0)
    loss = max(0.0, trim.cost_slope * shift, cut * proof.earns)
    why = "it saves more than it costs" if loss >= price else _COSTS_THROUGHPUT if cut > _MOST_CUT else ""
    return Worth(trim.loop.measures, trim.limit, shift, loss, price, bool(why), why or "it saves less than it costs")


def _without(plan: Plan, shifts: dict[Trim, float]) -> Plan:
    elements = {each.tag: each for each in plan.elements}
    for trim, shift in shifts.items():
        del elements[trim.loop.tag]
        inner = elements.get(trim.untrimmed.tag, trim.untrimmed)
        how = f"Moved by {cell_text(shift, 3)} from the optimum, it" if shift else "It"
        purpose = f"{inner.purpose} {how} keeps the limit {trim.limit} with no analyser.".lstrip()
        setpoint = _shifted(trim.untrimmed, shift) if shift or inner.setpoint is None else inner.setpoint
        elements[inner.tag] = replace(inner, setpoint=setpoint, purpose=purpose)
    return replace(plan, elements=tuple(elements.values()))


def _shifted(element: Element, shift: float) -> float | Curve:
    if isinstance(element.setpoint, tuple):
        return tuple((asked, rounded(value + shift)) for asked, value in element.setpoint)
    return rounded(element.setpoint_at(np.nan) + shift)
