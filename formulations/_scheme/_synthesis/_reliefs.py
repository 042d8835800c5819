"""Overrides for limits that have no valve of their own. Several may share one valve or setpoint.

A *gentle* override moves a flow or a setpoint within that one's own limits, so it can do no harm. A *firm* one takes a
product's draw from the loop on its quality.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from plantopt.formulations._base._measure import DEGREES
from plantopt.formulations._scheme._elements import rounded
from plantopt.formulations._scheme._rig import Side
from plantopt.formulations._scheme._synthesis import _rules as rules
from plantopt.formulations._scheme._synthesis._draft import Draft, Lever
from plantopt.formulations._scheme._synthesis._response import FREQUENCIES, Response
from plantopt.formulations._scheme._synthesis._specifications import pins_and_bars
from plantopt.formulations._scheme._synthesis._together import disturbed
from plantopt.solvers._arrays import Floats


@dataclass(frozen=True, eq=False)
class _Means:
    """What an override could move, the plant's response while it does, and how far it can go down and up."""

    lever: Lever
    response: Response
    moves: tuple[Floats, Floats]  # at each throughput
    is_firm: bool = False


def add_reliefs(draft: Draft, sides: list[Side]) -> list[Side]:
    """It returns the limits within a disturbance's reach that nothing but the throughput could relieve."""
    means, left = [_means(draft, each) for each in draft.levers.values()], []
    for side in sides:
        move = float(np.abs(disturbed(draft, draft.response, [side.signal])).max(initial=0.0))
        if not (needs := _needs(draft, side, move)).any():
            continue
        pins, barred = pins_and_bars(draft, side)
        allowed = [x for x in means if (x.lever.name in pins if pins else x.lever.name not in barred)]
        places = draft.rig.places(side.signal)  # another product could be shut off for little relief
        merits = {x: _merit(x, side, needs) for x in allowed if pins or not x.is_firm or x.lever.place in places}
        ranked = sorted((x for x in merits if merits[x] > rules.LEAST_RELIEF or pins), key=merits.__getitem__)
        gentle, firm = (next((x for x in reversed(ranked) if x.is_firm == kind), None) for kind in (False, True))
        count = len(draft.elements)
        if side.sign < 0 and 0 < side.bound < move and draft.rig.dae.signals[side.signal].unit not in DEGREES:
            _keep_reserve(draft, side, gentle, _quickest(draft, side, [each for each in allowed if each.is_firm]))
        elif gentle and firm and merits[gentle] < 1:
            least, most = (side.size * each for each in rules.STAGGER_MISSES)
            _add(draft, side, gentle, min(max(rules.STAGGER * move, least), most), rules.SLOW)
            _add(draft, side, firm)
        elif alone := gentle or firm:
            _add(draft, side, alone)
        if len(draft.elements) == count:
            left.append(side)
    return left


def _keep_reserve(draft: Draft, side: Side, gentle: _Means | None, firm: _Means | None) -> None:
    """For what a disturbance could use up altogether, such as the liquid that wets the trays below a draw."""
    first, second, last = (each * side.bound for each in rules.RESERVES[draft.recipe.reserve])
    if firm and first and side.active.any():
        quality = replace(firm, lever=draft.levers[firm.lever.name], response=draft.response)
        _add(draft, side, quality, first, rules.SLOW)
    if gentle:
        _add(draft, side, gentle, second, rules.SLOW if firm else 0.0)
    if firm:
        _add(draft, side, firm, last)


def _means(draft: Draft, lever: Lever) -> _Means:
    rig, loop = draft.rig, draft.elements.get(lever.target)
    if loop is None or not loop.is_feedback:
        path = rig.path(lever.name)
        flows = np.where(path == 0, np.inf, np.abs(path))
        down, up = ((np.abs(end - path) / flows).clip(0, rules.MOST_MOVE) for end in rig.dae.ranges[lever.name])
        return _Means(lever, draft.response, (down * abs(lever.start), up * abs(lever.start)))
    path = rig.path(loop.measures)
    down, up = (np.abs(end - path) for end in lever.limits or (path, path))
    if loop.kind in ("TC", "PC", "LC"):  # quick enough for an override to act through it
        return _Means(lever, draft.response, (down, up))
    response = draft.opened(loop.moves)
    gain = response.at(loop.moves, loop.measures, 0.0).real
    moves = (down / gain, up / gain) if gain > 0 else (-up / gain, -down / gain)
    return _Means(replace(lever, target=loop.moves, limits=None), response, moves, is_firm=True)


def _needs(draft: Draft, side: Side, move: float) -> Floats:
    """At each throughput, how far beyond its limit a disturbance could take it: a small miss or more, or else 0."""
    rig = draft.rig
    beyond = rules.REACH * move + side.size - side.sign * (side.bound - rig.path(side.signal))
    return np.where((beyond > 0) & (rig.requests <= draft.top), beyond.clip(side.size), 0.0)


def _merit(means: _Means, side: Side, needs: Floats) -> float:
    """The mean share of the need that it can meet. An answer that is late, or that fades, counts for less."""
    answer = means.response.between(means.lever.target, side.signal)
    sizes, steady = np.abs(answer[FREQUENCIES <= rules.TRAY]), answer[0].real
    if not (steady * answer[FREQUENCIES <= rules.SLOW].real > 0).all():
        return 0.0
    reliefs = sizes.min() ** 2 / sizes.max() * means.moves[int(side.sign * steady < 0)]
    return float((reliefs[needs > 0] / needs[needs > 0]).clip(0, 1).mean())


def _quickest(draft: Draft, side: Side, means: list[_Means]) -> _Means | None:
    """The one that brings most within minutes, even if its own loop has no room to spare for long."""
    gains = {}
    for each in means:
        answer = each.response.between(each.lever.target, side.signal)[FREQUENCIES <= rules.SUDDEN].real
        gains[each] = (answer * np.sign(answer[0])).min() * abs(draft.resting(each.lever.target))
    return max((each for each in means if gains[each] > 0), key=gains.__getitem__, default=None)


def _add(draft: Draft, side: Side, means: _Means, inside: float = 0.0, quickest: float = 0.0) -> None:
    purpose = f"That is {'inside ' * bool(inside)}the limit {side.name}."
    guard = draft.guard(side, means.lever.target, draft.inside(side, rounded(inside, 2)), purpose)
    if found := draft.tuned(replace(guard, limits=means.lever.limits), quickest, response=means.response):
        draft.spares.add(draft.add(replace(found, select="min" if found.gain * side.sign > 0 else "max")).tag)
