"""A vector function with exact sparse derivatives, compiled once."""

from __future__ import annotations

import hashlib
import threading
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import casadi as ca
import numpy as np

from plantopt.solvers._arrays import Floats, Ints, Pattern, indices
from plantopt.solvers._model import _chain_rule as chain_rule
from plantopt.solvers._model._tape import Term, program_of

_Kept = TypeVar("_Kept")
_MOST_KEPT = 64
_MANY_NODES = 6_000  # from which the sparse chain rule compiles sooner than CasADi's sweeps


class _Kernel:
    """A CasADi function called through its buffers, which copies nothing but the arguments.

    One point is often put to several problems in turn, so a call that repeats the last is not worked out again.
    """

    def __init__(self, function: ca.Function) -> None:
        self.function = function
        self._buffer, self._run = function.buffer()
        sizes = [function.nnz_in(position) for position in range(function.n_in())]
        self._given = np.zeros(sum(sizes))
        self._arguments = np.split(self._given, np.cumsum(sizes[:-1], dtype=int))
        self._last: bytes | None = None
        self._result = np.zeros(function.nnz_out(0))
        for position, array in enumerate(self._arguments):
            self._buffer.set_arg(position, array.data)
        self._buffer.set_res(0, self._result.data)
        self._lock = threading.Lock()

    @classmethod
    def of(cls, arguments: list[ca.SX], result: ca.SX) -> _Kernel:
        return cls(ca.Function("kernel", arguments, [result]))

    def __reduce__(self) -> tuple[object, ...]:
        return _Kernel, (self.function,)

    def __call__(self, *arguments: Floats) -> Floats:
        with self._lock:
            for array, argument in zip(self._arguments, arguments, strict=True):
                array[:] = argument
            if (given := self._given.tobytes()) != self._last:
                self._last = None  # in case Ctrl-C comes between
                self._run()
                self._last = given
            return self._result.copy()


@dataclass(frozen=True)
class SparseKernel:
    """A compiled sparse matrix: ``nonzeros(...)`` fills the entries at ``rows`` and ``columns``."""

    rows: Ints
    columns: Ints
    nonzeros: _Kernel

    @classmethod
    def of(cls, arguments: list[ca.SX], matrix: ca.SX) -> SparseKernel:
        rows, columns = matrix.sparsity().get_triplet()
        return cls(indices(rows), indices(columns), _Kernel.of(arguments, matrix))


class Graph:
    """The rows ``g(z, p)``, differentiable in ``z``. Derivatives are compiled when first asked for.

    The first rows are constraints and the rest outputs. An output's second derivatives are compiled only
    where it is used, so that one which is undefined at a point cannot spoil a solve that ignores it.
    """

    def __init__(
        self, z: Sequence[Term], p: Sequence[Term], constraints: Sequence[Term], outputs: Sequence[Term]
    ) -> None:
        self.constraint_count = len(constraints)
        self.shape = (len(constraints) + len(outputs), len(z))
        self._program, nodes = program_of(z, p, [*constraints, *outputs])
        self._z_nodes, self._p_nodes, self._row_nodes = nodes
        self._z, self._p, self._rows = self._program.columns(*nodes)
        self.values = _Kernel.of([self._z, self._p], self._rows)
        self._hessians: dict[tuple[int, ...], SparseKernel] = {}
        self._kept: dict[Hashable, Any] = {}

    def kept(self, key: Hashable, make: Callable[[], _Kept]) -> _Kept:
        """A pattern or an ordering, which every problem that asks the same of this graph shares."""
        found: _Kept = self._kept.pop(key, None) or make()
        self._kept[key] = found
        for unused in list(self._kept)[:-_MOST_KEPT]:
            self._kept.pop(unused, None)
        return found

    def __getstate__(self) -> dict[str, object]:
        """The compiled functions, without the symbols."""
        symbolic = ("_z", "_p", "_rows", "_curvature", "_kept")
        return {name: each for name, each in vars(self).items() if name not in symbolic}

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state, _kept={})
        self._z, self._p = self.values.function.sx_in()
        self._rows = self.values.function(self._z, self._p)

    @cached_property
    def identity(self) -> str:
        """The same for the same equations in any process."""
        return hashlib.blake2b(self.values.function.serialize().encode(), digest_size=16).hexdigest()

    @cached_property
    def jacobian(self) -> SparseKernel:
        # Apart, because a dense output row would defeat the colouring of the sparse constraints.
        parts = ca.vertsplit(self._rows, [0, self.constraint_count, self.shape[0]])
        if not self._suits_chain_rule(self._row_nodes):
            return SparseKernel.of([self._z, self._p], ca.vertcat(*(ca.jacobian(each, self._z) for each in parts)))
        # CasADi's pattern is the true one, since it has dropped such terms as 0 * x.
        pattern = ca.vertcat(*(ca.jacobian_sparsity(each, self._z) for each in parts))
        (rows, columns), program = map(indices, pattern.get_triplet()), self._program.copy()
        found = chain_rule.jacobian(program, self._row_nodes, self._z_nodes)
        keys = columns * self.shape[0] + rows, found.columns * self.shape[0] + found.rows
        _, places, picks = np.intersect1d(*keys, assume_unique=True, return_indices=True)
        nodes = np.full(len(rows), program.number(0.0))
        nodes[places] = found.nodes[picks]
        *arguments, nonzeros = program.columns(self._z_nodes, self._p_nodes, nodes)
        return SparseKernel(rows, columns, _Kernel.of(arguments, nonzeros))

    def _suits_chain_rule(self, rows: Ints) -> bool:
        program = self._program
        is_large = program.table.shape[1] > _MANY_NODES and np.count_nonzero(program.needed_for(rows)) > _MANY_NODES
        return bool(is_large and self.shape[1] and chain_rule.has_rules(program))

    @cached_property
    def pattern(self) -> Pattern:
        """The Jacobian's, whose nonzeros already come in its order."""
        return Pattern(self.jacobian.rows, self.jacobian.columns, self.shape)

    def some_values(self, rows: Ints) -> Callable[[Floats, Floats], Floats]:
        """``values`` for these rows alone."""
        return _Kernel.of([self._z, self._p], self._rows[rows.tolist(), 0])

    def hessian(self, rows: tuple[int, ...]) -> SparseKernel:
        """The Hessian of ``weights @ g[rows]``, as a function of ``(z, p, weights)``."""
        if rows not in self._hessians:
            self._hessians[rows] = self._compiled_hessian(list(rows))
        return self._hessians[rows]

    def _compiled_hessian(self, rows: list[int]) -> SparseKernel:
        if not self._suits_chain_rule(self._row_nodes[rows]):
            weights = ca.SX.sym("weights", len(rows))
            matrix, _ = ca.hessian(ca.dot(weights, self._rows[rows, 0]), self._z)
            return SparseKernel.of([self._z, self._p, weights], matrix)
        program = self._program.copy()
        weight_nodes = program.symbols(len(rows))
        lower = np.array(chain_rule.hessian(program, self._row_nodes[rows], weight_nodes, self._z_nodes))
        both = chain_rule.Entries(*np.hstack([lower, lower[[1, 0, 2]][:, lower[0] > lower[1]]]))
        *arguments, nonzeros = program.columns(self._z_nodes, self._p_nodes, weight_nodes, both.nodes)
        return SparseKernel(both.rows, both.columns, _Kernel.of(arguments, nonzeros))

    def curvature(self, z: Floats, p: Floats, first: Floats, second: Floats) -> Floats:
        """Every row's second derivative along two directions."""
        return self._curvature[2](z, p, first, second)

    def curvature_gradient(self, z: Floats, p: Floats, first: Floats, second: Floats, weights: Floats) -> Floats:
        """The gradient in ``z`` of ``weights @ curvature``: third derivatives, contracted."""
        directions, rows, _ = self._curvature
        used = np.flatnonzero(weights)
        weighted = ca.dot(ca.SX(ca.DM(weights[used])), rows[used.tolist(), 0])
        gradient = ca.densify(ca.gradient(weighted, self._z))
        return _Kernel.of([self._z, self._p, *directions], gradient)(z, p, first, second)

    @cached_property
    def _curvature(self) -> tuple[list[ca.SX], ca.SX, _Kernel]:
        first, second = (ca.SX.sym("direction", self.shape[1]) for _ in range(2))
        rows = ca.densify(ca.jtimes(ca.jtimes(self._rows, self._z, first), self._z, second))
        return [first, second], rows, _Kernel.of([self._z, self._p, first, second], rows)
