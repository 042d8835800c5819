"""A control structure on the nonlinear plant: the active limits and chosen variables held at setpoints."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import TypeAlias

import numpy as np
import pandas as pd

from plantopt.formulations._base._arguments import name_list, named_numbers
from plantopt.formulations._base._findings import Finding, located
from plantopt.formulations._base._matrices import finite_array
from plantopt.formulations._plant._audit import findings_at
from plantopt.formulations._plant._slopes import Slopes, require_independent
from plantopt.formulations._plant._state import require_state
from plantopt.formulations._selection._local_derivatives import held_limits, local_model, require_freedom
from plantopt.formulations._selection._loss import Loss, loss
from plantopt.formulations._selection._scenarios import Scenario, error_name, expand
from plantopt.formulations._selection._trials import Optima, Outcome, Trial
from plantopt.formulations._steady._optimum import Optimum
from plantopt.solvers._arrays import Floats, indices
from plantopt.solvers._errors import InputError, listing, unknown_name
from plantopt.solvers._parallel._spread import HERE, Run, Spread

Controlled: TypeAlias = Iterable[str] | Loss | pd.DataFrame
Scenarios: TypeAlias = str | Iterable[Mapping[str, float]] | pd.DataFrame


class Structure:
    """What is held, in order: the limits that have a price, then the rows of ``H``."""

    def __init__(self, best: Optimum, cvs: Controlled, setpoints: Mapping[str, float] | None = None) -> None:
        require_state(best, Optimum)
        self.best, graph = best, best._compiled
        self.H = _combinations(best, cvs)
        self.is_audited = True  # not while it is one of many candidates, of which only one is reported
        limit_rows, self.limits = held_limits(best)
        self._signs = best._kkt.problem.sign[best._kkt.binding]
        rows = graph.holdable_rows(list(self.H.columns), "the controlled variables")
        self.names = [*self.limits, *self.H.index]
        if len(set(self.names)) < len(self.names):
            raise InputError(f"The held limits and variables must have different names: {listing(self.names)}.")

        slopes = Slopes(best._kkt.point, indices([]))
        of_cvs = self.H.to_numpy() @ slopes.by_inputs(rows)
        require_independent(np.vstack([slopes.by_inputs(limit_rows), of_cvs]), self.names)
        held = [{row: sign} for row, sign in zip(limit_rows, self._signs, strict=True)]
        held += [{row: w for row, w in zip(rows, weights, strict=True) if w} for weights in self.H.to_numpy()]
        self.held = dict(zip(self.names, held, strict=True))
        self._problem = graph.problem(best._start, held=self.held, inequalities=graph.model.bounds)

        # A limit's target is its distance from the limit, so that it follows a limit that moves.
        self.targets = np.r_[np.zeros(len(self.limits)), self.H.to_numpy() @ best._rows[rows]]
        self._offsets = np.zeros(len(self.names))
        for position, (name, row) in enumerate(zip(self.limits, best._kkt.binding, strict=True)):
            column = best._kkt.problem.bound_column[row]
            body = best._rows[graph.limit_rows[name]] if name in graph.limit_rows else 0.0
            self._offsets[position] = best._start.z[column] if column >= 0 else body
        for name, number in named_numbers(setpoints, "setpoints=").items():
            if name not in self.names:
                raise unknown_name(name, self.names, "held variable", "setpoints=")
            self.targets[self.names.index(name)] = number - self._offsets[self.names.index(name)]

    def setpoints(self, targets: Floats) -> pd.Series:
        return pd.Series(targets + self._offsets, self.names)

    @property
    def box(self) -> dict[str, tuple[float, float]]:
        """The centre and span of each disturbance, and of each held measurement's error."""
        best, plant = self.best, self.best.plant
        box = {name: (best[name], each.span) for name, each in plant.disturbances.items()}
        measured = [name for name in self.H.columns if name in plant.measurements]
        return box | {error_name(name): (0.0, plant.measurements[name].error) for name in measured}

    def scenarios(self, given: Scenarios, samples: int, seed: int) -> list[Scenario]:
        """Listed scenarios as they are; those of a named kind are kept within the disturbances' own bounds."""
        cases, clipped = expand(given, self.box, samples, seed), self.best._compiled.clipped
        if not isinstance(given, str):
            return cases
        return [{name: clipped(name, number) for name, number in case.items()} for case in cases]

    @cached_property
    def _shifts(self) -> dict[str, Floats]:
        shifts = {error_name(name): np.r_[np.zeros(len(self.limits)), self.H[name]] for name in self.H.columns}
        return shifts | {error_name(name): np.eye(len(self.names))[i] for i, name in enumerate(self.limits)}

    def place(self, scenario: Scenario) -> tuple[Floats, Floats]:
        """The optimum's ``z`` with the scenario's parameters, and how far its errors shift each target."""
        graph, shifts = self.best._compiled, self._shifts
        errors = {name: size for name, size in scenario.items() if name in shifts and name not in graph.settings}
        for name in scenario.keys() - errors.keys() - graph.settings.keys():
            if name not in graph.value_rows and name not in graph.limit_rows:
                raise unknown_name(name, [*graph.settings, *shifts], "disturbance, limit or error", "a scenario")
        at = {name: number for name, number in scenario.items() if name not in errors}
        shift = sum((size * shifts[name] for name, size in errors.items()), np.zeros(len(self.names)))
        return graph.moved(self.best._start.z, at, "a scenario"), shift

    def trial(self, optima: Optima) -> Trial:
        return Trial(self._problem, optima)

    def item(self, scenario: Scenario) -> tuple[Floats, Floats]:
        """What a trial takes: the parameters, and the targets."""
        z, shift = self.place(scenario)
        return z[self._problem.model.parameter_columns], self.targets + shift

    def run(self, scenario: Scenario, optima: Optima, briefly: bool = False) -> Outcome:
        """With ``briefly``, it fails unless the steady state is easily found."""
        return self._audited([Trial(self._problem, optima, briefly)(self.item(scenario))])[0][0]

    def run_all(
        self, scenarios: list[Scenario], optima: Optima, spread: Spread = HERE
    ) -> tuple[list[Outcome], list[Finding]]:
        """Each scenario's outcome, and what the audit finds. One whose state is unphysical has failed."""
        items = [self.item(each) for each in scenarios]
        return self._audited(Run(self.trial(optima), spread, items, [Outcome]).map(items))

    def _audited(self, outcomes: list[Outcome]) -> tuple[list[Outcome], list[Finding]]:
        best, audits = self.best, []
        for number, each in enumerate(outcomes):
            if each.z is not None and self.is_audited:
                audits.append((f"scenario {number}", found := findings_at(best._compiled, each.z, best._start.passive)))
                outcomes[number] = Outcome("failed") if any(finding.wrong for finding in found) else each
        return outcomes, located(audits)


def _combinations(best: Optimum, cvs: Controlled) -> pd.DataFrame:
    if isinstance(cvs, Loss):
        H = cvs.H
    elif isinstance(cvs, pd.DataFrame):
        H = pd.DataFrame(finite_array(cvs, "H"), cvs.index.map(str), name_list(cvs.columns, "The columns of H"))
    else:
        names = name_list(cvs, "The controlled variables")
        best._compiled.holdable_rows(names, "the controlled variables")
        if len(names) > best.free_dof:
            H = loss(local_model(best), names).H
        else:
            H = pd.DataFrame(np.eye(len(names)), names, names)
    if len(H):
        require_freedom(best)
    if len(H) != best.free_dof:
        raise InputError(
            f"The optimum has {best.free_dof} free degrees of freedom, and {len(H)} controlled variables were "
            f"given ({listing(H.index)})."
        )
    return H
