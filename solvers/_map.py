"""The optimum over two parameters: trace a cell, look beyond each of its edges, and search what is left."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass
from typing import Literal

import numpy as np

from plantopt.solvers._arrays import Floats
from plantopt.solvers._errors import ConvergenceError, InfeasibleError
from plantopt.solvers._kkt import Kkt
from plantopt.solvers._map_cell import Cell, conflict_at, trace_cell
from plantopt.solvers._map_geometry import (
    ACCURACY,
    OFFSET,
    Curve,
    distance,
    grid,
    innermost,
    is_inside,
    rectangle,
    shapes,
)
from plantopt.solvers._map_layout import Layout, Piece, rim
from plantopt.solvers._map_outline import BreakdownError, Edge
from plantopt.solvers._map_sheet import Plane, Sheet
from plantopt.solvers._solve import FEASIBLE, least_violation, nearest_feasible, solve_optimum

_TILES = (1, 2, 4, 8, 16)  # along each side. A cell that cannot be traced whole is traced a tile at a time.
_MOST_CELLS = 1000
_GAP_PROBES = 4  # along each side
UNTRACED = (
    "The optimum could not be followed here. It may jump to another local optimum, or the model may be "
    "undefined or have a kink. Narrower ranges shrink this part."
)


@dataclass(frozen=True)
class Finding:
    """Why a place has no optimum. ``edge`` is the one that it lies just beyond, if any."""

    place: Floats
    status: Literal["infeasible", "failed"]
    conflict: frozenset[str] = frozenset()
    message: str = ""
    edge: Edge | None = None


@dataclass(frozen=True)
class Atlas:
    """The cells, their visible edges, and each area that they leave uncovered with what was found in it."""

    layout: Layout
    pieces: list[Piece]
    gaps: list[tuple[list[Curve], list[Finding]]]


def map_optimum(plane: Plane, start: Floats) -> Atlas:
    """Map the optimum over a plane, starting near the place in ``start``, where the model is initialised."""
    return _Explorer(plane, start).explore()


class _Explorer:
    def __init__(self, plane: Plane, start: Floats) -> None:
        self._plane, self._start, self._layout = plane, start, Layout()
        self._unseen: deque[tuple[Cell, Edge]] = deque()
        self._findings: list[Finding] = []
        self._breakdowns: dict[frozenset[int], list[Floats]] = {}
        self._searched: set[tuple[float, ...]] = set()

    def explore(self) -> Atlas:
        # A nominal point often lies right on a boundary, so start a little to its side.
        self._visit(np.clip(self._plane.place(self._start), 0.01, 0.99) + np.array([1.3e-3, 0.7e-3]), self._start)
        while True:
            while self._unseen:
                cell, edge = self._unseen[0]
                if not any(self._look_beyond(piece) for piece in self._layout.pieces_of(edge, cell)):
                    self._unseen.popleft()
            pieces = self._layout.pieces()
            gaps = shapes(rim(pieces, {None}))
            if not any(self._search(gap) for gap in gaps):
                return Atlas(self._layout, pieces, [(gap, self._findings_in(gap)) for gap in gaps])

    def _findings_in(self, gap: list[Curve]) -> list[Finding]:
        return [each for each in self._findings if is_inside(gap, each.place)]

    def _nearest(self, place: Floats, cells: list[Cell]) -> Floats:
        """The solved point that is nearest to a place."""
        nodes = [cell.by_distance(place)[0] for cell in cells if cell.nodes]
        return min(nodes, key=lambda node: np.hypot(*(node.place - place))).z if nodes else self._start

    def _look_beyond(self, piece: Piece) -> bool:
        """Find out what lies on a piece's open side, and say whether that is a new cell."""
        cell, edge = piece.left, piece.edge
        if piece.right is not None or piece.is_frame or cell is None:
            return False
        inset = (piece.end - piece.start) / 50
        positions, conflict = [piece.start + 0.47 * (piece.end - piece.start)], None
        if cell.sheet is None:
            failures = (each.place for each in self._findings if each.status == "failed")
            # A failing solve is slow, and the one nearby has already marked this side as failed.
            if any(edge.curve.nearest(place)[0] < 0.25 for place in failures):
                return False
        else:
            along = np.array([edge.curve.nearest(node.place)[1] for node in edge.nodes])
            along[-1] = edge.curve.length  # a closed edge ends where it starts
            first, last = np.searchsorted(along, [piece.start + ACCURACY, piece.end - ACCURACY])
            around = range(max(first - 1, 0), min(last + 1, len(along)))
            conflicts = [conflict_at(cell.sheet, edge.nodes[i], edge.row) for i in around]
            # Along one edge the plant may stop in one part, and trade one limit for another in the next.
            doubtful = [along[i] for i, each in zip(around, conflicts, strict=True) if each is None]
            if doubtful:
                positions += np.clip([doubtful[0], doubtful[-1]], piece.start + inset, piece.end - inset).tolist()
            else:
                inequalities = self._plane.problem.inequalities
                inner = conflicts[1:-1] or conflicts  # the ends also hold the next edge's limit
                conflict = frozenset(inequalities[row].name for each in inner for row in each or ())
        for place in (edge.curve.at(position, -OFFSET) for position in positions):
            if conflict is not None:
                self._findings.append(Finding(place, "infeasible", conflict, edge=edge))
            elif self._visit(place, self._nearest(place, [cell] if cell.nodes else self._layout.cells), edge):
                return True
        return False

    def _visit(self, place: Floats, z: Floats, edge: Edge | None = None, is_doubtful: bool = False) -> bool:
        """Solve at a place that no cell covers yet, and say whether one does now."""
        if not (np.abs(place - 0.5) < 0.5).all() or self._layout.cell_at(place) is not None:
            return False
        if any(np.hypot(*(each.place - place)) < ACCURACY for each in self._findings):
            return False
        problem, message = self._plane.problem, ""
        for start in (z,) if z is self._start else (z, self._start):
            try:
                if is_doubtful:  # IPOPT takes far longer to give up than the elastic solve does
                    nearest_feasible(problem, self._plane.moved(start, place))
                kkt = solve_optimum(problem, self._plane.moved(start, place), is_near=edge is not None)
            except InfeasibleError as error:
                self._findings.append(Finding(place, "infeasible", error.limits, edge=edge))
                return False
            except ConvergenceError as error:
                message = message or str(error)
            else:
                if len(self._layout.cells) >= _MOST_CELLS:
                    message = f"The map has more than {_MOST_CELLS} parts. Narrow the ranges."
                    break
                self._layout.add(cell := self._cell(place, kkt))
                self._unseen += [(cell, each) for each in cell.edges]
                return True
        self._findings.append(Finding(place, "failed", message=message, edge=edge))
        return False

    def _cell(self, place: Floats, kkt: Kkt) -> Cell:
        """The optimum's cell within the largest tile in which it can be traced; or else a failed tile."""
        breakdowns = self._breakdowns.setdefault(frozenset(kkt.working.tolist()), [])
        for count in _TILES:
            low, high = np.floor(place * count) / count, (np.floor(place * count) + 1) / count
            if any(((low - OFFSET <= each) & (each <= high + OFFSET)).all() for each in breakdowns):
                continue
            sheet = Sheet(self._plane, kkt, low, high)
            try:
                cell = trace_cell(sheet, sheet.seed, kkt.at_limit) if sheet.seed else Cell(None)
            except BreakdownError as error:
                breakdowns.append(error.place)
            else:
                if is_inside(cell.loops, place) or distance(cell.loops, place) <= ACCURACY:
                    return cell
        cell = Cell(None)
        cell.add_loop([Edge(-1, [], side) for side in rectangle(low, high)])
        return cell

    def _search(self, gap: list[Curve]) -> bool:
        """Look for an optimum in an area that no cell covers, and say whether one was found."""
        places = [place for place in grid(_GAP_PROBES) if is_inside(gap, place)]
        if not any(each.edge is None for each in self._findings_in(gap)) or not places:
            places.insert(0, innermost(gap))
            if self._visit(places[0], self._nearest(places[0], self._layout.cells), is_doubtful=True):
                return True
        for place in places:
            if tuple(place) not in self._searched:
                self._searched.add(tuple(place))
                if self._descend(place):
                    return True
        return False

    def _descend(self, place: Floats) -> bool:
        """Let both parameters move to where the limits are met, which may be an island that no edge leads to."""
        plane, cells, axis = self._plane, self._layout.cells, len(self._searched) % 2
        box = (int(plane.columns[axis]), plane.lower[axis], plane.lower[axis] + plane.width[axis])
        result = least_violation(plane.freed, plane.moved(self._nearest(place, cells), place), box, thorough=False)
        z, found = result.point.z, plane.place(result.point.z)
        if not result.converged or result.point.relative_excess.max(initial=0.0) > FEASIBLE:
            return False
        if self._layout.cell_at(found) or any(distance(cell.loops, found) < 1e-4 for cell in cells):
            return False
        # The solve tends to stop on the island's shore, so go on a little, and else try all round.
        onwards = np.arctan2(*(found - place)[::-1])
        for turn in (0, 1, -1, 2, -2, 3):
            for radius in (1e-3, 3e-5):
                if self._visit(found + radius * np.array([np.cos(onwards + turn), np.sin(onwards + turn)]), z):
                    return True
        message = "The limits can be met here, but only on a line or at a point, or no optimum was found."
        self._findings.append(Finding(np.clip(found, OFFSET, 1 - OFFSET), "failed", message=message))
        return False
