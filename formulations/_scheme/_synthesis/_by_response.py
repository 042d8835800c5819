"""The layers for a plant that declares its valves, and so has no streams to say which of them should hold what."""

from __future__ import annotations

from dataclasses import replace

from plantopt.formulations._dynamics._plant._inventory_loops import QUICKEST
from plantopt.formulations._plantwide._procedure import Wishes
from plantopt.formulations._plantwide._topology import Hold
from plantopt.formulations._scheme._rig import Rig, Side
from plantopt.formulations._scheme._synthesis import _rules as rules
from plantopt.formulations._scheme._synthesis._draft import Draft, Recipe
from plantopt.formulations._scheme._synthesis._pairing import ranked_pairings
from plantopt.formulations._scheme._synthesis._regulatory import (
    add_duty_temperatures,
    add_flows,
    add_throughput,
    hold_from_afar,
    hold_nearby,
)
from plantopt.formulations._scheme._synthesis._response import Response
from plantopt.formulations._scheme._synthesis._saturation import add_saturation_overrides, feeds, opening, trims
from plantopt.formulations._scheme._synthesis._specifications import hold_limit, paired, requirements
from plantopt.formulations._scheme._synthesis._together import tune_together
from plantopt.solvers._errors import InputError, listing


def synthesised_by_response(rig: Rig, response: Response, recipe: Recipe, wishes: Wishes) -> Draft:
    """It raises InputError, with the reason, if the recipe gives no scheme."""
    draft = Draft(rig, response, recipe, wishes)
    valves = draft.layout.valves
    drainless = [hold for hold, name in valves.items() if name in feeds(rig)]
    for hold in drainless:
        del valves[hold]
    _choose_lead(draft)
    for name in feeds(rig):
        _add_flow_loop(draft, name)
    far = [hold for hold, name in valves.items() if not hold_nearby(draft, hold, name)]
    add_flows(draft)
    for hold in far:
        hold_from_afar(draft, hold)
    add_duty_temperatures(draft)

    wanted = [replace(each, bound=0.0) if each.name in rig.specifications else each for each in requirements(draft)]
    always = [each for each in wanted if each.active.all()]
    held: list[Hold | Side] = [*drainless, *always]
    drafts, rank = ranked_pairings(draft, held), recipe.pairing or 0
    if rank >= len(drafts):
        raise InputError(f"the free valves cannot be tuned to hold {listing(each.name for each in held)}")
    draft = drafts[rank]
    add_throughput(draft)
    tune_together(draft, trims(draft))

    pairs = paired(draft, others := [each for each in wanted if each not in always])
    for side, lever in pairs.items():
        hold_limit(draft, side, lever)
    add_saturation_overrides(draft, [each for each in others if each not in pairs])
    return draft


def _choose_lead(draft: Draft) -> None:
    """The feed that runs out first, since the others then follow it with no override."""
    rig, wishes = draft.rig, draft.wishes
    if rig.rate is None or rig.rate in rig.valves:
        return
    barred = {valve for name, valve in wishes.pinned if name != rig.throughput}
    barred |= {valve for name, valve in wishes.forbidden if name == rig.throughput}
    free = [name for name in feeds(rig) if name not in barred]
    pinned = [name for name in free if (rig.throughput, name) in wishes.pinned]
    draft.lead = max(pinned or free, key=lambda name: opening(rig, name), default=None)


def _add_flow_loop(draft: Draft, valve: str) -> None:
    """A feed with a meter gets a flow loop, so that a change in its supply goes no further."""
    rig = draft.rig
    if valve == rig.rate or valve in rig.plant.disturbances:
        return
    meter = next((name for name in rig.plant.measurements if _is_meter(draft, name, valve)), None)
    if meter is not None and (found := draft.tuned(draft.new("FC", valve, meter, None, ""))):
        draft.flow_loops[valve] = draft.add(found)


def _is_meter(draft: Draft, name: str, valve: str) -> bool:
    """Whether it answers this valve at once and about in proportion, and answers no other."""
    rig, response = draft.rig, draft.response
    if name not in response.signals or name in rig.valves or draft.resting(name) == draft.resting(valve):
        return False
    quick, slow = (abs(response.at(valve, name, each) * draft.resting(valve)) for each in (QUICKEST, 0.0))
    sizes = quick, slow, abs(draft.resting(name))
    others = (draft.target(each) for each in rig.valves if each != valve)
    felt = max((abs(response.at(each, name, rules.SLOW) * draft.resting(each)) for each in others), default=0.0)
    return min(sizes) > rules.METERED * max(sizes) and felt < rules.UNFELT * slow
