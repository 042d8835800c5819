"""Candidate structures' scenarios, solved only as far as they can matter to the ranking.

Each further scenario can only worsen a candidate's standing. So the best standing is tried next, and a candidate
that has fallen out of the running is left. A scenario with no steady state costs a hundred ordinary ones, and waits.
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
from plantopt.solvers._parallel._stages import advance, stage

MOST_EXCESS = 10.0  # times the least loss: no ease of control makes up for more
_NEGLIGIBLE = 1e-4  # of the cost: a smaller loss is no reason to prefer a set
_SHARED = "Scenarios, on the workers"

_Request = tuple[int, bool, tuple[Floats, Floats]]  # which trial, whether briefly, and its item


@dataclass(frozen=True)
class _Trials:
    """Those of several contenders as one task, so that the plant goes to a worker once."""

    trials: tuple[Trial, ...]

    def __call__(self, request: _Request) -> Outcome:
        place, briefly, item = request
        return replace(self.trials[place], is_brief=briefly)(item)


class Contender:
    """A structure with the outcomes of its scenarios so far. ``number`` is its place in the local ranking."""

    def __init__(self, number: int, structure: Structure, scenarios: list[Scenario], optima: Optima) -> None:
        self.number, self.structure, self._scenarios = number, structure, scenarios
        self._trial = structure.trial(optima)
        self._run, self._place = Run(_Trials((self._trial,)), Spread()), 0
        self.has_workers = False  # they may be gone once the contest is over
        self._waiting = deque((position, True) for position in range(len(scenarios)))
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

    def _request(self, position: int, briefly: bool) -> _Request:
        return self._place, briefly, self.structure.item(self._scenarios[position])

    def _requests(self) -> list[_Request]:
        return [self._request(*each) for each in self._waiting]

    def advance(self) -> None:
        position, briefly = self._waiting[0]
        if self.has_workers and not briefly:  # only hard ones are left
            self._run.map(self._requests())
        outcome = self._run(self._request(position, briefly))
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


def solve_ahead(contenders: Sequence[Contender], spread: Spread) -> None:
    """Give the workers every scenario of these contenders, which may be those of several contests.

    Each contest then takes the outcomes that it would have solved, in the same order, and so ends the same.
    """
    run = Run(_Trials(tuple(each._trial for each in contenders)), Spread(spread.executor))
    for place, each in enumerate(contenders):
        each._run, each._place, each.has_workers = run, place, True
    requests = [request for each in contenders for request in each._requests()]
    with stage(_SHARED, len(requests)):
        run.map(requests, _SHARED)


def ranked(contenders: Sequence[Contender], count: int, counted_in: str = "") -> list[Contender]:
    """The best first. The first ``count`` are finished, and so are all within ``MOST_EXCESS`` of the best.

    The stage ``counted_in`` advances by one in all.
    """
    counted = 0.0
    while True:
        order = sorted(contenders, key=lambda each: each.standing)
        running = (each for k, each in enumerate(order) if k < count or each.excess(order[0]) <= MOST_EXCESS)
        if (following := next((each for each in running if not each.is_finished), None)) is None:
            advance(counted_in, 1 - counted)
            return order
        following.advance()
        share = sum(each.share_done for each in contenders) / len(contenders)
        advance(counted_in, share - counted)
        counted = share
