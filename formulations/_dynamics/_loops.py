"""What a user declares about control: loops, ratios, selectors and split ranges. Times are in minutes."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from itertools import pairwise
from typing import TypeAlias, TypeVar

from plantopt.solvers._errors import InputError, finite_number, listing, unknown_name


def not_negative(number: object, what: str) -> float:
    if (checked := finite_number(number, what)) < 0:
        raise InputError(f"{what} cannot be negative: {checked:g}.")
    return checked


def positive(number: object, what: str) -> float:
    if (checked := finite_number(number, what)) <= 0:
        raise InputError(f"{what} must be above zero, not {checked:g}.")
    return checked


def require_name(name: object, what: str) -> None:
    if not isinstance(name, str) or not name:
        raise InputError(f"{what} must be a name, not {name!r}.")


def _check_shared(block: Loop | Ratio, default_name: str, what: str) -> None:
    require_name(block.manipulated, f"What {what} manipulates")
    checked: dict[str, object] = {"name": block.name or default_name}
    require_name(checked["name"], f"name= of {what}")
    checked |= {key: not_negative(getattr(block, key), f"{key}= of {what}") for key in ("lag", "dead_time")}
    if block.setpoint is not None:
        checked["setpoint"] = finite_number(block.setpoint, f"The setpoint of {what}")
    if block.limits is not None:
        if not isinstance(block.limits, tuple | list) or len(block.limits) != 2:
            raise InputError(f"limits= of {what} must be (lower, upper), not {block.limits!r}.")
        lower, upper = block.limits
        lower = -math.inf if lower in (None, -math.inf) else finite_number(lower, f"A limit of {what}")
        upper = math.inf if upper in (None, math.inf) else finite_number(upper, f"A limit of {what}")
        checked["limits"] = lower, upper
        if lower >= upper:
            raise InputError(f"limits= of {what} has {lower:g} as its lower, which is not below {upper:g}.")
    for key, value in checked.items():
        object.__setattr__(block, key, value)


@dataclass(frozen=True)
class Loop:
    """A PID loop: ``manipulated = bias + gain * (e + integral of e / integral_time - derivative_time * dy/dt)``.

    The error ``e`` is the setpoint less the measured value ``y``. The output saturates, and does not wind up.

    Parameters
    ----------
    measured : str
        One of the process's signals.
    manipulated : str
        An input or a disturbance; or the name of another loop or of a ratio, which makes a cascade.
    gain : float
        In the unit of ``manipulated`` per that of ``measured``. Its sign is that of the process.
    integral_time : float, optional
        In minutes. Without one it is a P loop.
    lag, dead_time : float
        Of the sensor, in minutes. The lag is of first order.
    limits : (float or None, float or None), optional
        Where the output saturates; by default at the plant's own limits on that input.
    setpoint : float, optional
        By default the value at the start.
    name : str
        By default ``measured``.
    derivative_time : float
        In minutes. It acts on the measured value, through a lag of a tenth of it.
    sample_time : float
        Of an analyser, in minutes. Each reading arrives a ``dead_time`` after its sample, and is held until the next.
    noise : float
        The standard deviation of each reading, in its unit. With no ``sample_time`` it is renewed every minute.

    Raises
    ------
    InputError
        If the gain is zero, a time is negative, or the limits are not in order.

    Examples
    --------
    >>> import plantopt as po
    >>> loop = po.Loop("y1", "u1", gain=1.0, integral_time=5.0)
    >>> run = po.TransferMatrix(2.0, 5.0).run(loop, po.Step("y1", 1), duration=60)
    >>> round(run.iae["y1"], 2)
    2.5
    """

    measured: str
    manipulated: str
    gain: float
    integral_time: float | None = None
    _: KW_ONLY
    lag: float = 0.0
    dead_time: float = 0.0
    limits: tuple[float | None, float | None] | None = None
    setpoint: float | None = None
    name: str = ""
    derivative_time: float = 0.0
    sample_time: float = 0.0
    noise: float = 0.0

    def __post_init__(self) -> None:
        require_name(self.measured, "What a loop measures")
        what = f"the loop on {self.measured}"
        _check_shared(self, self.measured, what)
        if not finite_number(self.gain, f"The gain of {what}"):
            raise InputError(f"The gain of {what} is zero. Leave the loop out instead.")
        for key in ("derivative_time", "sample_time", "noise"):
            not_negative(getattr(self, key), f"{key}= of {what}")
        if self.integral_time is not None:
            positive(self.integral_time, f"The integral time of {what}")


@dataclass(frozen=True)
class Ratio:
    """A ratio station: ``manipulated = setpoint * measured``.

    Parameters
    ----------
    manipulated, measured : str
        The flow that is set, and the one that it follows.
    lag, dead_time, limits
        As for `Loop`.
    setpoint : float, optional
        By default the ratio at the start. A loop can manipulate it, by the ratio's name.
    name : str
        By default such as ``"L/F"``.

    Raises
    ------
    InputError
        If a time is negative, or the limits are not in order.

    Examples
    --------
    >>> import plantopt as po
    >>> po.Ratio("L", "F", lag=2.0).name
    'L/F'
    """

    manipulated: str
    measured: str
    _: KW_ONLY
    lag: float = 0.0
    dead_time: float = 0.0
    limits: tuple[float | None, float | None] | None = None
    setpoint: float | None = None
    name: str = ""

    def __post_init__(self) -> None:
        require_name(self.measured, "What a ratio measures")
        _check_shared(self, f"{self.manipulated}/{self.measured}", f"the ratio to {self.measured}")


@dataclass(frozen=True)
class Leg:
    """The part of the split range ``split`` that moves one thing between its ``ends``, from ``start`` to ``end`` %.

    Unless it ``is_exact``, that thing may start where no position of the split range puts it.
    """

    split: str
    manipulated: str
    ends: tuple[float, float]
    start: float
    end: float
    is_exact: bool = True


class SplitRange:
    """One output, from 0 to 100 %, that moves several valves or setpoints one after another.

    A loop manipulates it by its ``name``. ``split["V"]`` is the part that moves ``V``, which a `Selector` can take in
    place of the whole's.

    Parameters
    ----------
    name : str
        Of its output.
    moves : dict
        In order, each valve or inner loop with the values ``(from, to)`` that it travels between. At the start,
        those before the one in charge are at their second value, and those after it at their first.
    splits : list of float, optional
        The per cent at which each hands over to the next. By default they have equal shares.

    Raises
    ------
    InputError
        If there are fewer than two moves, or the splits do not rise from 0 to 100.

    Examples
    --------
    >>> import plantopt as po
    >>> both = po.SplitRange("both", {"u1": (0, 1), "u2": (0, 2)})
    >>> process = po.TransferMatrix([[1.0, 1.0]], [[5.0, 5.0]])
    >>> run = process.run([po.Loop("y1", "both", 50, 5), both], po.Step("y1", 1.5), duration=100)
    >>> round(run.final["u1"], 3), round(run.final["u2"], 3)
    (1.0, 0.5)
    """

    def __init__(
        self, name: str, moves: Mapping[str, tuple[float, float]], splits: Sequence[float] | None = None
    ) -> None:
        require_name(name, "The name of a split range")
        what = f"the split range {name!r}"
        if not isinstance(moves, Mapping) or len(moves) < 2:
            raise InputError(f"The moves of {what} must be a dict of two or more valves, each with its (from, to).")
        given = [100 * k / len(moves) for k in range(1, len(moves))] if splits is None else splits
        edges = [0.0, *(finite_number(each, f"A split of {what}") for each in given), 100.0]
        if len(edges) != len(moves) + 1 or any(a >= b for a, b in pairwise(edges)):
            raise InputError(f"splits= of {what} must be {len(moves) - 1} rising numbers between 0 and 100.")
        self.name, self._legs = name, dict[str, Leg]()
        for (target, ends), shares in zip(moves.items(), pairwise(edges), strict=True):
            require_name(target, f"What {what} moves")
            if not isinstance(ends, tuple | list) or len(ends) != 2 or ends[0] == ends[1]:
                raise InputError(f"{target} in {what} needs two different values, (from, to), and has {ends!r}.")
            first, last = (finite_number(each, f"An end of {target} in {what}") for each in ends)
            self._legs[target] = Leg(name, target, (first, last), *shares)

    def __iter__(self) -> Iterator[Leg]:
        return iter(self._legs.values())

    def __getitem__(self, name: str) -> Leg:
        if name not in self._legs:
            raise unknown_name(name, self._legs, "valve", f"the split range {self.name!r}")
        return self._legs[name]

    def __repr__(self) -> str:
        return f"SplitRange({self.name!r}, { {name: each.ends for name, each in self._legs.items()} })"


@dataclass(frozen=True)
class Manual:
    """Among a run's loops, it opens the loop that the model itself has on an inventory.

    Parameters
    ----------
    name : str
        The level, pressure or temperature. Its valve then stays where it is, unless a loop or a change moves it.

    Examples
    --------
    >>> import plantopt as po
    >>> model = po.dynamics(po.load("column-a"))
    >>> run = model.run(po.Manual("column.condenser.level"), po.Step("D", -0.01), duration=10)
    >>> round(run.final["column.condenser.level"])
    60
    """

    name: str


@dataclass(frozen=True)
class Selector:
    """Passes on the least or the greatest of several outputs.

    Parameters
    ----------
    kind : {"min", "max"}
        Which of them.
    loops : list of Loop, Ratio or Selector
        They all manipulate the same thing. A single one competes with the value that the run gives that thing,
        which makes an override.

    Raises
    ------
    InputError
        If the loops do not all manipulate one thing.

    Examples
    --------
    >>> import plantopt as po
    >>> guard = po.Selector("min", po.Loop("y1", "u1", 1.0, 5.0, setpoint=4.0, name="guard"))
    >>> run = po.TransferMatrix(2.0, 5.0).run(guard, po.Step("u1", 3), duration=100)
    >>> round(run.final["y1"], 2)
    4.0
    """

    kind: str
    loops: Sequence[Loop | Ratio | Leg | Selector]

    def __post_init__(self) -> None:
        if self.kind not in ("min", "max"):
            raise unknown_name(self.kind, ("min", "max"), "kind of selector")
        object.__setattr__(self, "loops", without_manual(block_list(self.loops, "A selector's loops")))
        if len(targets := dict.fromkeys(each.manipulated for each in self.loops)) != 1:
            raise InputError(f"A selector needs loops that all manipulate one thing, and has {listing(targets)}.")

    @property
    def manipulated(self) -> str:
        """What all of its loops manipulate."""
        return self.loops[0].manipulated


ControlBlock = Loop | Ratio | Leg | Selector
GivenLoops: TypeAlias = "ControlBlock | Manual | Iterable[GivenLoops]"  # a Tuning and a SplitRange are iterables
_Block = TypeVar("_Block", bound=ControlBlock | Manual)


def block_list(given: object, what: str) -> tuple[ControlBlock | Manual, ...]:
    """From one block, a Tuning, or lists of those."""
    if isinstance(given, ControlBlock | Manual):
        return (given,)
    if isinstance(given, str | Mapping) or not isinstance(given, Iterable):
        raise InputError(f"{what} must be po.Loop, po.Ratio, po.Selector or what po.tune returns, not {given!r}.")
    return tuple(block for each in given for block in block_list(each, what))


def without_manual(blocks: Iterable[ControlBlock | Manual]) -> tuple[ControlBlock, ...]:
    return tuple(each for each in blocks if not isinstance(each, Manual))


def leaves(blocks: Iterable[ControlBlock | Manual]) -> Iterator[Loop | Ratio | Leg]:
    for each in without_manual(blocks):
        yield from leaves(each.loops) if isinstance(each, Selector) else (each,)


def controllers(blocks: Iterable[ControlBlock | Manual]) -> Iterator[Loop | Ratio]:
    return (each for each in leaves(blocks) if not isinstance(each, Leg))


def with_loops(block: _Block, loops: Mapping[str, Loop]) -> _Block | Loop | Selector:
    """With these in place of the loops of their names."""
    if isinstance(block, Selector):
        return Selector(block.kind, [with_loops(each, loops) for each in block.loops])
    return loops.get(block.name, block) if isinstance(block, Loop) else block
