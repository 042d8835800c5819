"""The record of a run, and the error that carries the record of one that had to stop."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from plantopt.formulations._base._arguments import name_list
from plantopt.formulations._base._result import Named, Result, plain, quantity
from plantopt.formulations._dynamics._changes import Step
from plantopt.formulations._dynamics._closed_loop import ClosedLoop
from plantopt.formulations._dynamics._loops import Loop
from plantopt.formulations._dynamics._numerics._dae import stacked
from plantopt.formulations._dynamics._numerics._integrator import Samples
from plantopt.formulations._dynamics._plant._accounts import DESTROYED, LIMIT_COLUMNS, Accounts
from plantopt.solvers._errors import InfeasibleError, InputError, unknown_name
from plantopt.solvers._types import Record

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_GJ_PER_KW_MINUTE = 6e-5
_SATURATED = 1e-7  # of an input's scale: a loop that asks for less than this beyond its limit just rests there
_LOST = 1e-3  # the same, for one that has lost its variable


class DynamicRun(Result):
    """The record of a run, from a process's ``run``. Time is in minutes.

    ``run["xD"]`` gives a signal as a Series against time, and ``run["xD.setpoint"]`` a loop's setpoint.

    Attributes
    ----------
    duration : float
        How long it lasted.
    final, units : Mapping
        Every signal's value at the end, and its unit.
    iae : Mapping
        Each loop's integral of the absolute error.
    loops : DataFrame
        Each loop's errors, and the time for which it was saturated.
    limits : DataFrame
        Each limit's worst value, how far that is beyond the bound, and the back-off that it needs.
    back_off : Mapping
        Those back-offs, for `design` and `back_off_cost`.
    power, utilities : DataFrame
        Heat and work into a plant: in kW against time, and in GJ over the run.
    exergy_destroyed : float
        Over the run, in GJ.
    contents : DataFrame
        What all the hold-ups contain against time: each component in kmol, and the ``energy`` in kJ.

    Examples
    --------
    >>> import plantopt as po
    >>> run = po.TransferMatrix(2.0, 5.0).run(po.Loop("y1", "u1", 1.0, 5.0), po.Step("y1", 1), duration=60)
    >>> round(run.final["u1"], 3), round(float(run["y1"].max()), 3)
    (0.5, 1.0)
    """

    def __init__(
        self, name: str, closed: ClosedLoop, changes: list[Step], samples: Samples, accounts: Accounts | None
    ) -> None:
        self._name, self._closed, self._changes, self._stopped = name, closed, changes, ""
        self._samples, self._accounts = samples, accounts
        signals, dae = closed.dae.signals, closed.dae
        values = samples.evaluated(dae.function(stacked(each.value for each in signals.values())))
        self._frame = pd.DataFrame(values.T, pd.Index(samples.times, name="time"), list(signals))

    def __getitem__(self, name: str) -> pd.Series:
        if name not in self._frame:
            raise unknown_name(name, self._frame, "signal")
        return self._frame[name].copy()

    __iter__ = None  # else Python would iterate by calling run[0]

    @property
    def duration(self) -> float:
        """In minutes; for a run that had to stop, as far as it was recorded."""
        return float(self._samples.times[-1])

    @property
    def units(self) -> Mapping[str, str]:
        """Each signal's unit."""
        return Named({name: each.unit for name, each in self._closed.dae.signals.items()}, "signal")

    @property
    def final(self) -> Mapping[str, float]:
        """Every signal at the end."""
        return Named(self._frame.iloc[-1].to_dict(), "signal")

    @property
    def loops(self) -> pd.DataFrame:
        """Each loop's errors, of the true value and not the sensor's, and the minutes it was ``saturated``."""
        return self._loops.copy()

    @cached_property
    def _loops(self) -> pd.DataFrame:
        closed, times, rows = self._closed, self._samples.times, {}
        overruns = self._samples.evaluated(closed.dae.function(stacked(closed.overruns.values())))
        for name, overrun in zip(closed.overruns, overruns, strict=True):
            if isinstance(loop := closed.controllers[name], Loop):
                error = (self._frame[f"{name}.setpoint"] - self._frame[loop.measured]).to_numpy()
                saturated = float(np.trapezoid((np.abs(overrun) > _SATURATED).astype(float), times))
                sizes = float(np.trapezoid(np.abs(error), times)), np.abs(error).max(), error[-1]
                rows[name] = (loop.manipulated, *sizes, self.units[loop.measured], saturated)
        columns = ["manipulated", "iae", "largest_error", "final_error", "unit", "saturated"]
        order = pd.Index([name for name in closed.controllers if name in rows], name="loop")
        return pd.DataFrame([rows[name] for name in order], order, columns)

    def _lost(self) -> pd.DataFrame:
        """The rows of `loops` for those that are in charge of their valves, and ask too much of them at the end."""
        closed = self._closed
        own = [name for name in self._loops.index if closed.controllers[name] in closed.blocks]
        overruns = self._samples[-1:].evaluated(closed.dae.function(stacked(closed.overruns[name] for name in own)))
        return self._loops.loc[[name for name, (each,) in zip(own, overruns, strict=True) if abs(each) > _LOST]]

    def _minutes_in_charge(self, names: list[str]) -> float:
        """For how long one of these loops is the one that its selector passes on."""
        closed = self._closed
        gaps = stacked(closed._demands[x] - closed._output(closed.controllers[x].manipulated) for x in names)
        is_chosen = (self._samples.evaluated(closed.dae.function(gaps)) <= 0).any(axis=0)
        return float(np.trapezoid(is_chosen.astype(float), self._samples.times))

    @property
    def iae(self) -> Mapping[str, float]:
        """Each loop's integral of the absolute error, in its unit times minutes."""
        return Named(self._loops["iae"].to_dict(), "loop")

    @cached_property
    def _limits(self) -> pd.DataFrame:
        if self._accounts is None:
            return pd.DataFrame(columns=LIMIT_COLUMNS).rename_axis("limit")
        return self._accounts.limits(self._closed.dae, self._samples, set(self._closed.drivers))

    @property
    def limits(self) -> pd.DataFrame:
        """Each limit's ``worst`` value, its ``time``, how far that is ``beyond`` the bound, and the ``back_off``."""
        return self._limits.copy()

    @property
    def back_off(self) -> Mapping[str, float]:
        """For ``po.design`` and ``po.back_off_cost``: of the hard limits, or of all if the plant marks none as hard."""
        if self._stopped:
            raise InputError(f"A run that had to stop shows no back-off. {self._stopped}")
        table = self._limits
        chosen = table[table["hard"]] if table["hard"].any() else table
        return Named(chosen["back_off"].dropna().to_dict(), "limit")

    @cached_property
    def _powers(self) -> pd.DataFrame:
        if self._accounts is None:
            raise InputError("Transfer functions have no utilities or exergy.")
        return self._accounts.powers(self._closed.dae, self._samples)

    @property
    def power(self) -> pd.DataFrame:
        """Against time in kW: each heat and work into the plant, and the exergy destroyed."""
        return self._powers.copy()

    @property
    def contents(self) -> pd.DataFrame:
        """What all the hold-ups contain against time: each component in kmol, and the ``energy`` in kJ."""
        if self._accounts is None:
            raise InputError("Transfer functions have no contents.")
        return self._accounts.contents(self._closed.dae, self._samples)

    def _energies(self) -> pd.DataFrame:
        powers = self._powers
        totals = {"run": np.trapezoid(powers, self._samples.times, axis=0), "steady": powers.iloc[0] * self.duration}
        return pd.DataFrame(totals, powers.columns) * _GJ_PER_KW_MINUTE

    @property
    def utilities(self) -> pd.DataFrame:
        """Heat and work into the plant in GJ: over the ``run``, and had it stayed ``steady`` at its start."""
        return self._energies().drop(DESTROYED).rename_axis("utility")

    @property
    def exergy_destroyed(self) -> float:
        """Over the run, in GJ."""
        return float(self._energies().loc[DESTROYED, "run"])

    def _has_energies(self) -> bool:
        try:
            return not self._powers.empty
        except InputError:
            return False

    def _shown(self) -> list[str]:
        """What was changed, and each loop's two ends; with no loops but on levels, the first outputs too."""
        closed = self._closed
        names = [each.name for each in self._changes if each.name not in closed.controllers]
        for each in closed.controllers.values():
            names.append(each.measured)
            if each.manipulated not in closed.controllers:
                names.append(each.manipulated)
        if all(each.measured.endswith(".level") for each in closed.controllers.values()):
            names += closed.dae.outputs[:4]
        return list(dict.fromkeys(names))

    def to_frame(self) -> pd.DataFrame:
        """Every signal against time."""
        return self._frame.copy()

    def to_dict(self) -> Record:
        shown = [*self._shown(), *(f"{name}.setpoint" for name in self._closed.setpoints)]
        series = {"time": self._samples.times} | {name: self._frame[name].to_numpy() for name in shown}
        return self._figures() | dict(plain({"units": self.units, "series": series}))

    def _figures(self) -> Record:
        own = {"name": self._name, "duration": self.duration, "time_unit": "min", "loops": self.loops}
        own |= {"changes": [vars(each) for each in self._changes], "limits": self._limits, "final": self.final}
        own |= {"stopped": self._stopped or None, "back_off": None if self._stopped else self.back_off}
        known = self._has_energies()
        own |= {name: getattr(self, name) if known else None for name in ("utilities", "exergy_destroyed")}
        return dict(plain(own | {"energy_unit": "GJ"}))

    def plot(self, signals: Iterable[str] | None = None) -> Figure:
        """Draw signals against time, with their setpoints and the limits that are near.

        Parameters
        ----------
        signals : list of str, optional
            By default what was changed, each loop's two ends, and the exergy destroyed.

        Returns
        -------
        matplotlib.figure.Figure
            A panel for each signal.
        """
        from plantopt.formulations._dynamics._plots import run_figure

        names = self._shown() if signals is None else name_list(signals, "signals=")
        if not names:
            raise InputError("Name at least one signal to plot.")
        panels = [(self[name], self.units[name]) for name in names]
        if signals is None and self._has_energies():
            panels.append((self._powers[DESTROYED], "kW"))
        loops = {name: each.measured for name, each in self._closed.controllers.items() if isinstance(each, Loop)}
        title = f"{self._title()}\n{self._stopped}".strip()
        return run_figure(self._frame, panels, title, loops, self._limits["bound"])

    def _title(self) -> str:
        moves = [f"{each._words()} {'from' if each._length else 'at'} {each.time:g} min" for each in self._changes]
        return f"{self._name} for {quantity(self.duration, 'min', 4)}: {'; '.join(moves) or 'no changes'}"

    def _sections(self) -> list[str | pd.DataFrame]:
        shown = self._frame[self._shown()]
        ends = pd.DataFrame({"start": shown.iloc[0], "least": shown.min(), "most": shown.max(), "end": shown.iloc[-1]})
        parts = [f"Run of {self._title()}\n\n{self._stopped}".strip(), ends.assign(unit=dict(self.units))]
        if len(loops := self.loops):
            parts += ["Loops (IAE in the unit times min; saturated in min)", loops]
        if len(self._limits):
            parts += ["Limits", self._limits]
        if self._has_energies():
            parts += ["Heat and work into the plant, and exergy (GJ)", self._energies()]
        return parts


class RunStoppedError(InfeasibleError):
    """A run could not go on.

    Parameters
    ----------
    message : str
        What happened, and for unstable loops which one to open.

    Attributes
    ----------
    cause : {"unstable", "drained", "overflowed", "shut down", "out of bounds"}
        Why it stopped.
    time : float
        When, in minutes.
    run : DynamicRun or None
        What was recorded until then.

    Examples
    --------
    >>> import plantopt as po
    >>> try:
    ...     po.TransferMatrix(2.0, 5.0).run(po.Loop("y1", "u1", gain=-1.0), po.Step("y1", 1), duration=20)
    ... except po.RunStoppedError as stop:
    ...     print(stop.cause)
    unstable
    """

    def __init__(self, message: str, cause: str = "", time: float = 0.0, run: DynamicRun | None = None) -> None:
        super().__init__(message)
        self.cause, self.time, self.run = cause, time, run

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (str(self), self.cause, self.time)  # the record holds symbols, which stay in their process
