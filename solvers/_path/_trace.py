"""Continuation of an optimum in one parameter, with changes of the active set found as events."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from operator import attrgetter
from typing import Any, Literal

import numpy as np

from plantopt.solvers._arrays import Floats, largest
from plantopt.solvers._budget import HARD, Budget
from plantopt.solvers._deadline import stop_if_due, unless_stopped, why_stopped
from plantopt.solvers._errors import ConvergenceError, InfeasibleError
from plantopt.solvers._methods._active_set import correct, resolve, settle
from plantopt.solvers._methods._kkt import Kkt, Solution
from plantopt.solvers._methods._regimes import hidden_columns, in_other_regimes, regimes_hold
from plantopt.solvers._model._problem import Point, Problem
from plantopt.solvers._parallel._spread import HERE, Run, Spread
from plantopt.solvers._parallel._stages import advance, stage
from plantopt.solvers._path._feasible_range import Edge, FeasibleRange
from plantopt.solvers._path._headway import Headway
from plantopt.solvers._path._samples import (
    Sample,
    first_zero,
    has_strayed,
    may_hide_an_event,
    nearest_event,
    predicted,
    sample_of,
)
from plantopt.solvers._solve import Attempt, attempt_optimum, other_starts

# Lengths along the path are fractions of the range.
_LONGEST_STEP = 1 / 32
_SHORTEST_STEP = 1e-8
_OVERSHOOT = 3.0  # a step goes at most this many times as far as the event that the slopes foresee
_EVENT_ACCURACY = 1e-11
_JUMP = 0.05  # the relative change of a variable, between neighbouring optima, that is no smooth one
# Past a point where the path breaks down. A failing solve is dear, so they grow fast, and few get a full budget.
_LEAPS = (1e-7, 1e-6, 3e-5, 1e-3, 1 / 64, 1 / 32, 1 / 16, 1 / 8)
_THOROUGH_LEAPS = (0.0, 1e-6, 1e-3)
_ESCAPE = 1 / 64  # the first leap from where the path makes no headway
_SEAM = 1e-6  # ends this close together are one boundary, with no gap between
_NO_HEADWAY = "The path made no headway here, after several times its usual work."
FOLLOWING = "Following the optimum"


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


_RECORDS = (Solution, Stretch, Sample)


def trace_optimum(
    problem: Problem,
    start: Floats,
    column: int,
    row: int,
    lower: float,
    upper: float,
    spread: Spread = HERE,
    failure: InfeasibleError | ConvergenceError | None = None,
) -> list[Stretch]:
    """Follow the optimum as ``z[column]``, which the graph's ``row`` repeats, covers a range.

    The path starts at the value in ``start``, where the model is initialised, and runs both ways.
    ``failure`` is what a cold solve there has already raised.
    """
    start = start.copy()
    start[column] = anchor = float(np.clip(start[column], lower, upper))
    run = Run(_Path(problem, column, row, anchor, upper - lower), spread, [start, lower, upper], _RECORDS)
    ends = [end for end in (lower, upper) if end != anchor]
    is_hopeless = failure is not None and resolve(problem, start, problem.model.decision_columns) is None
    with stage(FOLLOWING, upper - lower):
        first = failure if is_hopeless else unless_stopped(lambda: run((None, start, None)))
        if isinstance(first, Solution):
            halves = [stretches for stretches, _ in run.map([(end, first.z, first) for end in ends])]
        else:  # the second half is better off starting from an optimum that the first has found
            halves = []
            for end in ends:
                stretches, found = run((end, start, first))
                halves.append(stretches)
                start, first = (start, first) if found is None else (found, None)
    stretches = _joined(problem, [each for half in halves for each in half], upper - lower)
    return _joined(problem, _without_doubtful_slivers(stretches, upper - lower), upper - lower)


@dataclass(frozen=True)
class _Path:
    """Solves at the ``anchor``; or, given an end and perhaps that solve's outcome, walks from there to the end."""

    problem: Problem
    column: int
    row: int
    anchor: float
    width: float

    def __call__(self, request: tuple[float | None, Floats, Attempt | None]) -> Any:
        end, start, known = request
        if end is None:
            return attempt_optimum(self.problem, start, is_near=True)
        walker = _Walker(self.problem, self.column, self.row, end, np.sign(end - self.anchor), self.width, known)
        return walker.walk(start, self.anchor), walker.first_optimum


def is_jump(problem: Problem, below: Sample, above: Sample, width: float) -> bool:
    """Whether two neighbouring optima lie on different branches.

    The inputs alone may jump between corners that cost the same. That is a switch of limits like any other.
    """
    step, scale = above.value - below.value, np.minimum(below.scale, above.scale)
    moves = np.abs(above.z - below.z) / scale
    moves[hidden_columns(problem.model)] = 0.0
    smooth = abs(step) * min(largest(each.tangent / scale) for each in (below, above))
    if abs(step) > 2e-3 * width or largest(moves) < max(_JUMP, 10 * smooth):
        return False
    one, other = (Point(problem, each.z) for each in (below, above))
    cost_change = abs(other.objective - one.objective) / min(one.other_scale[-1], other.other_scale[-1])
    return cost_change > max(1e-4, 10 * smooth) or largest(moves[problem.model.decision_columns]) < 0.1 * _JUMP


def _is_continued(problem: Problem, last: Stretch, stretch: Stretch, width: float) -> bool:
    if (last.status, last.active) != (stretch.status, stretch.active):
        return False
    if not (last.samples and stretch.samples):
        return True
    below, above = max(last.samples, key=attrgetter("value")), min(stretch.samples, key=attrgetter("value"))
    return not is_jump(problem, below, above, width)


def _without_doubtful_slivers(stretches: list[Stretch], width: float) -> list[Stretch]:
    """Just past a bottleneck, a trace's limit is missed by too little to prove it, and a solve there can only fail."""
    result = list(stretches)
    for i, (below, own, above) in enumerate(zip(stretches, stretches[1:], stretches[2:], strict=False), 1):
        is_one_conflict = below.conflict <= above.conflict or above.conflict <= below.conflict
        is_enclosed = below.status == above.status == "infeasible" and is_one_conflict
        if is_enclosed and own.status == "failed" and own.upper - own.lower < 2e-3 * width:
            result[i] = replace(own, status="infeasible", conflict=below.conflict, message="")
    return result


def _joined(problem: Problem, stretches: list[Stretch], width: float) -> list[Stretch]:
    result: list[Stretch] = []
    for stretch in sorted(stretches, key=lambda each: (each.lower, each.upper)):
        last = result[-1] if result else None
        is_sliver = stretch.upper - stretch.lower <= 100 * _EVENT_ACCURACY * width
        if last and _is_continued(problem, last, stretch, width):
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


@dataclass
class _Walker:
    """Walks from a value to ``end``, which lies in ``direction``."""

    problem: Problem
    column: int
    row: int
    end: float
    direction: float
    width: float
    known: Attempt | None  # of the first solve
    first_optimum: Floats | None = None
    _stretches: list[Stretch] = field(default_factory=list)
    _usual: int = 0
    _left: float = 0.0  # of the way, as the progress bar has it

    @cached_property
    def _headway(self) -> Headway:
        return Headway(self.width, self.problem.budget(2 * HARD).most)

    @cached_property
    def _feasibility(self) -> FeasibleRange:
        return FeasibleRange(self.problem, self.column, self.row)

    def walk(self, z: Floats, value: float) -> list[Stretch]:
        self._left = abs(self.end - value)
        if unless_stopped(lambda: self._walk(z, value)) is None:
            ends = [value, *(end for each in self._stretches for end in (each.lower, each.upper))]
            message = f"This was not searched, since {why_stopped()}."
            self._add(Stretch("failed", max(ends) if self.direction > 0 else min(ends), self.end, message=message))
        self._reach(self.end)
        return self._stretches

    def _reach(self, value: float, work: int = 0) -> None:
        self._headway.note(value, work=work)
        if (covered := self._left - abs(self.end - value)) > 0:
            self._left -= covered
            advance(FOLLOWING, covered)

    def _leap_after_setback(self, value: float) -> float:
        self._headway.note(value, setbacks=1)
        return _ESCAPE if self._headway.is_lost else _LEAPS[0]

    def _walk(self, z: Floats, value: float) -> list[Stretch]:
        sample, value = self._restart(z, value, leap=0.0)
        while sample is not None:
            last = self._add_regions(sample, value)
            if last.value == self.end:
                break
            leap = self._leap_after_setback(last.value)
            if (wall := self._wall(last)) is None:
                sample, value = self._restart(last.z, last.value, leap)
                continue
            value = self._ahead(wall.value, 0.0)
            region = self._stretches.pop()
            self._add(replace(region, lower=region.lower if self.direction > 0 else region.upper, upper=value))
            if leap == _ESCAPE or (sample := self._on_another_branch(last, value)) is None:
                sample, value = self._restart(last.z, value, _LEAPS[0], wall.limits)
        return self._stretches

    def _add_regions(self, sample: Sample, value: float) -> Sample:
        """Follow the optimum from ``value`` through its switches, and return the last one that it reaches."""
        while True:
            samples, beyond = self._follow(sample)
            last = samples[-1]
            self._add(Stretch("optimal", value, last.value, samples, self._active(samples)))
            if beyond is None or last.value == self.end:
                return last
            with Budget() as work:
                following = self._switch(last, beyond)
            self._reach(last.value, work.used)
            if following is None or self._headway.is_lost:
                return last
            sample, value = following, last.value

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

    def _step(self, origin: Sample, value: float, other: Sample | None = None) -> Sample | None:
        """A step along the tangent, bent towards another sample's; then Newton with the same limits held."""
        guess = self._moved(predicted(origin, other, value), value)
        return sample_of(self.column, correct(self.problem, guess, origin.working, origin.independent))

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
            step = min(step, max(_OVERSHOOT * nearest_event(here, self.direction) / self.width, _SEAM))
            value = self._ahead(here.value, step)
            with Budget() as work:
                there = unless_stopped(partial(self._step, here, value, samples[-2] if len(samples) > 1 else None))
            self._reach(here.value, work.used)
            if why_stopped() and len(samples) > 1:
                break  # what was followed so far is kept
            stop_if_due()
            if self._headway.is_lost:
                break
            if there is not None and there.is_optimal and not regimes_hold(self.problem, there.z):
                there = None  # the path stops where a new phase appears, and the restart finds it
            if there is None or (
                step > _SHORTEST_STEP and (may_hide_an_event(here, there) or has_strayed(here, there))
            ):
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
            fraction = 0.5 if attempt % 4 == 3 else first_zero(good, bad, rows)
            value = good.value + fraction * (bad.value - good.value)
            trial = self._step(good, value, bad) if fraction < 0.5 else self._step(bad, value, good)
            if trial is None:
                break
            if not trial.is_optimal:
                beyond, rows = trial.value, trial.margins < -trial.tolerance
            # Right after a switch the margin starts from zero, and rounding must not pass for an event.
            if not trial.is_optimal or (rows & (trial.margins < 0) & (trial.slopes * self.direction < 0)).any():
                bad = trial
            else:
                good = trial
        return good, beyond

    def _switch(self, event: Sample, beyond: float) -> Sample | None:
        """The optimum just past an event, as near to it as rounding lets the new active set show."""
        leap = 10 * _EVENT_ACCURACY
        while True:
            is_last = leap >= self._distance(event.value, beyond)
            value = beyond if is_last else self._ahead(event.value, leap)
            held = self._step(event, value)
            if is_last or held is None or not held.is_optimal:
                z = self._moved(event.z, value) if held is None else held.z
                sample = sample_of(self.column, settle(self.problem, z, event.independent))
                if sample and set(sample.working) != set(event.working):
                    return sample
                if is_last or leap > _LEAPS[0]:
                    return None
            leap *= 8

    def _wall(self, last: Sample) -> Edge | None:
        """The edge of feasibility, if the path has stopped at one."""
        reach = self.direction * 1e-2 * self.width
        try:
            with self.problem.budget(2 * HARD):
                edge = self._feasibility.last(last.z, last.value - reach, last.value + reach)
        except ConvergenceError:
            return None
        return edge if edge and self._distance(edge.value, last.value) <= _SEAM else None

    def _on_another_branch(self, last: Sample, edge: float) -> Sample | None:
        """The optimum just past an edge that only this branch of steady states has."""
        if edge == self.end:
            return None
        past = self._moved(last.z, self._ahead(edge, _LEAPS[3]))
        for z in (*in_other_regimes(self.problem, past), *other_starts(self.problem, last.z)):
            if isinstance(found := self._attempt(self._moved(z, self._ahead(edge, _SEAM)), is_near=False), Solution):
                return sample_of(self.column, Kkt.of(self.problem, found))
        return None

    def _attempt(self, z: Floats, is_near: bool, is_thorough: bool = True) -> Attempt:
        """A solve with a budget, in proportion to the dearest that has succeeded on this walk."""
        try:
            with self.problem.budget(max(self._usual, HARD if is_thorough else 0)) as work:
                found = attempt_optimum(self.problem, z, is_near=is_near)
        except ConvergenceError as error:
            return error
        if isinstance(found, Solution):
            self._usual = max(self._usual, work.used)
        return found

    def _restart(
        self, z: Floats, value: float, leap: float, conflict: frozenset[str] | None = None
    ) -> tuple[Sample | None, float]:
        """The next optimum from ``value`` on and where its stretch starts, noting the gaps before it."""
        failure = ""
        while value != self.end:
            self._reach(value)
            trial = self._ahead(value, leap)
            if conflict is not None:
                z, value = self._cross_infeasible(z, value, trial, conflict)
                leap, conflict = self._leap_after_setback(value), None
                continue
            found = self.known or self._attempt(self._moved(z, trial), not leap, leap in _THOROUGH_LEAPS)
            self.known = None
            if isinstance(found, Solution):
                kkt = Kkt.of(self.problem, found)
                self.first_optimum = kkt.point.z if self.first_optimum is None else self.first_optimum
                if (sample := sample_of(self.column, kkt)) is None or leap <= _SEAM:
                    return sample, value
                self._add(Stretch("failed", value, trial, message=failure or _NO_HEADWAY))
                self._walk_back(sample)
                return sample, trial
            if isinstance(found, InfeasibleError):
                conflict = found.limits
            elif not failure or leap in _THOROUGH_LEAPS:
                failure = str(found)
            # A leap within the boundaries' accuracy steps over a degenerate point, and leaves no gap.
            if leap > _SEAM or (trial == self.end and conflict is None):
                self._add(Stretch("failed", value, trial, message=failure))
                value = trial
            leap = next((each for each in _LEAPS if each > leap), _LEAPS[-1]) if conflict is None else 0.0
        return None, value

    def _walk_back(self, sample: Sample) -> None:
        """Win back what the leaps have passed over, by following the optimum from the far side."""
        failed = [self._stretches.pop()]
        while self._stretches and self._stretches[-1].status == "failed":
            failed.append(self._stretches.pop())
        start = failed[-1].lower if self.direction > 0 else failed[-1].upper
        back = replace(self, end=start, direction=-self.direction, _stretches=[], _left=0.0)
        reached = back._add_regions(sample, sample.value).value
        if self._distance(start, reached) > _SEAM:
            self._add(Stretch("failed", start, reached, message=failed[0].message))
        self._stretches += reversed(back._stretches)

    def _cross_infeasible(
        self, z: Floats, value: float, trial: float, conflict: frozenset[str]
    ) -> tuple[Floats, float]:
        """Note the infeasible stretch that starts at ``value``, and return the point and value where it ends."""
        try:
            with self.problem.budget(5 * HARD):  # up to three searches, and an edge
                edge = self._feasibility.first(z, self._ahead(trial, _SEAM), self.end)
        except ConvergenceError as error:
            self._add(Stretch("failed", value, self.end, message=str(error)))
            return z, self.end
        resumes = self.end if edge is None else self._ahead(edge.value, 0.0)
        self._add(Stretch("infeasible", value, resumes, conflict=conflict))
        return z if edge is None else edge.z, resumes
