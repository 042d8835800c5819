"""The order in which a scheme's loops are chosen and tuned, the quickest first."""

from __future__ import annotations

from plantopt.formulations._plantwide._procedure import Wishes
from plantopt.formulations._scheme._rig import Rig
from plantopt.formulations._scheme._synthesis._by_response import synthesised_by_response
from plantopt.formulations._scheme._synthesis._draft import Draft, Recipe
from plantopt.formulations._scheme._synthesis._overrides import add_overrides
from plantopt.formulations._scheme._synthesis._regulatory import (
    add_balances,
    add_duty_temperatures,
    add_flows,
    add_temperatures,
    add_throughput,
    hold_from_afar,
    hold_nearby,
)
from plantopt.formulations._scheme._synthesis._response import Response
from plantopt.formulations._scheme._synthesis._specifications import hold_limit, paired, requirements


def synthesised(rig: Rig, response: Response, recipe: Recipe, wishes: Wishes) -> Draft:
    """It raises InputError, with the reason, if the recipe gives no scheme."""
    if recipe.pairing is not None:
        return synthesised_by_response(rig, response, recipe, wishes)
    draft = Draft(rig, response, recipe, wishes)
    far = [hold for hold, valve in draft.layout.valves.items() if not hold_nearby(draft, hold, valve)]
    add_flows(draft)
    for hold in far:
        hold_from_afar(draft, hold)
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
    add_overrides(draft, [each for each in wanted if each not in pairs])
    return draft
