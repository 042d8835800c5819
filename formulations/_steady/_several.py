"""Which steady state an analysis works on, where a plant has several, and what the user is told of the others.

A guess decides; else the branch of an earlier result, or the one on which the model was deliberately put; else the
cost. A plant with no guess and no unit that can ignite pays nothing for this.
"""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from plantopt.formulations._base._findings import Finding
from plantopt.formulations._base._result import cell_text
from plantopt.formulations._plant._audit import findings_at
from plantopt.formulations._plant._compiled import CompiledPlant
from plantopt.formulations._plant._state import State, starting_point
from plantopt.formulations._steady._guess import Guess
from plantopt.solvers._arrays import Floats, largest
from plantopt.solvers._budget import HARD, Budget
from plantopt.solvers._deadline import unless_stopped
from plantopt.solvers._errors import ConvergenceError, InfeasibleError, InputError
from plantopt.solvers._methods._branches import Branches, at_inputs, search
from plantopt.solvers._methods._descent import minimum_by_homotopy
from plantopt.solvers._methods._kkt import Kkt
from plantopt.solvers._methods._newton import continue_to
from plantopt.solvers._methods._regimes import hidden_columns
from plantopt.solvers._model._problem import Point, Problem
from plantopt.solvers._solve import solve_optimum, solve_square
from plantopt.solvers._words import part_words

SEVERAL = "several steady states"
_GUESSED, _STAYED = "is nearest to the guess", "is on the branch that the solve started on"
_CLOSE_BY = 0.02  # of each input and disturbance
_PLAINLY = 1e-3  # a relative change that shows in four digits
_CLEARLY_BETTER = 1e-7  # relative; an optimum that gains less is the same one, found twice


class Choice:
    """How one call chooses. ``origin`` is where it starts, and ``findings`` what its last answer has to say."""

    def __init__(
        self, graph: CompiledPlant, start: State | None = None, guess: Mapping[str, float] | None = None
    ) -> None:
        self._graph, self.origin = graph, starting_point(graph, start)
        if guess is None:
            guess = graph.plant.guess if start is None else {}
        self._guess, self._has_start = Guess(graph, guess), start is not None
        self._is_open = bool(self._guess or graph.model.scans)
        self.findings: list[Finding] = []
        self.failure: InfeasibleError | ConvergenceError | None = None  # of ``first_point``, which is dear to repeat
        self.is_plain = not self._is_open  # or the last optimum showed no sign of another branch

    def steady_state(self, problem: Problem, goal: Floats) -> Point:
        """A square problem's solution at the parameters in ``goal``."""
        if not self._is_open:
            return solve_square(problem, self.origin.z, goal, is_running=True)
        guessed = self._from_guess(problem, goal)
        try:
            first = solve_square(problem, self.origin.z, goal, is_running=True)
        except (InfeasibleError, ConvergenceError):
            if guessed is None:
                raise
            first = guessed
        found = self._search(problem, first.z)
        if guessed is not None:
            found.add(guessed)
        points = [Point(problem, z) for z in found.states]
        chosen, why = self._pick(found, points)
        self._say(found, points, chosen, why, "With these values held")
        return points[chosen]

    def optimum(self, problem: Problem, z: Floats, is_near: bool = False) -> Kkt:
        """The optimum from ``z``, or from another branch if that is what is wanted."""
        if not self._is_open:
            return solve_optimum(problem, z, is_near=is_near)
        square, optima, errors = at_inputs(problem), list[Kkt](), []
        try:
            with Budget() as work:
                optima.append(solve_optimum(problem, z, is_near=is_near))
        except (InfeasibleError, ConvergenceError) as error:
            errors.append(error)
        found = self._search(square, optima[0].point.z) if optima else None
        self.is_plain = found is not None and found.is_plain and not self._guess
        stays = self.is_plain or (not self._guess and (self._has_start or self._was_put_on_a_branch()))
        for start in [] if stays else self._other_starts(problem, z, found):
            optima += self._on_its_branch(problem, start, work.used)
        if not optima:
            raise errors[0]
        if self._guess:
            best, why = optima[self._guess.nearest([each.point for each in optima])], _GUESSED
        else:
            best, why = _cheapest(optima), _STAYED if stays else "is best"
        self.note(best.point, why, found if best is optima[0] else None)
        return best

    def first_point(self, problem: Problem, z: Floats) -> Floats:
        """Where a path or a map starts: on the wanted branch, if there is a choice and an optimum at ``z``."""
        if self._is_open:
            try:
                kkt = unless_stopped(lambda: self.optimum(problem, z))
                return z if kkt is None else kkt.point.z
            except (InfeasibleError, ConvergenceError) as error:
                self.failure = error.with_traceback(None)
        return z

    def note(self, point: Point, why: str, found: Branches | None = None) -> None:
        """Say which other steady states there are at an optimum's inputs."""
        if self._is_open:
            found = found or self._search(at_inputs(point.problem), point.z)
            self._say(found, [Point(point.problem, z) for z in found.states], 0, why, "At the optimal inputs")

    def _search(self, square: Problem, z: Floats) -> Branches:
        # A curve with no hump has no other state close by either, so a plant that cannot ignite is searched once.
        model, key = square.model, (square.passive.tobytes(), square.free.tobytes(), *square.held)
        given = np.r_[model.decision_columns, model.parameter_columns]
        plain: dict[tuple[object, ...], Floats] = self._graph.kept("last plain search", dict)
        if not self._guess and key in plain and largest((z - plain[key])[given] / square.typical[given]) < _CLOSE_BY:
            return Branches([z])
        found = search(square, z, thorough=bool(self._guess))
        if found.is_plain:
            plain.clear()
            plain[key] = z
        return found.without([i for i, each in enumerate(found.states) if i and self._is_wrong(square, each)])

    def _is_wrong(self, problem: Problem, z: Floats) -> bool:
        return any(each.wrong for each in findings_at(self._graph, z, problem.passive))

    def _from_guess(self, problem: Problem, goal: Floats) -> Point | None:
        if not self._guess:
            return None
        return continue_to(problem, z := self._guess.applied(problem, goal), z, most_steps=30)

    def _at_origin(self) -> Branches:
        """The steady states at the model's own inputs, if its values are one. They are kept until those change."""
        origin, is_thorough = self.origin, bool(self._guess)
        last: dict[tuple[object, ...], Branches] = self._graph.kept(Branches, dict)
        if (key := (origin.z.tobytes(), origin.passive.tobytes(), is_thorough)) not in last:
            square = at_inputs(self._graph.problem(origin))
            is_steady = Point(square, origin.z).residual_size < 1e-6
            last.clear()
            last[key] = self._search(square, origin.z) if is_steady else Branches([origin.z])
        return last[key]

    def _was_put_on_a_branch(self) -> bool:
        """A cold start ends in the coldest state, and a case file in the best. Any other was asked for."""
        found = self._at_origin()
        if found.scan is None or np.argmin([z[found.scan.column] for z in found.states]) == 0:
            return False
        problem = self._graph.problem(self.origin)
        return self._best(found, [Point(problem, z) for z in found.states]) != 0

    def _best(self, found: Branches, points: list[Point]) -> int | None:
        if (row := self._graph.objective_rows.get("cost")) is None:
            return None
        return min(range(len(points)), key=lambda i: (found.is_unstable(i), points[i].rows[row]))

    def _other_starts(self, problem: Problem, z: Floats, found: Branches | None) -> list[Floats]:
        variables, starts = problem.model.variable_columns, []
        for each in filter(None, (self._at_origin(), found)):
            for other in each.other_starts if self._guess else each.stable_starts:  # a guess may ask for any
                starts.append(start := z.copy())
                start[variables] = other[variables]
        if self._guess:
            guessed = self._guess.applied(problem, z)
            steady = continue_to(at_inputs(problem), guessed, guessed, most_steps=30)
            starts.append(guessed if steady is None else steady.z)
        return starts

    def _on_its_branch(self, problem: Problem, start: Floats, usual: int) -> list[Kkt]:
        """The optimum from another start, if any. A descent keeps to the branch, where IPOPT may slide off it."""
        for solve in (minimum_by_homotopy, solve_optimum):
            with suppress(InfeasibleError, ConvergenceError, InputError), problem.budget(max(usual, HARD)):
                if isinstance(kkt := solve(problem, start), Kkt):
                    return [] if self._is_wrong(problem, kkt.point.z) else [kkt]
        return []

    def better_than(self, problem: Problem, z: Floats) -> Floats | None:
        """An optimum that beats the one at ``z`` from another branch, unless a branch was asked for."""
        if self.is_plain or self._guess or self._was_put_on_a_branch():
            return None
        own = Point(problem, z)
        for start in self._search(at_inputs(problem), z).stable_starts:
            for kkt in self._on_its_branch(problem, start, 0):
                if kkt.point.objective < own.objective - 1e3 * _CLEARLY_BETTER * kkt.cost_scale:
                    return kkt.point.z
        return None

    def _pick(self, found: Branches, points: list[Point]) -> tuple[int, str]:
        if self._guess:
            return self._guess.nearest(points), _GUESSED
        best = None if self._has_start or len(points) == 1 else self._best(found, points)
        if best is not None and not self._was_put_on_a_branch():
            return best, "has the lowest cost"
        return 0, _STAYED

    def _say(self, found: Branches, points: list[Point], chosen: int, why: str, where: str) -> None:
        self.findings = []
        # Another state matters only if the plant could rest in it.
        if all(found.is_unstable(i) for i in range(len(points)) if i != chosen):
            return
        name, unit, values = telling_quantity(self._graph, points)
        *first, last = (cell_text(each, 4) for each in sorted(values))
        last, own = (f"{each} {unit}".strip() for each in (last, cell_text(values[chosen], 4)))
        text = f"{where}, the plant has several steady states: {name} is {', '.join(first)} or {last}. "
        text += f"This is the one at {own}, which {why}. "
        if found.is_unstable(chosen):
            text += "It is unstable: only a controller can keep the plant there. "
        self.findings = [Finding(SEVERAL, f"{text}To choose another, give a guess of {name}.")]


def _cheapest(optima: list[Kkt]) -> Kkt:
    best = optima[0]
    for each in optima[1:]:
        if each.point.objective < best.point.objective - _CLEARLY_BETTER * max(best.cost_scale, each.cost_scale):
            best = each
    return best


def telling_quantity(graph: CompiledPlant, points: list[Point]) -> tuple[str, str, list[float]]:
    """The name, unit and values of what tells steady states apart: if possible, a reactor's measured temperature."""
    model, states = points[0].problem.model, np.array([each.z for each in points])
    spreads = np.ptp(states, axis=0)
    columns = [each.column for each in model.scans if spreads[each.column] > 1.0]
    if not (is_reactor := bool(columns)):
        columns = np.setdiff1d(model.variable_columns, list(hidden_columns(model))).tolist()
        spreads = spreads / np.min([each.scale for each in points], axis=0)
    column = max(columns, key=spreads.__getitem__)
    if is_reactor:  # the last of several beds, where that tells as much
        column = [each for each in columns if spreads[each] > 0.5 * spreads[column]][-1]
    jacobian = points[0].graph_jacobian
    for name in (*graph.plant.measurements, *graph.plant.inputs):
        row = graph.value_rows[name]
        values = [float(each.rows[row]) for each in points]
        if jacobian[row].indices.tolist() == [column] and largest(np.diff(values)) > 0:
            return name, graph.units[name], values
    if not is_reactor and (name := _most_changed(graph, points)):
        return name, graph.units[name], [float(each.rows[graph.value_rows[name]]) for each in points]
    return part_words(model.components[column]), "K" if is_reactor else "", states[:, column].tolist()


def _most_changed(graph: CompiledPlant, points: list[Point]) -> str:
    """The input or measurement that differs most beside the size of its terms; empty if none plainly does."""
    names = [*graph.plant.inputs, *graph.plant.measurements]
    rows = [graph.value_rows[name] for name in names]
    sizes = np.max([abs(each.graph_jacobian[rows]) @ each.scale for each in points], axis=0)
    with np.errstate(all="ignore"):
        changes = np.nan_to_num(np.ptp([each.rows[rows] for each in points], axis=0) / sizes, posinf=0.0)
    return names[int(np.argmax(changes))] if largest(changes) > _PLAINLY else ""
