"""Sparse derivatives of a large program, at a cost in proportion to the terms that are not zero.

CasADi sweeps the whole graph once for each colour of a pattern, and a mixture needs a colour or two for each
component. Here the chain rule runs backwards through each tree of nodes that are used once, forwards through the shared
nodes that have few slopes, and only then through the few that depend on many variables.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import casadi as ca
import numpy as np

from plantopt.solvers._arrays import Ints, Mask, indices
from plantopt.solvers._model._program import NUMBER, SYMBOL, Nodes, Program, Table, groups

_NARROW = 4  # slopes, as in T, P and two sums; a node with more becomes a variable of those above it

_Rule = Callable[[Nodes, Nodes, Nodes], tuple[Nodes | float | None, ...]]


def _of_minimum(a: Nodes, b: Nodes) -> tuple[Nodes, Nodes]:
    """At a tie each has half, as in CasADi."""
    first, second = a.apply(ca.OP_LE, b), b.apply(ca.OP_LE, a)
    return first / (both := first + second), second / both


# The slopes of ``f`` in its operands ``a`` and ``b``.
_RULES: dict[int, _Rule] = {
    ca.OP_ADD: lambda a, b, f: (1.0, 1.0),
    ca.OP_SUB: lambda a, b, f: (1.0, -1.0),
    ca.OP_NEG: lambda a, b, f: (-1.0,),
    ca.OP_MUL: lambda a, b, f: (b, a),
    ca.OP_DIV: lambda a, b, f: (1 / b, -(f / b)),
    ca.OP_POW: lambda a, b, f: (b * a.apply(ca.OP_POW, b - 1), f * a.apply(ca.OP_LOG)),
    ca.OP_EXP: lambda a, b, f: (f,),
    ca.OP_LOG: lambda a, b, f: (1 / a,),
    ca.OP_SQRT: lambda a, b, f: (0.5 / f,),
    ca.OP_SIN: lambda a, b, f: (a.apply(ca.OP_COS),),
    ca.OP_COS: lambda a, b, f: (-a.apply(ca.OP_SIN),),
    ca.OP_ACOS: lambda a, b, f: (-1 / (-(a * a) + 1).apply(ca.OP_SQRT),),
    ca.OP_TANH: lambda a, b, f: (-(f * f) + 1,),
    ca.OP_FABS: lambda a, b, f: (a.apply(ca.OP_SIGN),),
    ca.OP_FMIN: lambda a, b, f: _of_minimum(a, b),
    ca.OP_FMAX: lambda a, b, f: _of_minimum(b, a),
    ca.OP_IF_ELSE_ZERO: lambda a, b, f: (None, a),
}
_FLAT = (SYMBOL, NUMBER, ca.OP_LT, ca.OP_LE, ca.OP_EQ, ca.OP_NOT, ca.OP_AND, ca.OP_SIGN)


def has_rules(program: Program) -> bool:
    return bool(np.isin(program.table[0], [*_RULES, *_FLAT]).all())


class Entries(NamedTuple):
    """A sparse matrix of nodes."""

    rows: Ints
    columns: Ints
    nodes: Ints


class _Edges(NamedTuple):
    """Each parent's slope in each operand that depends on the variables, and the code that applies it."""

    parents: Ints
    children: Ints
    slopes: Ints
    codes: Ints


def _varying(program: Program, rows: Ints, z: Ints) -> Mask:
    """The nodes that ``rows`` are made of, and that have a slope in ``z``."""
    codes, firsts, seconds, levels = program.table
    varies = np.zeros(len(codes) + 1, dtype=bool)  # the last stands for no operand
    varies[z] = True
    nodes = np.flatnonzero(program.needed_for(rows) & ~np.isin(codes, _FLAT))
    for group in groups(levels[nodes]):
        level = nodes[group]
        varies[level] = (varies[firsts[level]] & (codes[level] != ca.OP_IF_ELSE_ZERO)) | varies[seconds[level]]
    return varies


def _edges(program: Program, rows: Ints, z: Ints) -> _Edges:
    varies, (codes, firsts, seconds, _) = _varying(program, rows, z), program.table
    nodes, found = np.flatnonzero(varies[:-1] & (codes != SYMBOL)), [np.zeros((4, 0), dtype=np.intp)]
    for group in groups(codes[nodes]):
        own = Nodes(program, nodes[group])
        code, operands = int(codes[own.at[0]]), [Nodes(program, each[own.at]) for each in (firsts, seconds)]
        # A branch that is not taken may be undefined, so its slope is dropped and not multiplied by zero.
        applied = np.full(len(group), code if code == ca.OP_IF_ELSE_ZERO else ca.OP_MUL)
        for operand, slope in zip(operands, _RULES[code](operands[0], operands[1], own), strict=False):
            if slope is not None:
                found.append(np.array([own.at, operand.at, own.like(slope).at, applied])[:, varies[operand.at]])
    return _Edges(*np.concatenate(found, axis=1))


def _unguarded(program: Program, edges: _Edges) -> _Edges:
    """The same with a factor of 0 or 1 for each branch, which is cheaper if every branch is defined."""
    slopes, is_branch = edges.slopes.copy(), edges.codes != ca.OP_MUL
    slopes[is_branch] = program.apply(ca.OP_NOT, program.apply(ca.OP_NOT, slopes[is_branch]))
    return edges._replace(slopes=slopes, codes=np.full(len(slopes), ca.OP_MUL))


def _gradient(program: Program, rows: Ints, weights: Ints, z: Ints) -> Ints:
    """The gradient of ``weights @ rows``, in one sweep backwards."""
    edges, levels = _edges(program, rows, z), program.table[3]
    # The weights come in as the slopes of one more node, above all the others.
    top, one = len(levels), program.number(1.0)
    of_rows = [np.full(len(rows), top), rows, weights, np.full(len(rows), ca.OP_MUL)]
    parents, children, slopes, codes = np.concatenate([edges, of_rows], axis=1)
    adjoints = np.append(np.full(top, zero := program.number(0.0)), one)
    for group in groups(-levels[children]):
        used = group[adjoints[parents[group]] != zero]
        terms = program.products(slopes[used], adjoints[parents[used]], codes[used])
        nodes, sums = program.sums(children[used], terms)
        adjoints[nodes] = sums
    return indices(adjoints[z])


def _through_trees(program: Program, edges: _Edges, is_kept: Mask) -> _Edges:
    """The slopes of each kept node in the kept nodes that it is made of. Any other node has one parent."""
    count, levels = len(is_kept), program.table[3]
    roots, adjoints = np.arange(count), np.full(count, program.number(1.0))
    terms = np.empty_like(edges.slopes)
    for group in groups(-levels[edges.parents]):
        parents, children = edges.parents[group], edges.children[group]
        terms[group] = program.products(edges.slopes[group], adjoints[parents], np.full(len(group), ca.OP_MUL))
        inner = ~is_kept[children]
        roots[children[inner]], adjoints[children[inner]] = roots[parents[inner]], terms[group[inner]]
    ends = is_kept[edges.children]
    keys, slopes = program.sums(roots[edges.parents[ends]] * count + edges.children[ends], terms[ends])
    parents, children = np.divmod(keys, count)
    codes = np.full(count, ca.OP_MUL)
    codes[edges.parents] = edges.codes
    return _Edges(parents, children, slopes, codes[parents])


class _Gradients:
    """Each node's sparse gradient, whose columns are nodes too. At first each node is a variable of its own."""

    def __init__(self, program: Program, count: int) -> None:
        self._program, self._starts, self._counts = program, np.arange(count), np.ones(count, dtype=np.intp)
        self._table = Table(np.array([self._starts, np.full(count, program.number(1.0))]))

    def of(self, nodes: Ints) -> Entries:
        counts = self._counts[nodes]
        rows = np.repeat(np.arange(len(nodes)), counts)
        places = np.arange(len(rows)) + (self._starts[nodes] - np.cumsum(counts) + counts)[rows]
        return Entries(rows, *self._table.rows[:, places])

    def along(self, edges: _Edges) -> Entries:
        """The gradients of the edges' parents, which are the rows, in order."""
        below, count = self.of(edges.children), len(self._starts)
        parents, _, slopes, codes = (each[below.rows] for each in edges)
        terms = self._program.products(slopes, below.nodes, codes)
        keys, sums = self._program.sums(parents * count + below.columns, terms)
        return Entries(*np.divmod(keys, count), sums)

    def keep(self, entries: Entries) -> None:
        places = self._table.add(len(entries.rows), entries.columns, entries.nodes)
        firsts = np.flatnonzero(np.diff(entries.rows, prepend=-1))
        self._starts[entries.rows[firsts]] = places[firsts]
        self._counts[entries.rows[firsts]] = np.diff(firsts, append=len(places))


def _by_level(program: Program, edges: _Edges) -> list[_Edges]:
    return [_Edges(*(each[group] for each in edges)) for group in groups(program.table[3, edges.parents])]


def _through_narrow_nodes(program: Program, edges: _Edges, is_kept: Mask) -> _Edges:
    """The slopes among the kept nodes and the wide ones, such as a mixture's sums."""
    known, found = _Gradients(program, len(is_kept)), [np.zeros((4, 0), dtype=np.intp)]
    for level in _by_level(program, edges):
        is_branch = level.codes != ca.OP_MUL
        found.append(np.array(level)[:, is_branch])
        entries = np.array(known.along(_Edges(*(each[~is_branch] for each in level))))
        _, owners, widths = np.unique(entries[0], return_inverse=True, return_counts=True)
        stays = is_kept[entries[0]] | (widths[owners] > _NARROW)
        found.append(np.vstack([entries[:, stays], np.full(np.count_nonzero(stays), ca.OP_MUL)]))
        known.keep(Entries(*entries[:, ~stays]))
    return _Edges(*np.concatenate(found, axis=1))


def jacobian(program: Program, rows: Ints, z: Ints) -> Entries:
    return _jacobian(program, _edges(program, rows, z), rows, z)


def hessian(program: Program, rows: Ints, weights: Ints, z: Ints) -> Entries:
    """The lower triangle of the Hessian of ``weights @ rows``. As in CasADi, both sides of a branch must be defined."""
    slopes = _gradient(program, rows, weights, z)
    found = _jacobian(program, _unguarded(program, _edges(program, slopes, z)), slopes, z)
    return Entries(*np.array(found)[:, found.rows >= found.columns])


def _jacobian(program: Program, edges: _Edges, rows: Ints, z: Ints) -> Entries:
    count, is_branch = program.table.shape[1], edges.codes != ca.OP_MUL
    is_kept = np.zeros(count, dtype=bool)
    is_kept[np.concatenate([rows, z, edges.parents[is_branch], edges.children[is_branch]])] = True
    edges = _through_trees(program, edges, is_kept | (np.bincount(edges.children, minlength=count) != 1))
    known = _Gradients(program, count)
    for level in _by_level(program, _through_narrow_nodes(program, edges, is_kept)):
        known.keep(known.along(level))
    column_of = np.full(count, -1)
    column_of[z] = np.arange(len(z))
    found = known.of(rows)
    columns = column_of[found.columns]  # a row with no slope is still a variable of its own
    return Entries(*np.array([found.rows, columns, found.nodes])[:, columns >= 0])
