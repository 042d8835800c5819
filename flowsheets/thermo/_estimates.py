"""Phase equilibrium on plain numbers, for the starting values of units."""

from __future__ import annotations

import numpy as np

from plantopt.flowsheets.thermo._mixture import Mixture
from plantopt.solvers._arrays import Floats


def saturation(
    thermo: Mixture,
    P: float | Floats,
    z: Floats,
    vapor_fraction: float,
    T: Floats | None = None,
    rounds: int = 50,
) -> tuple[Floats, Floats, Floats]:
    """``T``, ``x`` and the K-values at a vapour fraction. ``z`` is components by mixtures, all done at once."""
    T = np.full(z.shape[1:], 350.0) if T is None else T
    x = z

    def imbalance(K: Floats) -> Floats:
        liquid = z / (1 - vapor_fraction + vapor_fraction * K)
        return np.log((K * liquid).sum(axis=0) / liquid.sum(axis=0))

    for _ in range(rounds):
        # ln K is nearly linear in 1/T, so the secant is taken in that.
        here, warmer = (imbalance(k_array(thermo, each, P, x)) for each in (T, T / (1 - 1e-4)))
        change = np.clip(1e-4 * here / (warmer - here), -0.25, 0.25)
        T = T / (1 + change)
        K = k_array(thermo, T, P, x)
        x, earlier = z / (1 - vapor_fraction + vapor_fraction * K), x
        x = x / x.sum(axis=0)
        if max(np.abs(change).max(), np.abs(x - earlier).max()) < 1e-8:
            break
    return T, x, K


def k_array(thermo: Mixture, T: Floats, P: float | Floats, x: Floats) -> Floats:
    return np.clip(np.array(thermo.k_values(T, P, list(x))), 1e-100, 1e100)
