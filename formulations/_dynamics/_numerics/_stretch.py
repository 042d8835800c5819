"""A DAE over one stretch as IDAS takes it, arranged so that its factorisations stay sparse.

CasADi's LU eliminates the states first, and then the unknowns in the order given. Where many states move each other
directly, as a column's trays do, that first part alone would fill the matrix. Each of those gets an unknown that copies
it and stands for it in every equation, so that the order is free.
"""

from __future__ import annotations

from itertools import product

import casadi as ca
import numpy as np
from scipy.sparse import csr_matrix, diags
from scipy.sparse.csgraph import connected_components

from plantopt.formulations._dynamics._numerics._dae import Dae, nonzeros, picked, placed, positions, scales
from plantopt.solvers._arrays import Ints
from plantopt.solvers._methods._lu import sparse_lu

_IDLE = 1e-20  # for a slope that is zero at the start, as an idle override's is: it fills the factors all the same
_SHORT = 0.01  # min: CasADi keeps the pivots, so none may rest on the states' part, which vanishes in a short step
_COUPLED = 100  # states: fewer that move each other fill too little to be worth their copies


class Stretch:
    """The copies of the ``copied`` states follow the unknowns. Both have these ``sizes`` and this ``order``."""

    def __init__(self, dae: Dae) -> None:
        self._dae, count, own = dae, len(dae.states), len(dae.states) + len(dae.unknowns)
        _, groups = connected_components(dae.start_jacobian[:count, :count], directed=False)
        self.copied = np.flatnonzero(np.bincount(groups)[groups] > _COUPLED)
        self.sizes = np.r_[scales(dae.unknowns), scales(dae.states)[self.copied]]
        self._weights = 1 / np.r_[dae.residual_scales, scales(dae.states)[self.copied]]
        self._copies = own + np.arange(len(self.copied))
        self._used = np.arange(own)  # for each state and unknown, what stands for it
        self._used[self.copied] = self._copies
        self._ones = np.repeat([1.0, -1.0], len(self.copied))
        self._rows, self.order = self._elimination_order()

    def _entries(self, i: Ints, j: Ints) -> tuple[Ints, Ints, Ints]:
        """Which of the DAE's Jacobian's are no command's; and their rows and columns, then those of the copying."""
        kept = np.flatnonzero(j < len(self._used))
        return kept, np.r_[i[kept], self._copies, self._copies], np.r_[self._used[j[kept]], self._copies, self.copied]

    def _elimination_order(self) -> tuple[Ints, Ints]:
        """SuperLU's, of the residuals and of the unknowns."""
        count, size, start = len(self._dae.states), len(self.sizes), self._dae.start_jacobian.tocoo()
        if not size:
            return np.arange(0), np.arange(0)
        kept, i, j = self._entries(start.row, start.col)
        slopes = np.where(start.data[kept] == 0, _IDLE, start.data[kept])
        jacobian = csr_matrix((np.r_[slopes, self._ones], (i, j)), (count + size, count + size))
        try:
            moves = _SHORT * _states_after_a_minute(jacobian[:count, :count]) @ jacobian[:count, count:]
            left = jacobian[count:, count:] + jacobian[count:, :count] @ moves
            factors = sparse_lu((diags(self._weights) @ left @ diags(self.sizes)).tocsc(), "MMD_ATA")
        except (RuntimeError, np.linalg.LinAlgError):
            return np.arange(size), np.arange(size)
        return np.argsort(factors.perm_r), np.argsort(factors.perm_c)

    def problem(self) -> tuple[dict[str, ca.MX], ca.Function]:
        """With the four blocks of its Jacobian. Its first state is only a clock, since IDAS needs at least one."""
        dae, count, size, moving = self._dae, len(self._dae.states), len(self.sizes), len(self._dae.commands)
        share, x, z, p = (ca.MX.sym("v", each) for each in (1, 1 + count, size, 2 * moving + 1))
        u, change, length = ca.vertsplit(p, [0, moving, 2 * moving, 2 * moving + 1])
        row_places, places = (np.r_[1 : 1 + count, np.argsort(each)] for each in (self._rows, self.order))
        both, within = ca.vertcat(x, z), places + np.repeat([0, 1 + count], [count, size])
        arguments = *(picked(both, within[each]) for each in np.split(self._used, [count])), u + share * change
        rates, residuals = dae.equations(*arguments)
        residuals = ca.vertcat(residuals, picked(both, within[self._copies]) - picked(both, within[self.copied]))
        problem = {"t": share, "x": x, "z": z, "p": p, "ode": ca.vertcat(1.0, length * rates)}
        problem["alg"] = picked(residuals, self._rows) * ca.DM(self._weights[self._rows])

        matrix = dae.jacobian(*arguments)
        kept, i, j = self._entries(*positions(matrix))
        slopes, blocks = ca.vertcat(picked(nonzeros(matrix), kept), ca.DM(self._ones)), []
        for by_state, of_rate in product((True, False), repeat=2):
            own = np.flatnonzero(((i < count) == of_rate) & ((j < count) == by_state))
            values = picked(slopes, own) * (length if of_rate else ca.DM(self._weights[i[own] - count]))
            shape = 1 + count if of_rate else size, 1 + count if by_state else size
            blocks.append(placed(values, row_places[i[own]], places[j[own]], shape))
        return problem, ca.Function("jacF", [share, x, z, p, ca.MX.sym("controls", 0)], blocks)


def _states_after_a_minute(rates: csr_matrix) -> csr_matrix:
    """Roughly the inverse of an implicit step's matrix. It joins a loop's sensor to its valve through their lags."""
    own = 1 + np.abs(rates.diagonal())
    others = (rates - diags(rates.diagonal())).tocsr()
    linked = np.unique(np.concatenate(others.nonzero()))
    inverse = np.linalg.inv(np.diag(own[linked]) - others[linked][:, linked].toarray()) - np.diag(1 / own[linked])
    i, j = inverse.nonzero()
    return diags(1 / own) + csr_matrix((inverse[i, j], (linked[i], linked[j])), rates.shape)
