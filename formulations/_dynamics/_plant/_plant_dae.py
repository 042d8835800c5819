"""A plant's compiled steady equations in a DAE's symbols, ready for hold-ups."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import casadi as ca
from pyomo.common.numeric_types import value
from scipy.sparse import csr_matrix

from plantopt.formulations._contracts._storage import Drum, Store, Tray
from plantopt.formulations._dynamics._numerics._dae import Dae, Guard, Signal, scales, stacked, starts
from plantopt.formulations._plant._probe import Probe
from plantopt.formulations._plant._state import State
from plantopt.solvers._errors import InputError
from plantopt.solvers._model._structure import _matching
from plantopt.solvers._types import Equation, Expression, Settable, Symbol, Variable

MINUTES = 60.0  # in the hour that the units' flows are per
HALF_FULL = 50.0  # %
EMPTY = 1e-12  # kmol; what is left of no hold-up at all by rounding
ENERGY = "energy"
_DRY = 1e-5  # of a tray's downflow: it may be so far below zero by the integrator's error alone


@dataclass(frozen=True, eq=False)
class Held:
    """A store in the DAE. ``kmol``, ``outflow`` (per minute) and ``lag`` are those of the steady state."""

    store: Store
    amount: Symbol
    entropy: Symbol | None  # of all of it; None if that is just the amount times the store's own
    kmol: float
    outflow: float
    lag: float


def pattern(rows: Symbol, columns: Symbol) -> csr_matrix:
    return ca.DM.ones(ca.jacobian_sparsity(rows, columns)).sparse().tocsr()


def has_full_rank(rows: csr_matrix) -> bool:
    return int((_matching(rows) >= 0).sum()) == rows.shape[0]


class PlantDae:
    """``dae`` still lacks an equation for each input, disturbance and level. ``freed`` constants become unknowns.

    ``contents`` are the totals of each component and of energy in the hold-ups.
    """

    is_lagged = False

    def __init__(self, state: State, freed: Iterable[tuple[Settable, float]] = ()) -> None:
        self.state, self.model, start = state, state._compiled.model, state._start
        self._columns = {id(each): column for column, each in enumerate(self.model.components)}
        self._equations = {id(each): row for row, each in enumerate(self.model.equations)}
        moving = [*self.model.variable_columns, *state._compiled.disturbance_columns]
        self.variables = {int(c): Signal.symbol("", start.z[c], state._point.scale[c]) for c in moving}
        self._z = stacked(self.variables[c].value if c in self.variables else z for c, z in enumerate(start.z))
        constants = dict(zip(map(id, self.model.passive_components), start.passive.tolist(), strict=True))
        self.freed: dict[int, Signal] = {}
        for each, size in (each for each in freed if id(each[0]) not in self._columns):
            number = constants[id(each)] if id(each) in constants else float(value(each))
            self.freed[id(each)] = Signal.symbol("", number, max(abs(number), size) or 1.0)
        self._passive = self._with_freed(self.model.passive_components, start.passive.tolist())
        self.rows = ca.vertsplit(self.model.graph.values.function(self._z, self._passive))
        self.dae = Dae()
        self.held: list[Held] = []
        self.contents: dict[str, Symbol] = {}

    def _with_freed(self, constants: Sequence[Settable], numbers: Sequence[float]) -> Symbol:
        pairs = zip(map(id, constants), numbers, strict=True)
        return stacked(self.freed[key].value if key in self.freed else number for key, number in pairs)

    def expressions(self, expressions: Sequence[Expression]) -> tuple[list[Symbol], list[float]]:
        """Pyomo expressions in the DAE's symbols, and their values at the start."""
        probe, start = Probe(self.model, expressions), self.state._start
        others = self._with_freed(probe._others, [value(each) for each in probe._others])
        symbolic = probe._graph.values.function(self._z, ca.vertcat(self._passive, others))
        return ca.vertsplit(symbolic), probe.values(start).tolist()

    def signals(self, values: Sequence[Symbol], own: Sequence[Signal] = ()) -> list[Signal]:
        """Functions of the plant's variables and of ``own``, each with its start and the size of its terms."""
        known = [*self.variables.values(), *self.freed.values(), *own]
        arguments, results = stacked(each.value for each in known), stacked(values)
        numbers, slopes = ca.Function("f", [arguments], [results, ca.jacobian(results, arguments)])(starts(known))
        sizes = abs(slopes.sparse()) @ scales(known)
        rows = zip(values, numbers.full().ravel().tolist(), sizes.tolist(), strict=True)
        return [Signal("", each, start, size if size > 0 else abs(start) or 1.0) for each, start, size in rows]

    def column(self, variable: Variable) -> int | None:
        """None for one that is fixed."""
        column = self._columns.get(id(variable))
        return column if column in self.variables else None

    def entropy_rate(self, held: Sequence[Held]) -> Symbol | None:
        """What these stores gain in a minute, if the equations give it."""
        return None

    def count(self, quantity: str, amount: Symbol) -> None:
        if quantity:
            self.contents[quantity] = self.contents.get(quantity, 0.0) + amount

    def _row(self, equation: Equation) -> int:
        if id(equation) not in self._equations:
            raise InputError(f"{equation.name} is not active, and a hold-up needs it.")
        return self._equations[id(equation)]

    def _add_outflow(self, store: Store, outflow: Symbol, amount: Symbol, kmol: float, flow: float) -> float:
        """A tray's weir, and the guards of a tray or a drum. It returns the tray's hydraulic lag."""
        lag = float("nan")
        if isinstance(store, Tray):
            # Half of the liquid lies above the weir, and the flow goes as that height to the power 1.5.
            lag = store.size.lag or kmol / flow / 3
            self.dae.residuals.append(outflow / MINUTES - flow - (amount - kmol) / lag)
            if (column := self.column(store.downflow)) is not None:
                down = self.variables[column]
                self.dae.guards.append(Guard("drained", f"{store.name} runs dry", -down.value, _DRY * down.scale))
        if isinstance(store, Tray | Drum):
            self.dae.guards.append(Guard("drained", f"{store.name} is drained", -amount))
        if isinstance(store, Drum):
            self.dae.guards.append(Guard("overflowed", f"{store.name} overflows", amount - 2 * kmol))
        return lag


def require_contents(store: Store, kmol: float, flow: float) -> None:
    if not kmol > EMPTY or (isinstance(store, Tray) and not flow > 0):
        raise InputError(
            f"{store.name} holds nothing at this state, or no liquid leaves it, as when a reflux is shut. Give that "
            "flow a lower limit, so that the optimum keeps some; or in dynamics, start from another state or name the "
            "unit in instant=."
        )
