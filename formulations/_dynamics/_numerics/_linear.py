"""A DAE's linear model at its start, with its poles, frequency response and step response."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import casadi as ca
import numpy as np
from numpy.typing import NDArray
from scipy.linalg import expm, schur, solve_triangular
from scipy.sparse import diags

from plantopt.formulations._dynamics._numerics._dae import Dae, scales, stacked
from plantopt.solvers._arrays import Floats
from plantopt.solvers._errors import InputError
from plantopt.solvers._methods._lu import sparse_lu

Complexes = NDArray[np.complexfloating]

MARGINAL = 1e-6  # 1/min; a pole nearer than this to the imaginary axis lies on it
_SINGULAR = 1e12  # an unknown that magnifies a state so much, each in its scale, comes from a pivot of mere rounding


@dataclass(frozen=True, eq=False)
class Linear:
    """Each state is in shares of its entry in ``sizes``. ``delays`` are exact dead times that ``dae`` leaves out."""

    dae: Dae
    A: Floats
    B: Floats
    C: Floats
    D: Floats
    sizes: Floats
    delays: Floats

    @cached_property
    def _schur(self) -> tuple[Complexes, Complexes, Complexes]:
        # A column's trays have nearly equal hydraulic poles, so its eigenvectors would be no basis to work in.
        triangle, basis = schur(self.A, output="complex") if len(self.A) else (self.A + 0j, self.A + 0j)
        return triangle, basis.conj().T @ self.B, self.C @ basis

    @cached_property
    def poles(self) -> Complexes:
        """The least stable first."""
        poles = np.linalg.eigvals(self.A).astype(complex)
        return poles[np.argsort(-poles.real, kind="stable")]

    @property
    def time_constants(self) -> Floats:
        rates = -self.poles.real
        return np.divide(1.0, rates, out=np.full(len(rates), np.inf), where=np.abs(rates) > MARGINAL)

    @property
    def is_unstable(self) -> bool:
        return bool(np.any(self.poles.real > MARGINAL))

    def undelayed(self, points: Complexes | Floats) -> Complexes:
        """The transfer matrix without its ``delays``, at each of these values of s."""
        triangle, B, C = self._schur
        shifted, diagonal = -triangle.astype(complex), np.diag_indices(len(triangle))
        result = np.empty((len(points), *self.D.shape), dtype=complex)
        for k, s in enumerate(points):
            shifted[diagonal] = s - triangle[diagonal]
            result[k] = C @ solve_triangular(shifted, B, check_finite=False) + self.D
        return result

    def response(self, frequencies: Floats) -> Complexes:
        return self.undelayed(1j * frequencies) * np.exp(-1j * frequencies[:, None, None] * self.delays)

    def frequencies(self, times: Floats) -> Floats:
        """A fine grid, from far below the slowest pole or the longest of these ``times`` to beyond the quickest."""
        speeds = np.r_[np.abs(self.poles), 1 / times[times > 0]]
        speeds = speeds[speeds > MARGINAL] if np.any(speeds > MARGINAL) else np.ones(1)
        low, high = np.log10(speeds.min()) - 4, np.log10(speeds.max()) + 1.5
        return np.logspace(low, high, int(80 * (high - low)))

    def steady_gains(self) -> Floats:
        if np.any(self.poles.real > -MARGINAL):
            why = "is unstable" if self.is_unstable else "integrates, like a level that no loop holds"
            raise InputError(f"This process {why}, so a step leads to no steady state. Close that loop first.")
        return self.D - self.C @ np.linalg.solve(self.A, self.B)

    def steps(self, times: Floats) -> Floats:
        """The answers to unit steps at evenly spaced ``times`` from zero: times by outputs by inputs."""
        count, result = len(self.A), np.zeros((len(times), *self.D.shape))
        joined = np.block([[self.A, self.B], [np.zeros((self.B.shape[1], count + self.B.shape[1]))]])
        advance, seen = expm(joined * times[1]), np.hstack([self.C, self.D])
        for delay in np.unique(self.delays[self.delays <= times[-1]]):
            first, chosen = int(np.searchsorted(times, delay)), self.delays == delay
            state = expm(joined * (times[first] - delay))[:, count:]
            for k in range(first, len(times)):
                result[k][chosen] = (seen @ state)[chosen]
                state = advance @ state
        return result


def linearized(dae: Dae, inputs: list[str], outputs: list[str]) -> Linear:
    """From these commands to these signals."""
    count, unknowns = len(dae.states), len(dae.unknowns)
    kept = [*range(count), *(count + unknowns + list(dae.commands).index(name) for name in inputs)]
    signals = stacked(dae.signal(name, "outputs=").value for name in outputs)
    seen = ca.Function("seen", dae.arguments, [ca.jacobian(signals, stacked(dae.arguments))])(*dae.start).full()
    jacobian, algebraic = dae.start_jacobian, slice(count, count + unknowns)
    try:
        moves = -dae.algebraic_solve(jacobian, jacobian[count:][:, kept].toarray())
    except RuntimeError:
        moves = np.full((unknowns, len(kept)), np.nan)
    rates = jacobian[:count][:, kept].toarray() + jacobian[:count, algebraic] @ moves
    magnified = np.abs(moves[:, :count] * scales(dae.states) / scales(dae.unknowns)[:, None]).max(initial=0.0)
    if not (np.isfinite(rates).all() and magnified < _SINGULAR):
        raise InputError(
            "With these inputs and loops the dynamic equations are singular. Choose flows or duties that can be set "
            "independently as the inputs, or give valves=True; and give a lag to a loop whose input acts on it at once."
        )
    answers, sizes = seen[:, kept] + seen[:, algebraic] @ moves, scales(dae.states)
    rates = rates / sizes[:, None]
    A, B, C, D = rates[:, :count] * sizes, rates[:, count:], answers[:, :count] * sizes, answers[:, count:]
    return Linear(dae, A, B, C, D, sizes, np.zeros(D.shape))


def frequency_response(dae: Dae, inputs: list[str], outputs: list[str], frequencies: Floats) -> Complexes:
    """Frequencies by outputs by inputs, from the sparse equations: for a whole plant this is far the quicker way."""
    count, inner = len(dae.states), scales([*dae.states, *dae.unknowns])
    columns = [len(inner) + list(dae.commands).index(name) for name in inputs]
    signals = stacked(dae.signal(name, "outputs=").value for name in outputs)
    seen = ca.Function("seen", dae.arguments, [ca.jacobian(signals, stacked(dae.arguments))])(*dae.start).full()
    jacobian = diags(1 / np.r_[inner[:count], dae.residual_scales]) @ dae.start_jacobian
    own, moved = jacobian[:, : len(inner)] @ diags(inner), jacobian[:, columns].toarray().astype(complex)
    is_state = diags((np.arange(len(inner)) < count).astype(float))
    try:
        answers = [sparse_lu((1j * each * is_state - own).tocsc()).solve(moved) for each in frequencies]
    except RuntimeError:
        raise InputError("The dynamic equations are singular: these valves cannot all be set at will.") from None
    return np.array([(seen[:, : len(inner)] * inner) @ each + seen[:, columns] for each in answers])
