"""Candidate structures' scenarios, solved only as far as they can matter to the ranking.

Each further scenario can only worsen a candidate's standing. So the best standing is tried next, and a candidate
that has fallen out of the running is left. Its first scenario is the one that the local model thinks worst, which
often settles that. A scenario with no steady state costs a hundred ordinary ones, and waits.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from plantopt.formulations._selection._held_set import Structure
from plantopt.formulations._selection._nonlinear_loss import losses_of, table_of
from plantopt.formulations._selection._scenarios import Scenario
from plantopt.formulations._selection._trials import Optima, Outcome, Trial
from plantopt.solvers._arrays import Floats
from plantopt.solvers._parallel._spread import Run, Spread
from plantopt.solvers._parallel._stages import advance

RANKING = "Ranking controlled variables"
_NEGLIGIBLE = 1e-4  # of the cost: a smaller loss is no reason to prefer a set

_Try = tuple[int, bool]  # a scenario's position, and whether it is tried briefly
_Item = tuple[Floats, Floats]


@dataclass(frozen=True)
class _Trials:
    """Those of several contenders as one task, so that the plant goes to a worker once."""

    trials: tuple[Trial, ...]

    def __call__(self, request: tuple[int, bool, _Item]) -> Outcome:
        place, briefly, item = request
        return replace(self.trials[place], is_brief=briefly)(item)


class Contender:
    """A structure with the outcomes of its scenarios so far.

    ``number`` is its place in the local ranking, and ``expected`` has the local model's loss in each scenario.
    """

    def __init__(
        self, number: int, structure: Structure, scenarios: list[Scenario], expected: Sequence[float], optima: Optima
    ) -> None:
        self.number, self.structure, self._scenarios = number, structure, scenarios
        self.trial = structure.trial(optima)
        self._waiting = deque((k, True) for k in sorted(range(len(scenarios)), key=lambda k: -expected[k]))
        self.ahead: dict[_Try, Outcome] = {}  # what workers have solved before its turn
        self._outcomes: dict[int, Outcome] = {}
        self.broken, self._worst = 0, np.nan

    @property
    def is_finished(self) -> bool:
        return not self._waiting

    @property
    def worst(self) -> float:
        """The worst loss so far; NaN if every scenario is broken."""
        return self._worst if self.is_finished else float(np.fmax(self._worst, 0.0))

    @property
    def standing(self) -> tuple[int, float, int]:
        """Lower is better. Losses that differ by rounding alone keep the local order."""
        return self.broken, np.inf if np.isnan(self.worst) else float(f"{self.worst:.4g}"), self.number

    def excess(self, first: Contender) -> float:
        """Its loss over that of ``first``, beyond what is negligible; infinite if it breaks more often."""
        least, loss = (each.worst + _NEGLIGIBLE * abs(self.structure.best.cost) for each in (first, self))
        return float(loss / least) if self.broken == first.broken and least > 0 and loss > 0 else np.inf

    @property
    def share_done(self) -> float:
        return len(self._outcomes) / len(self._scenarios)

    @property
    def is_new(self) -> bool:
        return not self._outcomes and all(briefly for _, briefly in self._waiting)

    @property
    def upcoming(self) -> list[_Try]:
        """The next tries, as far as they are of one kind."""
        return [each for each in self._waiting if each[1] == self._waiting[0][1]]

    def item(self, position: int) -> _Item:
        return self.structure.item(self._scenarios[position])

    def advance(self) -> None:
        position, briefly = self._waiting[0]
        outcome = self.ahead.get((position, briefly)) or replace(self.trial, is_brief=briefly)(self.item(position))
        self._waiting.popleft()
        if briefly and outcome.status == "failed":
            self._waiting.append((position, False))
            return
        self._outcomes[position] = outcome
        self.broken += outcome.status != "ok"
        self._worst = float(np.fmax(self._worst, losses_of(np.array(outcome.cost), np.array(outcome.optimal_cost))))

    def finish(self) -> None:
        while self._waiting:
            self.advance()

    @property
    def outcomes(self) -> list[Outcome]:
        """In the scenarios' order."""
        return [self._outcomes[position] for position in sorted(self._outcomes)]

    def table(self) -> pd.DataFrame:
        self.finish()
        return table_of(self.structure, self._scenarios, self.outcomes)


class Contest:
    """It is over when the best ``count`` are finished. By then it has advanced the stage ``RANKING`` by one."""

    def __init__(self, contenders: Sequence[Contender], count: int) -> None:
        self.contenders, self._count, self._counted = contenders, count, 0.0

    @property
    def order(self) -> list[Contender]:
        return sorted(self.contenders, key=lambda each: each.standing)

    def _unfinished(self) -> list[Contender]:
        leaders = self.order[: self._count]
        share = max(self._counted, float(np.mean([each.share_done for each in leaders])))
        advance(RANKING, share - self._counted)
        self._counted = share
        return [each for each in leaders if not each.is_finished]

    def run(self) -> None:
        while unfinished := self._unfinished():
            unfinished[0].advance()

    def wanted(self) -> list[tuple[Contender, _Try]]:
        """Run as far as the workers' outcomes go. Then the next try, and those that are likely to follow it."""
        while (unfinished := self._unfinished()) and unfinished[0].upcoming[0] in unfinished[0].ahead:
            unfinished[0].advance()
        if not unfinished:
            return []
        if unfinished[0].is_new:
            tries = [(each, each.upcoming[0]) for each in self.contenders if each.is_new]
        else:  # a hard scenario is too dear to solve on a guess
            tries = [(each, x) for each in unfinished for x in each.upcoming if x[1] or each is unfinished[0]]
        return [(each, x) for each, x in tries if x not in each.ahead]


def run_side_by_side(contests: Sequence[Contest], spread: Spread) -> None:
    """Each contest takes the outcomes that it would have solved alone, in the same order, and so ends the same."""
    places = {each: k for k, each in enumerate(x for contest in contests for x in contest.contenders)}
    run = Run(_Trials(tuple(each.trial for each in places)), spread)
    while wanted := [each for contest in contests for each in contest.wanted()]:
        outcomes = run.map([(places[each], briefly, each.item(k)) for each, (k, briefly) in wanted])
        for (each, tried), outcome in zip(wanted, outcomes, strict=True):
            each.ahead[tried] = outcome
