"""A property model compiled for plain numbers, which is some twenty times quicker than calling it."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from functools import cached_property
from itertools import combinations
from typing import TypeVar, cast
from weakref import WeakKeyDictionary, proxy

import numpy as np
from pyomo.environ import ConcreteModel, Var

from plantopt.flowsheets.thermo._algebra import R
from plantopt.flowsheets.thermo._mixture import Mixture, Phase
from plantopt.solvers._arrays import Floats
from plantopt.solvers._errors import InputError
from plantopt.solvers._model._compile import CompiledModel
from plantopt.solvers._types import Expression

TRACE = 1e-40  # stands for a mole fraction of zero, under a logarithm
_CRITICAL_COMPRESSIBILITY = 0.32  # between Peng and Robinson's and Soave's
_LEAST_COMPRESSIBILITY = 0.2  # of a real vapour; a virial one goes lower, far beyond its range
_LIQUID_TEST = 290.0, 2000.0  # K and kPa, at which pairs are tried for two liquids
_GAS = 330.0  # K; a component with a lower critical temperature forms no liquid of its own there
_SHARES = (1e-4, 0.01, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99, 0.9999)
_MOST_REMEMBERED = 500  # a few for each stream of a flowsheet

_Found = TypeVar("_Found")

_QUANTITIES: dict[str, Callable[[Phase], Sequence[Expression]]] = {
    "fugacity": lambda phase: phase.log_fugacity_coefficients(),
    "enthalpy": lambda phase: [phase.enthalpy()],
    "entropy": lambda phase: [phase.entropy()],
    "volume": lambda phase: [phase.volume()],
}


def normalised(amounts: Sequence[float] | Floats) -> Floats:
    x = np.maximum(amounts, TRACE)
    return x / x.sum()


class Fluid:
    """Get one from ``fluid_of``. A ``kind`` is ``"liquid"`` or ``"vapor"``."""

    def __init__(self, thermo: Mixture) -> None:
        self.thermo: Mixture = proxy(thermo)
        self.size = len(thermo.components)
        self._compiled: dict[tuple[str, str], CompiledModel] = {}
        self._recent: dict[Hashable, object] = {}
        critical = [each.critical for each in thermo.pure]
        self._critical_T = np.array([each.T if each else np.nan for each in critical])
        self._critical_volume = np.array([_CRITICAL_COMPRESSIBILITY * R * c.T / c.P if c else np.nan for c in critical])

    def _values(self, quantity: str, kind: str, T: float, P: float, x: Floats) -> Floats:
        if (model := self._compiled.get((quantity, kind))) is None:
            scratch = ConcreteModel()
            scratch.given = Var(range(self.size + 2), initialize=1.0)
            given = list(scratch.given.values())
            rows = _QUANTITIES[quantity](self.thermo.phase(kind, given[0], given[1], given[2:]))
            model = CompiledModel([], decisions=given, outputs=[(quantity, row) for row in rows])
            self._compiled[quantity, kind] = model
        passive = model.current_passive() if model.passive_components else x[:0]
        return np.array(model.graph.values(np.concatenate(((T, P), x)), passive))

    def remembered(self, key: Hashable, find: Callable[[], _Found]) -> _Found:
        """What ``find`` gave if it was lately asked under this key, and the model's parameters are still the same."""
        models = self._compiled.values()
        key = (key, *(each.current_passive().tobytes() for each in models if each.passive_components))
        if (found := self._recent.get(key)) is None:
            if len(self._recent) > _MOST_REMEMBERED:
                self._recent.clear()
            found = self._recent[key] = find()
        return cast(_Found, found)

    def log_phi(self, kind: str, T: float, P: float, x: Floats) -> Floats:
        return self._values("fugacity", kind, T, P, x)

    def molar(self, quantity: str, kind: str, T: float, P: float, x: Floats) -> float:
        """The ``"enthalpy"``, ``"entropy"`` or ``"volume"``."""
        return float(self._values(quantity, kind, T, P, x)[0])

    def rough_k(self, T: float, P: float, x: Floats) -> Floats:
        return np.clip(np.array(self.thermo.rough_k_values(T, P, x.tolist()), dtype=float), 1e-100, 1e100)

    @cached_property
    def is_equation_of_state(self) -> bool:
        """Whether its liquid and its vapour can be one and the same, as they are when it is very hot."""
        x = np.full(self.size, 1 / self.size)
        liquid, vapor = (self.log_phi(kind, 2000.0, 1e4, x) for kind in ("liquid", "vapor"))
        return bool(np.allclose(liquid, vapor, atol=1e-9))

    @cached_property
    def is_ideal_solution(self) -> bool:
        x = np.arange(1.0, self.size + 1) ** 3
        one, other = (self.log_phi("liquid", *_LIQUID_TEST, normalised(each)) for each in (x, x[::-1]))
        return bool(np.allclose(one, other, rtol=0, atol=1e-9))

    @cached_property
    def immiscible(self) -> dict[int, list[int]]:
        """The components that form two liquids with some others at room temperature, and those others."""
        found: dict[int, list[int]] = {}
        liquids = [] if self.is_ideal_solution else np.flatnonzero(~(self._critical_T < _GAS)).tolist()
        for i, j in combinations(liquids, 2):
            fugacities = []
            for share in _SHARES:
                x = np.full(self.size, TRACE)
                x[i], x[j] = share, 1 - share
                fugacities.append(np.log(share) + self.log_phi("liquid", *_LIQUID_TEST, x)[i])
            if np.diff(fugacities).min() < 0:
                found.setdefault(i, []).append(j)
                found.setdefault(j, []).append(i)
        return found

    def sinks(self, x: Floats) -> bool:
        """Whether a liquid on its own is the heavy one: its main component is denser than those that shun it."""
        main = int(np.argmax(x * np.nan_to_num(self.thermo.molar_masses, nan=1.0)))
        pure = [normalised(np.eye(self.size)[i]) for i in (main, *self.immiscible.get(main, ()))]
        own, *others = (self.mass_density(*_LIQUID_TEST, each) for each in pure)
        return bool(others and own > np.mean(others))

    def has_one_root(self, T: float, P: float, x: Floats) -> bool:
        if not self.is_equation_of_state:
            return False
        liquid, vapor = (self.molar("enthalpy", kind, T, P, x) for kind in ("liquid", "vapor"))
        return abs(liquid - vapor) < 1e-3

    def can_be_vapor(self, T: float, P: float, x: Floats) -> bool:
        if self.is_equation_of_state:
            return True
        try:
            return P * self.molar("volume", "vapor", T, P, x) > _LEAST_COMPRESSIBILITY * R * T
        except InputError:  # the model has no volumes
            return True

    def looseness(self, kind: str, T: float, P: float, x: Floats) -> float:
        """An equation of state's volume, over the critical one. It is NaN if that is not known."""
        critical = float(x @ self._critical_volume)
        return self.molar("volume", kind, T, P, x) / critical if critical > 0 else critical

    def true_kind(self, kind: str, T: float, P: float, x: Floats) -> str:
        """A lone root is liquid if it is denser than at its critical point, and colder by Li's (1971) rule."""
        if not self.has_one_root(T, P, x):
            return kind
        shares = x * self._critical_volume
        is_cold = T * shares.sum() < shares @ self._critical_T
        return "liquid" if is_cold and self.looseness(kind, T, P, x) < 1 else "vapor"

    def is_supercritical(self, P: float, x: Floats) -> bool:
        """Whether the pressure is above the mean of the critical ones."""
        critical = _CRITICAL_COMPRESSIBILITY * R * self._critical_T / self._critical_volume
        return self.is_equation_of_state and bool(x @ critical < P)

    def mass_density(self, T: float, P: float, x: Floats) -> float:
        """Of a liquid; for a model with no volumes, something else by which to put two in order."""
        try:
            density = float(x @ self.thermo.molar_masses) / self.molar("volume", "liquid", T, P, x)
        except InputError:
            density = np.nan
        return density if np.isfinite(density) else float(x @ np.arange(self.size))


_FLUIDS: WeakKeyDictionary[Mixture, Fluid] = WeakKeyDictionary()


def fluid_of(thermo: Mixture) -> Fluid:
    if thermo not in _FLUIDS:
        _FLUIDS[thermo] = Fluid(thermo)
    return _FLUIDS[thermo]
