"""Pairs that no flowsheet suggests, chosen by how their tuned loops reject the plant's disturbances."""

from __future__ import annotations

from contextlib import suppress
from itertools import islice, permutations

import numpy as np

from plantopt.formulations._plantwide._topology import Hold
from plantopt.formulations._scheme._rig import Side
from plantopt.formulations._scheme._synthesis import _rules as rules
from plantopt.formulations._scheme._synthesis._draft import Draft, Lever
from plantopt.formulations._scheme._synthesis._inventories import names_of
from plantopt.formulations._scheme._synthesis._regulatory import add_balances, hold_from_afar
from plantopt.formulations._scheme._synthesis._specifications import hold_limit, is_named
from plantopt.formulations._scheme._synthesis._together import disturbed, size
from plantopt.solvers._errors import InputError

_MOST_LISTED, _MOST_TUNED = 5040, 24  # pairings: those that are ranked by their gains, and the best of them


def ranked_pairings(draft: Draft, wanted: list[Hold | Side]) -> list[Draft]:
    """Each has a loop for all that is ``wanted``, and analysers on the feeds that are left. The best comes first."""
    drafts = []
    for names in _shortlist(draft, wanted):
        with suppress(InputError):
            drafts.append(_closed(draft.branch(), dict(zip(wanted, names, strict=True))))
    return sorted(drafts, key=lambda each: _swing(each, wanted) / _directness(each, draft))


def _shortlist(draft: Draft, wanted: list[Hold | Side]) -> list[tuple[str, ...]]:
    levers = [each for name, each in draft.levers.items() if name in draft.rig.valves and _moves_both_ways(draft, name)]
    poorness = [
        {x.name: draft.poorness(x, _signal(draft, each), rules.SLOW) for x in levers if _is_allowed(draft, each, x)}
        for each in wanted
    ]
    # Each one's best few are enough, since the others can take no more than that from it.
    useful = dict.fromkeys(name for own in poorness for name in sorted(own, key=own.__getitem__)[: len(wanted) + 2])
    sums = {
        names: sum(own.get(name, np.inf) for own, name in zip(poorness, names, strict=True))
        for names in islice(permutations(useful, len(wanted)), _MOST_LISTED)
    }
    return sorted((names for names in sums if sums[names] < np.inf), key=sums.__getitem__)[:_MOST_TUNED]


def _moves_both_ways(draft: Draft, valve: str) -> bool:
    lower, upper = draft.rig.dae.ranges[valve]
    return min(draft.resting(valve) - lower, upper - draft.resting(valve)) > rules.AT_AN_END * (upper - lower)


def _signal(draft: Draft, wanted: Hold | Side) -> str:
    return wanted.signal if isinstance(wanted, Side) else draft.rig.wiring.measured[wanted]


def _is_allowed(draft: Draft, wanted: Hold | Side, lever: Lever) -> bool:
    def is_meant(name: str) -> bool:
        return is_named(draft, wanted, name) if isinstance(wanted, Side) else name in names_of(draft.rig, wanted)

    if pins := [valve for name, valve in draft.wishes.pinned if is_meant(name)]:
        return lever.name in pins
    return not any(is_meant(name) and valve == lever.name for name, valve in draft.wishes.forbidden)


def _closed(draft: Draft, pairs: dict[Hold | Side, str]) -> Draft:
    for hold, name in pairs.items():
        if isinstance(hold, Hold):
            draft.layout.valves[hold] = name
            draft.layout.why[hold] = "It has no outflow of its own, and of the valves that are free this holds it best."
            hold_from_afar(draft, hold, draft.levers.pop(name).target, rules.SLOW)
    add_balances(draft, set(pairs.values()))
    for side, name in pairs.items():
        if isinstance(side, Side):
            hold_limit(draft, side, draft.levers.pop(name))
    return draft


def _swing(draft: Draft, wanted: list[Hold | Side]) -> float:
    """How far the disturbances move what fixes the steady state: a sum of squared shares, each at its peak."""
    rig = draft.rig
    names = {*rig.plant.inputs, *(_signal(draft, each) for each in wanted)} - rig.valves.keys()
    signals = sorted(names & draft.response.signals.keys())
    peaks = np.abs(disturbed(draft, draft.response, signals)).max(axis=0)
    return float(sum((own**2).sum() / size(draft, name) ** 2 for name, own in zip(signals, peaks, strict=True)))


def _directness(draft: Draft, before: Draft) -> float:
    """The product of the new loops' relative gains. A pair that works through other loops fails if one saturates."""
    loops = [x for tag, x in draft.elements.items() if tag not in before.elements and x.setpoint is not None]
    if not loops:
        return 1.0
    response = draft.opened(*(each.moves for each in loops))
    gains = np.array([[response.at(x.moves, y.measures, rules.SLOW) for x in loops] for y in loops])
    gains /= np.abs(gains).max(axis=0)
    gains /= np.abs(gains).max(axis=1, keepdims=True)
    return float((gains * np.linalg.pinv(gains).T).diagonal().real.clip(rules.LEAST_RELATIVE, 1).prod())
