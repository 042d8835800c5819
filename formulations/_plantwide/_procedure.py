"""The steps in order: the highest throughput first, then each region below it."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache
from math import log10

import numpy as np
import pandas as pd

from plantopt.formulations._pairing._rules import Pair, name_pairs
from plantopt.formulations._plant._plant import Plant
from plantopt.formulations._plant._state import State
from plantopt.formulations._plantwide import _weights as weights
from plantopt.formulations._plantwide._assignment import Assignment, InconsistentError, Rules, assign, names_of
from plantopt.formulations._plantwide._back_off import BackOff
from plantopt.formulations._plantwide._consistency import BUILDS_UP, HeldPlant
from plantopt.formulations._plantwide._control_structure import ControlStructure
from plantopt.formulations._plantwide._declared_topology import topology_of
from plantopt.formulations._plantwide._operation import Operation, Sweep, at_maximum, at_optimum, sweep
from plantopt.formulations._plantwide._reasons import is_long
from plantopt.formulations._plantwide._targets import Targets, cv_key, limit_key
from plantopt.formulations._plantwide._topology import Handle, NoTopologyError, Topology
from plantopt.formulations._plantwide._valve_model import ValveModel, unwrapped
from plantopt.formulations._regions._chart import RegionChart
from plantopt.formulations._selection._shortlist import Shortlist
from plantopt.solvers._errors import InputError, listing, unknown_name
from plantopt.solvers._parallel._stages import advance, stage
from plantopt.solvers._types import Expression

_PAIRING = "Pairing the loops"


@dataclass(frozen=True)
class Wishes:
    pinned: tuple[Pair, ...] = ()
    forbidden: tuple[Pair, ...] = ()
    back_off: Mapping[str, float] = field(default_factory=dict)
    analyser_price: float | None = None


@dataclass(frozen=True)
class Decision:
    """Which of a shortlist's candidates a region holds, and how; or a ``note`` on why it has no structure."""

    winner: int = 0
    control: ControlStructure | None = None
    note: str = ""


class Procedure:
    """With a chart, each shortlist is for one operating mode, and ``modes`` has the places of its regions."""

    def __init__(
        self, chart: RegionChart | None, shortlists: Sequence[Shortlist], wishes: Wishes, modes: Sequence[range] = ()
    ) -> None:
        self._chart, self._lists, self._wishes, self._modes = chart, shortlists, wishes, modes
        self._rules = Rules(wishes.pinned, wishes.forbidden)
        self._options = [[at_optimum(each.best, cvs) for cvs in each.candidates] for each in shortlists]
        self._swept = cache(self._sweep)
        self._named: set[str] = set()
        top = self._options[-1]
        # The top region's variables stay held at the bottleneck, so they are settled first.
        first = next((k for k in range(len(top)) if self._solves(len(shortlists) - 1, k)), 0)
        topology, missing = _topology(plant := shortlists[-1].best.plant)
        flows = topology.valves if topology else []
        feeds = [each for each in flows if each.kind == "stream" and None in each.sources]
        highest = None
        if chart and top:
            highest = at_maximum(chart, top[first], _measured(plant, flows), _measured(plant, feeds))
        operations = [each for options in self._options for each in options]
        if highest is not None:
            operations.append(highest)
        self.model = _valve_model(shortlists[-1].best, operations, topology, missing)
        valves = [each.name for each in self.model.handles]
        for _, name in (*wishes.pinned, *wishes.forbidden):
            if name not in valves:
                raise unknown_name(name, valves, "valve", "the pinned or forbidden pairs")

        self.maximum: ControlStructure | None = None
        self.why_no_maximum = ""
        self._above: ControlStructure | None = None
        self._ceiling: BackOff | None = None
        if highest is not None:
            self._add_maximum(highest)
        decisions: list[Decision] = []
        with stage(_PAIRING, len(shortlists)):
            for number in reversed(range(len(shortlists))):
                decisions.append(self._decide(number, first if self.maximum and not decisions else None))
                advance(_PAIRING)
        self.decisions = decisions[::-1]
        for name in sorted({name for name, _ in (*wishes.pinned, *wishes.forbidden)} - self._named):
            if name in self.model.plant.measurements or name in self.model.plant.limits:
                raise InputError(f"{name!r} is pinned or forbidden, but no region holds it. hold= can ask for that.")
            raise unknown_name(name, sorted(self._named), "held variable", "the pinned or forbidden pairs")

    @property
    def valves(self) -> pd.DataFrame:
        rows = [(each.name, each.description, each.kind == "setpoint") for each in self.model.handles]
        return pd.DataFrame(rows, columns=["input", "description", "is_setpoint"]).set_index("input")

    def _sweep(self, number: int, candidate: int) -> Sweep | None:
        if (chart := self._chart) is None:
            return None
        return sweep(self._options[number][candidate], chart, [chart.regions[k] for k in self._modes[number]])

    def _where(self, number: int) -> str:
        if self._chart is None:
            return "At the optimum"
        first, last = self._modes[number][0] + 1, self._modes[number][-1] + 1
        return f"In region {first}" if first == last else f"In regions {first} to {last}"

    def _solves(self, number: int, candidate: int) -> bool:
        return self._chart is None or self._swept(number, candidate) is not None

    def _assign(self, targets: Targets) -> Assignment:
        return assign(targets, replace(self._rules, before=self._above._assignment.by_key if self._above else {}))

    def _add_maximum(self, highest: Operation) -> None:
        self._ceiling = BackOff(highest, self._wishes.back_off)
        try:
            targets = Targets(self.model, self.model.gains(highest.state), highest, self._wishes.back_off)
            self.maximum = self._structure(self._assign(targets), self._ceiling, None)
        except InputError as error:
            self._refuse(error, "At the highest throughput")
            self.why_no_maximum = str(error)

    def _refuse(self, error: InputError, where: str) -> None:
        """What the user's own rules make impossible is an error."""
        if isinstance(error, InconsistentError) and (self._wishes.pinned or self._wishes.forbidden):
            raise InputError(f"{where}, the pinned and forbidden pairs are rejected: {error}.") from None

    def _decide(self, number: int, settled: int | None) -> Decision:
        shortlist, options = self._lists[number], self._options[number]
        if not options:
            return Decision(note=shortlist.note)
        where = self._where(number)
        try:
            winner, assignment = self._best_candidate(number, range(len(options)) if settled is None else [settled])
        except InputError as error:
            self._refuse(error, where)
            return Decision(note=f"{str(error)[:1].upper()}{str(error)[1:].rstrip('.')}.")
        if shortlist.asked and (names := _building_up(assignment)):
            raise InputError(
                f"{where}, holding {listing(shortlist.asked)} is rejected: {listing(names)} would have no regulated "
                "way out, and build up."
            )
        back_off = BackOff(options[winner], self._wishes.back_off, self._ceiling)
        return Decision(winner, self._structure(assignment, back_off, self._swept(number, winner)))

    def _best_candidate(self, number: int, allowed: Sequence[int]) -> tuple[int, Assignment]:
        """Of the sets that lose little, the one with the best loops; but it must work across the region."""
        shortlist, options, builds_up = self._lists[number], self._options[number], cache(_building_up)
        gains, faults = self.model.gains(shortlist.best), []

        @cache
        def paired(k: int) -> Assignment | None:
            try:
                return self._assign(Targets(self.model, gains, options[k], self._wishes.back_off))
            except InconsistentError as error:
                faults.append(error)
                return None

        def score(k: int) -> float:
            if (found := paired(k)) is None:
                return np.inf
            strong = int(np.count_nonzero(found.closing.relative_gains > weights.STRONG))
            usual = [self.model.handles[j].drains for j in found.handles]
            unusual = sum(row.hold not in (None, hold) for row, hold in zip(found.rows, usual, strict=True))
            surprises, tenfolds = unusual + (k > 0), strong + log10(shortlist.excess(k))
            return found.cost + weights.SURPRISE * surprises + weights.PER_TENFOLD_LOSS * tenfolds

        def place(k: int) -> tuple[float, ...]:
            is_close = self.model.topology is not None and shortlist.excess(k) <= weights.MOST_EXCESS
            return (score(k) if is_close else np.inf, *shortlist.standing(k))

        for may_build_up in (False, True):
            waiting = list(allowed)
            while waiting:  # further scenarios only worsen a set's place, so just the leader is tried further
                found = paired(k := min(waiting, key=place))
                if found is None or (not may_build_up and builds_up(found)) or not self._solves(number, k):
                    waiting.remove(k)
                elif not shortlist.try_further(k):
                    return k, found
        if any(map(paired, allowed)):
            raise InputError("No set of variables that was tried gives a steady state across this region.")
        raise faults[0]

    def _structure(self, assignment: Assignment, back_off: BackOff, swept: Sweep | None) -> ControlStructure:
        above = self._above
        structure = ControlStructure(assignment, self._rules, above._assignment if above else None, back_off, swept)
        if any(each.hold is not None and is_long(assignment, i) for i, each in enumerate(assignment.rows)):
            before = (above.alternative or above)._assignment if above else None
            rules = replace(self._rules, local_inventories=True, before=(before or assignment).by_key)
            with suppress(InconsistentError):
                local = assign(assignment.targets, rules)
                structure._alternative = ControlStructure(local, rules, before, back_off, swept)
        self._named |= {name for each in assignment.rows for name in names_of(each)}
        self._above = structure
        return structure


def _building_up(assignment: Assignment) -> list[str]:
    table = HeldPlant(assignment.targets, assignment.rate).components()
    return list(table.index[table["amplification"] > BUILDS_UP])


def _topology(plant: Plant) -> tuple[Topology | None, str]:
    """Or else what is missing."""
    try:
        return topology_of(plant), ""
    except NoTopologyError as error:
        return None, str(error)


def _measured(plant: Plant, valves: Sequence[Handle]) -> list[str]:
    flows = {id(unwrapped(flow)) for each in valves for flow in each.quantities}
    return [name for name, each in plant.measurements.items() if id(unwrapped(each.expression)) in flows]


def _valve_model(state: State, operations: list[Operation], topology: Topology | None, missing: str) -> ValveModel:
    wanted: dict[Hashable, Expression] = {limit_key(x): x.expression for each in operations for x in each.limits}
    wanted |= {cv_key(name): state.plant.measurements[name].expression for each in operations for name in each.cvs}
    try:
        return ValveModel(state, topology, wanted, missing)
    except NoTopologyError as error:
        return ValveModel(state, None, wanted, str(error))


def checked_pairs(given: object, argument: str) -> tuple[Pair, ...]:
    return name_pairs(given, f"{argument} takes pairs of (held variable, valve), such as [('xD', 'L')]")
