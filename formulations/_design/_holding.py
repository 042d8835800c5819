"""What was chosen to hold around one optimum, and the losses behind that choice. A mode's regions share one."""

from __future__ import annotations

from functools import cached_property, partial

import numpy as np
import pandas as pd

from plantopt.formulations._base._findings import Finding
from plantopt.formulations._pairing._pairing import best_pairing, rga
from plantopt.formulations._plant._audit import findings_at
from plantopt.formulations._plant._slopes import Slopes
from plantopt.formulations._plantwide._procedure import Decision
from plantopt.formulations._selection._held_set import Structure
from plantopt.formulations._selection._loss import Loss, loss
from plantopt.formulations._selection._nonlinear_loss import LossProfile, profile_of
from plantopt.formulations._selection._select import select
from plantopt.formulations._selection._shortlist import SEARCH_SECONDS, Shortlist, candidate, errors_of
from plantopt.solvers._arrays import indices
from plantopt.solvers._deadline import unless_stopped
from plantopt.solvers._errors import InputError


class Holding:
    """All but the choice itself is worked out when it is first read."""

    def __init__(self, shortlist: Shortlist, decision: Decision, count: int) -> None:
        self.shortlist, self.best = shortlist, shortlist.best
        self.control, self.note = decision.control, decision.note
        others = [k for k in range(len(shortlist.structures)) if k != decision.winner]
        self._order = [decision.winner, *others][:count] if shortlist.structures else []
        self._structure = shortlist.structures[decision.winner] if shortlist.structures else None
        self.cvs: tuple[str, ...] = tuple(self._structure.H.index) if self._structure else ()
        self._tried = shortlist.disturbed_states(decision.winner)

    def finish(self, with_profile: bool) -> None:
        """Work out now, while a time limit is watched, what would wait until it is read."""
        if self.control is not None:
            self.control._price_back_off()
        _ = self.unattended, self.combination, with_profile and self.profile

    def audit_scenarios(self) -> list[Finding]:
        graph, passive = self.best._compiled, self.best._start.passive
        return [finding for z in self._tried for finding in findings_at(graph, z, passive)]

    @cached_property
    def ranking(self) -> pd.DataFrame:
        return self.shortlist.ranking(self._order)

    @cached_property
    def scenarios(self) -> pd.DataFrame:
        return self.shortlist.trials(self._order[0] if self.cvs else 0)

    @cached_property
    def combination(self) -> Loss | None:
        if not self.cvs or len((local := self.shortlist.local).measurements) <= len(self.cvs):
            return None
        ranking = unless_stopped(lambda: select(local, len(self.cvs) + 1, 1, time_limit=SEARCH_SECONDS))
        return None if ranking is None else loss(local, ranking["cvs"][0])

    @cached_property
    def unattended(self) -> tuple[Structure | None, float]:
        """The structure that rests inputs in place of holding ``cvs``, and its worst loss; none if a limit breaks."""
        if not self.cvs:
            return None, np.nan
        pairing, worst = best_pairing(rga(self.gains)), 0.0
        try:
            resting = candidate(self.best, [pairing[name] for name in self.cvs])
        except InputError:  # the other inputs cannot hold the limits
            return None, np.nan
        for scenario in self.shortlist.moves + errors_of(resting):
            outcome = unless_stopped(partial(resting.run, scenario, self.shortlist.optima, briefly=True))
            if outcome is None or outcome.status != "ok":
                return None, np.nan
            worst = max(worst, outcome.cost - outcome.optimal_cost)
        return resting, worst

    @cached_property
    def profile(self) -> LossProfile | None:
        shortlist = self.shortlist
        if not self.cvs or not shortlist.ranges:
            return None
        shown = [*(shortlist.structures[k] for k in self._order[:3]), *filter(None, self.unattended[:1])]
        return unless_stopped(lambda: profile_of(shown, shortlist.ranges, 7, shortlist.optima))

    @cached_property
    def gains(self) -> pd.DataFrame:
        if (structure := self._structure) is None:
            return pd.DataFrame()
        inputs = list(self.best.plant.inputs)
        slopes = Slopes(self.best._kkt.point, indices([]))
        moves = slopes.holding(self.best._compiled.holdable_rows(inputs, "the inputs"), inputs)
        rows = [np.fromiter(x.values(), float) @ slopes.of(indices(list(x)), *moves) for x in structure.held.values()]
        return pd.DataFrame(rows, structure.names, inputs)
