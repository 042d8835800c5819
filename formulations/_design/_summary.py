"""What a design comes to, for the report's first screen and for the terminal."""

from __future__ import annotations

import math
import textwrap
from dataclasses import dataclass

import numpy as np
import pandas as pd

from plantopt.formulations._base._result import cell_text, quantity
from plantopt.formulations._design._advice import Paragraph, joined, margin_words
from plantopt.formulations._design._design import Design
from plantopt.formulations._design._loop_list import LoopList, loops_of_scheme, loops_of_structure, plain_name
from plantopt.formulations._plantwide._back_off import size_of
from plantopt.formulations._plantwide._diagram._instruments import INVENTORY
from plantopt.formulations._regions._chart import RegionChart
from plantopt.formulations._scheme._elements import BOTTLENECK, CONVENTIONAL
from plantopt.formulations._scheme._scheme import Scheme
from plantopt.solvers._words import limit_words

_WORDS = 235  # a minute's reading, less the lines that say where the files are
_WELL_BEFORE = 0.99  # of the highest throughput
_FEWEST_LOOPS, _MOST_NAMED = 4, 3
_SCHEMES = {
    CONVENTIONAL: "the conventional scheme, with the throughput set at the feed",
    BOTTLENECK: "the scheme with the throughput set at the bottleneck",
}


@dataclass(frozen=True)
class Summary:
    """``loops`` are the scheme's if it was proved, and otherwise those of the region nearest to today's point."""

    facts: list[Paragraph]
    loops: LoopList | None
    cautions: tuple[str, ...]  # about these loops
    warnings: tuple[str, ...]  # about the model

    def text(self, width: int) -> list[str]:
        """Paragraphs and a table. Loops are left out until the whole is a minute's reading; a warning never is."""
        before = [" ".join(each) for each in self.facts]
        after = [f"Warning: {each}" for each in self.warnings]
        if self.cautions:
            count = len(self.cautions)
            after.insert(0, f"The report has {count} caution{'s' * (count > 1)} about these loops.")
        room = _WORDS - len(" ".join(before + after).split())
        table = [_table_text(self.loops, room, width)] if self.loops else []
        before, after = (
            [textwrap.fill(each, width, break_on_hyphens=False, break_long_words=False) for each in part]
            for part in (before, after)
        )
        return [*before, *table, *after]


def summary(design: Design) -> Summary:
    region, scheme = design.regions[nearest_region(design)], design.scheme
    if scheme.proved:
        loops, cautions = loops_of_scheme(scheme), _crossing(scheme)
    elif region.control:
        loops, cautions = loops_of_structure(region.control), region.control.warnings
    else:
        loops, cautions = None, ()
    return Summary([*_limits(design), *_control(design)], loops, cautions, design.warnings)


def nearest_region(design: Design) -> int:
    """The place of the region that holds the nominal point, or comes nearest to it."""
    if not design.chart:
        return 0
    (value,) = (design.nominal[name] for name in design.chart.ranges)
    distances = [max(each.lower - value, value - each.upper) for each in design.chart.regions]
    return distances.index(min(distances))


def money(cost: float, unit: str, digits: int = 4) -> str:
    """A negative cost is a profit."""
    return f"{'profit' if cost < 0 else 'cost'} is {quantity(abs(cost), unit, digits)}"


def _crossing(scheme: Scheme) -> tuple[str, ...]:
    tags = list(scheme.loops.query("crosses_units").index)
    return (f"A vessel lies between the sensor and the valve of {joined(tags)}.",) if tags else ()


def _named(design: Design, limits: frozenset[str]) -> str:
    names = sorted(limits)
    if len(names) > _MOST_NAMED:
        return f"{len(names)} limits, which the report lists"
    return joined(plain_name(design.plant, name) for name in names)


def _limits(design: Design) -> list[Paragraph]:
    chart, plant = design.chart, design.plant
    if chart is None:
        best = design.regions[0].optimum
        active = f"It is held back by {_named(design, best.active)}." if best.active else "No limit is active."
        return [("At the optimum", f"the {money(best.cost, plant.cost_unit)}. {active}")]
    (name,) = chart.ranges
    unit, now, most = chart.units[name], design.nominal[name], chart.max_throughput
    costs = pd.concat([each.cost for each in chart.regions])
    is_solved = any(each.lower <= now <= each.upper for each in chart.regions)
    today = float(np.interp(now, costs.index, costs)) if is_solved else math.nan
    holes = [each for each in chart.gaps if each.lower != most]
    gaps = " Part of the range has no answer: see the regions." if any(x.status == "failed" for x in holes) else ""
    if most is None:
        reach, at = quantity(chart.regions[-1].upper, unit, 4), f"At {name} = {quantity(now, unit, 4)}"
        worth = f" {at} the optimal {money(today, plant.cost_unit)}." if is_solved else ""
        if name == plant.throughput and chart.regions[-1].upper == chart.ranges[name][1]:
            return [("No bottleneck", f"up to {name} = {reach}.{worth}{gaps}")]
        span = f"from {cell_text(chart.regions[0].lower, 4)} to {reach}"
        return [("The optimum", f"was followed for {name} {span}.{worth}{gaps}")]
    chief = _chief_limit(design)
    cause = _named(design, chart.bottleneck)
    if chief is not None and (others := sorted(chart.bottleneck - {chief.name})):
        rest = joined(limit_words(plant.model, others, as_nouns=True))
        cause = f"the limit on {plain_name(plant, chief.name)}, along with "
        cause += rest if len(others) < _MOST_NAMED else f"{len(others)} other limits"
    where = f"is at {name} = {quantity(most, unit, 4)}{margin_words(most, now)}. It is set by {cause}."
    return [("The bottleneck", where + gaps), ("What it is worth:", _worth(design, chart, costs, today, chief))]


def _chief_limit(design: Design) -> pd.Series | None:
    """Its row of the back-off at the bottleneck: the limit whose 1 %, or one degree, buys most throughput."""
    if design.maximum is None or design.chart is None:
        return None
    table, limits = design.maximum.back_off, design.maximum._back_off._limits
    table = table[table.index.isin(design.chart.bottleneck) & (table["throughput_lost"] > 0)]
    bought = table["throughput_lost"] / table["back_off"] * [size_of(limits[name], {}) for name in table.index]
    return table.loc[bought.idxmax()] if len(table) else None


def _worth(design: Design, chart: RegionChart, costs: pd.Series, today: float, limit: pd.Series | None) -> str:
    """The slope with a limit is that of backing off from it, so it holds only until another limit binds."""
    (name,), unit = chart.ranges, design.plant.cost_unit
    text = f"There the optimal {money(costs.iloc[-1], unit)}"
    if not math.isnan(today):
        same = (today < 0) == (costs.iloc[-1] < 0)
        text += f", against {cell_text(abs(today), 4)} today" if same else f"; today the {money(today, unit)}"
    if costs.index[0] < (best := costs.idxmin()) < _WELL_BEFORE * costs.index[-1]:
        text += f". The plant does best before that, near {quantity(best, chart.units[name], 3)}"
    if limit is None or math.isnan(limit["reoptimized"]):
        return f"{text}."
    gain = f"{'gains' if limit['reoptimized'] > 0 else 'costs'} {quantity(abs(limit['reoptimized']), unit, 2)}"
    eased = f"Easing the limit {limit.name} by {quantity(limit['back_off'], limit['unit'], 2)}"
    more = quantity(limit["throughput_lost"], chart.units[name], 2)
    return f"{text}. {eased} adds about {more} and {gain}, until another limit binds."


def _control(design: Design) -> list[Paragraph]:
    scheme, region = design.scheme, design.regions[nearest_region(design)]
    if scheme.proved:
        return _proved(scheme, design)
    if region.control is None:
        return [("No loops could be chosen.", region.note)]
    point = "the optimum"
    for name, unit in design.chart.units.items() if design.chart else ():
        point = f"{name} = {quantity(region.optimum[name], unit, 4)}" if name in region.optimum else point
    why = "No control scheme passed its runs in closed loop; the report says why."
    shown = f"These loops are for {point} alone, and rest on the steady state."
    return [("Not proved:", f"{why if scheme.status == 'failed' else scheme.verdict} {shown}")]


def _proved(scheme: Scheme, design: Design) -> list[Paragraph]:
    rig, unit = scheme._required().rig, design.plant.cost_unit
    text = f"{_SCHEMES.get(scheme.name, scheme.name).capitalize()}, passed all {len(scheme.runs)} closed-loop runs."
    text = text if scheme.name == CONVENTIONAL else text.replace(", passed", " passed")
    if rig.lowest < rig.highest:
        reached = quantity(scheme.reached, rig.state.units.get(str(rig.throughput), ""), 4)
        text += f" It reaches {reached}, where its {money(-scheme.earns, unit)}."
    for name, other in scheme.candidates.drop(index=scheme.name).iterrows():
        rival = "The conventional scheme" if name == CONVENTIONAL else "Setting the throughput at the bottleneck"
        if other["proved"]:
            more = other["earns"] - scheme.earns
            size = quantity(abs(more), unit, 2)
            text += f" {rival} earns {size} {'more, which is too little to prefer it' if more > 0 else 'less'}."
        elif rig.bottleneck is not None:
            was_tried = any(each.name == name and each.proof for each in scheme._candidates)
            text += f" {rival} {'failed its proof' if was_tried else 'gave no scheme'}."
    return [("Proved:", text)]


def _table_text(loops: LoopList, words: int, width: int) -> str:
    """The plain inventory loops are the first to go, since any engineer would guess them."""
    table = loops.table
    is_plain = np.array([each.role == INVENTORY for each in loops.instruments], dtype=bool)
    order = np.argsort(is_plain, kind="stable")
    sizes = np.cumsum([len(" ".join(row).split()) for row in table.to_numpy()[order]]) + len(table.columns)
    if len(sizes) and sizes[-1] > words:
        table = table.iloc[sorted(order[: max(int((sizes <= words - 8).sum()), _FEWEST_LOOPS)])]
    rows = [list(table.columns), *table.to_numpy().tolist()]
    widths = [max(len(row[k]) for row in rows) for k in range(len(table.columns))]
    while sum(widths) + 2 * (len(widths) - 1) > width and max(widths) > 16:
        widths[widths.index(max(widths))] -= 1
    lines = []
    for row in rows:
        cells = [
            textwrap.wrap(cell, size, break_long_words=False, break_on_hyphens=False)
            for cell, size in zip(row, widths, strict=True)
        ]
        for k in range(max(map(len, cells))):
            parts = ((cell[k] if k < len(cell) else "").ljust(size) for cell, size in zip(cells, widths, strict=True))
            lines.append("  ".join(parts).rstrip())
    left_out = len(loops.table) - len(table)
    return "\n".join(lines + [f"The other {left_out} loops are in the report."] * bool(left_out))
