"""A closed loop taken through a schedule, and watched for what ends a run."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from plantopt.formulations._dynamics._changes import Schedule
from plantopt.formulations._dynamics._closed_loop import ClosedLoop
from plantopt.formulations._dynamics._loops import Loop
from plantopt.formulations._dynamics._numerics._dae import Dae, Guard, stacked
from plantopt.formulations._dynamics._numerics._integrator import Integrator, Samples
from plantopt.formulations._dynamics._sampling import Readings
from plantopt.formulations._dynamics._sticking import Slips, Stem
from plantopt.solvers._arrays import Floats
from plantopt.solvers._errors import ConvergenceError

_NOISE = 1e-5  # of a signal's scale: a smaller swing is the integrator's
_RIPPLE = 1e-3  # the same where readings are held, which makes small swings of its own
_SWINGS = 9  # fewer cannot tell a lasting oscillation from a transient
_LASTING, _DAMPED = 0.97, 0.9  # of an earlier swing: sampling can miss 3 % of a peak, but not 10 %
_IRREGULAR = 3.0  # the cycles of one oscillation differ in length by less than this factor
_FIRST_STRETCH, _GROWTH = 9, 3  # a stretch is so many times shorter after a change, where things move fastest
_SHRINKING, _SHORTEST = 8, 1e-5  # where IDAS gives up it is cut, down to this share of the samples' interval
_BEYOND_A_SLIP = 1.5  # times as long as a valve last stuck: all that follows its next slip is integrated in vain
_KEPT = 3  # samples of the shortest stretch
_LAST_STRETCH = 1.3  # times its length, rather than leave a sliver before the next change


@dataclass(frozen=True)
class Stop:
    cause: str
    time: float
    words: str


def stretches(
    dae: Dae,
    integrator: Integrator,
    schedule: Schedule,
    interval: float,
    readings: Readings | None = None,
    stems: Iterable[Stem] = (),
) -> Iterator[Samples]:
    """Samples lie nine times closer than ``interval`` just after a change. Where IDAS gives up, stretches shrink."""
    last, longest = Samples.at(0.0, *dae.start), integrator.samples * interval
    readings = readings or Readings(dae, [], schedule.breaks[-1], 0)
    slips = Slips(dae, integrator, list(stems))
    readings.record(last)
    yield last
    for start, end in pairwise(sorted({*schedule.breaks, *readings.due})):
        length, now = min(longest / _FIRST_STRETCH, end - start), start
        readings.renew(start)
        if (jumped := integrator.jump(last, slips.among(readings.among(schedule.at(start)), last))) is None:
            raise ConvergenceError(f"The plant has no state just after the step at {start:g} min. Try a ramp.")
        last = _a_moment_later(slips.made(jumped) or jumped, length)
        readings.record(last)
        yield last
        while now < end:
            until = end if now + _LAST_STRETCH * length >= end else now + length
            commands = slips.among(readings.among(schedule.at(until, before=True)), last)
            if (found := integrator.advance(last, now, until, commands)) is None:
                if (length := (until - now) / _SHRINKING) < _SHORTEST * interval:
                    raise ConvergenceError(
                        f"The integration failed at {now:.4g} min: the plant's equations have no solution just "
                        "beyond. Look for a flow that is about to vanish."
                    )
                continue
            last = slips.until_one(last, found)
            readings.record(last)
            yield _thinned(last, interval) if readings.due or stems else last
            if (reached := float(last.times[-1])) < until:
                length = (reached - now) * _BEYOND_A_SLIP / _GROWTH
            now, length = reached, min(_GROWTH * length, longest)
            if now < end and (slipped := slips.made(last)) is not None:
                last = _a_moment_later(slipped, min(length, end - now))
                readings.record(last)
                yield last


def _a_moment_later(sample: Samples, length: float) -> Samples:
    """So that no time stands twice in a table."""
    return replace(sample, times=np.nextafter(sample.times + 1e-7 * length, np.inf))


def _thinned(part: Samples, interval: float) -> Samples:
    """Between readings a stretch is short, and all of its samples would fill the memory."""
    count = len(part.times)
    if count < _KEPT:
        return part
    stride = int(np.clip(interval / (part.times[1] - part.times[0]), 1, count / _KEPT))
    return part[np.arange(count - 1, -1, -stride)[::-1]]


def first_crossing(times: Floats, excess: Floats, slack: float) -> float | None:
    """When ``excess`` first passes ``slack``, interpolated to where it passed zero."""
    if not len(beyond := np.flatnonzero(excess > slack)):
        return None
    around = slice(max(beyond[0] - 1, 0), beyond[0] + 1)
    return float(np.interp(0.0, excess[around], times[around]))


def _earliest(stops: Iterable[Stop | None]) -> Stop | None:
    return min((each for each in stops if each), key=lambda each: each.time, default=None)


def first_stop(guards: list[Guard], times: Floats, excesses: Floats) -> Stop | None:
    stops = []
    for k in np.flatnonzero(excesses.max(axis=1) > 0):
        if (time := first_crossing(times, excesses[k], guards[k].slack)) is not None:
            stops.append(Stop(guards[k].cause, time, guards[k].words))
    return _earliest(stops)


def _turning_points(values: Floats, noise: float) -> list[int]:
    candidates = np.flatnonzero(np.diff(np.sign(np.diff(values)))) + 1
    points, direction, extreme = [], 0.0, 0
    for k in (*candidates, len(values) - 1):
        move = values[k] - values[extreme]
        if move * direction > 0:
            extreme = k
        elif abs(move) > noise:
            points.append(extreme)
            direction, extreme = np.sign(move), k
    return points[1:]


def lasting_oscillation(times: Floats, values: Floats, noise: float, is_driven: bool) -> float | None:
    """If the swings go on to the end and do not shrink: the time of the first that equals the one a cycle earlier."""
    points = _turning_points(values, noise) if len(values) else []
    swings = np.abs(np.diff(values[points]))
    if len(swings) < _SWINGS or times[-1] - times[points[-1]] > 2 * (times[points[-1]] - times[points[-3]]):
        return None
    third = len(swings) // 3
    cycles = times[points[2:]] - times[points[:-2]]
    if cycles[-third:].max() > _IRREGULAR * cycles[-third - 1 :].min():
        return None  # a slow drift that follows a quick ringing
    if swings[-third:].mean() < _LASTING * swings[-2 * third : -third].mean():
        return None
    if is_driven and np.any(swings[-2 * third :] < _DAMPED * swings[-2 * third - 2 : -2]):
        return None  # a ramp can set off one damped swing after another
    return float(times[points[3 + int(np.argmax(swings[2:] >= _LASTING * swings[:-2]))]])


class Watch:
    """Collects a run's samples until one of the guards is passed or the loops prove unstable."""

    def __init__(self, closed: ClosedLoop, schedule: Schedule) -> None:
        self._closed, self._schedule, dae = closed, schedule, closed.dae
        self._loops = [each for each in closed.controllers.values() if isinstance(each, Loop)]
        self._guards = dae.function(stacked(each.excess for each in dae.guards))
        errors = [closed.setpoints[each.name].value - dae.signals[each.measured].value for each in self._loops]
        self._of_loops = dae.function(stacked([*errors, *(closed.overruns[each.name] for each in self._loops)]))
        self._parts: list[Samples] = []

    @property
    def samples(self) -> Samples:
        return Samples.joined(self._parts)

    def add(self, part: Samples) -> Stop | None:
        recent = Samples.joined([self._parts[-1][-1:], part]) if self._parts else part
        self._parts.append(part)
        if (stop := first_stop(self._closed.dae.guards, recent.times, recent.evaluated(self._guards))) is not None:
            self._parts[-1] = part[part.times <= stop.time]
        return stop

    def oscillation(self) -> Stop | None:
        """Of the first loop that shows one: those on levels come last, and mostly just pass it on."""
        samples, schedule, samplers = self.samples, self._schedule, self._closed.samplers
        if any(each.noise for each in samplers) or self._closed.stems:
            return None  # noise keeps every loop swinging, and so does a valve that sticks
        errors = samples.evaluated(self._of_loops)
        for start, end in pairwise(schedule.breaks):
            within = (samples.times > start) & (samples.times <= end)
            is_driven = bool(np.any(schedule.at(start) != schedule.at(end, before=True)))
            for loop, own in zip(self._loops, errors, strict=False):
                noise = (
                    _RIPPLE if samplers else max(_NOISE, 100 * self._closed.dae.tolerance)
                ) * self._closed.setpoints[loop.name].scale
                if time := lasting_oscillation(samples.times[within], own[within], noise, is_driven):
                    return Stop("unstable", time, f"{loop.measured} swings as far as a cycle earlier")
        return None

    def saturation(self) -> Stop | None:
        samples, stops = self.samples, []
        for loop, overrun in zip(self._loops, samples.evaluated(self._of_loops)[len(self._loops) :], strict=True):
            if not overrun[0] and (time := first_crossing(samples.times, np.abs(overrun), _NOISE)) is not None:
                stops.append(Stop("unstable", time, f"{loop.manipulated} reaches its limit"))
        return _earliest(stops)


def followed(closed: ClosedLoop, schedule: Schedule, interval: float, seed: int) -> tuple[Samples, Stop | None]:
    """The samples, and what ended the run if anything did. An unstable one ends as soon as that shows."""
    watch, is_unstable = Watch(closed, schedule), closed.linear.is_unstable
    readings = Readings(closed.dae, closed.samplers, schedule.breaks[-1], seed)
    try:
        for part in stretches(closed.dae, closed.integrator, schedule, interval, readings, closed.stems):
            stop = watch.add(part)
            if is_unstable and (sign := _earliest([stop, watch.saturation(), watch.oscillation()])):
                return watch.samples, Stop("unstable", sign.time, sign.words)
            if stop:
                return watch.samples, stop
    except ConvergenceError:
        if not is_unstable:
            raise
        return watch.samples, Stop("unstable", float(watch.samples.times[-1]), "its equations lose their solution")
    if is_unstable:
        return watch.samples, Stop("unstable", schedule.first_change, "any upset grows, starting")
    return watch.samples, watch.oscillation()
