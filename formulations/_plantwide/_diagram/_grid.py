"""A sheet of square cells, on which nothing is put over anything else.

A cell holds one solid thing, or one corner, or a straight line each way. Lines therefore meet only at right angles.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from plantopt.solvers._arrays import Mask

Cell = tuple[int, int]  # to the right, and down
Path = list[Cell]

# In cells of length: a detour is worth this much to save a bend, a crossing, or a cell right beside something.
_BEND, _CROSSING, _BESIDE, _RESERVED = 4.0, 5.0, 0.7, 4.0
_OUT_OF_LINE = 2.5  # the same for a label that is not in line with its place
_FAR = 60.0  # a longer line pulls at a bubble as a straight one would
_NEAR = 40.0  # most routes cost less than this over twice their span, so the search stops there at first
_WINDOWS = (16, 60, 10_000)  # how far round a wanted spot to look for room


class Box(NamedTuple):
    """Both ends count."""

    left: int
    top: int
    right: int
    bottom: int

    @classmethod
    def around(cls, centre: Cell, across: int, down: int) -> Box:
        return cls(centre[0] - across, centre[1] - down, centre[0] + across, centre[1] + down)

    @property
    def cells(self) -> tuple[slice, slice]:
        return slice(self.left, self.right + 1), slice(self.top, self.bottom + 1)


class Terminal(NamedTuple):
    """Where a line may start, and which way it leaves. It is drawn on for ``depth`` cells under a rounded body."""

    x: int
    y: int
    dx: int
    dy: int
    depth: int = 0

    def out(self, cells: int = 1) -> Cell:
        return self.x + cells * self.dx, self.y + cells * self.dy


def steps(path: Sequence[Cell]) -> Iterator[tuple[Cell, bool]]:
    """The cells between a path's corners, and whether it runs up or down there."""
    for (x1, y1), (x2, y2) in pairwise(path):
        yield from (((x, y1), False) for x in range(min(x1, x2) + 1, max(x1, x2)))
        yield from (((x1, y), True) for y in range(min(y1, y2) + 1, max(y1, y2)))


class Grid:
    """Routes are shortest paths in a graph that has two nodes a cell: one for running across, and one for down."""

    def __init__(self, width: int, height: int) -> None:
        self._solid = np.zeros((width, height), dtype=bool)
        self._reserved = np.zeros((width, height), dtype=bool)
        self._lines = np.zeros((2, width, height), dtype=bool)
        self._solid[[0, -1], :] = self._solid[:, [0, -1]] = True
        self._nodes = nodes = np.arange(2 * width * height, dtype=np.int32).reshape(2, width, height)
        back = np.stack([np.roll(nodes[0], 1, 0), np.roll(nodes[1], 1, 1)])
        on = np.stack([np.roll(nodes[0], -1, 0), np.roll(nodes[1], -1, 1)])
        self._next = np.stack([back, on, nodes[::-1]], axis=-1).reshape(-1, 3)
        self._used: set[Cell] = set()

    def fill(self, box: Box) -> None:
        self._solid[box.cells] = True

    def reserve(self, terminal: Terminal) -> None:
        """Keep the way to it open."""
        self._reserved[terminal.out()] = True

    def draw(self, path: Path) -> None:
        for cell, is_upright in steps(path):
            self._lines[int(is_upright), cell[0], cell[1]] = True
        for x, y in path:
            self._lines[:, x, y] = True

    def is_open(self, terminal: Terminal) -> bool:
        x, y = terminal.out()
        return not (self._solid[x, y] or self._lines[abs(terminal.dy), x, y] or terminal[:2] in self._used)

    def room(self, across: int, down: int, wanted: Sequence[Cell]) -> Cell:
        """The centre of the empty box of these half sizes that is nearest to a wanted cell."""
        spots = np.array(wanted)
        for reach in _WINDOWS:
            corner = (spots.min(axis=0) - reach).clip(0)
            window = Box(*corner, *(spots.max(axis=0) + reach)).cells
            if len(free := np.argwhere(self._empty(across, down, window)) + corner):
                break
        offsets = np.abs(free[:, None] - spots)
        x, y = free[(offsets.sum(axis=2) + _OUT_OF_LINE * offsets.all(axis=2)).min(axis=1).argmin()]
        return int(x), int(y)

    def spot(self, across: int, down: int, pulls: Sequence[tuple[Sequence[Terminal], float]]) -> Cell:
        """The centre of the empty box from which lines to these terminals, each with its weight, would cost least."""
        graph, free = self._graph(), np.argwhere(self._empty(across, down))
        cost = np.zeros(len(free))
        for terminals, weight in pulls:
            if starts := [self._node(each) for each in terminals if self.is_open(each)]:
                routed = dijkstra(graph, indices=starts, min_only=True, limit=_FAR).reshape(self._nodes.shape)
                straight = np.abs(free - terminals[0].out()).sum(axis=1).clip(_FAR)
                cost += weight * np.minimum(routed.min(axis=0)[*free.T], straight)
        x, y = free[cost.argmin()]
        return int(x), int(y)

    def _empty(self, across: int, down: int, window: tuple[slice, ...] = ()) -> Mask:
        """The cells round which such a box is empty."""
        taken = self._solid[window] | self._reserved[window] | self._lines[0][window] | self._lines[1][window]
        crowded: Mask = maximum_filter(taken, (2 * across + 1, 2 * down + 1), cval=True, mode="constant")
        return ~crowded

    def route(self, starts: Sequence[Terminal], ends: Sequence[Terminal]) -> tuple[Path, Terminal] | None:
        """Draw the best line from any start to any end. It gives the line's corners and its end, if there is a way."""
        first, last = ({self._node(each): each for each in side if self.is_open(each)} for side in (starts, ends))
        if not first or not last:
            return None
        graph, span = self._graph(), np.abs(np.subtract(starts[0][:2], ends[0][:2])).sum()
        for limit in (2 * span + _NEAR, np.inf):
            cost, before, _ = dijkstra(graph, indices=list(first), min_only=True, return_predecessors=True, limit=limit)
            if np.isfinite(cost[node := min(last, key=cost.__getitem__)]):
                break
        else:
            return None
        end, corners = last[node], []
        while (earlier := before[node]) >= 0:
            if earlier == self._next[node, 2]:
                _, x, y = np.unravel_index(node, self._nodes.shape)
                corners.append((int(x), int(y)))
            node = earlier
        start = first[node]
        path = [start.out(-start.depth), *reversed(corners), end.out(-end.depth)]
        self._used |= {start[:2], end[:2]}
        self.draw(path)
        return path, end

    def _node(self, terminal: Terminal) -> int:
        return int(self._nodes[abs(terminal.dy), *terminal.out()])

    def _graph(self) -> csr_array:
        taken = self._solid | self._lines.any(axis=0)
        beside = np.stack([np.roll(taken, 1, axis) | np.roll(taken, -1, axis) for axis in (1, 0)])
        entering = 1.0 + _CROSSING * self._lines[::-1] + _BESIDE * beside + _RESERVED * self._reserved
        entering[self._lines | self._solid] = np.inf
        weights = entering.ravel()[self._next]
        weights[:, 2] = np.tile(np.where(taken, np.inf, _BEND + _RESERVED * self._reserved).ravel(), 2)
        rows = np.arange(0, weights.size + 1, 3, dtype=np.int32)
        return csr_array((weights.ravel(), self._next.ravel(), rows), shape=(len(weights), len(weights)))
