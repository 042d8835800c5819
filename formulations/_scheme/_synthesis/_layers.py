"""The order in which a scheme's loops are chosen and tuned, the quickest first."""

from __future__ import annotations

from plantopt.formulations._plantwide._procedure import Wishes
from plantopt.formulations._scheme._rig import Rig
from plantopt.formulations._scheme._synthesis._by_response import synthesised_by_response
from plantopt.formulations._scheme._synthesis._crowded import add_own_loops, is_crowded, smooth_setpoints
from plantopt.formulations._scheme._synthesis._draft import Draft, Recipe
from plantopt.formulations._scheme._synthesis._overrides import add_overrides, valves_with_loops
from plantopt.formulations._scheme._synthesis._regulatory import (
    add_balances,
    add_duty_temperatures,
    add_flows,
    add_temperatures,
    add_throughput,
    hold_from_afar,
    hold_nearby,
)
from plantopt.formulations._scheme._synthesis._reliefs import add_reliefs
from plantopt.formulations._scheme._synthesis._response import Response
from plantopt.formulations._scheme._synthesis._specifications import hold_limit, paired, requirements


def synthesised(rig: Rig, response: Response, recipe: Recipe, wishes: Wishes) -> Draft:
    """It raises InputError, with the reason, if the recipe gives no scheme."""
    if recipe.pairing is not None:
        return synthesised_by_response(rig, response, recipe, wishes)
    draft = Draft(rig, response, recipe, wishes)
    if crowded := is_crowded(draft):
        smooth_setpoints(draft)
    far = [hold for hold, valve in draft.layout.valves.items() if not hold_nearby(draft, hold, valve)]
    add_flows(draft)
    for hold in far:
        hold_from_afar(draft, hold)
    if crowded:
        others = add_own_loops(draft)
        add_duty_temperatures(draft)
        add_balances(draft, valves_with_loops(draft))
        add_throughput(draft)
        relied_on = valves_with_loops(draft)  # an override that moves a valve to its end has only done what it can
        add_overrides(draft, add_reliefs(draft, others), relied_on)
        return draft
    pairs = paired(draft, wanted := requirements(draft))
    quick = [each for each in pairs if each.active.all() and draft.kind(each.signal) != "AC"]
    for side in quick:
        hold_limit(draft, side, pairs[side])
    add_duty_temperatures(draft)
    held = add_temperatures(draft, pairs)
    add_balances(draft, {*held, *(each.name for each in pairs.values())})
    add_throughput(draft)
    for side in sorted((each for each in pairs if each not in quick), key=lambda each: not each.active.all()):
        hold_limit(draft, side, pairs[side])
    add_overrides(draft, [each for each in wanted if each not in pairs], valves_with_loops(draft))
    return draft
