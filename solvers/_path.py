"""Continuation of an optimum in one parameter, with changes of the active set found as events."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from plantopt.solvers._active_set import correct, settle, sign_tolerance
from plantopt.solvers._arrays import Floats, Ints
from plantopt.solvers._errors import ConvergenceError, InfeasibleError
from plantopt.solvers._ipopt import run_ipopt
from plantopt.solvers._kkt import Kkt
from plantopt.solvers._problem import Problem
from plantopt.solvers._solve import binding_names, solve_optimum

# Lengths along the path are fractions of the range.
_LONGEST_STEP = 1 / 32
_SHORTEST_STEP = 1e-8
_EVENT_ACCURACY = 1e-11
_FRACTIONS = np.linspace(0.0, 1.0, 33)[:, None]


@dataclass(frozen=True)
class Sample:
    """An optimum on the path. ``margins`` and their ``slopes`` in the parameter are those of Kkt."""

    value: float
    z: Floats
    tangent: Floats
    working: Ints
    independent: Ints
    multipliers: Floats
    margins: Floats
    slopes: Floats
    margin_scale: Floats
    tolerance: Floats
    at_limit: Ints

    @property
    def is_optimal(self) -> bool:
        return bool((self.margins >= -self.tolerance).all())


@dataclass
class Stretch:
    """Part of the range: optimal with one set of ``active`` inequalities, infeasible, or failed."""

    status: Literal["optimal", "infeasible", "failed"]
    lower: float
    upper: float
    samples: list[Sample] = field(default_factory=list)
    active: frozenset[int] = frozenset()
    conflict: frozenset[str] = frozenset()
    message: str = ""


def trace_optimum(
    problem: Problem, start: Floats, column: int, row: int, lower: float, upper: float
) -> list[Stretch]:
    """Follow the optimum as ``z[column]``, which the graph's ``row`` repeats, covers a range.

    The path starts at the value in ``start``, where the model is initialised, and runs both ways.
    """
    anchor = float(np.clip(start[column], lower, upper))
    stretches: list[Stretch] = []
    for end in (lower, upper):
        if end != anchor:
            walker = _Walker(problem, column, row, end, np.sign(end - anchor), upper - lower)
            stretches += walker.walk(start, anchor)
            start = walker.first_optimum if walker.first_optimum is not None else start
    return _joined(stretches, upper - lower)


def _joined(stretches: list[Stretch], width: float) -> list[Stretch]:
    result: list[Stretch] = []
    for stretch in sorted(stretches, key=lambda each: (each.lower, each.upper)):
        last = result[-1] if result else None
        is_sliver = stretch.upper - stretch.lower <= 100 * _EVENT_ACCURACY * width
        if last and (last.status, last.active) == (stretch.status, stretch.active):
            last.upper, last.conflict = stretch.upper, last.conflict or stretch.conflict
            last.samples += stretch.samples
        elif not is_sliver:
            stretch.lower = last.upper if last else min(each.lower for each in stretches)
            result.append(stretch)
        elif last:
            last.upper = stretch.upper
    for stretch in result:
        stretch.samples = sorted({s.value: s for s in stretch.samples}.values(), key=lambda s: s.value)
    return result


def _cubic(a: Sample, b: Sample, fractions: Floats) -> Floats:
    """Every margin between two samples, by Hermite interpolation."""
    step, s = b.value - a.value, fractions
    return (1 - s) ** 2 * ((1 + 2 * s) * a.margins + s * step * a.slopes) + s**2 * (
        (3 - 2 * s) * b.margins - (1 - s) * step * b.slopes
    )


def _may_hide_an_event(a: Sample, b: Sample) -> bool:
    """Whether a margin that is positive at both samples could dip below zero between them."""
    step = b.value - a.value
    # The cubic's third-order term bounds what it misses, since the next term is smaller still.
    doubt = np.abs(b.margins - a.margins - step * (a.slopes + b.slopes) / 2)
    turns = (a.slopes * step < 0) & (b.slopes * step > 0)
    turning_point = np.divide(a.slopes, a.slopes - b.slopes, out=np.zeros(len(turns)), where=turns)
    fractions = np.vstack([_FRACTIONS + 0 * turning_point, turning_point])
    lowest = (_cubic(a, b, fractions) - 16 * doubt * (fractions * (1 - fractions)) ** 2).min(axis=0)
    tolerance = 2 * np.maximum(a.tolerance, b.tolerance)
    return bool(((lowest < -tolerance) & (b.margins >= -b.tolerance)).any())


@dataclass
class _Walker:
    """Walks from a value to ``end``, which lies in ``direction``."""

    problem: Problem
    column: int
    row: int
    end: float
    direction: float
    width: float
    first_optimum: Floats | None = None
    _stretches: list[Stretch] = field(default_factory=list)

    def walk(self, z: Floats, value: float) -> list[Stretch]:
        sample, value = self._restart(z, value, leap=0.0)
        while sample is not None:
            samples, beyond = self._follow(sample)
            last = samples[-1]
            following = None if beyond is None else self._switch(last, beyond)
            wall = None if following or last.value == self.end else self._wall(last)
            reached = wall[0] if wall else last.value
            self._add(Stretch("optimal", value, reached, samples, self._active(samples)))
            if reached == self.end:
                break
            if following is None:
                sample, value = self._restart(last.z, reached, leap=1e-7, conflict=wall[1] if wall else None)
            else:
                sample, value = following, reached
        return self._stretches

    def _add(self, stretch: Stretch) -> None:
        stretch.lower, stretch.upper = sorted((stretch.lower, stretch.upper))
        self._stretches.append(stretch)

    def _ahead(self, value: float, fraction: float) -> float:
        following = value + self.direction * fraction * self.width
        return self.end if (self.end - following) * self.direction < 1e-13 * self.width else float(following)

    def _distance(self, a: float, b: float) -> float:
        return abs(a - b) / self.width

    def _moved(self, z: Floats, value: float) -> Floats:
        z = z.copy()
        z[self.column] = value
        return z

    def _sample(self, kkt: Kkt | None) -> Sample | None:
        if kkt is None or kkt.downhill_direction() is not None:
            return None
        change = kkt.sensitivity(self.column)
        return Sample(
            float(kkt.point.z[self.column]),
            kkt.point.z,
            change.z,
            kkt.working,
            kkt.linear.independent,
            kkt.multipliers,
            kkt.margins,
            kkt.margin_slopes(change),
            kkt.margin_scale,
            np.maximum(
                2 * sign_tolerance(kkt), -1.01 * kkt.relative_margins * (kkt.relative_margins > -2e-11)
            )
            * kkt.margin_scale,
            kkt.at_limit,
        )

    def _step(self, origin: Sample, value: float) -> Sample | None:
        """A tangent step, then Newton with the same limits held."""
        guess = self._moved(origin.z + (value - origin.value) * origin.tangent, value)
        return self._sample(correct(self.problem, guess, origin.working, origin.independent))

    def _active(self, samples: list[Sample]) -> frozenset[int]:
        """The working limits, and those that stay at their limit along with them."""
        middle = samples[len(samples) // 2]
        stays = np.abs(middle.slopes) * self.width <= 1e-7 * middle.margin_scale
        always = set.intersection(*(set(sample.at_limit.tolist()) for sample in samples))
        return frozenset(middle.working.tolist()) | {row for row in always if stays[row]}

    def _follow(self, sample: Sample) -> tuple[list[Sample], float | None]:
        """Samples up to the end, a breakdown or an event; and after an event, a value known to be past it."""
        samples, step = [sample], _LONGEST_STEP
        while (here := samples[-1]).value != self.end:
            value = self._ahead(here.value, step)
            there = self._step(here, value)
            if there is None or (step > _SHORTEST_STEP and _may_hide_an_event(here, there)):
                if step <= _SHORTEST_STEP:
                    break
                step = min(step, self._distance(here.value, value)) / 2
            elif there.is_optimal:
                samples.append(there)
                step = min(2 * step, _LONGEST_STEP)
            else:
                event, beyond = self._locate(here, there)
                return [*samples, event], beyond
        return samples, None

    def _locate(self, good: Sample, bad: Sample) -> tuple[Sample, float]:
        """The first zero of a margin between an optimal sample and one that is not, by bracketing."""
        beyond, rows = bad.value, bad.margins < -bad.tolerance
        for attempt in range(80):
            gap = self._distance(good.value, bad.value)
            for sample in (good, bad):
                falling = rows & (sample.slopes * self.direction < 0)
                ahead = sample.margins[falling] / np.abs(sample.slopes[falling]) / self.width
                if len(ahead) and abs(ahead.min()) < _EVENT_ACCURACY and sample.is_optimal:
                    return sample, beyond
            if gap < _EVENT_ACCURACY:
                break
            fraction = 0.5 if attempt % 4 == 3 else self._first_zero(good, bad, rows)
            value = good.value + fraction * (bad.value - good.value)
            trial = self._step(good if fraction < 0.5 else bad, value)
            if trial is None:
                break
            if not trial.is_optimal:
                beyond, rows = trial.value, trial.margins < -trial.tolerance
            # Right after a switch the margin starts from zero, and rounding must not pass for an event.
            if (
                not trial.is_optimal
                or (rows & (trial.margins < 0) & (trial.slopes * self.direction < 0)).any()
            ):
                bad = trial
            else:
                good = trial
        return good, beyond

    @staticmethod
    def _first_zero(good: Sample, bad: Sample, rows: np.ndarray) -> float:
        low, high = 0.0, 1.0
        for _ in range(8):
            fractions = low + (high - low) * _FRACTIONS
            below = np.flatnonzero((_cubic(good, bad, fractions[1:])[:, rows] < 0).any(axis=1))
            first = below[0] if len(below) else len(fractions) - 2
            low, high = fractions[first : first + 2, 0]
        return float(low + high) / 2

    def _switch(self, event: Sample, beyond: float) -> Sample | None:
        """The optimum just past an event, as near to it as rounding lets the new active set show."""
        leap = 10 * _EVENT_ACCURACY
        while True:
            is_last = leap >= self._distance(event.value, beyond)
            value = beyond if is_last else self._ahead(event.value, leap)
            held = self._step(event, value)
            if is_last or held is None or not held.is_optimal:
                z = self._moved(event.z, value) if held is None else held.z
                sample = self._sample(settle(self.problem, z, event.independent))
                if sample and set(sample.working) != set(event.working):
                    return sample
                if is_last or leap > 1e-7:
                    return None
            leap *= 8

    def _extreme(
        self, z: Floats, sense: float, one: float, other: float
    ) -> tuple[float, Floats, list[str]] | None:
        """The feasible value in a range that makes ``sense * value`` least, its point, and what limits it."""
        model = self.problem.model
        free = np.append(self.problem.free, self.column)
        problem = Problem(
            model, self.problem.passive, self.problem.floor, objective={self.row: sense}, free=free
        )
        low, high = sorted((one, other))
        result = run_ipopt(problem, z, {"mu_init": 1e-5, "tol": 1e-10}, box=(self.column, low, high))
        if not result.converged or result.point.residual_size > 1e-8:
            return None
        z, names = result.point.z, binding_names(result)
        exact = settle(problem, z, np.append(model.decision_columns, self.column)) if names else None
        if exact is not None and self._distance(exact.point.z[self.column], z[self.column]) < 1e-5:
            z = exact.point.z
        return float(np.clip(z[self.column], low, high)), z, names

    def _wall(self, last: Sample) -> tuple[float, list[str]] | None:
        """The edge of feasibility and the limits that make it, if the path has stopped at one."""
        reach = self.direction * 1e-2 * self.width
        edge = self._extreme(last.z, -self.direction, last.value - reach, last.value + reach)
        if edge is None or self._distance(edge[0], last.value) > 1e-6:
            return None
        return self._ahead(edge[0], 0.0), edge[2]

    def _restart(
        self, z: Floats, value: float, leap: float, conflict: list[str] | None = None
    ) -> tuple[Sample | None, float]:
        """The next optimum from ``value`` on and where its stretch starts, noting the gaps before it."""
        failure: Stretch | None = None
        while value != self.end:
            trial = self._ahead(value, leap)
            if conflict is None:
                try:
                    sample = self._sample(
                        solve_optimum(self.problem, self._moved(z, trial), is_near=not leap)
                    )
                except InfeasibleError as error:
                    conflict = sorted(error.limits)
                except ConvergenceError as error:
                    failure = Stretch("failed", value, trial, message=str(error))
                else:
                    assert sample is not None  # solve_optimum returns minima only
                    if failure is not None and leap > 1e-6:
                        self._add(Stretch("failed", value, trial, message=failure.message))
                        value = trial
                    if self.first_optimum is None:
                        self.first_optimum = sample.z
                    return sample, value
            if conflict is not None:
                edge = self._extreme(z, self.direction, self._ahead(trial, 1e-6), self.end)
                resumes = self.end if edge is None else edge[0]
                self._add(Stretch("infeasible", value, resumes, conflict=frozenset(conflict)))
                z, value, leap, conflict, failure = z if edge is None else edge[1], resumes, 1e-7, None, None
            else:
                if failure is not None and (leap > 1e-6 or trial == self.end):
                    self._add(failure)
                    value = trial
                leap = min(max(10 * leap, 1e-7), _LONGEST_STEP)
        return None, value
