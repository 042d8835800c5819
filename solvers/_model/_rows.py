"""Weighted sums of a graph's rows, and the patterns of their derivatives."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.sparse import coo_matrix, csr_matrix

from plantopt.solvers._arrays import Floats, Ints, Pattern, indices
from plantopt.solvers._model._graph import Graph

# A weighted sum of the graph's rows, as {row: weight}.
Combination = Mapping[int, float]


class Rows:
    """The ``plain`` rows as they are, and then the combinations."""

    def __init__(self, graph: Graph, plain: Ints, combinations: Sequence[Combination]) -> None:
        entries = [
            (len(plain) + position, row, weight)
            for position, combination in enumerate(combinations)
            for row, weight in combination.items()
        ]
        position, row, weight = np.array(entries, dtype=float).reshape(-1, 3).T
        self.count, self._graph_rows = len(plain) + len(combinations), graph.shape[0]
        self._positions, self._rows = indices(np.r_[np.arange(len(plain)), position]), indices(np.r_[plain, row])
        self._weights = np.concatenate([np.ones(len(plain)), weight])
        weights = csr_matrix((self._weights, (self._positions, self._rows)), shape=(self.count, graph.shape[0]))
        size = len(graph.jacobian.rows)
        by_row = csr_matrix((np.ones(size), (graph.jacobian.rows, np.arange(size))), (graph.shape[0], size))
        picks = coo_matrix(weights @ by_row)
        self._source, self._weight = indices(picks.col), picks.data
        self.pattern = Pattern(picks.row, graph.jacobian.columns[picks.col], (self.count, graph.shape[1]))
        self._is_sorted = (order := self.pattern.triplet_order) is not None
        if order is not None:  # no two terms meet, so nothing need be summed
            self._source, self._weight = self._source[order], self._weight[order]

    @classmethod
    def of(cls, graph: Graph, plain: Ints, combinations: Sequence[Combination]) -> Rows:
        key = (cls, indices(plain).tobytes(), *(tuple(each.items()) for each in combinations))
        return graph.kept(key, lambda: cls(graph, plain, combinations))

    def values(self, graph_values: Floats) -> Floats:
        terms = graph_values[self._rows] * self._weights
        return np.bincount(self._positions, terms, self.count).astype(float, copy=False)

    def graph_weights(self, weights: Floats) -> Floats:
        """The weights of the graph's own rows in a weighted sum of these."""
        terms = weights[self._positions] * self._weights
        return np.bincount(self._rows, terms, self._graph_rows).astype(float, copy=False)

    def nonzeros(self, graph_nonzeros: Floats) -> Floats:
        terms = graph_nonzeros[self._source] * self._weight
        return terms if self._is_sorted else self.pattern.fill(terms)

    def largest_terms(self, terms: Floats) -> Floats:
        result = np.zeros(self.count)
        np.maximum.at(result, self.pattern.rows, terms)
        return result


class Hessian:
    """The Hessian of a weighted sum of the graph's constraints and of these ``outputs``, both triangles."""

    def __init__(self, graph: Graph, outputs: tuple[int, ...]) -> None:
        groups = (tuple(range(graph.constraint_count)), outputs)
        self._parts = [(graph.hessian(rows), indices(rows)) for rows in groups]
        rows, columns = np.concatenate([[part.rows, part.columns] for part, _ in self._parts], axis=1)
        self.pattern = Pattern(rows, columns, (graph.shape[1], graph.shape[1]))

    def nonzeros(self, z: Floats, passive: Floats, weights: Floats) -> Floats:
        parts = [part.nonzeros(z, passive, weights[rows]) for part, rows in self._parts]
        return self.pattern.fill(np.concatenate(parts))
