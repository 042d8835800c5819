"""Which neighbouring regions make one operating mode.

A limit that binds in only part of a mode is worth its highest shadow price there times the most room that it has
there. That needs no solve, and does not depend on the limit's unit. If the cost is linear, it is the most that
holding the limit throughout loses. If it is quadratic, it is at least twice the lesser of that loss and of what
obeying the limit costs where it binds.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np

from plantopt.formulations._regions._chart import Region, RegionChart
from plantopt.solvers._model._problem import Point
from plantopt.solvers._path._trace import is_jump

FEW_MODES = 4  # as many as an operator can keep apart, so no more is merged than leaves these
LITTLE_MONEY = 0.005  # of the optimal cost or profit: what the limits that come and go in one mode may be worth


@dataclass(frozen=True)
class Span:
    """The places in the chart of a mode's regions and of the one that it is designed in, and its passing limits."""

    members: range
    lead: int
    worth: Mapping[str, float]


def apart(members: range) -> list[Span]:
    """A mode for each of these regions."""
    return [Span(range(k, k + 1), k, {}) for k in members]


def merged(chart: RegionChart, today: float) -> list[Span]:
    """The fewest modes in which little money comes and goes, but no fewer than ``FEW_MODES``; of those, the cheapest.

    Today's region and the last before a bottleneck each lead a mode. Any other mode is led by its widest region.
    """
    regions, count = chart.regions, len(chart.regions)
    if count <= FEW_MODES:
        return apart(range(count))
    leads = {_nearest(chart, today)}
    leads |= set() if chart.max_throughput is None else {count - 1}
    breaks = {k for k, pair in enumerate(pairwise(regions), 1) if not _are_joined(chart, *pair)}
    limits = _Limits(chart)

    @cache
    def span(first: int, end: int) -> Span | None:
        members = range(first, end)
        if len(own := leads.intersection(members)) > 1 or breaks.intersection(members[1:]):
            return None
        worth = limits.worth(members)
        if sum(worth.values()) > LITTLE_MONEY * max(regions[k].cost.abs().max() for k in members):
            return None
        return Span(members, max(own or members, key=lambda k: regions[k].upper - regions[k].lower), worth)

    @cache
    def cheapest(end: int, modes: int) -> list[Span] | None:
        """The regions before ``end`` as so many modes."""
        if not end or not modes:
            return None if end or modes else []
        splits = ((cheapest(first, modes - 1), span(first, end)) for first in range(end))
        return min(([*rest, last] for rest, last in splits if rest is not None and last), key=_total, default=None)

    return next(found for modes in range(FEW_MODES, count + 1) if (found := cheapest(count, modes)))


def _nearest(chart: RegionChart, value: float) -> int:
    """The place of the region that holds this value, or comes nearest to it."""
    return int(np.argmin([max(each.lower - value, value - each.upper) for each in chart.regions]))


def _total(spans: list[Span]) -> float:
    return sum(sum(each.worth.values()) for each in spans)


def _are_joined(chart: RegionChart, below: Region, above: Region) -> bool:
    """Whether the plant gets from one to the other with no gap, and with no jump to another branch."""
    if any(below.upper <= gap.lower < above.lower for gap in chart.gaps):
        return False
    samples = below._stretch.samples[-1], above._stretch.samples[0]
    width = chart.regions[-1]._stretch.upper - chart.regions[0]._stretch.lower
    return not is_jump(chart._problem, *samples, width)


class _Limits:
    """By region and inequality: whether it binds, its highest price, and the most room that it has."""

    def __init__(self, chart: RegionChart) -> None:
        problem, stretches = chart._problem, [each._stretch for each in chart.regions]
        rows = sorted(set().union(*(each.active for each in stretches)))
        self._names = [problem.inequalities[row].name for row in rows]
        self._binds = np.array([[row in each.active for row in rows] for each in stretches], dtype=bool)
        self._prices = np.array([np.max([x.multipliers[rows] for x in each.samples], axis=0) for each in stretches])
        self._room = np.array(
            [np.max([-Point(problem, x.z).excess[rows] for x in each.samples], axis=0) for each in stretches]
        )

    def worth(self, members: range) -> dict[str, float]:
        """Of each limit that binds in some of these regions and not in all, the dearest first."""
        binds, found = self._binds[members], dict[str, float]()
        prices = np.where(binds, self._prices[members], 0.0).max(axis=0).clip(0)
        room = self._room[members].max(axis=0).clip(0)
        for k in np.flatnonzero(binds.any(axis=0) & ~binds.all(axis=0)):
            found[self._names[k]] = found.get(self._names[k], 0.0) + float(prices[k] * room[k])
        return dict(sorted(found.items(), key=lambda each: -each[1]))
