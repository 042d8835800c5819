"""What a plant's dynamic model and a transfer-function matrix share: linear analysis, and runs."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from functools import lru_cache, partial
from types import MappingProxyType
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from plantopt.formulations._base._arguments import name_list
from plantopt.formulations._base._matrices import finite_array
from plantopt.formulations._base._result import Result
from plantopt.formulations._dynamics._changes import Bias, Schedule, Step, Stiction, change_list
from plantopt.formulations._dynamics._closed_loop import ClosedLoop
from plantopt.formulations._dynamics._loops import (
    ControlBlock,
    GivenLoops,
    Leg,
    Loop,
    Manual,
    block_list,
    controllers,
    leaves,
    positive,
    without_manual,
)
from plantopt.formulations._dynamics._numerics._dae import Dae
from plantopt.formulations._dynamics._numerics._linear import MARGINAL, Linear, linearized
from plantopt.formulations._dynamics._plant._accounts import Accounts
from plantopt.formulations._dynamics._responses import FrequencyRGA
from plantopt.formulations._dynamics._run import DynamicRun, RunStoppedError
from plantopt.formulations._dynamics._running import Stop, followed
from plantopt.solvers._arrays import Floats
from plantopt.solvers._errors import InputError, listing, unknown_name, whole_number

if TYPE_CHECKING:
    from control import StateSpace

Names = Iterable[str] | None

INTERVALS = 1200  # between the samples of a run or a step response: about one for each pixel of its plot
_MOST_SAMPLES = 200_000  # each holds every variable of the plant


class Process(Result):
    """Each method's ``loops`` are closed as well as those on levels; a loop named like a level's replaces it."""

    _accounts: Accounts | None = None
    _level_loops: tuple[Loop, ...] = ()
    _aliases: Mapping[str, str] = MappingProxyType({})  # for a signal, the loop of the inventory that it measures
    _default_dead_time = 0.0

    def __init__(self, name: str, dae: Dae, inputs: list[str]) -> None:
        self._name, self._dae, self._inputs = name, dae, inputs
        self._closed_by = lru_cache(maxsize=4)(partial(ClosedLoop, dae))

    @property
    def inputs(self) -> tuple[str, ...]:
        """What a loop can manipulate, besides disturbances."""
        return tuple(self._inputs)

    @property
    def signals(self) -> tuple[str, ...]:
        """What a loop can measure, and a run records."""
        return tuple(self._dae.signals)

    @property
    def time_constants(self) -> Floats:
        """Of every mode, the slowest first: infinite for one that integrates, and negative for one that grows."""
        return self._closed(()).linear.time_constants

    def _closed(self, loops: GivenLoops, opened: Collection[str] = ()) -> ClosedLoop:
        blocks = without_manual(given := block_list(loops, "loops="))
        manual = {each.name for each in given if isinstance(each, Manual)}
        for name in manual - set(known := [*(each.name for each in self._level_loops), *self._aliases]):
            raise unknown_name(name, known, "inventory", "po.Manual")
        replaced = {each.name for each in controllers(blocks)} | set(opened) | manual
        replaced |= {self._aliases[name] for name in replaced if name in self._aliases}
        levels = [each for each in self._level_loops if each.name not in replaced]
        for level in levels:
            if any(each.manipulated == level.manipulated for each in blocks):
                remedy = "Name it in inputs= of po.dynamics, and another flow will hold that level"
                if self._aliases:
                    remedy = f"Give {level.measured} a loop with another valve, or open it with levels= of po.dynamics"
                raise InputError(
                    f"{level.manipulated} holds {level.measured}, so no other loop can manipulate it. {remedy}."
                )
        return self._closed_by((*blocks, *levels))

    def _linear(self, inputs: list[str], outputs: list[str], closed: ClosedLoop) -> Linear:
        if not inputs or not outputs:
            raise InputError("Name at least one input and one output.")
        for name in inputs:
            closed.require_free(name, "inputs=")
        return linearized(closed.dae, inputs, outputs)

    def _chosen(self, inputs: Names, outputs: Names, loops: GivenLoops) -> tuple[ClosedLoop, list[str], list[str]]:
        """By default: the inputs that no loop manipulates, then the loops' setpoints; and the measurements."""
        closed = self._closed(loops)
        own = {each.name for each in closed.controllers.values() if each not in self._level_loops}
        free = [name for name in closed.dae.commands if name in self._inputs or name in own]
        wanted = self._dae.outputs if outputs is None else outputs
        return closed, name_list(free if inputs is None else inputs, "inputs="), name_list(wanted, "outputs=")

    def linearize(self, inputs: Names = None, outputs: Names = None, *, loops: GivenLoops = ()) -> StateSpace:
        """The linear model at the start, in deviations, in minutes and the declared units.

        Parameters
        ----------
        inputs : list of str, optional
            Inputs, disturbances or loops, for their setpoints. By default the inputs that no loop manipulates, and
            the setpoints of ``loops``.
        outputs : list of str, optional
            Signals; by default the measurements.
        loops : Loop, Ratio, Selector, Tuning or list of those
            Closed first, as well as the loops on levels. One that is named like a level replaces that level's own.

        Returns
        -------
        control.StateSpace
            Dead times are Pade approximants. Python-control allows no dot in a name, so it becomes an underscore.
        """
        import control

        closed, moved, seen = self._chosen(inputs, outputs, loops)
        linear = Process._linear(self, moved, seen, closed)  # a StateSpace has no place for exact dead times
        sizes = linear.sizes
        return control.StateSpace(
            sizes[:, None] * linear.A / sizes,
            sizes[:, None] * linear.B,
            linear.C / sizes,
            linear.D,
            inputs=[name.replace(".", "_") for name in moved],
            outputs=[name.replace(".", "_") for name in seen],
            states=[each.name.replace(".", "_") for each in closed.dae.states],
            name=self._name.replace(".", "_"),
        )

    def rga(
        self,
        inputs: Names = None,
        outputs: Names = None,
        frequencies: ArrayLike | None = None,
        *,
        loops: GivenLoops = (),
    ) -> FrequencyRGA:
        """The relative gains against frequency, for outputs paired with inputs by position.

        Parameters
        ----------
        inputs, outputs, loops
            As for `linearize`, with as many outputs as inputs.
        frequencies : array_like, optional
            In rad/min; by default five decades from the steady state.

        Returns
        -------
        FrequencyRGA
            The complex relative gains, and the RGA number.

        Raises
        ------
        InputError
            If the transfer matrix is not square, or is singular at every frequency.
        """
        closed, moved, seen = self._chosen(inputs, outputs, loops)
        if len(moved) != len(seen):
            raise InputError(f"Name as many outputs ({listing(seen)}) as inputs ({listing(moved)}).")
        linear = self._linear(moved, seen, closed)
        if frequencies is None:
            speeds = np.abs(linear.poles)
            low = np.floor(np.log10(speeds[speeds > MARGINAL].min(initial=1.0))) - 2
            frequencies = np.logspace(low, low + 5, 101)
        omega = np.atleast_1d(finite_array(frequencies, "frequencies"))
        if omega.ndim != 1 or not omega.size or omega.min() < 0:
            raise InputError("frequencies must be a list of numbers that are not negative.")
        if not omega.min() and np.any(np.abs(linear.poles) < MARGINAL):
            raise InputError("This process integrates, so it has no relative gains at a frequency of zero.")
        return FrequencyRGA(seen, moved, omega, linear.response(omega))

    def run(
        self,
        loops: GivenLoops = (),
        changes: Step | Iterable[Step] = (),
        duration: float = 600.0,
        *,
        interval: float | None = None,
        seed: int = 0,
    ) -> DynamicRun:
        """Integrate the nonlinear model from its steady state.

        Parameters
        ----------
        loops : Loop, Ratio, Selector, Tuning or list of those
            Closed as well as the loops on levels. One that is named like a level replaces that level's own.
        changes : Step, Ramp, Bias, Stiction or list of those
            They add up.
        duration : float
            In minutes.
        interval : float, optional
            The minutes between samples, by default a 1200th of the run. After a change they lie closer.
        seed : int
            Of the sensors' noise. The same seed gives the same run.

        Returns
        -------
        DynamicRun
            Every signal against time, with the loops' errors, the limits and the utilities.

        Raises
        ------
        RunStoppedError
            If the run is unstable, drains or overflows a vessel, or takes a variable out of its bounds.
        ConvergenceError
            If the equations lose their solution.
        """
        closed, moves = self._closed(loops), sorted(change_list(changes), key=lambda each: each.time)
        length = positive(duration, "duration=")
        spacing = length / INTERVALS if interval is None else min(positive(interval, "interval="), length / 10)
        if length / spacing > _MOST_SAMPLES:
            raise InputError(f"interval= of {spacing:g} min gives more than {_MOST_SAMPLES} samples.")
        closed = self._with_faults(closed, moves)
        for each in moves:
            closed.require_free(each._command, "the changes")
        samples, stop = followed(closed, Schedule(closed.dae, moves, length), spacing, whole_number(seed, "seed=", 0))
        run = DynamicRun(self._name, closed, moves, samples, self._accounts)
        if stop is not None:
            run._stopped = self._report(closed, stop)
            raise RunStoppedError(run._stopped, stop.cause, stop.time, run)
        return run

    def _with_faults(self, closed: ClosedLoop, moves: list[Step]) -> ClosedLoop:
        """For a run: with held readings, noise, and the biased meters and sticking valves of these changes."""
        loops = closed.controllers.values()
        biased = tuple(dict.fromkeys(each.name for each in moves if isinstance(each, Bias)))
        sticking = tuple(dict.fromkeys(each.name for each in moves if isinstance(each, Stiction)))
        if not (biased or sticking or any(isinstance(x, Loop) and (x.sample_time or x.noise) for x in loops)):
            return closed
        for name in sticking:
            if name not in self._dae.commands:
                raise unknown_name(name, self._dae.commands, "valve or input", "po.Stiction")
        valves = {*self._inputs, *closed.drivers, *(x for x in biased if f"{x}.position" in self._dae.signals)}
        metered = tuple(name for name in biased if name in valves and name in self._dae.commands)
        for name in biased:
            self._dae.signal(name, "the changes")
            if name not in metered and all(each.measured != name for each in loops):
                raise InputError(f"No loop measures {name}, and it is no valve, so a bias in its meter does nothing.")
        return self._closed_by(closed.blocks, biased, metered, closed, sticking)

    def _report(self, closed: ClosedLoop, stop: Stop) -> str:
        event = f"{stop.words} at {stop.time:.4g} min"
        if stop.cause != "unstable":
            return f"{event}."
        if not closed.linear.is_unstable:
            return f"The loops are unstable away from the start: {event}, and the oscillation does not die out."
        pole = closed.linear.poles[0]
        period = f", oscillating with a period of {2 * np.pi / abs(pole.imag):.3g} min" if pole.imag else ""
        growth = f"A deviation doubles every {np.log(2) / pole.real:.3g} min{period}"
        culprits = [block for block in closed.blocks if self._is_stable_without(closed, block)]
        if culprits:
            names = " or ".join(listing(each.name for each in controllers([block])) for block in culprits)
            return f"The loops are unstable: {event}. {growth}. Opening the loop {names} would end that."
        whole = "The process itself is" if self._closed(()).linear.is_unstable else "The loops are"
        return f"{whole} unstable: {event}. {growth}."

    def _is_stable_without(self, closed: ClosedLoop, block: ControlBlock) -> bool:
        if any(isinstance(each, Leg) or each.name in closed.drivers for each in leaves([block])):
            return False  # its outer loop would be left with nothing to move
        return not ClosedLoop(self._dae, tuple(each for each in closed.blocks if each is not block)).linear.is_unstable
