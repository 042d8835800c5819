"""One complete control structure, with its checks and its cost of backing off."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from plantopt.formulations._base._measure import conversion
from plantopt.formulations._base._result import Result, cell_text, in_words, plain, records
from plantopt.formulations._plant._state import State
from plantopt.formulations._plantwide._assignment import Assignment, Rules
from plantopt.formulations._plantwide._back_off import BackOff
from plantopt.formulations._plantwide._consistency import SNOWBALL, SUSPECT, HeldPlant, snowballing
from plantopt.formulations._plantwide._operation import Sweep
from plantopt.formulations._plantwide._reasons import freed_from, is_long, kind_of, reason
from plantopt.formulations._plantwide._topology import Handle
from plantopt.formulations._plantwide._weights import SOUND, STRONG
from plantopt.solvers._errors import InputError, listing
from plantopt.solvers._types import Expression, Record

if TYPE_CHECKING:
    from matplotlib.figure import Figure

LOOP_COLUMNS = ["controlled", "kind", "setpoint", "unit", "input", "relative_gain", "long", "reason"]
_STILL = 1e-9  # a smaller relative step of the manipulator has no direction


class ControlStructure(Result):
    """Every loop of a plant, in one region or at the highest throughput, from `design`.

    `to_frame` gives the loops with their reasons, and `plot` draws them on the flowsheet.

    Attributes
    ----------
    state : State
        The steady state that the setpoints and gains are for.
    manipulator : str or None
        The valve or setpoint that sets the throughput.
    freed : DataFrame
        The valves and setpoints whose job in the next structure up is over.
    components : DataFrame
        Each component's way out, and how far too much of it moves the inner flows.
    snowballing : dict
        The per cent that each recycle grows for 1 % more throughput.
    sweep : DataFrame
        The nonlinear plant across the region, at constant setpoints.
    back_off : DataFrame
        The cost of staying inside each active limit, and whether that is needed.
    back_off_cost, conventional_cost : float
        The cost of all the back-off that is needed; and the same if every hard limit backs off.
    alternative : ControlStructure or None
        The structure with local inventory loops alone.
    warnings : tuple of str
        What is doubtful about it.

    Examples
    --------
    >>> import plantopt as po
    >>> loops = po.design(po.load("column-a")).regions[0].control.to_frame()
    >>> loops.set_index("controlled").loc["xD_min", "input"]
    'L'
    """

    def __init__(
        self, assignment: Assignment, rules: Rules, above: Assignment | None, back_off: BackOff, sweep: Sweep | None
    ) -> None:
        self._assignment, self._rules, self._above = assignment, rules, above
        self._back_off, self._sweep = back_off, sweep
        self._targets, self._model = assignment.targets, assignment.targets.model
        self._handles = [self._model.handles[j] for j in assignment.handles]
        self._rate = assignment.rate
        self._alternative: ControlStructure | None = None

    @property
    def state(self) -> State:
        """The steady state that the setpoints and gains are for."""
        return self._targets.operation.state

    @property
    def manipulator(self) -> str | None:
        """The valve or setpoint that sets the throughput. At the highest throughput there is none."""
        position = self._targets.rate_limit if self._rate is None else -1
        return None if position is None or self._targets.operation.floating else self._handles[position].name

    @property
    def freed(self) -> pd.DataFrame:
        """The valves and setpoints whose job in the next structure up is over: what each ``was`` and is ``now``."""
        jobs = {j: each.name for each, j in zip(self._assignment.rows, self._assignment.handles, strict=True)}
        if self._rate is not None:
            jobs[self._assignment.handles[-1]] = "throughput"
        freed = freed_from(self._assignment, self._above)
        rows = [(self._model.handles[j].name, was, jobs[j]) for j, was in freed.items() if j in jobs]
        return pd.DataFrame(rows, columns=["input", "was", "now"])

    @property
    def components(self) -> pd.DataFrame:
        """For 1 % too much of each component: its main ``way_out``, and the most per cent that an inner flow moves."""
        return self._components.copy()

    @cached_property
    def _components(self) -> pd.DataFrame:
        return HeldPlant(self._targets, self._rate).components()

    @property
    def snowballing(self) -> dict[str, float]:
        """The per cent that each recycle grows for 1 % more throughput."""
        return snowballing(self._targets)

    @property
    def sweep(self) -> pd.DataFrame:
        """The nonlinear plant across the region, at constant setpoints. ``manipulator`` is over its value here."""
        return self._swept.copy()

    @cached_property
    def _swept(self) -> pd.DataFrame:
        if self._sweep is None:
            return Sweep.empty()
        table, passive = self._sweep.table, self.state._start.passive
        if self._rate is None:
            return table.assign(manipulator=np.nan)
        handle = self._handles[-1]
        flows = [self._model.value(handle, z, passive) for z in self._sweep.states]
        return table.assign(manipulator=np.array(flows) / (self._targets.gains.values[handle] or np.nan))

    @cached_property
    def _backed_off(self) -> frozenset[str]:
        rows, sizes = self._assignment.rows, self._back_off.sizes
        loose = [each for i, each in enumerate(rows) if each.limit and kind_of(self._assignment, i) == "limit"]
        return frozenset(each.name for each in loose if each.name in self._targets.hard or sizes.get(each.name))

    @property
    def back_off(self) -> pd.DataFrame:
        """The cost of staying inside each active limit, and whether this structure has ``needed`` to."""
        return self._back_off_table.copy()

    @cached_property
    def _back_off_table(self) -> pd.DataFrame:
        table = self._back_off.table(self._targets.hard)
        return table.assign(needed=table.index.isin(self._backed_off))

    @property
    def back_off_cost(self) -> float:
        """The re-optimised cost of all the back-off that is needed; NaN if no solution was found."""
        return self._back_off.together(self._backed_off)[0]

    @property
    def conventional_cost(self) -> float:
        """The same if every hard limit backs off, as it must when the throughput is set at the feed."""
        return self._back_off.together(self._backed_off | self._targets.hard)[0]

    def _price_back_off(self) -> None:
        _ = self._back_off_table, self.back_off_cost, self.conventional_cost
        if self._alternative is not None:
            self._alternative._price_back_off()

    @property
    def alternative(self) -> ControlStructure | None:
        """The structure with local inventory loops alone; None if this is one, or if there is none."""
        return self._alternative

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """What is doubtful about this structure, in sentences."""
        loops, swept, found = self.to_frame(), self.sweep, []
        loops["controlled"] = loops["controlled"].map(self._targets.words)
        if len(long := loops[loops["long"] & np.array([each.hold is not None for each in self._assignment.rows])]):
            pairs = listing(f"{each.controlled} by {each.input}" for each in long.itertuples())
            found.append(f"A long inventory loop is fragile, so test it dynamically: {pairs}.")
        if len(far := loops[loops["long"] & ~loops.index.isin(long.index)]):
            pairs = listing(f"{each.controlled} by {each.input}" for each in far.itertuples())
            found.append(f"These loops cross units, and rely on the loops between: {pairs}.")
        if len(weak := loops.loc[~(loops["relative_gain"] > SOUND), "controlled"]):
            found.append(
                f"The relative gain is weak or negative for {listing(weak)}: consider a multivariable controller."
            )
        elif (strongest := loops["relative_gain"].max()) > STRONG:
            names = listing(loops.loc[loops["relative_gain"] > STRONG, "controlled"])
            found.append(f"The loops on {names} interact strongly (relative gain {strongest:.3g}).")
        if len(rising := self.components["amplification"].loc[lambda each: each > SUSPECT]):
            moves = listing(f"{name} {size:.0f} %" for name, size in rising.items())
            found.append(f"Components can build up. 1 % too much of one moves a flow inside the plant by: {moves}.")
        growing = [f"{name} by {cell_text(gain, 2)} %" for name, gain in self.snowballing.items() if gain > SNOWBALL]
        if growing:
            found.append(f"Snowballing: 1 % more throughput raises the flow of {listing(growing)}.")
        steps = np.diff(swept["manipulator"].dropna())
        if (steps > _STILL).any() and (steps < -_STILL).any():
            found.append(f"{self.manipulator} does not move the throughput the same way across the region.")
        return tuple(found)

    def to_frame(self) -> pd.DataFrame:
        """The loops, in order of priority.

        Their ``kind`` is saturated (a valve at its own limit), limit, specified (fixed in the model),
        self-optimizing, level, pressure, temperature or throughput. ``input`` is the valve or setpoint that moves.
        """
        return self._loops.copy()

    @cached_property
    def _loops(self) -> pd.DataFrame:
        assignment, rows = self._assignment, []
        for i, (each, handle) in enumerate(zip(assignment.rows, self._handles, strict=True)):
            setpoint, unit = each.setpoint, each.unit
            if each.kind == "specified" and each.own == assignment.handles[i]:
                setpoint, unit = self._setting(handle)
            elif each.hold and each.name == each.hold.name and all(x.moves is not each.hold for x in self._handles):
                setpoint, unit = self._in_models_unit(each.hold.quantity)
            own = (each.name, kind_of(assignment, i), setpoint, unit, handle.name, assignment.closing.relative_gains[i])
            rows.append((*own, is_long(assignment, i), reason(assignment, i, self._rules, self._above)))
        return pd.DataFrame(rows, columns=LOOP_COLUMNS).astype({"long": bool})

    def _setting(self, handle: Handle) -> tuple[float, str]:
        if handle.name in self.state:
            return self.state[handle.name], self.state.units[handle.name]
        return self._in_models_unit(handle.quantities[0])

    def _in_models_unit(self, quantity: Expression | None) -> tuple[float, str]:
        if quantity is None:
            return np.nan, ""
        return self.state.value(quantity), conversion(quantity, None, "a setpoint").label

    def to_dict(self) -> Record:
        own = {"loops": records(self.to_frame()), "freed": records(self.freed), "sweep": records(self.sweep)}
        checks = {"manipulator": self.manipulator, "components": self.components, "snowballing": self.snowballing}
        costs = {name: getattr(self, name) for name in ("back_off", "back_off_cost", "conventional_cost", "warnings")}
        return own | plain(checks | costs) | {"alternative": self._alternative and self._alternative.to_dict()}

    @property
    def _has_flowsheet(self) -> bool:
        return self._model.topology is not None and bool(self._model.topology.streams)

    def plot(self) -> Figure:
        """A figure of the flowsheet with its loops. It raises InputError if the plant has no flowsheet to draw."""
        from plantopt.formulations._plantwide._drawing import flowsheet_figure

        if not self._has_flowsheet:
            raise InputError(f"There is no flowsheet to draw: {self._model.missing or 'the model has no streams'}.")
        return flowsheet_figure(self)

    def _sections(self) -> list[str | pd.DataFrame]:
        loops = in_words(self.to_frame(), self._model.plant.model).set_index("controlled")
        reasons = "\n".join(f"{name}: {why}" for name, why in loops["reason"].items())
        return [loops.drop(columns="reason"), reasons, *self.warnings]
