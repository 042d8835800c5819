"""A pairing checked in closed loop, from its choice to the cost of the back-off that it needs."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from functools import partial

import numpy as np
import pandas as pd

from plantopt.formulations._base._result import Named, Result, plain, quantity
from plantopt.formulations._dynamics._changes import Bias, Ramp, Step, Stiction, change_list
from plantopt.formulations._dynamics._closed_loop import DEMAND
from plantopt.formulations._dynamics._control._open_loops import OpenLoops
from plantopt.formulations._dynamics._control._tuning import Tuning, tune, untuned
from plantopt.formulations._dynamics._loops import GivenLoops, Loop, block_list, controllers, positive
from plantopt.formulations._dynamics._model import DynamicModel
from plantopt.formulations._dynamics._plant._gathering import find_storage
from plantopt.formulations._dynamics._plant._valves import ValveWiring
from plantopt.formulations._dynamics._run import DynamicRun, RunStoppedError
from plantopt.formulations._pairing._pairing import best_pairing, rga
from plantopt.formulations._plant._state import State
from plantopt.formulations._plantwide._back_off import back_off_cost
from plantopt.formulations._plantwide._control_structure import ControlStructure
from plantopt.formulations._plantwide._declared_topology import DeclaredTopology, topology_of
from plantopt.formulations._plantwide._procedure import Procedure, Wishes
from plantopt.formulations._plantwide._topology import NoTopologyError
from plantopt.formulations._selection._shortlist import Shortlist
from plantopt.formulations._steady._gains import gains
from plantopt.formulations._steady._optimum import Optimum
from plantopt.solvers._arrays import largest
from plantopt.solvers._errors import InputError, listing
from plantopt.solvers._types import Record

QUIET_SHARE = 1 / 60  # of a run passes before its change, so that its plot shows the steady state
_NO_PART = 1e-12  # of a signal's scale: a smaller gain from a hold-up is rounding
_SLUGGISH = 20.0  # BLT's factor, which is seldom above 5 where the loops are alike
_ALWAYS = ("name", "time_unit", "energy_unit", "changes", "stopped")  # all that is told of a run that had to stop


def designed_pairs(best: Optimum) -> dict[str, str]:
    """The plantwide procedure's economic loops at this optimum; paired by the RGA if its valves are not the inputs."""
    plant, held = best.plant, {}
    quantities = {name: each.expression for name, each in plant.measurements.items()}
    quantities = {name: each.variable for name, each in plant.inputs.items()} | quantities
    at_bounds = {f"{each.variable.name}.{side}": name for name, each in plant.inputs.items() for side in ("lb", "ub")}
    for name in sorted(best.active):
        if name in plant.limits:
            held[name] = next((own for own, each in quantities.items() if each is plant.limits[name].expression), name)
        elif name in at_bounds:
            held[name] = at_bounds[name]
        else:
            words = next((each.words for each in best._compiled.model.inequalities if each.name == name), name)
            raise InputError(
                f"The optimum lies on {words}, and no loop can measure that. Declare a limit that keeps the plant "
                "clear of it; or start from another state with --hold, and name the loops."
            )
    if not (shortlist := Shortlist(best, 5)).structures:
        raise InputError(f"No variables to hold could be chosen, so name the loops. {shortlist.note}")
    (decision,) = Procedure(None, [shortlist], Wishes()).decisions
    held |= {name: name for name in shortlist.candidates[decision.winner]}
    # An input that is held just stays where it is.
    moved = [name for name in plant.inputs if name not in held.values()]
    outputs = {name: own for name, own in held.items() if own not in plant.inputs}
    loops = decision.control.to_frame().itertuples() if decision.control else ()
    pairs = {outputs[each.controlled]: each.input for each in loops if each.controlled in outputs}
    if sorted(pairs.values()) == sorted(moved):
        return pairs
    return best_pairing(rga(gains(best, moved, list(outputs.values())))) if outputs else {}


def designed_structure(best: Optimum) -> ControlStructure | None:
    """The plantwide procedure's whole table at this optimum, if the plant has valves and inventories."""
    if not (shortlist := Shortlist(best, 5)).structures:
        raise InputError(f"No variables to hold could be chosen, so name the loops. {shortlist.note}")
    procedure = Procedure(None, [shortlist], Wishes())
    return procedure.decisions[0].control if procedure.model.topology else None


def is_whole_plant(state: State, instant: list[str]) -> bool:
    """Whether it has a recycle or more than columns and tanks, so that its inventories need loops of their own."""
    plant = state.plant
    try:
        topology = topology_of(plant)
    except NoTopologyError:
        return False
    if isinstance(topology, DeclaredTopology) or topology.recycles:
        return True
    try:
        return not find_storage(state, instant, None).is_tied
    except InputError:
        return True  # heaters have hold-ups only with valves, and that model names any other fault again


def set_directly(model: DynamicModel, pairs: Mapping[str, str]) -> dict[str, str]:
    """The pairs that need no feedback, since no hold-up has a part in them: a ratio of an input to the feed, say."""
    if not pairs:
        return {}
    linear = model._linear(list(pairs.values()), list(pairs), model._closed(()))
    sizes = [model._dae.signals[name].scale for name in pairs]
    direct = (name for name, row, size in zip(pairs, linear.C, sizes, strict=True) if largest(row) < _NO_PART * size)
    return {name: pairs[name] for name in direct if name in model.state.plant.measurements}


def stable_tuning(
    model: DynamicModel, pairs: Mapping[str, str], rule: str | None, lag: float, dead_time: float
) -> Tuning:
    """By this rule, or by BLT. If that is unstable or sluggish: in turn, the quickest loop first, by it or by SIMC."""
    together, by = None, partial(tune, model, lag=lag, dead_time=dead_time)
    try:
        together = by(pairs, rule or "blt")
    except InputError:
        if rule == "blt":
            raise
    if together is not None and together.stable and (rule or together.detuning <= _SLUGGISH):
        return together
    alone = OpenLoops(model, untuned(model, pairs, lag, dead_time), ())
    periods = pd.Series({name: alone.ultimate(k)[1] for k, name in enumerate(pairs)}).sort_values(kind="stable")
    in_turn = by({name: pairs[name] for name in periods.index}, rule or "simc", sequential=True)
    return in_turn if in_turn.stable or together is None else together


def span_changes(model: DynamicModel, loops: GivenLoops, time: float, over: float | None = None) -> list[Step]:
    """Up and down by its span, for each disturbance that moves more than the cost: steps, or ramps ``over`` a time."""
    state, closed, has_valves = model.state, model._closed(loops), isinstance(model._wiring, ValveWiring)
    graph, sizes = state._compiled, []
    # With valves, a disturbance can also be a setpoint, or the bound of a limit that a loop follows.
    followed = {
        x.measured.removesuffix(".margin") for x in closed.controllers.values() if x.measured.endswith(".margin")
    }
    rows = [row for row, x in enumerate(graph.model.inequalities, len(graph.model.equations)) if x.name in followed]
    in_equations = set(state._point.graph_jacobian[[*range(len(graph.model.equations)), *rows]].indices)
    for name, each in state.plant.disturbances.items():
        if graph.settings[name].column in in_equations and (name in closed.dae.commands or not has_valves):
            ends = (graph.clipped(name, state[name] + sign * each.span) for sign in (1, -1))
            sizes += [(name, float(f"{end - state[name]:.10g}")) for end in ends if end != state[name]]
    return [Step(*each, time=time) if over is None else Ramp(*each, time=time, over=over) for each in sizes]


class ClosedLoopCheck(Result):
    """Loops tried against one change after another, from `check_closed_loop`.

    `to_frame` has a row for each run: its status, each loop's IAE, the limits that it breaks, and its energy. With
    overrides on the throughput, it has the minutes for which that was ``overridden``. A run that had to stop keeps its
    reason, and gives no figures.

    Attributes
    ----------
    runs : tuple of DynamicRun
        One for each change.
    problems : list of str
        Why each run that had to stop did so. It is empty if the loops work.
    notes : list of str
        The loops that end a run with their valves at a limit, and so away from their setpoints.
    back_off : Mapping
        The most that any upset needs from each limit, for ``back_off=`` of `design`.
    back_off_cost : DataFrame
        Those back-offs, and at an optimum their cost.

    Examples
    --------
    >>> import plantopt as po
    >>> model = po.dynamics(po.load("column-a"))
    >>> check = po.check_closed_loop(model, po.Loop("xD", "L", -20, 50), po.Step("F", 0.1), duration=60)
    >>> check.to_frame()["status"].tolist()
    ['unstable']
    """

    def __init__(
        self, state: State, names: list[str], runs: list[DynamicRun], stops: dict[int, RunStoppedError]
    ) -> None:
        self._state, self._runs, self._stops = state, runs, stops
        self._overrides = [name for name in names if name.endswith(DEMAND)]
        self._names = [name for name in names if name not in self._overrides]
        self._changes = [run._changes[0] for run in runs]
        self._back_off: dict[str, float] = {}
        for run, change in zip(runs, self._changes, strict=True):
            if not stops and (
                isinstance(change, Bias | Stiction) or change.name not in run._closed.setpoints
            ):  # an upset
                for name, size in run.back_off.items():
                    self._back_off[name] = max(size, self._back_off.get(name, 0.0))
        self._costs = self._cost_table()

    @property
    def back_off(self) -> Mapping[str, float]:
        """The most that any run needs from each limit, for `design`. It raises InputError if a run had to stop."""
        if self._stops:
            raise InputError(f"These loops do not work, so they have no back-off. {self.problems[0]}")
        return Named(self._back_off, "limit")

    @property
    def back_off_cost(self) -> pd.DataFrame:
        """Those back-offs; and at an optimum, what each active one costs, as for `back_off_cost`."""
        return self._costs.copy()

    @property
    def runs(self) -> tuple[DynamicRun, ...]:
        """One for each change; for one that had to stop, what was recorded until then."""
        return tuple(self._runs)

    @property
    def problems(self) -> list[str]:
        """Why each run that had to stop did so."""
        return [f"Run {number} ({self._changes[number - 1]._words()}): {stop}" for number, stop in self._stops.items()]

    @property
    def notes(self) -> list[str]:
        """The loops that end a run with their valves at a limit, and so away from their setpoints."""
        return [
            f"Run {number} ({change._words()}) ends with {loop.manipulated} at its limit, and {name} "
            f"{quantity(abs(loop.final_error), loop.unit, 3)} from its setpoint."
            for number, (run, change) in enumerate(zip(self._runs, self._changes, strict=True), 1)
            if number not in self._stops
            for name, loop in run._lost().iterrows()
        ]

    def _cost_table(self) -> pd.DataFrame:
        state = self._state
        table = pd.DataFrame({"back_off": self._back_off}, dtype=float).rename_axis("limit")
        table["unit"] = [state._compiled.limit_units[name] for name in table.index]
        if not isinstance(state, Optimum) or not self._back_off:
            return table
        costs = back_off_cost(state, self._back_off)[["shadow_price", "linear", "reoptimized"]]
        return table.assign(active=table.index.isin(costs.index)).join(costs)

    def to_frame(self) -> pd.DataFrame:
        """The heat and work that go in, and the exergy destroyed, are in GJ."""
        rows = []
        for number, (run, change) in enumerate(zip(self._runs, self._changes, strict=True), 1):
            stop = self._stops.get(number)
            row: Record = {"change": change._words(), "status": stop.cause if stop else "ok"}
            row |= {f"IAE {name}": np.nan if stop else run.iae[name] for name in self._names}
            if not stop:
                if self._overrides:
                    row["overridden"] = run._minutes_in_charge(self._overrides)
                row["breaks"] = tuple(run.limits.query("beyond > 0").index)
                if run._has_energies():
                    heats = run.utilities["run"]
                    row |= {"heating": heats[heats > 0].sum(), "cooling": -heats[heats < 0].sum() + 0.0}
                    row["exergy_destroyed"] = run.exergy_destroyed
            rows.append(row)
        return pd.DataFrame(rows, pd.RangeIndex(1, len(rows) + 1, name="run"))

    def to_dict(self) -> Record:
        runs = []
        for number, run in enumerate(self._runs, 1):
            stop = self._stops.get(number)
            status = {"status": stop.cause if stop else "ok", "stop_time": stop.time if stop else None}
            own = run._figures()
            runs.append(status | {key: None if stop and key not in _ALWAYS else each for key, each in own.items()})
        costs = {"back_off_cost": self._costs, "cost_unit": self._state.plant.cost_unit}
        return dict(plain({"back_off": self._back_off} | costs)) | {"runs": runs, "notes": self.notes}

    def _sections(self) -> list[str | pd.DataFrame]:
        parts: list[str | pd.DataFrame] = ["Runs (IAE in each unit times min; energy in GJ)", self.to_frame()]
        if notes := self.notes:
            parts.append("\n".join(notes))
        if self._stops:
            return [*parts, "\n".join([*self.problems, "These loops do not work, so they have no back-off."])]
        if self._costs.empty:
            return parts
        unit = self._state.plant.cost_unit
        parts += ["The back-off that these runs need", self._costs]
        if "linear" in self._costs:
            active = self._costs[self._costs["active"]]
            if len(beyond := active.index[active["reoptimized"].isna()]):
                parts.append(f"No optimum was found that far inside {listing(beyond)}: it needs tighter control.")
            else:
                parts.append(f"Backing off costs about {quantity(active['reoptimized'].sum(), unit, 3)}.")
        return parts


def check_closed_loop(
    model: DynamicModel,
    loops: GivenLoops = (),
    changes: Step | Iterable[Step] | None = None,
    duration: float = 600.0,
    *,
    progress: Callable[[str], object] | None = None,
) -> ClosedLoopCheck:
    """Run a plant's loops against each of several changes, and price the back-off that they need.

    This is the last step of ``plantopt dynamics``. A run that has to stop is reported, and raises nothing.

    Parameters
    ----------
    model : DynamicModel
        From `dynamics`. The back-off has a price only if its state is an optimum.
    loops : Loop, Ratio, Selector, Tuning or list of those
        Closed as well as the loops on levels.
    changes : Step, Ramp or list of those, optional
        Each gets a run of its own. By default each disturbance steps up and down by its span.
    duration : float
        Of each run, in minutes.
    progress : callable, optional
        It is given a line of text before each run.

    Returns
    -------
    ClosedLoopCheck
        The runs, what went wrong in them, and the back-off with its cost.

    Raises
    ------
    InputError
        If there is no change to run, or a loop or a change does not fit the model.
    ConvergenceError
        If the equations lose their solution in a run whose loops are stable.

    Examples
    --------
    >>> import plantopt as po
    >>> model = po.dynamics(po.optimize(po.load("column-a")))
    >>> tuning = po.tune(model, {"xD": "L", "xB": "V"}, "blt")
    >>> check = po.check_closed_loop(model, tuning, po.Step("F", 0.1), duration=60)
    >>> check.problems, check.back_off["xD_min"] > 0
    ([], True)
    """
    if not isinstance(model, DynamicModel):
        raise InputError(f"Expected the result of po.dynamics, not {type(model).__name__}.")
    blocks, start = block_list(loops, "loops="), QUIET_SHARE * positive(duration, "duration=")
    moves = span_changes(model, blocks, start) if changes is None else change_list(changes)
    if not moves:
        raise InputError("There is nothing to run: give changes=, or give a disturbance a span.")
    runs, stops = [], {}
    for number, change in enumerate(moves, 1):
        if progress is not None:
            progress(f"Run {number} of {len(moves)}: {change._words()}")
        try:
            runs.append(model.run(blocks, change, duration))
        except RunStoppedError as stop:
            assert stop.run is not None
            runs.append(stop.run)
            stops[number] = stop
    names = [each.name for each in controllers(blocks) if isinstance(each, Loop)]
    return ClosedLoopCheck(model.state, names, runs, stops)
