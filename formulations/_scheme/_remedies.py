"""Which recipe to try next, from the way in which the last one failed."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from plantopt.formulations._scheme._elements import rounded
from plantopt.formulations._scheme._proof import HARD_LIMIT, PASSED, Proof
from plantopt.formulations._scheme._rig import Rig
from plantopt.formulations._scheme._synthesis._draft import Recipe
from plantopt.formulations._scheme._synthesis._rules import RESERVES

CAUTIOUS = 2.5

_SAFETY = 1.5  # times the peak beyond a hard limit is added to its back-off, since the peak moves with the setpoint
# The share of the highest throughput that is aimed at, and the margin. Near its end the optimum is on a knife edge.
_RETREATS = ((0.95, 0.03), (0.85, 0.06), (0.0, 0.06))
_PATIENCE, _WORK = 3, 3.5e7  # remedies that bring nothing, or the work of their proofs, before the scheme aims lower

_Remedy = Callable[[Recipe], Recipe]
_NEARBY: _Remedy = partial(replace, cuts_nearby=True)
_UNSPENT: _Remedy = partial(replace, avoids_capacities=True)
_BOIL_UP: _Remedy = partial(replace, by_boil_up=True)
_HELP: _Remedy = partial(replace, by_separation=True, with_help=True)
_SEPARATION: _Remedy = partial(replace, by_separation=True)
_INTERACTION: _Remedy = partial(replace, by_interaction=True)
_OTHER_END: _Remedy = partial(replace, temperature="top")
_NO_TRAY: _Remedy = partial(replace, temperature="")
_SLOWER: _Remedy = partial(replace, caution=CAUTIOUS)
_RESERVES: tuple[_Remedy, ...] = tuple(partial(replace, reserve=k) for k in range(1, len(RESERVES)))

_FOR_VESSELS = (_NEARBY, _UNSPENT, _BOIL_UP, _HELP, _SEPARATION, _OTHER_END, _INTERACTION, _SLOWER, _NO_TRAY)
_FOR_SWINGS = (_UNSPENT, _INTERACTION, _SLOWER, _NEARBY, _HELP, _OTHER_END, _SEPARATION, _BOIL_UP, _NO_TRAY)
_FOR_LIMITS = (_UNSPENT, _HELP, _SEPARATION, _INTERACTION, _NEARBY, _BOIL_UP, _OTHER_END, _SLOWER, _NO_TRAY)
_BY_STATUS = dict.fromkeys(("unstable", "unsettled", "unfinished"), _FOR_SWINGS)
_BY_STATUS |= dict.fromkeys(("off specification", "starved", HARD_LIMIT, PASSED), _FOR_LIMITS)


class Remedies:
    """A remedy is kept if the proof then comes further, and the next is added to it."""

    def __init__(self, first: Recipe, rig: Rig, is_crowded: bool) -> None:
        self._retreats, self._is_crowded = list(_RETREATS), is_crowded
        if is_crowded:  # its proofs are long, and one on the knife edge would be in vain
            reach, margin = self._retreats.pop(0)
            first = replace(first, reach=reach, margin=margin)
        self.first, self._kept, self._tried = first, first, [first]
        self._best: Proof | None = None
        self._in_vain, self._work = 0, 0.0
        # Beyond the rate that earns most, more feed only costs money. No remedy is worth trying for that stretch.
        richest = float(rig.requests[rig.path("cost").argmin()])
        if rig.today < richest < _RETREATS[0][0] * rig.highest:
            lower = [each for each in _RETREATS if each[0] < richest / rig.highest]
            self._retreats, self._in_vain = [(richest / rig.highest, _RETREATS[0][1]), *lower], _PATIENCE

    def after(self, recipe: Recipe, proof: Proof | None) -> Recipe | None:
        """``proof`` is None if the recipe gave no scheme, or no new one."""
        if proof is not None:
            self._work += proof.work
            if self._best is None or merit(proof) > merit(self._best):
                self._kept, self._best = recipe, proof
            else:
                self._in_vain += bool(proof.steps)
            if not proof.steps and (slower := _SLOWER(recipe)) not in self._tried:  # the linear model costs little
                self._tried.append(slower)
                return slower
        failure = self._best.failure if self._best else None
        remedies: tuple[_Remedy, ...] = _BY_STATUS.get(failure.status if failure else PASSED, _FOR_VESSELS)
        if self._is_crowded:  # the rest choose among pairs that its draws have already settled
            remedies = (*_RESERVES[self._kept.reserve :], _SLOWER) if remedies is _FOR_VESSELS else (_SLOWER, _NO_TRAY)
        untried = next((new for each in remedies if (new := each(self._kept)) not in self._tried), None)
        is_too_high = failure is not None and failure.is_at_the_top
        is_weary = self._in_vain >= _PATIENCE or (self._work > _WORK and not self._is_crowded)  # one proof is that much
        if is_too_high and self._retreats and (untried is None or is_weary):
            reach, margin = self._retreats.pop(0)
            untried = self._kept = replace(self._kept, reach=reach, margin=margin)
            self._best, self._in_vain, self._work = None, 1, 0.0  # a lower aim gets one try less
        if untried is not None:
            self._tried.append(untried)
        return untried


def merit(proof: Proof) -> tuple[bool, float]:
    """Of those that fail, the one that came through most runs; any that came to a run is above those that did not."""
    if proof.passed:
        return True, proof.reached if proof.rig.rate else 0.0
    return False, sum(each.status in (PASSED, HARD_LIMIT) for each in proof.runs) + (0.5 if proof.steps else 0.0)


def backed_off(recipe: Recipe, proof: Proof) -> Recipe | None:
    """The same recipe further inside the hard limits, if they are all that it failed on."""
    if proof.passed or any(each.status not in (PASSED, HARD_LIMIT) for each in proof.runs):
        return None
    hard = {each.name for each in proof.rig.sides if each.is_hard}
    more = {name: peak for name, peak in proof.peaks.items() if peak and name in hard}
    sizes = {name: rounded(recipe.back_off.get(name, 0.0) + _SAFETY * peak, 3) for name, peak in more.items()}
    return replace(recipe, back_off={**recipe.back_off, **sizes})
