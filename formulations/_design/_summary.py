"""What a design comes to, for the report's first screen and for the terminal."""

from __future__ import annotations

import math
import re
import sys
import textwrap
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from plantopt.formulations._base._names import in_a_sentence, plain_words, reworded
from plantopt.formulations._design._advice import Paragraph, joined
from plantopt.formulations._design._design import Design
from plantopt.formulations._design._loop_list import (
    LoopList,
    amount,
    loops_of_scheme,
    loops_of_structure,
    setpoint_text,
    words_for_names,
)
from plantopt.formulations._design._mode import OperatingMode
from plantopt.formulations._plantwide._back_off import size_of
from plantopt.formulations._plantwide._diagram._instruments import INVENTORY, THROUGHPUT
from plantopt.formulations._regions._chart import RegionChart
from plantopt.formulations._scheme._elements import BOTTLENECK, CONVENTIONAL, HAND, RATIO
from plantopt.formulations._scheme._scheme import Scheme

_WORDS = 243  # a minute's reading, less the lines that say where the files are
_WELL_BEFORE = 0.99  # of the highest throughput
_LEAST_PERCENT = 0.01  # of a margin that is worth a figure
_FEWEST_LOOPS, _MOST_NAMED, _MOST_MODES = 4, 3, 5
_LEFT_OUT = "The report has {} more loops."
_SCHEMES = {
    CONVENTIONAL: "the conventional scheme, with the throughput set at the feed",
    BOTTLENECK: "the scheme with the throughput set at the bottleneck",
}


@dataclass(frozen=True)
class Summary:
    """``loops`` are the scheme's if it was proved, and otherwise those of the mode nearest to today's point."""

    facts: list[Paragraph]
    loops: LoopList | None
    cautions: tuple[str, ...]  # about these loops
    warnings: tuple[str, ...]  # about the model
    brief_facts: list[Paragraph]  # which count the lesser limits, and do not name them

    def text(self, width: int) -> list[str]:
        """Paragraphs and a table, cut to a minute's reading. Loops go first, and a warning's remedy after them."""
        whole = _table_text(self.loops, sys.maxsize, width) if self.loops else ""
        fits = _count(*map(" ".join, self.facts), whole, *self.warnings) <= _WORDS
        before, after = [" ".join(each) for each in (self.facts if fits else self.brief_facts)], []
        if self.cautions:
            count = len(self.cautions)
            after.append(f"The report has {count} caution{'s' * (count > 1)} about these loops.")
        fewest = _table_text(self.loops, 0, width) if self.loops else ""
        after += _warning_texts(self.warnings, _WORDS - _count(*before, fewest, *after))
        table = [_table_text(self.loops, _WORDS - _count(*before, *after), width)] if self.loops else []
        before, after = (
            [textwrap.fill(each, width, break_on_hyphens=False, break_long_words=False) for each in part]
            for part in (before, after)
        )
        return [*before, *table, *after]


def summary(design: Design) -> Summary:
    region, scheme = nearest_mode(design), design.scheme
    if scheme.proved:
        loops, cautions = loops_of_scheme(scheme), _crossing(scheme)
    elif region.control:
        loops, cautions = loops_of_structure(region.control), region.control.warnings
    else:
        loops, cautions = None, ()
    words = words_for_names(design.plant, design._procedure.model.topology)
    cautions, warnings = (tuple(reworded(each, words) for each in part) for part in (cautions, design.warnings))
    facts, brief = ([*_limits(design, most), *_control(design)] for most in (_MOST_NAMED - 1, 1))
    return Summary(facts, loops, cautions, warnings, brief)


def _count(*texts: str) -> int:
    return sum(len(each.split()) for each in texts)


def _first_sentence(text: str) -> str:
    return re.split(r"(?<=\.) (?=[A-Z])", text)[0]


def _warning_texts(warnings: Sequence[str], room: int) -> list[str]:
    """Whole if they fit, and else their first sentences, which say what is wrong. The first is always there."""
    whole = [f"Warning: {each}" for each in warnings]
    if not whole or _count(*whole) <= room:
        return whole
    cut = [_first_sentence(each) for each in whole]
    ends = [f"Read the report for {count} more warning{'s' * (count > 1)}." for count in range(1, len(cut))]
    choices = [[*cut[: len(cut) - k], end] for k, end in enumerate(["The report says more of this.", *ends])]
    return next((each for each in choices if _count(*each) <= room), choices[-1])


def nearest_region(design: Design) -> int:
    """The place of the region that holds the nominal point, or comes nearest to it."""
    if not design.chart:
        return 0
    (value,) = (design.nominal[name] for name in design.chart.ranges)
    distances = [max(each.lower - value, value - each.upper) for each in design.chart.regions]
    return distances.index(min(distances))


def nearest_mode(design: Design) -> OperatingMode:
    return design.modes[design.regions[nearest_region(design)].mode - 1]


def digits_apart(design: Design) -> int:
    """How many it takes to tell the modes' ends apart."""
    ends = {end for each in design.modes for end in (each.lower, each.upper) if end is not None}
    return next((n for n in range(4, 8) if len({amount(each, "", n) for each in ends}) == len(ends)), 8)


def money(cost: float, unit: str, digits: int = 4) -> str:
    """A negative cost is a profit."""
    return f"{'profit' if cost < 0 else 'cost'} is {amount(abs(cost), unit, digits)}"


def _crossing(scheme: Scheme) -> tuple[str, ...]:
    tags = list(scheme.loops.query("crosses_units").index)
    return (f"A vessel lies between the sensor and the valve of {joined(tags)}.",) if tags else ()


def _named(design: Design, limits: Collection[str], most: int = _MOST_NAMED, other: str = "") -> str:
    if len(limits) > most:
        return f"{len(limits)} {other}limits"
    plant = design.plant
    declared = sorted(name for name in limits if name in plant.limits)
    described = [in_a_sentence(plant, name) for name in declared if plain_words(plant, name) != name]
    parts = [f"the limit{'s' * (len(described) > 1)} on {joined(described)}"] if described else []
    if bare := [name for name in declared if plain_words(plant, name) == name]:
        parts.append(f"the limit{'s' * (len(bare) > 1)} {joined(bare)}")
    return joined(dict.fromkeys([*parts, *(plain_words(plant, name) for name in sorted({*limits} - {*declared}))]))


def _limits(design: Design, most_others: int) -> list[Paragraph]:
    chart, plant = design.chart, design.plant
    if chart is None:
        best = design.regions[0].optimum
        active = f"It is held back by {_named(design, best.active)}." if best.active else "No limit is active."
        return [("At the optimum", f"the {money(best.cost, plant.cost_unit)}. {active}")]
    (name,) = chart.ranges
    unit, now, most, varied = chart.units[name], design.nominal[name], chart.max_throughput, in_a_sentence(plant, name)
    costs = pd.concat([each.cost for each in chart.regions])
    is_solved = any(each.lower <= now <= each.upper for each in chart.regions)
    today = float(np.interp(now, costs.index, costs)) if is_solved else math.nan
    holes = [each for each in chart.gaps if each.lower != most]
    gaps = " Part of the range has no answer: see the regions." if any(x.status == "failed" for x in holes) else ""
    gaps = _modes(design, unit) + gaps
    if most is None:
        reach, at = amount(chart.regions[-1].upper, unit, 4), f"At today's {amount(now, unit, 4)}"
        worth = f" {at} the optimal {money(today, plant.cost_unit)}." if is_solved else ""
        if name == plant.throughput and chart.regions[-1].upper == chart.ranges[name][1]:
            return [("No bottleneck", f"is reached as {varied} rises to {reach}.{worth}{gaps}")]
        span = f"from {amount(chart.regions[0].lower)} to {reach}"
        return [("The optimum", f"was followed as {varied} goes {span}.{worth}{gaps}")]
    chief = _chief_limit(design)
    cause = _named(design, chart.bottleneck)
    if chief is not None and design.maximum is not None:
        held, subject = design.maximum._back_off._limits[chief.name], in_a_sentence(plant, chief.name)
        cause = f"the {'lower ' * (held.sign < 0)}limit {'on ' * (subject != chief.name)}{subject}"
        cause += f" ({setpoint_text(held.value, held.unit)})"
        if others := chart.bottleneck - {chief.name}:
            cause += f", along with {_named(design, others, most_others, 'other ')}"
    where = f"is reached when {varied} is {amount(most, unit, 4)}{_margin(most, now)}. It is set by {cause}."
    return [("The bottleneck", where + gaps), ("What it is worth:", _worth(design, chart, costs, today, chief))]


def _modes(design: Design, unit: str) -> str:
    """Where the plant must be run in another way."""
    if (count := len(design.modes)) == 1:
        return ""
    grouped = f" for its {len(design.regions)} regions" if design._is_merged else ""
    starts = (amount(each.lower, "", digits_apart(design)) for each in design.modes[1:])
    where = f", and changes at {joined(starts)} {unit}".rstrip() if count <= _MOST_MODES else ""
    return f" The plant has {count} operating modes{grouped}{where}."


def _margin(most: float, now: float) -> str:
    if not now > 0:
        return ""
    percent = 100 * abs(most / now - 1)
    size = amount(percent, digits=2 + (percent >= 100)) if percent >= _LEAST_PERCENT else f"under {_LEAST_PERCENT}"
    return f", {size} % {'above' if most >= now else 'BELOW'} today's"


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
        text += f", against {amount(abs(today))} today" if same else f"; today the {money(today, unit)}"
    if costs.index[0] < (best := costs.idxmin()) < _WELL_BEFORE * costs.index[-1]:
        text += f". The plant does best before that, near {amount(best, chart.units[name], 3)}"
    if limit is None or math.isnan(limit["reoptimized"]):
        return f"{text}."
    gain = f"{'gains' if limit['reoptimized'] > 0 else 'costs'} {amount(abs(limit['reoptimized']), unit, 2)}"
    step = re.sub(r"(?<=Pa) ?g$|(?<=bar|psi) ?g$", "", limit["unit"])  # a difference of pressures has no gauge
    eased = f"Easing that limit by {amount(limit['back_off'], step, 2)}"
    more = amount(limit["throughput_lost"], chart.units[name], 2)
    return f"{text}. {eased} adds about {more} and {gain}, until another limit binds."


def _control(design: Design) -> list[Paragraph]:
    scheme, region = design.scheme, nearest_mode(design)
    if scheme.proved:
        return _proved(scheme, design)
    if region.control is None:
        return [("No loops could be chosen.", region.note)]
    point = "the optimum"
    for name, unit in design.chart.units.items() if design.chart else ():
        point = amount(region.optimum[name], unit, 4) if name in region.optimum else point
    why = scheme.verdict
    if scheme.status == "failed":
        why = "No control scheme passed its runs in closed loop; the report says why."
    elif scheme.status == "unavailable":
        why = "No control scheme could be made; the report says why." if scheme._candidates else _first_sentence(why)
    return [("Not proved:", f"{why} These loops are for {point} alone, and rest on the steady state.")]


def _proved(scheme: Scheme, design: Design) -> list[Paragraph]:
    rig, unit = scheme._required().rig, design.plant.cost_unit
    text = f"{_SCHEMES.get(scheme.name, scheme.name).capitalize()}, passed all {len(scheme.runs)} closed-loop runs."
    text = text if scheme.name == CONVENTIONAL else text.replace(", passed", " passed")
    if rig.lowest < rig.highest:
        reached = amount(scheme.reached, rig.state.units.get(str(rig.throughput), ""), 4)
        text += f" It reaches {reached}, where its {money(-scheme.earns, unit)}."
    for name, other in scheme.candidates.drop(index=scheme.name).iterrows():
        rival = "The conventional scheme" if name == CONVENTIONAL else "Setting the throughput at the bottleneck"
        if other["proved"]:
            more = other["earns"] - scheme.earns
            size = amount(abs(more), unit, 2)
            text += f" {rival} earns {size} {'more, which is too little to prefer it' if more > 0 else 'less'}."
        elif rig.bottleneck is not None:
            was_tried = any(each.name == name and each.proof for each in scheme._candidates)
            text += f" {rival} {'failed its proof' if was_tried else 'gave no scheme'}."
    return [("Proved:", text)]


def _table_text(loops: LoopList, words: int, width: int) -> str:
    """The plain inventory loops go first, since any engineer would guess them; then what stays put; then the ratios."""
    table = loops.table
    ranks = [
        (x.role != THROUGHPUT, x.role == INVENTORY, x.letters == HAND, x.letters == RATIO) for x in loops.instruments
    ]
    order = sorted(range(len(ranks)), key=ranks.__getitem__)
    sizes = np.cumsum([len(" ".join(row).split()) for row in table.to_numpy()[order]]) + len(table.columns)
    if len(sizes) and sizes[-1] > words:
        table = table.iloc[sorted(order[: max(int((sizes <= words - _count(_LEFT_OUT)).sum()), _FEWEST_LOOPS)])]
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
    return "\n".join(lines + [_LEFT_OUT.format(left_out)] * bool(left_out))
