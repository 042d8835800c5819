"""A feed stream, in whatever phases its temperature or vapour fraction gives."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from idaes.core import UnitModelBlockData, declare_process_block_class
from pyomo.common.config import ConfigValue
from pyomo.environ import Constraint, Expression, Var, exp, sqrt, value

from plantopt.flowsheets.thermo._estimates import saturation
from plantopt.flowsheets.units import _streams as streams
from plantopt.solvers._compile import CompiledModel, active_constraints
from plantopt.solvers._errors import InputError, finite_number
from plantopt.solvers._problem import Problem, smallest_scales
from plantopt.solvers._solve import solve_square
from plantopt.solvers._structure import require_square

if TYPE_CHECKING:
    Feed: Any  # made by the decorator below

_SMOOTHING = 1e-6  # the vapour fraction is off by half of this at the bubble and dew points, and less elsewhere


@declare_process_block_class("Feed")
class FeedData(UnitModelBlockData):
    """A feed with the port ``outlet``. Give it either a temperature or a vapour fraction.

    The variables ``flow``, ``pressure``, ``temperature`` or ``vapor_fraction``, and ``mole_fraction`` are fixed at
    the values given, ready to be disturbances. The last component's fraction makes up the balance.
    """

    CONFIG = UnitModelBlockData.CONFIG()
    CONFIG.declare("thermo", ConfigValue(description="The property model"))
    CONFIG.declare("flow", ConfigValue(description="kmol/h"))
    CONFIG.declare("composition", ConfigValue(description="Mole fractions, by component"))
    CONFIG.declare("pressure", ConfigValue(default=101.325, description="kPa"))
    CONFIG.declare("temperature", ConfigValue(description="K"))
    CONFIG.declare("vapor_fraction", ConfigValue(description="From 0, the bubble point, to 1, the dew point"))

    def build(self) -> None:
        super().build()
        thermo, config = streams.checked_thermo(self), self.config
        names = thermo.components
        if (config.temperature is None) == (config.vapor_fraction is None):
            raise InputError(f"{self.name} needs either temperature= or vapor_fraction=, and not both.")
        self.flow = Var(units=streams.FLOW)
        self.pressure = Var(units=streams.PRESSURE)
        self.temperature = Var(bounds=streams.TEMPERATURE_RANGE, units=streams.TEMPERATURE)
        self.vapor_fraction = Var()
        self.mole_fraction = Var(names, bounds=(0, None))
        self.x = Var(names, bounds=(0, None), doc="The liquid's mole fractions, or those of the first drop")
        self._fix_given(thermo._fractions(config.composition, f"the composition of {self.name}"))

        z, x = list(self.mole_fraction.values()), list(self.x.values())
        T, P, vapor = self.temperature, self.pressure, self.vapor_fraction
        self.makes_up_balance = Constraint(expr=sum(z) == 1)
        relaxation = 1.0
        if config.temperature is not None:
            # One variable runs through liquid, two phases and vapour. Past 0 or 1 it no longer sets the vapour
            # fraction, and instead relaxes the equilibrium (Gopal and Biegler 1999).
            self.phase_position = position = Var()
            clipped = (1 + sqrt(position**2 + _SMOOTHING**2) - sqrt((position - 1) ** 2 + _SMOOTHING**2)) / 2
            self.phase_split = Constraint(expr=vapor == clipped)
            relaxation = exp(vapor - position)
        K = dict(zip(names, thermo.k_values(T, P, x), strict=True))
        self.y = Expression(names, rule=lambda b, i: relaxation * K[i] * b.x[i])
        y = list(self.y.values())
        self.component_balance = Constraint(
            names, rule=lambda b, i: b.mole_fraction[i] == (1 - vapor) * b.x[i] + vapor * b.y[i]
        )
        self.summation = Constraint(expr=sum(x) == sum(y))
        self.enthalpy = Expression(
            expr=(1 - vapor) * thermo.liquid_enthalpy(T, P, x) + vapor * thermo.vapor_enthalpy(T, P, y)
        )
        self.entropy = Expression(
            expr=(1 - vapor) * thermo.liquid_entropy(T, P, x) + vapor * thermo.vapor_entropy(T, P, y)
        )
        streams.add_outlet(self, "outlet", self.flow, dict(self.mole_fraction.items()), self.enthalpy, P)

    def _fix_given(self, fractions: list[float]) -> None:
        for variable, fraction in zip(self.mole_fraction.values(), fractions, strict=True):
            variable.fix(fraction)
        variable.unfix()
        allowed = {"flow": (0, np.inf), "pressure": (1e-6, np.inf)}
        if self.config.temperature is None:
            allowed["vapor_fraction"] = (0, 1)
        else:
            allowed["temperature"] = streams.TEMPERATURE_RANGE
        for name, (lower, upper) in allowed.items():
            number = finite_number(self.config[name], f"The {name} of {self.name}")
            if not lower <= number <= upper:
                raise InputError(f"The {name} of {self.name} is {number:g}, outside {lower:g} to {upper:g}.")
            self.component(name).fix(number)

    def initialize(self) -> None:
        """Solve the feed's flash."""
        thermo, P = self.config.thermo, value(self.pressure)
        *given, last = self.mole_fraction.values()
        if not last.fixed:
            last.set_value(max(1 - sum(value(each) for each in given), 0.0))
        z = np.array([[value(each)] for each in self.mole_fraction.values()])
        if self.config.temperature is None:
            T, x, _ = saturation(thermo, P, z, value(self.vapor_fraction))
            self.temperature.set_value(float(T[0]), skip_validation=True)
        else:
            x = self._estimate_phases(z, P)
        for variable, (fraction,) in zip(self.x.values(), x, strict=True):
            variable.set_value(float(fraction))
        held = [
            self.flow,
            self.pressure,
            self.temperature if self.config.vapor_fraction is None else self.vapor_fraction,
        ]
        model = CompiledModel(active_constraints(self), parameters=[*held, *given])
        require_square(model, f"the specifications of {self.name}", "given")
        start = model.current_point()
        problem = Problem(model, model.current_passive(), smallest_scales(model, start))
        streams.store(model, solve_square(problem, start).z)

    def _estimate_phases(self, z: np.ndarray, P: float) -> np.ndarray:
        thermo, T = self.config.thermo, value(self.temperature)
        bubble, dew = (float(saturation(thermo, P, z, end)[0][0]) for end in (0.0, 1.0))
        vapor = float(np.interp(T, (bubble, max(dew, bubble + 1e-9)), (0.0, 1.0)))
        x = saturation(thermo, P, z, vapor)[1]
        boiling = float(np.log((np.array(thermo.k_values(T, P, list(x))) * x).sum()))
        self.vapor_fraction.set_value(vapor)
        self.phase_position.set_value(vapor + (0.0 if 0 < vapor < 1 else boiling))
        return x
