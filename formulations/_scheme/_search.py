"""A few recipes for each candidate, tried in turn until one passes."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from plantopt.formulations._plantwide._procedure import Wishes
from plantopt.formulations._scheme._elements import BOTTLENECK, CONVENTIONAL, Plan, rounded
from plantopt.formulations._scheme._proof import HARD_LIMIT, PASSED, Proof
from plantopt.formulations._scheme._rig import Rig
from plantopt.formulations._scheme._synthesis._draft import Recipe, capacities, lead_valve
from plantopt.formulations._scheme._synthesis._inventories import is_feed
from plantopt.formulations._scheme._synthesis._layers import synthesised
from plantopt.formulations._scheme._synthesis._response import Response
from plantopt.solvers._errors import InputError

CLEARLY_MORE = 0.03  # of what the conventional scheme earns: less does not pay for loops that surprise the operators
_MOST_PROOFS = {CONVENTIONAL: 8, BOTTLENECK: 2}
_MOST_WORK = 6e7  # integration steps times equations, for each candidate: once it is spent, no further proof starts
_NEAR_ENOUGH = (
    0.9  # of the throughput that it aims at: a scheme that passes with less is kept, but the next is tried too
)
_SAFETY = 1.5  # times the peak beyond a hard limit is added to its back-off, since the peak moves with the setpoint
_CAUTIOUS = 2.5


@dataclass
class Candidate:
    """``proof`` is the best that passed, or else the one that came furthest. ``note`` says why there is none."""

    name: str
    proof: Proof | None = None
    note: str = ""
    back_off: dict[str, float] = field(default_factory=dict)
    tried: int = 0

    @property
    def passed(self) -> bool:
        return self.proof is not None and self.proof.passed


class Search:
    def __init__(self, rig: Rig, wishes: Wishes, tell: Callable[[str], object]) -> None:
        self._rig, self._wishes, self._tell, self._response = rig, wishes, tell, Response.of(rig)

    def candidates(self) -> list[Candidate]:
        lead, wishes = lead_valve(self._rig), self._wishes
        pinned = next((valve for name, valve in wishes.pinned if name == self._rig.throughput), None)
        valve = self._bottleneck_valve() if pinned is None else pinned
        base = Recipe(back_off=dict(wishes.back_off))
        first, second = Candidate(CONVENTIONAL), Candidate(BOTTLENECK)
        if pinned not in (None, lead) or (self._rig.throughput, lead) in wishes.forbidden:
            first.note = "the pinned and forbidden pairs keep the throughput from the feed"
        else:
            self._try(first, _conventional(base))
        if pinned is not None and pinned == lead:
            second.note = "the throughput is pinned to the feed"
        elif valve not in self._rig.valves or lead is None or (self._rig.throughput, valve) in wishes.forbidden:
            second.note = "no valve that could set the throughput comes to its limit in this range"
        else:
            own = replace(base, manipulator=valve, margin=0.0)
            self._try(second, iter([own, replace(own, caution=_CAUTIOUS), replace(own, margin=base.margin)]))
        return [first, second]

    def _bottleneck_valve(self) -> str | None:
        """That of the last capacity to be used up."""
        rig = self._rig
        used = {
            valve: int(side.active.argmax())
            for side, valve in capacities(rig, self._response).items()
            if side.active[-1] and not side.active[0] and not is_feed(rig.valves[valve])
        }
        return max(used, key=used.__getitem__, default=None) if rig.bottleneck is not None else None

    def _try(self, candidate: Candidate, recipes: Iterator[Recipe]) -> None:
        seen: list[Plan] = []
        work, size = 0.0, len(self._rig.dae.states) + len(self._rig.dae.unknowns)
        recipe = next(recipes, None)
        while recipe is not None and candidate.tried < _MOST_PROOFS[candidate.name] and work < _MOST_WORK:
            proof = self._proof(candidate, recipe, seen)
            if proof is not None:
                work += proof.steps * size
                if candidate.proof is None or _merit(proof) > _merit(candidate.proof):
                    candidate.proof, candidate.back_off = proof, dict(recipe.back_off)
                if proof.passed and not proof.reached < _NEAR_ENOUGH * recipe.reach * self._rig.most:
                    return
            recipe = (proof and _backed_off(recipe, proof)) or next(recipes, None)

    def _proof(self, candidate: Candidate, recipe: Recipe, seen: list[Plan]) -> Proof | None:
        try:
            made = synthesised(self._rig, self._response, recipe, self._wishes)
            if made.plan in seen:
                return None
            seen.append(made.plan)
            proof = Proof(self._rig, made.plan)
        except InputError as error:
            candidate.note = candidate.note or str(error).rstrip(".")
            return None
        if proof.screen():
            candidate.tried += 1
            proof.run(self._tell)
        if proof.passed:  # an override that never took over had no part in any run, so the proof holds without it
            idle = made.spares - proof.acted
            proof.plan = replace(made.plan, elements=tuple(x for x in made.plan.elements if x.tag not in idle))
        return proof


def _conventional(base: Recipe) -> Iterator[Recipe]:
    """From the one that earns most to the most careful. Near its end the optimum is often on a knife edge."""
    short = replace(base, reach=0.95, margin=0.04)
    careful = replace(base, reach=0.85, margin=0.06)
    yield base
    yield replace(base, by_boil_up=True)
    yield replace(base, by_separation=True, with_help=True)
    yield replace(short, by_separation=True)
    yield replace(short, by_boil_up=True, temperature="top")
    yield careful
    yield replace(careful, by_separation=True, with_help=True)
    yield replace(careful, caution=_CAUTIOUS)
    yield replace(careful, caution=_CAUTIOUS, temperature="")


def _merit(proof: Proof) -> tuple[bool, float]:
    if proof.passed:
        return True, float(np.nan_to_num(proof.reached))
    return False, sum(each.status == PASSED for each in proof.runs) + (0.5 if proof.steps else 0.0)


def _backed_off(recipe: Recipe, proof: Proof) -> Recipe | None:
    """The same recipe further inside the hard limits, if they are all that it failed on."""
    if proof.passed or any(each.status not in (PASSED, HARD_LIMIT) for each in proof.runs):
        return None
    hard = {each.name for each in proof.rig.sides if each.is_hard}
    more = {name: peak for name, peak in proof.peaks.items() if peak and name in hard}
    sizes = {name: rounded(recipe.back_off.get(name, 0.0) + _SAFETY * peak, 3) for name, peak in more.items()}
    return replace(recipe, back_off={**recipe.back_off, **sizes})


def chosen(candidates: list[Candidate]) -> Candidate:
    """The conventional one, unless the other passes and it does not, or the other earns clearly more."""
    first, second = candidates
    if first.proof is None or second.proof is None:
        return first if second.proof is None else second
    if first.passed and second.passed:
        gain = second.proof.earns - first.proof.earns
        is_better = gain > CLEARLY_MORE * abs(first.proof.earns) and gain > second.proof.loss - first.proof.loss
        return second if is_better else first
    return second if second.passed else first
