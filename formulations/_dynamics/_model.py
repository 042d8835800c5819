"""A plant's dynamic model about a steady state."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from plantopt.formulations._base._arguments import name_list
from plantopt.formulations._base._result import cell_text, plain
from plantopt.formulations._contracts._declared import declared_control
from plantopt.formulations._contracts._storage import HoldUp, Solid, Transit, Tray
from plantopt.formulations._dynamics._control._loop_table import table_pairs, tuned_loops
from plantopt.formulations._dynamics._control._overrides import with_overrides
from plantopt.formulations._dynamics._loops import Loop, Manual, Selector, not_negative, positive
from plantopt.formulations._dynamics._numerics._dae import OPEN
from plantopt.formulations._dynamics._numerics._linear import MARGINAL
from plantopt.formulations._dynamics._plant._accounts import Accounts
from plantopt.formulations._dynamics._plant._gathering import find_storage
from plantopt.formulations._dynamics._plant._inputs import InputWiring
from plantopt.formulations._dynamics._plant._inventory_loops import usual_loops
from plantopt.formulations._dynamics._plant._valves import ValveWiring
from plantopt.formulations._dynamics._plant._wiring import Wiring
from plantopt.formulations._dynamics._process import Names
from plantopt.formulations._dynamics._transfer_matrix import SteppedProcess
from plantopt.formulations._plant._plant import Plant
from plantopt.formulations._plant._state import State, require_state
from plantopt.formulations._plantwide._control_structure import ControlStructure
from plantopt.formulations._steady._simulate import simulate
from plantopt.solvers._errors import InputError, listing
from plantopt.solvers._types import Record

_LEAST_DAMPING = 0.1  # of any swing under the inventories' own loops


class DynamicModel(SteppedProcess):
    """A plant's own equations with hold-ups, and its levels under control, from `dynamics`. Time is in minutes.

    `run` integrates it. `linearize`, `step_responses` and `rga` analyse its linear model, and `tune` takes it.

    Attributes
    ----------
    state : State
        Where every run starts.
    inputs, signals : tuple of str
        What a loop can manipulate, besides disturbances; and what it can measure.
    hold_ups : DataFrame
        Each one's ``kmol``, its residence time in ``minutes``, and a tray's hydraulic ``lag``. Where there are any,
        also the ``heat_capacity`` of solids in kJ/K, and a component splitter's ``dead_time``.
    valves : DataFrame
        Each input's value at the ``start``, its range from ``lower`` to ``upper``, and what it ``holds``.
    level_loops : tuple of Loop
        The loops that hold the levels, and with ``valves=True`` the pressures and temperatures too.
    instant : tuple of str
        The units that are taken to be at steady state at every moment.
    time_constants : ndarray
        Of every mode, the slowest first.

    Examples
    --------
    >>> import plantopt as po
    >>> model = po.dynamics(po.load("column-a"), inputs=["D", "V"])
    >>> {loop.measured: loop.manipulated for loop in model.level_loops}
    {'column.condenser.level': 'L', 'column.reboiler.level': 'B'}
    """

    _default_dead_time = 1.0  # min, for a sensor and a valve together

    def __init__(self, wiring: Wiring, instant: list[str], level_gain: float = 2.0) -> None:
        self._wiring, self._plant, self._instant, self._level_gain = wiring, wiring.plant, instant, level_gain
        super().__init__(self.state.plant.name, wiring.plant.dae, wiring.inputs)
        self._level_loops = tuple(wiring.level_loops)
        self._accounts, self._aliases = Accounts(wiring), wiring.aliases

    @property
    def state(self) -> State:
        """Where every run starts."""
        return self._plant.state

    @property
    def level_loops(self) -> tuple[Loop, ...]:
        """The loops that hold the inventories, which are closed in every analysis and run."""
        return self._level_loops

    @property
    def instant(self) -> tuple[str, ...]:
        """The units that are taken to be at steady state at every moment."""
        return tuple(self._instant)

    @property
    def hold_ups(self) -> pd.DataFrame:
        """Each one's ``kmol`` and ``minutes``, and any ``lag``, ``heat_capacity`` and ``dead_time``."""
        rows = []
        for each in self._plant.held:
            store, minutes = each.store, each.kmol / each.outflow if each.outflow > 0 else np.nan
            row = {"hold_up": store.name, "kmol": each.kmol, "minutes": minutes, "lag": each.lag}
            if isinstance(store, Solid):
                row |= {"kmol": np.nan, "heat_capacity": each.kmol * store.specific_heat}
            if isinstance(store, Transit):
                row["dead_time"] = store.size.dead_time or 0.0
            rows.append(row)
        table = pd.DataFrame(rows) if rows else pd.DataFrame(columns=["hold_up", "kmol", "minutes", "lag"])
        return table.groupby("hold_up", sort=False).sum(min_count=1)

    @property
    def valves(self) -> pd.DataFrame:
        """Each input's value at the ``start``, its range from ``lower`` to ``upper``, and what it ``holds``."""
        dae, holds = self._dae, {each.manipulated: each.measured for each in self._level_loops}
        names = self._wiring.valves if isinstance(self._wiring, ValveWiring) else [*self._inputs, *holds]
        rows = {
            name: (dae.signals[name].start, *dae.ranges.get(name, OPEN), dae.signals[name].unit, holds.get(name, ""))
            for name in names
        }
        columns = ["start", "lower", "upper", "unit", "holds"]
        return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("valve")

    def loops_for(
        self,
        table: ControlStructure | Mapping[str, str | None],
        *,
        lag: float = 0.0,
        dead_time: float = 1.0,
        sample_time: float = 0.0,
        overrides: bool = False,
    ) -> tuple[Loop | Manual | Selector, ...]:
        """Tuned loops for a whole table of pairs, on a model with ``valves=True``.

        They are closed one at a time, the inventories and then the quickest first. Each is made as quick as leaves
        it and those before it robust, without a gain that would throw its valve from end to end on a small error.

        Parameters
        ----------
        table : ControlStructure or dict
            One from `design`, best for this model's state; or ``{measured: manipulated}``. In a dict, an inventory
            that is left out keeps its valve, and one with None is left open.
        lag, dead_time, sample_time : float
            Of the sensors, in minutes. Inventories, flows and their ratios are measured at once.
        overrides : bool
            Whether to add a `Selector` that cuts the throughput when a loop needs more of its valve than one of the
            plant's limits allows. A self-optimizing variable is given up instead.

        Returns
        -------
        tuple of Loop, Manual and Selector
            For `run`, with the inventories' loops among them.

        Raises
        ------
        InputError
            If the model has no valves, a name is unknown, or a valve does not move what it is paired with.
        """
        if not isinstance(wiring := self._wiring, ValveWiring):
            raise InputError("loops_for needs po.dynamics(..., valves=True). At constant pressure, use po.tune.")
        if not isinstance(table, ControlStructure | Mapping):
            raise InputError(f"Expected a region's control from po.design, or a dict, not {type(table).__name__}.")
        pairs = table if isinstance(table, Mapping) else table_pairs(wiring, table)
        sensor = Loop("sensor", "valve", 1.0, lag=lag, dead_time=dead_time, sample_time=sample_time)
        loops = tuned_loops(wiring, pairs, self._level_gain, sensor)
        throughput, given_up = wiring.model.throughput, []
        if isinstance(table, ControlStructure):
            throughput, given_up = table.manipulator, table.to_frame().query("kind == 'self-optimizing'")["controlled"]
        return with_overrides(wiring, loops, throughput, set(given_up)) if overrides and throughput else loops

    def to_frame(self) -> pd.DataFrame:
        """The table of `hold_ups`."""
        return self.hold_ups

    def to_dict(self) -> Record:
        levels = {each.measured: {"manipulated": each.manipulated, "gain": each.gain} for each in self._level_loops}
        own = {"plant": self._name, "time_unit": "min", "inputs": self._inputs, "level_loops": levels}
        own |= {"instant": self._instant, "hold_ups": self.hold_ups, "time_constants": self.time_constants[:5]}
        return dict(plain(own | {"valves": self.valves}))

    def _sections(self) -> list[str | pd.DataFrame]:
        stores = {each.store.name: each.store for each in self._plant.held}.values()
        groups = [f"{each.unit}.trays (mean)" if isinstance(each, Tray) else each.name for each in stores]
        has_valves = isinstance(self._wiring, ValveWiring)
        slowest = ", ".join(cell_text(float(each), 4) for each in self.time_constants[:3])
        lines = [
            f"Dynamic model of {self._name}, with {len(self._dae.states)} states. Inputs: {listing(self._inputs)}.",
            f"Its slowest time constants are {slowest} min.",
            *(f"{each.manipulated} holds {each.measured}." for each in self._level_loops if not has_valves),
        ]
        if self._instant:
            lines.append(f"Always at steady state: {listing(self._instant)}.")
        tables = [self.hold_ups.groupby(groups, sort=False).mean()] if groups else []
        return ["\n".join(lines), *tables, *([self.valves] if has_valves else [])]


def dynamics(
    state: State | Plant,
    inputs: Names = None,
    *,
    hold_ups: Mapping[str, HoldUp] | None = None,
    levels: Mapping[str, str | None] | None = None,
    level_gain: float = 2.0,
    instant: Names = None,
    valves: bool | None = None,
    ranges: Mapping[str, tuple[float, float]] | None = None,
    valve_lag: float | None = None,
) -> DynamicModel:
    """Attach hold-ups to a plant's equations at a steady state.

    Parameters
    ----------
    state : State or Plant
        Where runs start. For a Plant, that is the steady state of its model's values.
    inputs : list of str, optional
        As many inputs or measurements as the plant has inputs, as for `gains`: ``["D", "V"]`` gives a column's DV
        configuration. Each level goes to the first of its flows that these leave free.
    hold_ups : dict of HoldUp, optional
        By names such as ``"column.condenser"``, ``"column.reboiler"``, ``"column.trays"`` and ``"column.tray[3]"``.
        By default a drum holds 5 minutes of its outflow, and a tray 15 seconds.
    levels : dict, optional
        The flow that holds a level, as in ``{"column.reboiler.level": "V"}``, or None to leave it open.
    level_gain : float
        A level's P loop answers 1 % more hold-up with so many % of the drum's outflow.
    instant : list of str, optional
        Units to take as always at steady state.
    valves : bool, optional
        If True, the inputs are the valves that `design` pairs, under the same names, and every level, pressure and
        temperature is a state with a loop, which ``levels`` can move or open. If False, pressures are constant. The
        default is False, unless the model has `declare_control` and no ``inputs`` are given.
    ranges : dict, optional
        ``{valve: (lower, upper)}``, with ``valves=True``. By default a valve goes from shut to the plant's limit on
        it, or else is half open at the highest throughput.
    valve_lag : float, optional
        In minutes. By default 0.1; but none in a plain Pyomo model, or in columns and tanks at constant pressure.

    Returns
    -------
    DynamicModel
        The model, with its level loops closed.

    Raises
    ------
    InputError
        If a unit has no dynamics and is not in ``instant``, the inputs cannot all be set from moment to moment, or
        they leave no flow to hold a level.

    Examples
    --------
    >>> import plantopt as po
    >>> model = po.dynamics(po.load("column-a"), hold_ups={"column.reboiler": po.HoldUp(minutes=10)})
    >>> round(float(model.hold_ups.loc["column.reboiler", "minutes"]), 6)
    10.0
    """
    if isinstance(state, Plant):
        state = simulate(state)
    require_state(state)
    if not isinstance(levels, Mapping | None):
        raise InputError(f"levels= must be a dict of levels and the flows that hold them, not {type(levels).__name__}.")
    quick, gain = name_list(instant or (), "instant="), positive(level_gain, "level_gain=")
    lag = None if valve_lag is None else not_negative(valve_lag, "valve_lag=")
    if not isinstance(ranges, Mapping | None):
        raise InputError(f"ranges= must be a dict of valves and their (lower, upper), not {type(ranges).__name__}.")
    if valves or (valves is None and inputs is None and declared_control(state.plant.model) is not None):
        if inputs is not None:
            raise InputError("With valves=True every valve is an input, so there is no inputs= to choose.")
        return _with_valves(ValveWiring(state, quick, hold_ups, lag, ranges or {}), levels or {}, gain)
    if ranges:
        raise InputError("ranges= goes with valves=True. Otherwise give the loops their limits=.")
    names = name_list(state.plant.inputs if inputs is None else inputs, "inputs=")
    storage = find_storage(state, quick, hold_ups)
    model = DynamicModel(InputWiring(state, storage, names, levels or {}, gain, lag), storage.instant, gain)
    model._closed(()).linear  # noqa: B018  (raises now if the equations are singular)
    return model


def _with_valves(wiring: ValveWiring, levels: Mapping[str, str | None], level_gain: float) -> DynamicModel:
    """The usual settings take each inventory alone. Where they swing together, the loops are tuned in turn."""
    wiring.level_loops = usual_loops(wiring, levels, level_gain)
    model = DynamicModel(wiring, wiring.instant, level_gain)
    poles = model._closed(()).linear.poles
    if not wiring.level_loops or not np.any(
        (poles.real > -_LEAST_DAMPING * np.abs(poles)) & (np.abs(poles.imag) > MARGINAL)
    ):
        return model
    wiring.level_loops = [each for each in model.loops_for({}) if isinstance(each, Loop)]
    return DynamicModel(wiring, wiring.instant, level_gain)
