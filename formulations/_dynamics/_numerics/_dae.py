"""A DAE of index one with named signals, in CasADi's symbols: ``dx/dt = f(x, z, u)``, ``0 = g(x, z, u)``."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import dataclass, field
from functools import cached_property

import casadi as ca
import numpy as np
from scipy.sparse import csr_matrix, diags

from plantopt.solvers._arrays import Floats, Ints
from plantopt.solvers._errors import InputError, unknown_name
from plantopt.solvers._methods._lu import sparse_lu
from plantopt.solvers._types import Symbol

OPEN = (-math.inf, math.inf)


@dataclass(frozen=True, eq=False)
class Signal:
    """A symbol or an expression, its value at the start, and the size that its errors are measured against."""

    name: str
    value: Symbol
    start: float
    scale: float
    unit: str = ""

    @classmethod
    def symbol(cls, name: str, start: float, scale: float, unit: str = "") -> Signal:
        return cls(name, ca.SX.sym("s"), start, scale, unit)


@dataclass(frozen=True, eq=False)
class Guard:
    """A run stops where ``excess`` rises through zero by more than ``slack``."""

    cause: str
    words: str
    excess: Symbol
    slack: float = 0.0


def stacked(values: Iterable[Symbol]) -> Symbol:
    return ca.vertcat(ca.SX(0, 1), *values)


def picked(column: ca.MX, entries: Ints) -> ca.MX:
    return ca.reshape(column.nz[entries.tolist()], len(entries), 1) if len(entries) else ca.MX(0, 1)


def nonzeros(matrix: ca.MX) -> ca.MX:
    return ca.sparsity_cast(matrix, ca.Sparsity.dense(matrix.nnz(), 1))


def positions(matrix: ca.MX) -> Ints:
    """The rows of its nonzeros, above their columns."""
    return np.array(matrix.sparsity().get_triplet(), dtype=int)


def placed(values: ca.MX, rows: Ints, columns: Ints, shape: tuple[int, int]) -> ca.MX:
    """The sparse matrix with these nonzeros."""
    order = np.lexsort((rows, columns))
    pattern = ca.Sparsity.triplet(*shape, rows[order].tolist(), columns[order].tolist())
    return ca.sparsity_cast(picked(values, order), pattern)


def starts(signals: Iterable[Signal]) -> Floats:
    return np.array([each.start for each in signals], dtype=float)


def scales(signals: Iterable[Signal]) -> Floats:
    return np.array([each.scale for each in signals], dtype=float)


@dataclass(eq=False)
class Dae:
    """It is put together in place, and never changed once it has been evaluated.

    ``commands`` are what comes from outside. ``bounds`` are the values that one can take at all, and ``ranges``
    those that a loop may give it.
    """

    states: list[Signal] = field(default_factory=list)
    rates: list[Symbol] = field(default_factory=list)
    unknowns: list[Signal] = field(default_factory=list)
    residuals: list[Symbol] = field(default_factory=list)
    commands: dict[str, Signal] = field(default_factory=dict)
    signals: dict[str, Signal] = field(default_factory=dict)
    outputs: list[str] = field(default_factory=list)  # the signals to show when none are named
    bounds: dict[str, tuple[float, float]] = field(default_factory=dict)
    ranges: dict[str, tuple[float, float]] = field(default_factory=dict)
    guards: list[Guard] = field(default_factory=list)
    is_near_index_two: bool = False  # then some unknowns magnify the states' errors, and only those are controlled
    tolerance: float = 1e-8  # of the integration; the runs' back-offs are small differences of large signals
    base: Dae | None = None  # its equations come first here, and are compiled once for all that extend it

    def extended(self) -> Dae:
        """A copy to add to. Its commands may become unknowns."""
        own = {name: copy(getattr(self, name)) for name in self.__dataclass_fields__ if name != "base"}
        return Dae(**own, base=self.base or self)

    def signal(self, name: str, where: str) -> Signal:
        if name not in self.signals:
            raise unknown_name(name, self.signals, "signal", where)
        if not math.isfinite(self.signals[name].start):
            raise InputError(f"{name!r} in {where} is undefined at this state: it divides by zero, or the like.")
        return self.signals[name]

    def filtered(self, source: Signal, numerator: Sequence[float], denominator: Sequence[float], name: str) -> Signal:
        """Add the states of a proper transfer function at rest, and return its answer to the changes in ``source``."""
        a = np.asarray(denominator, dtype=float)[::-1]
        b = np.pad(np.asarray(numerator, dtype=float)[::-1], (0, len(a) - len(numerator)))
        change, order, through = source.value - source.start, len(a) - 1, b[-1] / a[-1]
        # The companion form in a time scale of its own, so that all its states are about as large as the source.
        first = int(np.flatnonzero(a)[0])
        speed = abs(a[first] / a[-1]) ** (1 / (order - first)) if first < order else 1.0
        weights = speed ** (np.arange(order) - order) / a[-1]
        feedback, output = a[:-1] * weights, (b - through * a)[:-1] * weights
        states = [Signal.symbol(f"{name}[{k}]", 0.0, source.scale) for k in range(order)]
        chain = [each.value for each in states]
        self.states += states
        answer = through * change
        if order:
            self.rates += [speed * each for each in (*chain[1:], change - ca.dot(feedback, stacked(chain)))]
            answer = answer + ca.dot(output, stacked(chain))
        return Signal(name, answer, 0.0, source.scale * float(abs(through) + np.abs(output).sum()))

    def delayed(self, source: Signal, dead_time: float, name: str) -> Signal:
        """By Pade's (4, 5) approximant, whose phase is right to 0.001 degrees where the true lag is 90 degrees."""
        if not dead_time:
            return source
        powers = dead_time ** np.arange(5.0, -1, -1)
        numerator, denominator = powers[1:] * [5, -120, 1260, -6720, 15120], powers * [1, 25, 300, 2100, 8400, 15120]
        change = self.filtered(source, numerator.tolist(), denominator.tolist(), name)
        return Signal(name, source.start + change.value, source.start, source.scale)

    @cached_property
    def arguments(self) -> list[Symbol]:
        return [stacked(each.value for each in group) for group in (self.states, self.unknowns, self.commands.values())]

    @property
    def start(self) -> tuple[Floats, Floats, Floats]:
        return starts(self.states), starts(self.unknowns), starts(self.commands.values())

    def function(self, *results: Symbol) -> ca.Function:
        return ca.Function("dae", self.arguments, [ca.densify(each) for each in results])

    @cached_property
    def equations(self) -> ca.Function:
        """``f`` and ``g``."""
        if (base := self.base) is None:
            return self.function(stacked(self.rates), stacked(self.residuals))
        arguments, inner = self._base_arguments
        parts = zip(base.equations(*inner), self.function(*self._added)(*arguments), strict=True)
        return ca.Function("dae", arguments, [ca.vertcat(*each) for each in parts])

    @cached_property
    def jacobian(self) -> ca.Function:
        """Of ``f`` above ``g``, in ``x``, ``z`` and ``u`` side by side."""
        if (base := self.base) is None:
            return self._jacobian_of([*self.rates, *self.residuals])
        arguments, inner = self._base_arguments
        old, new = base.jacobian(*inner), self._jacobian_of(self._added)(*arguments)
        count, size = len(self.rates), len(self.rates) + len(self.residuals)
        old_rows = np.r_[: len(base.rates), count : count + len(base.residuals)]
        (i, j), (k, m) = positions(old), positions(new)
        rows, columns = np.r_[old_rows[i], np.setdiff1d(range(size), old_rows)[k]], np.r_[self._base_columns[j], m]
        matrix = placed(ca.vertcat(nonzeros(old), nonzeros(new)), rows, columns, (size, new.size2()))
        return ca.Function("jacobian", arguments, [matrix])

    def _jacobian_of(self, rows: Iterable[Symbol]) -> ca.Function:
        return ca.Function("jacobian", self.arguments, [ca.jacobian(stacked(rows), stacked(self.arguments))])

    @cached_property
    def _added(self) -> tuple[Symbol, Symbol]:
        assert self.base is not None
        return stacked(self.rates[len(self.base.rates) :]), stacked(self.residuals[len(self.base.residuals) :])

    @cached_property
    def _base_columns(self) -> Ints:
        assert self.base is not None
        own = {each: column for column, each in enumerate([*self.states, *self.unknowns, *self.commands.values()])}
        return np.array([own[x] for x in (*self.base.states, *self.base.unknowns, *self.base.commands.values())], int)

    @cached_property
    def _base_arguments(self) -> tuple[list[ca.MX], list[ca.MX]]:
        """Its own arguments as symbols that can call a compiled function, and the base's among them."""
        assert self.base is not None
        arguments = [ca.MX.sym("v", each.numel()) for each in self.arguments]
        ends = np.cumsum([len(self.base.states), len(self.base.unknowns)])
        return arguments, [picked(ca.vertcat(*arguments), each) for each in np.split(self._base_columns, ends)]

    @cached_property
    def start_jacobian(self) -> csr_matrix:
        return self.jacobian(*self.start).sparse().tocsr()

    @cached_property
    def residual_scales(self) -> Floats:
        """The largest term of each algebraic equation."""
        sizes = scales([*self.states, *self.unknowns, *self.commands.values()])
        if not self.unknowns:
            return np.zeros(0)
        largest = abs(self.start_jacobian[len(self.states) :] @ diags(sizes)).max(axis=1).toarray().ravel()
        return np.where(largest > 0, largest, 1.0)

    def algebraic_solve(self, jacobian: csr_matrix, right: Floats) -> Floats:
        """``inv(dg/dz) @ right``, for a matrix ``right``. It raises RuntimeError if that is singular."""
        if not self.unknowns:
            return right
        first, rows, columns = len(self.states), 1 / self.residual_scales, scales(self.unknowns)
        scaled = diags(rows) @ jacobian[first:, first : first + len(columns)] @ diags(columns)
        return np.asarray(columns[:, None] * sparse_lu(scaled.tocsc()).solve(rows[:, None] * right))
