"""Valves that keep their value until the demand is a band away from it, and then jump to the demand."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from plantopt.formulations._dynamics._numerics._dae import Dae, stacked
from plantopt.formulations._dynamics._numerics._integrator import Integrator, Samples
from plantopt.solvers._arrays import Floats
from plantopt.solvers._errors import ConvergenceError, InputError
from plantopt.solvers._types import Symbol

_LATE = 2e-3  # of its band: a valve may slip so much too late, or else that moment is integrated again more finely
_REFINEMENTS = 3  # each divides the time between two samples by as many as a stretch has
_SLIPS_AT_ONCE = 20  # more can only be a demand that jumps back whenever its valve slips


@dataclass(frozen=True, eq=False)
class Stem:
    """While the command ``band`` is above zero, the ``valve`` gets the command ``held``, not what is ``asked``."""

    valve: str
    band: str
    held: str
    asked: Symbol


class Slips:
    """The sticking valves in the course of one run."""

    def __init__(self, dae: Dae, integrator: Integrator, stems: list[Stem]) -> None:
        self._integrator, self._stems, names = integrator, stems, list(dae.commands)
        self._asked = dae.function(stacked(each.asked for each in stems))
        self._bands, self._held = ([names.index(getattr(x, key)) for x in stems] for key in ("band", "held"))

    def among(self, commands: Floats, last: Samples) -> Floats:
        """With each valve where it is at the ``last`` sample."""
        if self._stems:
            free = last[-1:].evaluated(self._asked)[:, 0]
            commands[self._held] = np.where(last.u[self._bands, -1] > 0, last.u[self._held, -1], free)
        return commands

    def _excesses(self, part: Samples) -> Floats:
        """How far each demand is beyond its band, as a share of that."""
        bands, gaps = part.u[self._bands], np.abs(part.evaluated(self._asked) - part.u[self._held])
        return np.divide(gaps, bands, out=np.zeros(gaps.shape), where=bands > 0) - 1

    def until_one(self, last: Samples, part: Samples) -> Samples:
        """The ``part`` that follows ``last``, up to the first moment at which a valve is due to slip."""
        kept = []
        for _ in range(_REFINEMENTS if self._stems else 0):
            excess = self._excesses(part).max(axis=0)
            if not (excess > 0).any():
                break
            part = part[: int(np.argmax(excess > 0)) + 1]
            if excess[len(part.times) - 1] <= _LATE:
                break
            last = Samples.joined([last, part])[-2:-1]
            if (finer := self._integrator.advance(last, last.times[0], part.times[-1], part.u[:, -1])) is None:
                break
            kept.append(part[:-1])
            part = finer
        return Samples.joined([*kept, part]) if kept else part

    def made(self, last: Samples) -> Samples | None:
        """Just after the valves that are due have slipped, or None if none is."""
        after = None
        for _ in range(_SLIPS_AT_ONCE):
            if not self._stems or not (due := self._excesses(last := last[-1:])[:, 0] > 0).any():
                return after
            valve, commands = self._stems[int(np.argmax(due))].valve, last.u[:, 0].copy()
            commands[self._held] = np.where(due, last.evaluated(self._asked)[:, 0], commands[self._held])
            if (after := self._integrator.jump(last, commands)) is None:
                raise ConvergenceError(f"The plant has no state just after {valve} slips at {last.times[0]:.4g} min.")
            last = after
        raise InputError(f"{valve} slips to and fro in no time, since it moves its own demand. Give its loop a lag=.")
