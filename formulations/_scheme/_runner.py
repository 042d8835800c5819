"""One run of a closed loop, from a change until the plant is at rest. A worker can do it, with no plant at hand."""

from __future__ import annotations

from dataclasses import dataclass, replace

import casadi as ca
import numpy as np

from plantopt.formulations._dynamics._numerics._dae import Guard
from plantopt.formulations._dynamics._numerics._integrator import Integrator, Samples
from plantopt.formulations._dynamics._running import first_stop
from plantopt.solvers._arrays import Floats
from plantopt.solvers._deadline import stop_if_due

SAMPLES, STEPS_A_SAMPLE = 24, 150  # of a stretch
MET = 0.2  # of a limit's size: how far beyond it a run may end
UNSETTLED = "unsettled"

_WAITS = (30.0, 120.0, 600.0, 3000.0, 12000.0, 40000.0)  # min; a run may end after three, or four if it is priced
_MOST_HALVINGS = 6  # how often in a run a stretch may be cut where IDAS gives up
_STEPS_A_RUN = 8000


@dataclass(frozen=True, eq=False)
class Course:
    """From ``start``, the commands move evenly to each row of ``commands`` by its time in ``times``."""

    start: Samples
    times: tuple[float, ...]
    commands: Floats
    is_priced: bool


@dataclass(frozen=True, eq=False)
class Track:
    """What a run recorded, with a column for each time. If it had to stop, it has a ``cause`` and no ``end``."""

    times: Floats
    signals: Floats
    excesses: Floats
    gaps: Floats
    steps: int
    end: Samples | None
    cause: str
    why: str


class _StoppedError(Exception):
    def __init__(self, cause: str, why: str) -> None:
        self.cause, self.why = cause, why


@dataclass(frozen=True, eq=False)
class Runner:
    """The functions are of the DAE's arguments. ``gaps`` is zero for each override that is in charge."""

    integrator: Integrator
    signals: ca.Function
    excesses: ca.Function
    gaps: ca.Function
    guard_excesses: ca.Function
    guards: list[Guard]
    still: Floats  # the most that each signal moves at rest
    sizes: Floats  # of a small miss of each limit

    def __call__(self, course: Course) -> Track:
        going, end, cause, why = _Going(self, course.start), None, "", ""
        try:
            for time, commands in zip(course.times, course.commands, strict=True):
                going.advance(time, commands)
            end = self._waited(going, 3 if course.is_priced else 2)
        except _StoppedError as stop:
            cause, why = stop.cause, stop.why
        samples = Samples.joined(going.parts)
        signals, excesses, gaps = (samples.evaluated(each) for each in (self.signals, self.excesses, self.gaps))
        return Track(samples.times, signals, excesses, gaps, going.steps, end, cause, why)

    def _waited(self, going: _Going, least: int) -> Samples:
        for number, wait in enumerate(_WAITS):
            going.advance(going.parts[-1].times[-1] + wait, going.parts[-1].u[:, -1])
            if number >= least and self._is_at_rest(going.parts[-1]):
                return going.parts[-1][-1:]
        raise _StoppedError(UNSETTLED, "the plant is still moving after five weeks")

    def _is_at_rest(self, part: Samples) -> bool:
        late = part[SAMPLES // 2 :]
        excesses = late.evaluated(self.excesses)
        # A limit that is met with room to spare may still drift by a share of that room.
        allowed = MET * self.sizes + 0.02 * np.abs(excesses[:, -1])
        is_still = (np.ptp(late.evaluated(self.signals), axis=1) <= self.still).all()
        is_returning = (excesses[:, -1] > MET * self.sizes) & (excesses[:, -1] < 0.99 * excesses[:, 0])
        return bool(is_still and (np.ptp(excesses, axis=1) <= allowed).all() and not is_returning.any())


class _Going:
    """A run under way."""

    def __init__(self, runner: Runner, start: Samples) -> None:
        self._runner, self._halvings, self._first_step = runner, 0, runner.integrator.steps
        self.parts = [replace(start[-1:], times=np.zeros(1))]

    @property
    def steps(self) -> int:
        return self._runner.integrator.steps - self._first_step

    def advance(self, until: float, commands: Floats) -> None:
        stop_if_due()
        runner, last = self._runner, self.parts[-1][-1:]
        now = float(last.times[0])
        if self.steps > _STEPS_A_RUN:
            raise _StoppedError(UNSETTLED, f"the plant is still swinging after {now / 60:.3g} h")
        if (found := runner.integrator.advance(last, now, until, commands)) is None:
            self._halvings += 1
            if self._halvings > _MOST_HALVINGS:
                raise _StoppedError("no solution", f"the equations cannot be followed beyond {now / 60:.3g} h")
            self.advance(now + (until - now) / 4, last.u[:, 0] + (commands - last.u[:, 0]) / 4)
            self.advance(until, commands)
            return
        recent = Samples.joined([last, found])
        excesses = recent.evaluated(runner.guard_excesses)
        stop = first_stop(runner.guards, recent.times, excesses) if runner.guards else None
        self.parts.append(found if stop is None else found[found.times <= stop.time])
        if stop is not None:
            raise _StoppedError(stop.cause, f"{stop.words} after {stop.time / 60:.3g} h")
