"""A design in plain words."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

import pandas as pd

from plantopt.formulations._base._names import plain_name
from plantopt.formulations._base._result import cell_text, in_words, quantity
from plantopt.solvers._words import limit_words

if TYPE_CHECKING:
    from plantopt.formulations._design._mode import OperatingMode
    from plantopt.formulations._plant._plant import Plant
    from plantopt.formulations._plantwide._control_structure import ControlStructure
    from plantopt.formulations._plantwide._procedure import Procedure
    from plantopt.formulations._regions._chart import RegionChart

Paragraph = tuple[str, str]  # a lead, and the rest

_NARROW = 0.002  # of the throughput
_INVENTORIES = ("level", "pressure", "temperature")


def recommendation(
    procedure: Procedure, chart: RegionChart | None, regions: Sequence[OperatingMode], nominal: Mapping[str, float]
) -> list[Paragraph]:
    if chart is None:
        return [("At the optimum:", _advice(procedure, regions[0], None)), *_missing(procedure)]
    ((name, _),) = chart.ranges.items()
    unit, now = chart.units[name], nominal[name]
    paragraphs: list[tuple[float, Paragraph]] = []
    before: OperatingMode | None = None
    for region, below in zip(regions, (None, *regions), strict=False):
        digits = _digits_to_tell_apart(region.lower, region.upper)
        lead = f"For {name} from {cell_text(region.lower, digits)} to {quantity(region.upper, unit, digits)}"
        lead += f" (now {cell_text(now, 4)}):" if region.lower <= now <= region.upper else ":"
        before = before if below and below.upper == region.lower else None
        if below and before and region.upper - region.lower < _NARROW * abs(region.upper) and len(regions) > 1:
            text = f"{_change(below, region)} This region is too narrow to need a structure of its own."
            paragraphs.append((region.lower, (lead, text.lstrip())))
            continue
        text, before = _advice(procedure, region, before), region
        if region.cvs and name in region.optimum:
            text += f" Setpoints are for {name} = {quantity(region.optimum[name], unit, 4)}."
        paragraphs.append((region.lower, (lead, text + _passing(region))))
    for gap in chart.gaps:
        lead = f"For {name} from {cell_text(gap.lower, 4)} to {quantity(gap.upper, unit, 4)}:"
        if gap.status == "failed":
            paragraphs.append((gap.lower, (lead, f"No answer. {gap.message}")))
        elif gap.lower != chart.max_throughput:
            paragraphs.append(
                (gap.lower, (lead, f"No operating point meets {joined(_limits(chart.plant, gap.limits))}."))
            )
    ordered = [paragraph for _, paragraph in sorted(paragraphs)]
    return [*ordered, *_bottleneck(chart, name, now), *_maximum(procedure, name, before), *_missing(procedure)]


def _passing(mode: OperatingMode) -> str:
    if len(mode.regions) == 1:
        return ""
    plant, table = mode.optimum.plant, mode.passing
    ends = f"{mode.regions[0]} {'to' if len(mode.regions) > 2 else 'and'} {mode.regions[-1]}"
    text = f" This mode joins regions {ends}, since the limits that come and go in"
    text += f" them are worth only {quantity(mode.worth, plant.cost_unit, 2)}."
    loose = _limits(plant, table.index[~table["held"]])
    return text + f" In part of it {joined(loose)} can bind too, and must then override a loop." * bool(loose)


def _missing(procedure: Procedure) -> list[Paragraph]:
    text = f"are left out, as is the drawing, because {procedure.model.missing}. The inputs stand for the valves."
    return [("Level and pressure loops", text)] if procedure.model.missing else []


def _maximum(procedure: Procedure, throughput: str, before: OperatingMode | None) -> list[Paragraph]:
    if (top := procedure.maximum) is None:
        why = procedure.why_no_maximum.rstrip(".")
        return [("No structure for the bottleneck could be chosen:", f"{why}.")] if why else []
    sentences = [
        *_loops(procedure, top, before.control if before else None),
        f"{throughput} then follows.",
        *top.warnings,
    ]
    paragraphs, unit = [("To run at the bottleneck:", " ".join(sentences))], procedure.model.plant.cost_unit
    if (local := top.alternative) is not None:
        text = " ".join(_loops(procedure, local, top))
        if needed := _limits(procedure.model.plant, local.back_off.query("needed").index):
            text += f" {joined(needed)} must then back off, which costs {_cost(local.back_off_cost, unit)}."
        paragraphs.append(("Or, with local inventory loops alone:", text))
    table = top.back_off
    sized = in_words(table[table["hard"] & (table["back_off"] > 0)], procedure.model.plant.model)
    if len(sized):
        sizes = [f"{name} by {quantity(each.back_off, each.unit, 3)}" for name, each in sized.iterrows()]
        own = f"costs {_cost(top.back_off_cost, unit)} in back-off" if table["needed"].any() else "needs none"
        text = f"The structure for the bottleneck {own}. With {throughput} set by hand, you would back off "
        text += f"{joined(sizes)}, which costs {_cost(top.conventional_cost, unit)}."
        if not sized["given"].all():
            text += " Sizes that you did not give are 1 % of the limit."
        paragraphs.append(("Back-off:", text))
    return paragraphs


def _cost(number: float, unit: str) -> str:
    if math.isnan(number):
        return "an unknown sum (the limits cannot then be met, or the solve failed)"
    if number > 0:
        return quantity(number, unit, 3)
    return f"nothing (it saves {quantity(-number, unit, 3)})" if number else "nothing"


def _digits_to_tell_apart(lower: float, upper: float) -> int:
    return next((digits for digits in range(4, 12) if cell_text(lower, digits) != cell_text(upper, digits)), 12)


def _bottleneck(chart: RegionChart, name: str, now: float) -> list[Paragraph]:
    plant, unit, most = chart.plant, chart.units[name], chart.max_throughput
    if most is None:
        end = chart.ranges[name][1]
        is_open = name == plant.throughput and chart.regions[-1].upper == end
        return [("No bottleneck", f"up to {name} = {quantity(end, unit, 4)}.")] if is_open else []
    last = chart.bottleneck - chart.regions[-1].active
    if last and last != chart.bottleneck:
        cause = f"{joined(_described(plant, each) for each in _limits(plant, last))} cannot be met along with "
        cause += joined(_limits(plant, chart.bottleneck - last))
    else:
        limits = _limits(plant, chart.bottleneck)
        cause = f"{joined(limits)} cannot be met{' together' if len(limits) > 1 else ''}"
    text = f"is at {name} = {quantity(most, unit, 4)}{margin_words(most, now)}. Beyond it, {cause}."
    cost = pd.concat([region.cost for region in chart.regions])
    if cost.index[0] < (cheapest := cost.idxmin()) < cost.index[-1]:
        text += f" The cost is least before that, near {quantity(cheapest, unit, 3)}."
    return [("The bottleneck", text)]


def margin_words(most: float, now: float) -> str:
    return f", {abs(most / now - 1):.0%} {'above' if most >= now else 'BELOW'} its present value" if now > 0 else ""


def joined(words: Iterable[str]) -> str:
    *first, last = list(words) or ["the limits"]
    return f"{', '.join(first)} and {last}" if first else last


def _limits(plant: Plant, names: Iterable[str]) -> list[str]:
    return limit_words(plant.model, sorted(names), as_nouns=True)


def _described(plant: Plant, name: str) -> str:
    if "." in name:
        return plain_name(plant, name)
    groups = (plant.limits, plant.measurements, plant.inputs)
    description = next((group[name].description for group in groups if name in group and group[name].description), "")
    return f"{name} ({description})" if description else name


def _advice(procedure: Procedure, region: OperatingMode, before: OperatingMode | None) -> str:
    sentences = [] if before is None else [_change(before, region)]
    if region.control is None:
        limits = _limits(region.optimum.plant, region.optimum.active)
        active = f"Hold {joined(limits)} at the limit. " if limits else ""
        return " ".join([*filter(None, sentences), f"{active}No structure could be chosen. {region.note}"])
    sentences += _loops(procedure, region.control, before.control if before else None)
    sentences.append(_loss(procedure.model.plant, region) if region.cvs else "That leaves no freedom, and is optimal.")
    earlier = before.control.warnings if before and before.control else ()
    sentences += [each for each in region.control.warnings if each not in earlier]
    return " ".join(filter(None, sentences))


def _loops(procedure: Procedure, control: ControlStructure, before: ControlStructure | None) -> list[str]:
    """What differs from ``before``. Inventories share a sentence."""

    def said(structure: ControlStructure | None) -> dict[str, bool]:
        loops = [row for _, row in structure.to_frame().iterrows()] if structure else []
        return {_loop(procedure, loop): loop.kind in _INVENTORIES for loop in loops}

    own, earlier = said(control), said(before)
    if len(unchanged := own.keys() & earlier.keys()) < 2:
        unchanged = set()
    sentences = [text for text, is_inventory in own.items() if not is_inventory and text not in unchanged]
    if inventories := [text for text, is_inventory in own.items() if is_inventory and text not in unchanged]:
        sentences.append(f"Hold {joined(inventories)}.")
    return [*sentences, f"The other {len(unchanged)} loops stay as they are."] if unchanged else sentences


def _change(before: OperatingMode, region: OperatingMode) -> str:
    now, earlier = (_limits(each.optimum.plant, each.optimum.active) for each in (region, before))
    entering, leaving = [each for each in now if each not in earlier], [each for each in earlier if each not in now]
    parts = [f"{joined(entering)} {'is' if len(entering) == 1 else 'are'} reached"] if entering else []
    parts += [f"{joined(leaving)} no longer {'binds' if len(leaving) == 1 else 'bind'}"] if leaving else []
    dropped = [name for name in before.cvs if name not in region.cvs]
    return f"Here {' and '.join(parts)}{f', so let go of {joined(dropped)}' if dropped else ''}." if parts else ""


def _loop(procedure: Procedure, loop: pd.Series) -> str:
    plant = procedure.model.plant
    if loop.kind in _INVENTORIES:
        return f"{loop.controlled} with {loop.input}"
    setpoint = "" if math.isnan(loop.setpoint) else quantity(loop.setpoint, loop.unit, 4)
    mover = _described(plant, loop.input)
    if procedure.valves.loc[loop.input, "is_setpoint"]:
        mover = f"the setpoint of {mover}"
    if loop.kind == "throughput":
        return f"Set the throughput with {mover}."
    (clause,) = limit_words(plant.model, [loop.controlled])
    if clause != loop.controlled:  # one of a unit's own bounds, which nobody would choose to run at
        return f"Here {mover} can go no further, since {clause}."
    limit = plant.limits.get(loop.controlled)
    named = {name: each.expression for name, each in plant.measurements.items()}
    named |= {name: each.variable for name, each in plant.inputs.items()}
    if loop.kind == "saturated" and (limit is None or limit.expression is named.get(loop.input)):
        return f"Keep {mover} at its limit, {setpoint}."
    if loop.controlled == loop.input and loop.kind != "limit":
        return f"Keep {mover} constant at {setpoint}."
    if loop.kind in ("limit", "saturated"):
        what = f"the {limit.description}" if limit and limit.description else loop.controlled
        return f"Use {mover} to hold {what} at its limit{f', {setpoint}' if setpoint else ''}."
    return f"Use {mover} to hold {_described(plant, loop.controlled)} {f'at {setpoint}' if setpoint else 'constant'}."


def _loss(plant: Plant, region: OperatingMode) -> str:
    top, trials = region.ranking.iloc[0], len(region.scenarios)
    if region.scenarios.columns[0] == "loss":
        return "No disturbance span or measurement error could be tried here, so this choice is untested."
    sentences = []
    if top["infeasible"] + top["failed"] < trials:
        worst = quantity(top["nonlinear_worst"], plant.cost_unit, 2)
        text = f"In the scenarios tried, holding {joined(region.cvs)} loses at most {worst} against re-optimising"
        idle = list(resting.H.index) if (resting := region._holding.unattended[0]) else []
        if set(idle) != set(region.cvs) and region.unattended_loss > top["nonlinear_worst"]:
            text += f"; a constant {joined(idle)} instead loses {quantity(region.unattended_loss, plant.cost_unit, 2)}"
        sentences.append(f"{text}.")
    if top["infeasible"]:
        how_often = f"{top['infeasible']} of {trials} scenarios"
        sentences.append(
            f"It cannot meet {joined(_limits(plant, top['broken']))} in {how_often}, so back off or add an override."
        )
    if top["failed"]:
        sentences.append(f"The solver failed in {top['failed']} of {trials} scenarios.")
    return " ".join(sentences)
