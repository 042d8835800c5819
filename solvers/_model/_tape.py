"""Scalar operations, each noted once, before any is handed to CasADi.

A call into CasADi costs twenty times as much as noting an operation, and the same for one as for a thousand.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import casadi as ca
import numpy as np

from plantopt.solvers._arrays import Ints, indices
from plantopt.solvers._model._program import NUMBER, SYMBOL, Program

_COMMUTING = (ca.OP_ADD, ca.OP_MUL)


class Tape:
    """A node is its position. Equal operations on equal nodes are one node, wherever they were written."""

    def __init__(self) -> None:
        self._operations: list[tuple[int, int, int]] = []
        self._levels: list[int] = []
        self._known: dict[tuple[int, int, int], int] = {}
        self._numbers: dict[float, int] = {}

    def _leaf(self, kind: int) -> int:
        self._operations.append((kind, -1, -1))
        self._levels.append(0)
        return len(self._levels) - 1

    def symbol(self) -> int:
        return self._leaf(SYMBOL)

    def number(self, number: float) -> int:
        if number not in self._numbers:
            self._numbers[number] = self._leaf(NUMBER)
        return self._numbers[number]

    def apply(self, operation: int, first: int, second: int = -1) -> int:
        """One of CasADi's ``OP_`` codes, on one node or two."""
        key = (operation, second, first) if first > second and operation in _COMMUTING else (operation, first, second)
        levels = self._levels
        node = self._known.setdefault(key, len(levels))
        if node == len(levels):
            self._operations.append(key)
            levels.append(1 + (levels[first] if second < 0 or levels[first] > levels[second] else levels[second]))
        return node

    def fold(self, operation: int, nodes: list[int]) -> int:
        """An associative operation on any number of nodes: in pairs, so that a long sum takes few levels."""
        while len(nodes) > 2:
            pairs = [self.apply(operation, *pair) for pair in zip(nodes[::2], nodes[1::2], strict=False)]
            nodes = pairs + nodes[2 * len(pairs) :]
        return self.apply(operation, *nodes) if len(nodes) == 2 else nodes[0]

    def program(self) -> Program:
        table = indices(np.vstack([np.reshape(self._operations, (-1, 3)).T, self._levels]))
        table[1, table[0] == NUMBER] = np.arange(len(self._numbers))
        return Program(table, list(self._numbers))


class Term(NamedTuple):
    tape: Tape
    node: int


def program_of(*groups: Sequence[Term]) -> tuple[Program, list[Ints]]:
    """The one tape of these terms, and each group's nodes in it."""
    tape = next((group[0].tape for group in groups if group), Tape())
    return tape.program(), [indices([term.node for term in group]) for group in groups]
