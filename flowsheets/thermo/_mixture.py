"""Mixtures of an ideal gas and a liquid with activity coefficients."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from plantopt.flowsheets.thermo._components import Component, R, exp, find_component, log
from plantopt.formulations._compiled import named_numbers
from plantopt.formulations._result import name_list
from plantopt.solvers._errors import InputError, finite_number, listing, unknown_name

_TRACE = 1e-30  # keeps x ln(x) defined for a component that is absent


def _mixing_entropy(fractions: Sequence[Any]) -> Any:
    return -R * sum(x * log(x * x + _TRACE**2) / 2 for x in fractions)


class Mixture:
    """A property model. Its methods take numbers, arrays or Pyomo expressions alike.

    Temperatures are in K, pressures in kPa, enthalpies in kJ/kmol and entropies in kJ/(kmol K). Mole fractions
    are in the order of ``components``. All properties derive from one Gibbs energy, so they obey the second law.
    """

    def __init__(self, pure: Sequence[Component]) -> None:
        if not pure:
            raise InputError("A mixture needs at least one component.")
        if twins := [a.name for a in pure if a.cas and sum(a.cas == b.cas for b in pure) > 1]:
            raise InputError(f"{listing(twins)} are the same component.")
        self._pure = tuple(pure)

    @property
    def components(self) -> tuple[str, ...]:
        return tuple(each.name for each in self._pure)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({list(self.components)})"

    def _log_activity(self, T: Any, x: Sequence[Any]) -> list[Any]:
        return [0.0] * len(self._pure)

    def _excess(self, T: Any, x: Sequence[Any]) -> tuple[Any, Any]:
        """The liquid's excess Gibbs energy and enthalpy."""
        return 0.0, 0.0

    def k_values(self, T: Any, P: Any, x: Sequence[Any], y: Sequence[Any] | None = None) -> list[Any]:
        """``y/x`` at equilibrium for each component. An ideal gas does not need ``y``."""
        activities = self._log_activity(T, x)
        return [exp(each.log_vapor_pressure(T) + a) / P for each, a in zip(self._pure, activities, strict=True)]

    def vapor_enthalpy(self, T: Any, P: Any, y: Sequence[Any]) -> Any:
        return sum(y_i * each.gas_enthalpy(T) for each, y_i in zip(self._pure, y, strict=True))

    def liquid_enthalpy(self, T: Any, P: Any, x: Sequence[Any]) -> Any:
        pure = (each.gas_enthalpy(T) - each.latent_heat(T) for each in self._pure)
        return sum(x_i * h for x_i, h in zip(x, pure, strict=True)) + self._excess(T, x)[1]

    def vapor_entropy(self, T: Any, P: Any, y: Sequence[Any]) -> Any:
        return sum(y_i * each.gas_entropy(T, P) for each, y_i in zip(self._pure, y, strict=True)) + _mixing_entropy(y)

    def liquid_entropy(self, T: Any, P: Any, x: Sequence[Any]) -> Any:
        pure = (
            each.gas_entropy(T, 1.0) - R * each.log_vapor_pressure(T) - each.latent_heat(T) / T for each in self._pure
        )
        gibbs, enthalpy = self._excess(T, x)
        return sum(x_i * s for x_i, s in zip(x, pure, strict=True)) + _mixing_entropy(x) + (enthalpy - gibbs) / T

    def _fractions(self, composition: Mapping[str, float], what: str) -> list[float]:
        """Mole fractions in order, from a dict that may leave out the components that are absent."""
        given = named_numbers(composition, what)
        for name, fraction in given.items():
            if name not in self.components:
                raise unknown_name(name, self.components, "component", what)
            if not 0 <= fraction <= 1:
                raise InputError(f"The mole fraction of {name} in {what} is {fraction:g}, outside 0 to 1.")
        total = sum(given.values())
        if abs(total - 1) > 1e-6:
            raise InputError(f"The mole fractions in {what} add up to {total:g}, not 1.")
        return [given.get(name, 0.0) / total for name in self.components]


class Ideal(Mixture):
    """Raoult's law, for components given by name or CAS number."""

    def __init__(self, components: Iterable[str]) -> None:
        super().__init__([find_component(name) for name in name_list(components, "components")])


class ConstantVolatility(Mixture):
    """Made-up components with constant relative volatilities and one latent heat.

    ``boiling_point`` (K, at 101.325 kPa) is that of a component with volatility 1. With no ``heat_capacity``,
    the energy balance of a column gives exactly constant molar flows.
    """

    def __init__(
        self,
        volatilities: Mapping[str, float],
        *,
        boiling_point: float = 373.15,
        latent_heat: float = 30_000.0,
        heat_capacity: float = 0.0,
    ) -> None:
        alphas = named_numbers(volatilities, "volatilities")
        for what, number in (*alphas.items(), ("boiling_point", boiling_point), ("latent_heat", latent_heat)):
            if finite_number(number, what) <= 0:
                raise InputError(f"ConstantVolatility needs a value above zero for {what!r}, not {number:g}.")
        if finite_number(heat_capacity, "heat_capacity") < 0:
            raise InputError(f"heat_capacity cannot be negative: {heat_capacity:g}.")
        b = -latent_heat / R
        capacity = (float(heat_capacity),) if heat_capacity else ()
        super().__init__(
            [
                Component(name, "", math.nan, (math.log(alpha * 101.325) - b / boiling_point, b, 0, 0, 0), capacity)
                for name, alpha in alphas.items()
            ]
        )


class NRTL(Ideal):
    """Renon and Prausnitz's (1968) liquid, with ``tau_ij = b_ij / T``.

    ChemSep's parameters serve by default. ``parameters={("a", "b"): (b_ab, b_ba, alpha)}`` gives or replaces a
    pair's, with ``b`` in K; a pair that has none is an error, since treating it as ideal is a choice.
    """

    def __init__(
        self,
        components: Iterable[str],
        parameters: Mapping[tuple[str, str], tuple[float, float, float]] | None = None,
    ) -> None:
        super().__init__(components)
        given = dict(parameters or {})
        for pair, numbers in given.items():
            if not isinstance(pair, tuple) or len(pair) != 2 or not hasattr(numbers, "__len__") or len(numbers) != 3:
                raise InputError(f"NRTL parameters are {{('a', 'b'): (b_ab, b_ba, alpha)}}, not {pair!r}: {numbers!r}.")
            for name in set(pair) - set(self.components):
                raise unknown_name(name, self.components, "component", "the NRTL parameters")
        count = len(self._pure)
        self._b, self._alpha = [[0.0] * count for _ in range(count)], [[0.0] * count for _ in range(count)]
        for i, one in enumerate(self._pure):
            for j, other in enumerate(self._pure[:i]):
                if (other.name, one.name) in given:
                    b_ji, b_ij, alpha = given[other.name, one.name]
                else:
                    b_ij, b_ji, alpha = given.get((one.name, other.name)) or _chemsep_pair(one, other)
                what = f"Each NRTL parameter of {other.name} and {one.name}"
                self._b[i][j], self._b[j][i] = finite_number(b_ij, what), finite_number(b_ji, what)
                self._alpha[i][j] = self._alpha[j][i] = finite_number(alpha, what)

    def _sums(self, T: Any, x: Sequence[Any]) -> tuple[list[list[Any]], list[list[Any]], list[Any], list[Any]]:
        """``tau``, ``G``, and for each j: ``S_j = sum_k x_k G_kj`` and ``sum_k x_k tau_kj G_kj / S_j``."""
        order = range(len(x))
        tau = [[b / T if b else 0.0 for b in row] for row in self._b]
        G = [[exp(-self._alpha[i][j] * tau[i][j]) if self._b[i][j] else 1.0 for j in order] for i in order]
        S = [sum(x[k] * G[k][j] for k in order) for j in order]
        return tau, G, S, [sum(x[k] * tau[k][j] * G[k][j] for k in order) / S[j] for j in order]

    def _log_activity(self, T: Any, x: Sequence[Any]) -> list[Any]:
        tau, G, S, mean = self._sums(T, x)
        order = range(len(x))
        return [mean[i] + sum(x[j] * G[i][j] / S[j] * (tau[i][j] - mean[j]) for j in order) for i in order]

    def _excess(self, T: Any, x: Sequence[Any]) -> tuple[Any, Any]:
        tau, G, S, mean = self._sums(T, x)
        order = range(len(x))
        # -T d(mean_j)/dT, from T d(tau)/dT = -tau and T dG/dT = alpha tau G
        falling = [
            sum(x[k] * G[k][j] * tau[k][j] * (1 - self._alpha[k][j] * (tau[k][j] - mean[j])) for k in order) / S[j]
            for j in order
        ]
        return R * T * sum(x[j] * mean[j] for j in order), R * T * sum(x[j] * falling[j] for j in order)


def _chemsep_pair(one: Component, other: Component) -> tuple[float, float, float]:
    from thermo.interaction_parameters import IPDB

    forward, backward = [one.cas, other.cas], [other.cas, one.cas]
    if not IPDB.has_ip_specific("ChemSep NRTL", forward, "bij"):
        raise InputError(
            f"ChemSep has no NRTL parameters for {other.name} and {one.name}. Give them as "
            f"parameters={{({other.name!r}, {one.name!r}): (b_12, b_21, alpha)}}, or (0, 0, 0.3) for an ideal pair."
        )
    b_forward, b_backward, alpha = (
        IPDB.get_ip_specific("ChemSep NRTL", pair, key)
        for pair, key in ((forward, "bij"), (backward, "bij"), (forward, "alphaij"))
    )
    return b_forward, b_backward, alpha
