"""A few recipes for each candidate, tried in turn until one passes."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

from plantopt.formulations._plantwide._declared_topology import DeclaredTopology
from plantopt.formulations._plantwide._procedure import Wishes
from plantopt.formulations._scheme._analysers import Worth, usual_price, with_fewer_analysers
from plantopt.formulations._scheme._elements import BOTTLENECK, CONVENTIONAL, Plan, on_shared_points, renumbered
from plantopt.formulations._scheme._proof import Proof
from plantopt.formulations._scheme._remedies import CAUTIOUS, Remedies, backed_off, merit
from plantopt.formulations._scheme._rig import Rig
from plantopt.formulations._scheme._synthesis._crowded import is_crowded
from plantopt.formulations._scheme._synthesis._draft import Draft, Recipe, capacities, lead_valve
from plantopt.formulations._scheme._synthesis._inventories import is_feed
from plantopt.formulations._scheme._synthesis._layers import synthesised
from plantopt.formulations._scheme._synthesis._response import Response
from plantopt.solvers._errors import InputError
from plantopt.solvers._parallel._spread import HERE, Spread

CLEARLY_MORE = 0.03  # of what the conventional scheme earns: less does not pay for loops that surprise the operators
_MOST_PROOFS = {CONVENTIONAL: 13, BOTTLENECK: 3}
_LEAST_PROOFS = {CONVENTIONAL: 6, BOTTLENECK: 1}  # however large the plant: a few remedies, and then the back-offs
_MOST_WORK = {CONVENTIONAL: 1e8, BOTTLENECK: 1.5e7}  # once a candidate has spent it, no further proof starts
_MOST_UNSTABLE = 6  # variants of a candidate that fail in the linear model: a fault that no remedy reaches
_NEAR_ENOUGH = 0.9  # of the throughput aimed at: a scheme that passes with less is kept, but the next is tried too

_Next = Callable[[Recipe, Proof | None], Recipe | None]


@dataclass
class Candidate:
    """``proof`` is the best that passed, or else the one that came furthest. ``note`` says why there is none."""

    name: str
    proof: Proof | None = None
    note: str = ""
    recipe: Recipe = field(default_factory=Recipe)  # of that proof's scheme
    tried: int = 0
    analysers: list[Worth] = field(default_factory=list)

    @property
    def passed(self) -> bool:
        return self.proof is not None and self.proof.passed

    @property
    def upkeep(self) -> float:
        """Of the analysers that it keeps by choice."""
        return sum(each.price for each in self.analysers if each.is_kept)


class Search:
    def __init__(self, rig: Rig, wishes: Wishes, tell: Callable[[str], object], spread: Spread = HERE) -> None:
        self._rig, self._wishes, self._tell, self._spread = rig, wishes, tell, spread
        self._response = Response.of(rig)
        self._price = usual_price(rig.plant.cost_unit) if wishes.analyser_price is None else wishes.analyser_price
        self._is_crowded = self._has_more_limits_than_valves()
        self._suspects: set[str] = set()  # the runs that any scheme has failed in

    def candidates(self) -> list[Candidate]:
        rig, lead, wishes = self._rig, lead_valve(self._rig), self._wishes
        pinned = next((valve for name, valve in wishes.pinned if name == rig.throughput), None)
        base = Recipe(back_off=dict(wishes.back_off))
        remedies = Remedies(base, rig, self._is_crowded)
        valves = self._bottleneck_valves() if pinned is None else [pinned]
        valves = [each for each in valves if each in rig.valves and (rig.throughput, each) not in wishes.forbidden]
        first, second = Candidate(CONVENTIONAL), Candidate(BOTTLENECK)
        if pinned not in (None, lead) or (rig.throughput, lead) in wishes.forbidden:
            first.note = "the pinned and forbidden pairs keep the throughput from the feed"
        else:
            if isinstance(rig.topology, DeclaredTopology):
                ranked = _by_response(base)
                self._try(first, next(ranked), lambda *_: next(ranked, None))
            if not first.passed:
                self._try(first, remedies.first, remedies.after)
        if pinned is not None and pinned == lead:
            second.note = "the throughput is pinned to the feed"
        elif not valves or lead is None:
            second.note = "no valve that could set the throughput comes to its limit in this range"
        else:
            recipes = _at_the_bottleneck(base, valves)
            if self._is_crowded:  # it needs the reserves and back-offs that the first did
                recipes = iter([replace(first.recipe if first.proof else remedies.first, manipulator=valves[0])])
            self._try(second, next(recipes), lambda *_: next(recipes, None))
        return [first, second]

    def _has_more_limits_than_valves(self) -> bool:
        try:
            return is_crowded(Draft(self._rig, self._response, Recipe(), self._wishes))
        except InputError:  # the first try will meet it again, and report it
            return False

    def _bottleneck_valves(self) -> list[str]:
        """Those of the capacities that are used up as the throughput rises, in the order in which that happens.

        On a crowded plant most, such as a pumparound's flow, only move the optimum. Furnaces and condensers count.
        """
        rig = self._rig
        used = {
            valve: int(side.active.argmax())
            for side, valve in capacities(rig, self._response).items()
            if side.active.any() and not side.active[0] and not is_feed(rig.valves[valve])
        }
        duties = [name for name in used if rig.valves[name].drains and rig.valves[name].kind == "inner"]
        return sorted(duties if self._is_crowded else used, key=used.__getitem__)

    def _try(self, candidate: Candidate, first: Recipe, after: _Next) -> None:
        rig, seen, best, work = self._rig, list[Plan](), None, 0
        recipe: Recipe | None = first
        unstable = 0
        while recipe and _may_go_on(candidate, work):
            proof = None
            try:
                draft = synthesised(rig, self._response, recipe, self._wishes)
                if draft.plan not in seen:
                    seen.append(draft.plan)
                    proof = self._proof(draft.plan, draft)
            except InputError as error:
                candidate.note = candidate.note or str(error).rstrip(".")
            if proof is not None:
                candidate.tried += bool(proof.steps)
                work, unstable = work + proof.work, unstable + (not proof.steps)
                if candidate.proof is None or merit(proof) > merit(candidate.proof):
                    candidate.proof, candidate.recipe, best = proof, recipe, draft
                if unstable == _MOST_UNSTABLE:
                    break
                is_short = proof.reached < _NEAR_ENOUGH * recipe.reach * rig.most and not self._is_crowded
                if proof.passed and not is_short:  # no remedy wins back what a crowded plant's reserves cost
                    break
            recipe = (proof and backed_off(recipe, proof)) or after(recipe, proof)
        if best is not None and candidate.proof is not None and candidate.passed:
            candidate.proof, candidate.analysers = with_fewer_analysers(
                candidate.proof, best, self._price, lambda plan: self._proof(plan, best)
            )
            candidate.proof.plan = renumbered(candidate.proof.plan, rig.dae.signals)

    def _proof(self, plan: Plan, draft: Draft) -> Proof:
        proof = Proof(self._rig, plan := on_shared_points(plan))
        if proof.screen():
            proof.run(self._tell, self._spread, self._suspects)
        if proof.passed:  # an override that never took over had no part in any run, so the proof holds without it
            idle = draft.spares - proof.acted
            proof.plan = replace(plan, elements=tuple(each for each in plan.elements if each.tag not in idle))
        elif proof.failure is not None:
            self._suspects.add(proof.failure.name)
        return proof


def _may_go_on(candidate: Candidate, work: int) -> bool:
    name, tried = candidate.name, candidate.tried
    return tried < _LEAST_PROOFS[name] or (tried < _MOST_PROOFS[name] and work < _MOST_WORK[name])


def _by_response(base: Recipe) -> Iterator[Recipe]:
    """For a plant that declares its valves. Their overrides keep a share in hand, so its setpoints need no margin."""
    own = replace(base, reach=0.97, margin=0.0, pairing=0)
    yield from (own, replace(own, reach=0.93), replace(own, pairing=1), replace(own, reach=0.8, caution=CAUTIOUS))


def _at_the_bottleneck(base: Recipe, valves: list[str]) -> Iterator[Recipe]:
    """At the last capacity to be used up, with no margin; or else at the first, with a margin on the others."""
    last, first = replace(base, manipulator=valves[-1], margin=0.0), replace(base, manipulator=valves[0])
    yield from (last, first, replace(first, caution=CAUTIOUS), replace(first, by_separation=True))


def chosen(candidates: list[Candidate]) -> Candidate:
    """The conventional one, unless the other passes and it does not, or the other earns clearly more."""
    first, second = candidates
    if first.proof is None or second.proof is None:
        return first if second.proof is None else second
    if first.passed and second.passed:
        gain = second.proof.earns - second.upkeep - (first.proof.earns - first.upkeep)
        is_better = gain > CLEARLY_MORE * abs(first.proof.earns) and gain > second.proof.loss - first.proof.loss
        return second if is_better else first
    return second if second.passed else first
