"""The best sets of controlled variables around one optimum, ranked on the nonlinear plant."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial

import numpy as np
import pandas as pd

from plantopt.formulations._base._measure import DEGREES
from plantopt.formulations._selection._contest import RANKING, Contender, Contest, run_side_by_side
from plantopt.formulations._selection._held_set import Structure
from plantopt.formulations._selection._local_derivatives import local_model
from plantopt.formulations._selection._local_model import LocalModel
from plantopt.formulations._selection._scenarios import Scenario, error_name
from plantopt.formulations._selection._select import select
from plantopt.formulations._selection._trials import Optima
from plantopt.formulations._steady._optimum import Optimum
from plantopt.solvers._arrays import Floats
from plantopt.solvers._deadline import unless_stopped, why_stopped
from plantopt.solvers._errors import InputError
from plantopt.solvers._parallel._spread import Spread
from plantopt.solvers._parallel._stages import advance, stage

RANKING_COLUMNS = ["cvs", "worst_case", "average", "nonlinear_worst", "infeasible", "failed", "broken", "proved"]
SEARCH_SECONDS = 20.0  # the best sets are found early, and only their proof takes longer
_SPARE = 3  # further sets to try, since the nonlinear plant can reorder the local ranking
_INDEPENDENT = 1e-9  # the least singular value of unit rows of gains that can be held together
_SPAN_SHARES = (1, 1 / 2, 1 / 4, 1 / 8, 1 / 16)  # tried in turn, for a move that stays in the region
_CLEARANCE = 1.25  # times the move must stay inside too, since a held set meets limits before the optimum does


class Shortlist:
    """Fewest broken scenarios first, then by the worst nonlinear loss. With no candidates, ``note`` says why.

    Every candidate holds the ``asked`` variables: those of ``wanted`` that the free inputs can hold.
    """

    def __init__(self, best: Optimum, count: int, wanted: Sequence[str] = (), *, waits: bool = False) -> None:
        """With ``waits``, the candidates are only found, and ``settle`` ranks them."""
        self.best, self.note, self._count = best, "", count
        self.asked: list[str] = []
        self.structures: list[Structure] = []
        self.contest: Contest | None = None
        self._contenders: list[Contender] = []
        try:
            if not best.free_dof:
                self.structures = [Structure(best, [])]
            else:
                unless_stopped(partial(self._enter, wanted))
        except InputError as error:
            self.note = str(error)
        if not waits:
            self.settle()

    def _enter(self, wanted: Sequence[str]) -> None:
        best = self.best
        self.local, self.optima = local_model(best), Optima(best)
        self.asked = _holdable(self.local, wanted)
        self._local_ranking = self._locally_best(self._count)
        self.ranges = _ranges_inside_the_region(best, self.optima)
        self.moves = [{name: end} for name, ends in self.ranges.items() for end in ends if end != best[name]]
        contenders = [self._contender(number, cvs) for number, cvs in enumerate(self._local_ranking["cvs"])]
        self.contest = Contest(contenders, self._count)

    def _contender(self, number: int, cvs: Sequence[str]) -> Contender:
        structure = candidate(self.best, cvs)
        scenarios = [*self.moves, *errors_of(structure)] or [{}]
        return Contender(number, structure, scenarios, _local_losses(self.local, structure, scenarios), self.optima)

    def settle(self) -> None:
        if self.contest is not None:
            unless_stopped(partial(self._rank, self.contest))
        else:
            advance(RANKING)
        if not self.structures and not self.note and why_stopped():
            self.note = f"Its controlled variables were not ranked, since {why_stopped()}."

    def _rank(self, contest: Contest) -> None:
        contest.run()
        self._contenders = contest.order
        self.structures = [each.structure for each in self._contenders]

    def trials(self, position: int) -> pd.DataFrame:
        """A candidate's table of scenarios."""
        return self._contenders[position].table() if self._contenders else pd.DataFrame()

    def ranking(self, positions: Sequence[int]) -> pd.DataFrame:
        """A row for each of these candidates."""
        if not self._contenders:
            return pd.DataFrame(columns=RANKING_COLUMNS)
        tables = [self.trials(position) for position in positions]
        ranking = self._local_ranking.iloc[[self._contenders[position].number for position in positions]].assign(
            nonlinear_worst=[table["loss"].max() for table in tables],
            infeasible=[int((table["status"] == "infeasible").sum()) for table in tables],
            failed=[int((table["status"] == "failed").sum()) for table in tables],
            broken=[tuple(sorted(set().union(*table["broken"]))) for table in tables],
        )
        return ranking[RANKING_COLUMNS].reset_index(drop=True)

    def disturbed_states(self, position: int) -> list[Floats]:
        """For the audit. An error of measurement leaves the state all but at the optimum, which has had its own."""
        if not self._contenders:
            return []
        (contender := self._contenders[position]).finish()
        return [each.z for each in contender.outcomes[: len(self.moves)] if each.z is not None]

    def _locally_best(self, count: int) -> pd.DataFrame:
        """Neighbouring temperatures can fill the list with one idea, so the best sets without them are added."""
        search = partial(select, self.local, include=self.asked, time_limit=SEARCH_SECONDS)
        first, kept = search(best=count + _SPARE), {*self.asked, *self.best.plant.inputs}
        barred = [name for name in self.local.measurements if self.best.units[name] in DEGREES and name not in kept]
        with suppress(InputError):
            if barred:
                return pd.concat([first, search(best=_SPARE, exclude=barred)]).drop_duplicates("cvs")
        return first

    @property
    def candidates(self) -> list[tuple[str, ...]]:
        return [tuple(each.H.index) for each in self.structures]

    def excess(self, position: int) -> float:
        """A candidate's loss over the first one's, beyond what is negligible; infinite if it breaks more often.

        Like ``standing``, it can only rise as the candidate is tried further.
        """
        return self._contenders[position].excess(self._contenders[0]) if position else 1.0

    def standing(self, position: int) -> tuple[float, ...]:
        """Lower is better."""
        return self._contenders[position].standing if self._contenders else ()

    def try_further(self, position: int) -> bool:
        """Solve one more of a candidate's scenarios; False if none was left."""
        if not self._contenders or (contender := self._contenders[position]).is_finished:
            return False
        contender.advance()
        return True


def shortlists(
    optima: Sequence[Optimum], count: int, wanted: Sequence[str], spread: Spread, starting: Callable[[int], object]
) -> list[Shortlist]:
    """One for each optimum, the same with and without workers. ``starting`` is told the place of each."""
    found = []
    with stage(RANKING, len(optima)):
        for place, best in enumerate(optima):
            starting(place)
            found.append(Shortlist(best, count, wanted, waits=spread.executor is not None))
        if spread.executor is not None:
            unless_stopped(partial(run_side_by_side, [each.contest for each in found if each.contest], spread))
            for each in found:
                each.settle()
    return found


def candidate(best: Optimum, cvs: Sequence[str]) -> Structure:
    """A structure whose scenarios are audited only if it is chosen."""
    structure = Structure(best, cvs)
    structure.is_audited = False
    return structure


def _holdable(local: LocalModel, wanted: Sequence[str]) -> list[str]:
    """In order, each that the free inputs can move apart from those before it."""
    gains, chosen = local.Gy, list[str]()
    gains = gains / gains.abs().max().clip(lower=1e-300)
    for name in (name for name in wanted if name in gains.index and gains.loc[name].any()):
        rows = gains.loc[[*chosen, name]].to_numpy()
        if np.linalg.matrix_rank(rows / np.linalg.norm(rows, axis=1, keepdims=True), tol=_INDEPENDENT) > len(chosen):
            chosen.append(name)
    return chosen


def errors_of(structure: Structure) -> list[Scenario]:
    box = structure.box
    names = [name for name in map(error_name, structure.H.columns) if name in box and box[name][1] > 0]
    return [{name: sign * box[name][1]} for name in names for sign in (-1, 1)]


def _local_losses(local: LocalModel, structure: Structure, scenarios: list[Scenario]) -> list[float]:
    """In scenarios that each move one disturbance, or have one error of measurement."""
    cvs, box, kernel = list(structure.H.columns), structure.box, local._kernel
    sets = local._positions(cvs, "the controlled variables")[None]
    of_spans = ((kernel.combinations(sets)[0] @ kernel.uncertainty(sets))[0] ** 2).sum(axis=0) / 2
    losses = dict(zip([*local.disturbances, *map(error_name, cvs)], of_spans.tolist(), strict=True))
    return [sum(losses[n] * ((x - box[n][0]) / box[n][1]) ** 2 for n, x in each.items()) for each in scenarios]


def _ranges_inside_the_region(best: Optimum, optima: Optima) -> dict[str, tuple[float, float]]:
    """Each disturbance's span, halved on either side until it ends well short of another region."""

    def stays_inside(name: str, value: float) -> bool:
        graph = best._compiled
        is_possible = graph.clipped(name, value) == value
        return is_possible and optima.in_same_region(graph.moved(best._start.z, {name: value})) is not None

    def end(name: str, span: float) -> float:
        steps = (span * share for share in _SPAN_SHARES)
        return best[name] + next((step for step in steps if stays_inside(name, best[name] + _CLEARANCE * step)), 0.0)

    spans = {name: each.span for name, each in best.plant.disturbances.items() if each.span}
    ends = {name: (end(name, -span), end(name, span)) for name, span in spans.items()}
    return {name: (lower, upper) for name, (lower, upper) in ends.items() if lower < upper}
