"""The loops of a plant that has more limits than free valves, as a crude unit does.

What must be held at all times gets a loop of its own, and the other limits are left to the overrides of `_reliefs`.
"""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise

import numpy as np

from plantopt.formulations._plantwide._valve_model import unwrapped
from plantopt.formulations._scheme._rig import Side
from plantopt.formulations._scheme._synthesis import _rules as rules
from plantopt.formulations._scheme._synthesis._draft import Draft
from plantopt.formulations._scheme._synthesis._regulatory import hold_top_temperature
from plantopt.formulations._scheme._synthesis._specifications import hold_limit, is_own_draw, paired, requirements


def is_crowded(draft: Draft) -> bool:
    wanted = _with_bands(draft)
    return any(each.opposite for each in wanted) and len(wanted) > len(draft.rig.valves) - len(draft.layout.valves)


def smooth_setpoints(draft: Draft) -> None:
    """Among many limits the optimum turns sharply and even jumps, so it is followed only at a few even steps.

    A capacity's back-off widens the margin. Else its override would always be in charge, and cut the throughput below
    the one that the setpoints were made for.
    """
    rig, recipe = draft.rig, draft.recipe
    shares = (recipe.back_off.get(each.name, 0.0) / abs(each.bound) for each in draft.capacities if each.bound)
    margin = min(recipe.margin + max(shares, default=0.0), rules.MOST_MARGIN)
    draft.keep_in_hand(0.0 if recipe.manipulator else margin, recipe.reach * rig.highest)
    ends = np.unique([rig.lowest, min(rig.today / draft.kept, draft.top), draft.top])
    step = (rig.highest - rig.lowest) / rules.STRETCHES
    between = (np.linspace(low, high, int(np.ceil((high - low) / step)) + 1) for low, high in pairwise(ends))
    draft.knots = np.unique(np.concatenate([ends, *between]))


def add_own_loops(draft: Draft) -> list[Side]:
    """The quick ones first, and the analysers in the order of their draws. It returns the limits that have none."""
    wanted = _one_band_a_product(draft, _with_bands(draft))
    pairs = paired(draft, [each for each in wanted if each.opposite or each.is_equality])
    slow = sorted((x for x in pairs if draft.kind(x.signal) == "AC"), key=lambda x: pairs[x].place or ("", 0))
    for side in (each for each in pairs if each not in slow):
        hold_limit(draft, side, pairs[side])
    for side in slow if draft.recipe.temperature else ():
        hold_top_temperature(draft, pairs[side])
    for side in slow:
        hold_limit(draft, side, pairs[side])
    return [each for each in wanted if each not in pairs]


def _with_bands(draft: Draft) -> list[Side]:
    """What must be kept. One entry, always active, stands for a quantity that has two limits and reaches either."""
    found, limits = requirements(draft), draft.rig.plant.limits
    ends: dict[int, list[Side]] = {}
    for side in (x for x in found if x.name in limits and not x.is_equality and not x.signal.endswith(".margin")):
        ends.setdefault(id(unwrapped(limits[side.name].expression)), []).append(side)
    for own in ends.values():
        if sorted(each.sign for each in own) == [-1, 1] and any(each.active.any() for each in own):
            other, chief = sorted(own, key=lambda each: each.active.sum())
            found[found.index(chief)] = replace(chief, active=np.ones_like(chief.active), opposite=other.name)
            found.remove(other)
    return found


def _one_band_a_product(draft: Draft, wanted: list[Side]) -> list[Side]:
    """A draw cannot hold both its product's yield and its quality. The one that binds less goes to overrides."""
    ends = {x: [end for end in draft.rig.sides if end.name in (x.name, x.opposite)] for x in wanted if x.opposite}
    spare = set[Side]()
    for lever in (each for each in draft.levers.values() if each.name in draft.rig.valves):
        own = [band for band in ends if is_own_draw(draft, lever, band)]
        own.sort(key=lambda band: (sum(end.active.sum() for end in ends[band]), draft.kind(band.signal) == "AC"))
        spare.update(own[:-1])
    return [end for each in wanted for end in (ends[each] if each in spare else [each])]
