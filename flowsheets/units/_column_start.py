"""A column's cold start, by continuation on its own equations.

With trays that do almost nothing, a flat profile is nearly the solution. Their efficiency is then raised at
estimated flows until the products are as pure as specified, the specifications take over from the flows, and
the efficiency rises the rest of the way. No step passes through purities far beyond those asked for, where the
profile's position would hang on traces.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from pyomo.common.collections import ComponentMap
from pyomo.core.expr import EqualityExpression, is_fixed
from pyomo.environ import Var, log, value

from plantopt.flowsheets.units import _streams as streams
from plantopt.flowsheets.units._column_estimate import estimate_column
from plantopt.formulations._slopes import require_independent
from plantopt.solvers._arrays import Floats, indices
from plantopt.solvers._compile import CompiledModel
from plantopt.solvers._errors import InputError, finite_number, listing
from plantopt.solvers._linearization import Linearization
from plantopt.solvers._newton import continue_to
from plantopt.solvers._problem import Point, Problem, smallest_scales
from plantopt.solvers._solve import solve_square


@dataclass(frozen=True)
class _Specification:
    name: str
    quantity: Any
    number: float


def initialize_column(column: Any, equations: Sequence[Any]) -> None:
    given = [*column.efficiency.values(), column.pressure, column.pressure_drop]
    given += [each for stream in column._inlets.values() for each in stream.component_data_objects(Var)]
    is_given = {id(each) for each in given}
    own = [each for each in column.component_data_objects(Var, descend_into=False) if id(each) not in is_given]
    fixed = [variable for variable in own if variable.fixed]
    specifications = [_specification(column, each) for each in equations]
    specifications += [_Specification(each.name, each, finite_number(each.value, each.name)) for each in fixed]
    names = [each.name for each in specifications]
    if len(names) != column._layout.freedom or len(set(names)) < len(names):
        raise InputError(
            f"Wrong degrees of freedom: {column.name} needs {column._layout.freedom} different specifications, as "
            f"fixed variables or arguments of initialize(), and has {len(names)} ({listing(names)})."
        )
    forms = [_continuation_form(column, each) for each in specifications]
    outputs = [(each.name, each.quantity) for each in specifications] + [
        (n, f[0]) for n, f in zip(names, forms, strict=True)
    ]
    model = CompiledModel(column._equations, decisions=fixed, parameters=given, outputs=outputs)
    if strangers := [each.name for each in model.variables if each.parent_block() is not column]:
        raise InputError(f"A specification of {column.name} uses {listing(strangers)}, which is outside it and free.")
    estimate = estimate_column(column, ComponentMap((each.quantity, each.number) for each in specifications))
    z = np.array([estimate[each] for each in model.variables] + [value(each) for each in given], dtype=float)
    streams.store(model, _Start(column, model, z, specifications, [form[1] for form in forms]).solve())


def _specification(column: Any, equation: Any) -> _Specification:
    if not isinstance(equation, EqualityExpression):
        raise InputError(f"Each argument of {column.name}.initialize() must be an equation, such as reflux_ratio == 3.")
    quantity, number = equation.args
    if is_fixed(quantity) and not is_fixed(number):
        quantity, number = number, quantity
    if not is_fixed(number):
        quantity, number = quantity - number, 0.0
    name = quantity.name if quantity.is_component_type() else str(quantity)
    return _Specification(name, quantity, finite_number(value(number), f"The value of {name}"))


def _continuation_form(column: Any, specification: _Specification) -> tuple[Any, float]:
    """What to move steadily, and its target: for a mole fraction the log of its odds, which stages add to."""
    quantity, number = specification.quantity, specification.number
    phase = quantity.parent_component() if quantity.is_variable_type() else None
    if phase is not column.x and phase is not column.y:
        return quantity, number
    if not 0 < number < 1:
        raise InputError(f"{quantity.name} is specified as {number:g}, and must lie strictly between 0 and 1.")
    others = [each for each in column._fractions(phase, quantity.index()[0]).values() if each is not quantity]
    return log(quantity) - log(sum(others)), math.log(number / (1 - number))


class _Start:
    def __init__(
        self,
        column: Any,
        model: CompiledModel,
        z: Floats,
        specifications: list[_Specification],
        targets: list[float],
    ) -> None:
        self._model, self._flat, self._targets = model, z, np.array(targets)
        self._trays = indices([model.column(each) for each in column.efficiency.values()])
        self._efficiency = z[self._trays]
        count, layout = len(specifications), column._layout
        self._form_rows = indices([model.output_row(count + i) for i in range(count)])
        self._is_fraction = self._targets != [each.number for each in specifications]

        floor, passive = smallest_scales(model, z), model.current_passive()
        floor[[model.column(each) for phase in (column.x, column.y) for each in phase.values()]] = 1e-14
        flows = [*column.draw_flow.values(), *column.duty.values()]
        flows += [column.distillate_flow] * bool(layout.condenser or layout.reboiler)
        flows += [column.reflux] if layout.condenser and layout.reboiler else []
        self._flows = indices([model.column(each) for each in flows])
        free = np.setdiff1d(model.variable_columns, self._flows)
        self._at_flows = Problem(model, passive, floor, free=free)
        names = [each.name for each in specifications]
        held = [{name: {model.output_row(first + i): 1.0} for i, name in enumerate(names)} for first in (0, count)]
        self._as_given = Problem(model, passive, floor, held=held[0]).with_targets([s.number for s in specifications])
        self._as_forms = Problem(model, passive, floor, held=held[1]).with_targets(targets)

    def _with_efficiency(self, z: Floats, fraction: float) -> Floats:
        z = z.copy()
        z[self._trays] = fraction * self._efficiency
        return z

    def _ladder(self) -> list[Point]:
        """Solutions at the estimated flows for rising efficiencies, ending where the products are pure enough."""
        rungs: list[Point] = []
        z = self._with_efficiency(self._flat, 0.0)
        flat = Point(self._at_flows, z).rows[self._form_rows]
        fraction = min(1.0, 1.0 / len(self._trays))
        while point := continue_to(self._at_flows, z, self._with_efficiency(z, fraction)):
            rungs.append(point)
            z = point.z
            beyond = (point.rows[self._form_rows] - self._targets) * np.sign(self._targets - flat)
            beyond = beyond[self._is_fraction]
            if fraction == 1.0 or (len(beyond) and (beyond.min() > 0 or beyond.max() > 8)):
                break
            fraction = min(1.0, 1.5 * fraction)
        return rungs

    def solve(self) -> Floats:
        rungs = self._ladder()
        if rungs:
            slopes = rungs[-1].graph_jacobian[self._form_rows] @ Linearization(rungs[-1]).tangents(self._flows)
            require_independent(slopes * rungs[-1].scale[self._flows], list(self._as_given.held))
        goal = self._with_efficiency(self._flat, 1.0)
        for z in [point.z for point in rungs[::-2][:2]]:
            switched = continue_to(self._as_forms, z, z, most_steps=60)
            if point := continue_to(self._as_forms, z if switched is None else switched.z, goal, most_steps=200):
                return solve_square(self._as_given, point.z).z
        last = rungs[-1].z if rungs else self._flat
        return solve_square(self._as_given, last, goal).z
