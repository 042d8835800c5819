"""Steps and ramps, and the commands that they add up to at any time."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass

import numpy as np

from plantopt.formulations._dynamics._loops import not_negative, positive, require_name
from plantopt.formulations._dynamics._numerics._dae import OPEN, Dae, starts
from plantopt.solvers._arrays import Floats
from plantopt.solvers._errors import InputError, finite_number

_ROUNDING = 1e-9  # of a command's scale, so that changes may add up to its very bound


@dataclass(frozen=True)
class Step:
    """A sudden change in a run.

    Parameters
    ----------
    name : str
        A disturbance, an input that no loop manipulates, or a loop, whose setpoint then moves.
    by, to : float, optional
        Give one: the size of the move, or the new value, in the declared unit.
    time : float
        When it happens, in minutes.

    Raises
    ------
    InputError
        If both or neither of ``by`` and ``to`` are given, or the time is negative.

    Examples
    --------
    >>> import plantopt as po
    >>> tank = po.TransferMatrix(2.0, 5.0)
    >>> round(tank.run(changes=po.Step("u1", 3, time=10), duration=100).final["y1"], 3)
    6.0
    """

    name: str
    by: float | None = None
    _: KW_ONLY
    to: float | None = None
    time: float = 0.0

    def __post_init__(self) -> None:
        what = f"the {type(self).__name__.lower()} in {self.name}"
        require_name(self.name, "What a step or a ramp moves")
        if (self.by is None) == (self.to is None):
            raise InputError(f"Give {what} either by= or to=.")
        finite_number(self.to if self.by is None else self.by, f"The size of {what}")
        not_negative(self.time, f"The time of {what}")

    @property
    def _length(self) -> float:
        return 0.0

    @property
    def _command(self) -> str:
        return self.name

    @property
    def _size(self) -> float | None:
        return self.by

    def _words(self) -> str:
        size = f"by {self.by:+g}" if self.to is None else f"to {self.to:g}"
        return f"{self.name} {size}" + (f" over {self._length:g} min" if self._length else "")


@dataclass(frozen=True, kw_only=True)
class Ramp(Step):
    """A change in a run that is spread evenly over a time.

    Parameters
    ----------
    name, by, to, time
        As for `Step`. The ramp starts at ``time``.
    over : float
        Its length in minutes.

    Raises
    ------
    InputError
        If ``over`` is not above zero, and as for `Step`.

    Examples
    --------
    >>> import plantopt as po
    >>> tank = po.TransferMatrix(2.0, 5.0)
    >>> round(tank.run(changes=po.Ramp("u1", to=4, over=200), duration=100).final["u1"], 3)
    2.0
    """

    over: float

    def __post_init__(self) -> None:
        super().__post_init__()
        positive(self.over, f"over= of the ramp in {self.name}")

    @property
    def _length(self) -> float:
        return self.over


@dataclass(frozen=True, kw_only=True)
class Bias(Step):
    """A meter that starts to read wrongly in a run.

    Every loop and ratio that measures the signal then sees the wrong value. If it is a valve's flow, the flow that
    really passes differs from the one asked for. The run records true values.

    Parameters
    ----------
    name : str
        A valve, or a signal that a loop measures.
    by, share : float, optional
        Give one: how much too high it reads, in its unit or as a share of the true value.
    time : float
        When it starts, in minutes.
    to : None
        A bias has no end value, unlike a ``Step``.

    Raises
    ------
    InputError
        If both or neither of ``by`` and ``share`` are given, or the share is -1 or less.

    Examples
    --------
    >>> import plantopt as po
    >>> run = po.TransferMatrix(2.0, 5.0).run(po.Loop("y1", "u1", 1.0, 5.0), po.Bias("y1", 0.5), duration=60)
    >>> round(run.final["y1"], 3)
    -0.5
    """

    share: float | None = None

    def __post_init__(self) -> None:
        require_name(self.name, "What a bias is in")
        if (self.by is None) == (self.share is None) or self.to is not None:
            raise InputError(f"Give the bias in {self.name} either by= or share=.")
        if finite_number(self._size, f"The bias in {self.name}") <= -1 and self.share is not None:
            raise InputError(f"share= of the bias in {self.name} must be above -1. For 5 % too little it is -0.05.")
        not_negative(self.time, f"The time of the bias in {self.name}")

    @property
    def _command(self) -> str:
        return meter_commands(self.name)[self.share is None]

    @property
    def _size(self) -> float | None:
        return self.by if self.share is None else self.share

    def _words(self) -> str:
        return f"{self.name}'s meter by " + (f"{self.by:+g}" if self.share is None else f"{100 * self.share:+g} %")


class Stiction(Step):
    """A valve that starts to stick in a run.

    It keeps its value until what is asked of it differs by more than the band, and then jumps to what is asked. Under
    integral action that makes a lasting cycle, which ends no run. ``run["V.asked"]`` has the demand on the valve ``V``.

    Parameters
    ----------
    name : str
        A valve or another input, with or without a loop.
    band : float
        In its unit. A later `Stiction` of the same valve replaces it, and a band of zero frees the valve.
    time : float
        When it starts, in minutes.

    Raises
    ------
    InputError
        If the band or the time is negative.

    Examples
    --------
    >>> import plantopt as po
    >>> changes = [po.Stiction("u1", 0.4), po.Ramp("u1", 1, over=10)]
    >>> round(po.TransferMatrix(2.0, 5.0).run(changes=changes, duration=20).final["u1"], 2)
    0.8
    """

    def __init__(self, name: str, band: float, *, time: float = 0.0) -> None:
        super().__init__(name, to=not_negative(band, f"The band of the stiction in {name}"), time=time)

    def __repr__(self) -> str:
        return f"Stiction({self.name!r}, {self.to!r}, time={self.time!r})"

    @property
    def _command(self) -> str:
        return band_command(self.name)

    def _words(self) -> str:
        return f"{self.name} sticks within {self.to:g}"


def band_command(name: str) -> str:
    return f"{name}.band"


def meter_commands(name: str) -> tuple[str, str]:
    return f"{name}.meter_share", f"{name}.meter_offset"


def change_list(given: object) -> list[Step]:
    changes = []
    for each in given if isinstance(given, Iterable) and not isinstance(given, str) else [given]:
        if not isinstance(each, Step):
            raise InputError(f"The changes of a run must be po.Step or po.Ramp, not {each!r}.")
        changes.append(each)
    return changes


class Schedule:
    """Changes add up. ``breaks`` are the times where one starts or ends, with the run's own two ends."""

    def __init__(self, dae: Dae, changes: list[Step], duration: float) -> None:
        self._start, names = starts(dae.commands.values()), list(dae.commands)
        self._moves: list[tuple[int, float, float, float]] = []
        for each in changes:
            if each.time >= duration:
                raise InputError(f"The change in {each.name} at {each.time:g} min is not within {duration:g} min.")
            position = names.index(each._command)
            size = each._size if each.to is None else each.to - self.at(each.time)[position]
            assert size is not None
            self._moves.append((position, size, each.time, each._length))
        self.first_change = float(changes[0].time) if changes else 0.0
        ends = (time for _, _, start, length in self._moves for time in (start, start + length))
        self.breaks = sorted({0.0, duration, *(float(time) for time in ends if time < duration)})
        for time in self.breaks:
            for name, *values in zip(names, self.at(time), self.at(time, before=True), strict=True):
                lower, upper = dae.bounds.get(name, OPEN)
                slack = _ROUNDING * dae.commands[name].scale
                if beyond := [each for each in values if not lower - slack <= each <= upper + slack]:
                    bounds = f"{lower:g} to {upper:g}"
                    raise InputError(f"{name} would be {beyond[0]:g} at {time:g} min, outside its bounds, {bounds}.")

    def at(self, time: float, before: bool = False) -> Floats:
        """The commands, with or ``before`` any step at that very time."""
        commands = self._start.copy()
        for position, size, start, length in self._moves:
            if length:
                commands[position] += size * np.clip((time - start) / length, 0, 1)
            elif time > start or (time == start and not before):
                commands[position] += size
        return commands
