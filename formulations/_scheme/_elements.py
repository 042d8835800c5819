"""A scheme as plain data: its controllers, ratio stations and hand stations."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from itertools import count

import numpy as np

from plantopt.formulations._dynamics._loops import ControlBlock, Leg, Loop, Ratio, Selector
from plantopt.solvers._arrays import Floats

Curve = tuple[tuple[float, float], ...]  # a setpoint against the throughput that is asked for

_MOST_POINTS = 16  # of a curve: about what a control system's function block takes
CONVENTIONAL, BOTTLENECK = "conventional", "bottleneck"
RATIO, HAND, LEG = "FF", "HC", "SR"
KINDS = {
    "LC": "level",
    "PC": "pressure",
    "TC": "temperature",
    "AC": "composition",
    "FC": "flow",
    "XC": "any other quantity",
    RATIO: "ratio station",
    HAND: "hand station",
    LEG: "leg of a split range",
}


@dataclass(frozen=True)
class Element:
    """``moves`` is a valve, another's tag or a split range. With ``select`` it is an override.

    Without a setpoint it is an inner loop. A leg moves through its ``travel`` as its ``split`` goes ``between`` two
    per cents.
    """

    tag: str
    kind: str
    moves: str
    measures: str = ""
    _: KW_ONLY
    setpoint: float | Curve | None = None
    gain: float = 0.0  # with the sign of the process, as in a Loop
    integral_time: float | None = None
    lag: float = 0.0
    dead_time: float = 0.0
    select: str = ""
    limits: tuple[float, float] | None = None
    purpose: str = ""
    derivative_time: float = 0.0
    split: str = ""
    between: tuple[float, float] = (0.0, 100.0)
    travel: tuple[float, float] = (0.0, 1.0)

    @property
    def is_feedback(self) -> bool:
        return self.kind not in (RATIO, HAND, LEG)

    @property
    def action(self) -> str:
        """A direct-acting controller raises its output as its measurement rises."""
        return "" if not self.is_feedback else "reverse" if self.gain > 0 else "direct"

    @property
    def command(self) -> str:
        """What its setpoint is called in the closed loop."""
        return self.moves if self.kind == HAND else self.tag

    def setpoint_at(self, request: float) -> float:
        if isinstance(self.setpoint, tuple):
            return float(np.interp(request, *np.transpose(self.setpoint)))
        return np.nan if self.setpoint is None else self.setpoint


@dataclass(frozen=True)
class Plan:
    name: str
    elements: tuple[Element, ...]

    def inner(self, element: Element) -> list[Element]:
        """The loop whose setpoint it gives, or the legs of the split range that it moves, in order."""
        own = (each for each in self.elements if element.moves in (each.tag, each.split) and each.kind != HAND)
        return sorted(own, key=lambda each: each.between)

    def valve_of(self, element: Element) -> str:
        """At the end of its cascade; of a split range, the first."""
        for _ in self.elements:
            element = next(iter(self.inner(element)), element)
        return element.moves


def reading(meter: str) -> str:
    """The name of a flow as a ratio station reads it, with the meter's bias."""
    return f"{meter} as read"


def blocks(elements: Sequence[Element]) -> tuple[ControlBlock, ...]:
    """Where both kinds of selector act on one thing, the low one has the last word."""
    found = []
    controllers = [each for each in elements if each.kind != HAND]
    for target in dict.fromkeys(each.moves for each in controllers):
        own = [each for each in elements if each.moves == target]
        plain = [each for each in own if not each.select]
        block = _block(plain[0]) if plain and plain[0].kind != HAND else None
        for kind in ("max", "min"):
            for override in (_block(each) for each in own if each.select == kind):
                block = Selector(kind, [override] if block is None else [block, override])
        assert block is not None
        found.append(block)
    return tuple(found)


def _block(each: Element) -> ControlBlock:
    lag, delay, limits = each.lag, each.dead_time, each.limits
    if each.kind == RATIO:
        return Ratio(each.moves, reading(each.measures), lag=lag, dead_time=delay, limits=limits, name=each.tag)
    if each.kind == LEG:
        return Leg(each.split, each.moves, each.travel, *each.between, is_exact=False)
    loop = Loop(each.measures, each.moves, each.gain, each.integral_time, derivative_time=each.derivative_time)
    return replace(loop, lag=lag, dead_time=delay, limits=limits, name=each.tag)


def rounded(number: float, digits: int = 6) -> float:
    """So that the scheme which is proved is the one that its file shows."""
    return float(f"{number:.{digits}g}")


def renumbered(plan: Plan, names: Iterable[str]) -> Plan:
    """With no gaps in its overrides' tags, where idle ones were left out. No tag is one of the plant's ``names``."""
    taken, elements = {*names, *(each.tag for each in plan.elements if not each.select)}, []
    for each in plan.elements:
        if each.select:
            each = replace(each, tag=next(tag for n in count(1) if (tag := f"{each.kind}{n}") not in taken))
            taken.add(each.tag)
        elements.append(each)
    return replace(plan, elements=tuple(elements))


def curve(requests: Floats, values: Floats, tolerance: float, today: float) -> float | Curve:
    """Today's value if that serves everywhere; else the few points whose lines stay within the tolerance."""
    constant = float(np.interp(today, requests, values))
    if np.abs(values - constant).max() <= tolerance:
        return rounded(constant)
    kept = [0, len(values) - 1]
    while len(kept) < _MOST_POINTS:
        if (misses := np.abs(values - np.interp(requests, requests[kept], values[kept]))).max() <= tolerance:
            break
        kept = sorted([*kept, int(misses.argmax())])
    return tuple((rounded(requests[k], 7), rounded(values[k])) for k in kept)


def on_shared_points(plan: Plan) -> Plan:
    """All its schedules turn at the same few throughputs, so that they make one table, and a ramp has few corners."""
    curves = {each.tag: np.transpose(each.setpoint) for each in plan.elements if isinstance(each.setpoint, tuple)}
    corners = np.unique([x for own in curves.values() for x in own[0]])
    if len(corners) <= _MOST_POINTS:
        return plan
    values = np.array([np.interp(corners, *own) / (np.ptp(own[1]) or 1.0) for own in curves.values()])
    kept = sorted({int(np.searchsorted(corners, own[0, end])) for own in curves.values() for end in (0, -1)})
    while len(kept) < _MOST_POINTS:
        misses = np.abs(values - [np.interp(corners, corners[kept], each[kept]) for each in values]).max(axis=0)
        kept = sorted([*kept, int(misses.argmax())])

    def thinned(own: Floats) -> Curve:
        inside = [x for x in np.unique(corners[kept]).tolist() if own[0, 0] <= x <= own[0, -1]]
        return tuple((x, rounded(float(np.interp(x, *own)), 7)) for x in inside)

    turning = {tag: thinned(own) for tag, own in curves.items() if own.shape[1] > 2}
    return replace(plan, elements=tuple(replace(x, setpoint=turning.get(x.tag, x.setpoint)) for x in plan.elements))
