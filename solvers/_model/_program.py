"""Scalar operations in arrays, which grow by thousands at a time and are handed to CasADi a level at a time."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import casadi as ca
import numpy as np

from plantopt.solvers._arrays import Ints, Mask, indices

SYMBOL, NUMBER = -2, -1  # beside CasADi's ``OP_`` codes
NONE = -1  # in place of an operand
_CODES = 1000  # more than there are


class Table:
    """Rows of integers, to which columns are added at a cost in proportion to their number."""

    def __init__(self, rows: Ints) -> None:
        self._room, self.count = rows.copy(), rows.shape[1]

    @property
    def rows(self) -> Ints:
        return self._room[:, : self.count]

    def add(self, size: int, *rows: Ints | int) -> Ints:
        """The positions of the new columns."""
        start, end = self.count, self.count + size
        if end > self._room.shape[1]:
            room = np.empty((len(rows), 2 * end), dtype=np.intp)
            room[:, :start] = self.rows
            self._room = room
        for own, row in zip(self._room, rows, strict=True):
            own[start:end] = row
        self.count = end
        return np.arange(start, end)


def groups(keys: Ints) -> Iterator[Ints]:
    """The positions of each key, from the least key up."""
    order = np.argsort(keys, kind="stable")
    starts = np.flatnonzero(np.diff(keys[order])) + 1
    return (order[start:end] for start, end in pairwise([0, *starts.tolist(), len(keys)]) if end)


class Program:
    """A node is its column in a table of codes, first operands, second operands and levels.

    A number's first operand is its place in ``numbers``. A node's level is above those of its operands.
    """

    def __init__(self, table: Ints, numbers: list[float]) -> None:
        self._table, self._numbers = Table(table), list(numbers)
        self._own_numbers: dict[float, int] = {}

    def copy(self) -> Program:
        return Program(self.table, self._numbers)

    @property
    def table(self) -> Ints:
        return self._table.rows

    def symbols(self, count: int) -> Ints:
        return self._table.add(count, SYMBOL, NONE, NONE, 0)

    def number(self, number: float) -> int:
        if number not in self._own_numbers:
            self._own_numbers[number] = int(self._table.add(1, NUMBER, len(self._numbers), NONE, 0)[0])
            self._numbers.append(float(number))
        return self._own_numbers[number]

    def apply(self, code: Ints | int, first: Ints, second: Ints | None = None) -> Ints:
        levels = self.table[3]
        below = levels[first] if second is None else np.maximum(levels[first], levels[second])
        return self._table.add(len(first), code, first, NONE if second is None else second, below + 1)

    def products(self, first: Ints, second: Ints, codes: Ints) -> Ints:
        """``codes`` are ``OP_MUL``, or ``OP_IF_ELSE_ZERO`` where the first is a condition. A factor 1 costs nothing."""
        one = self.number(1.0)
        result = np.where(first == one, second, first)
        both = np.flatnonzero((first != one) & ((second != one) | (codes != ca.OP_MUL)))
        result[both] = self.apply(codes[both], first[both], second[both])
        return result

    def sums(self, keys: Ints, terms: Ints) -> tuple[Ints, Ints]:
        """The keys in order, and the sum of each one's terms: in pairs, so that a long sum takes few levels."""
        order = np.argsort(keys, kind="stable")
        keys, terms = keys[order], terms[order]
        is_first = np.diff(keys, prepend=-1) != 0
        places = np.arange(len(keys))
        ranks = places - np.maximum.accumulate(places * is_first)
        later, stride = np.flatnonzero(ranks), 1
        while len(later):
            is_added = (ranks[later] & stride) != 0
            right = later[is_added]
            terms[right - stride] = self.apply(ca.OP_ADD, terms[right - stride], terms[right])
            later, stride = later[~is_added], 2 * stride
        return keys[is_first], terms[is_first]

    def needed_for(self, nodes: Ints) -> Mask:
        """These nodes, and all that they are made of."""
        _, firsts, seconds, levels = self.table
        is_needed = np.zeros(len(levels) + 1, dtype=bool)  # the last stands for no operand
        is_needed[nodes] = True
        for level in reversed(list(groups(levels))[1:]):
            used = level[is_needed[level]]
            is_needed[firsts[used]] = is_needed[seconds[used]] = True
        return is_needed[:-1]

    def columns(self, *wanted: Ints) -> list[ca.SX]:
        """Each array of nodes as a dense column of CasADi expressions."""
        codes, firsts, seconds, levels = self.table
        nodes = np.flatnonzero(self.needed_for(np.concatenate(wanted)))
        places = np.zeros(len(codes), dtype=np.intp)
        column, start = ca.SX.zeros(len(nodes)), 0
        for group in groups(levels[nodes] * _CODES + codes[nodes]):
            batch = nodes[group]
            if (code := int(codes[batch[0]])) == SYMBOL:
                made = ca.SX.sym("z", len(batch))
            elif code == NUMBER:
                made = ca.SX(ca.DM(np.array(self._numbers)[firsts[batch]]))
            elif seconds[batch[0]] == NONE:
                made = ca.SX.unary(code, _entries(column, places[firsts[batch]]))
            else:
                made = ca.SX.binary(code, *(_entries(column, places[each[batch]]) for each in (firsts, seconds)))
            column.set_nz(made, False, ca.Slice(start, start + len(batch)))
            places[batch] = np.arange(start, start := start + len(batch))
        return [_entries(column, places[each]) if len(each) else ca.SX(0, 1) for each in wanted]


def _entries(column: ca.SX, places: Ints) -> ca.SX:
    entries = column.get_nz(False, places.tolist())
    return ca.vec(entries) if column.is_scalar() else entries  # of a scalar, CasADi gives a row


@dataclass(frozen=True)
class Nodes:
    """Some of a program's nodes, with arithmetic that adds to it."""

    program: Program
    at: Ints

    def like(self, other: Nodes | float) -> Nodes:
        if isinstance(other, Nodes):
            return other
        return Nodes(self.program, indices(np.full(len(self.at), self.program.number(other))))

    def apply(self, code: int, other: Nodes | float | None = None) -> Nodes:
        return Nodes(self.program, self.program.apply(code, self.at, None if other is None else self.like(other).at))

    def __add__(self, other: Nodes | float) -> Nodes:
        return self.apply(ca.OP_ADD, other)

    def __sub__(self, other: Nodes | float) -> Nodes:
        return self.apply(ca.OP_SUB, other)

    def __mul__(self, other: Nodes | float) -> Nodes:
        return self.apply(ca.OP_MUL, other)

    def __truediv__(self, other: Nodes | float) -> Nodes:
        return self.apply(ca.OP_DIV, other)

    def __rtruediv__(self, other: float) -> Nodes:
        return self.like(other) / self

    def __neg__(self) -> Nodes:
        return self.apply(ca.OP_NEG)
