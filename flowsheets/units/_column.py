"""The one column model: material balances, equilibrium, summations and heat balances on every stage."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from idaes.core import UnitModelBlockData, declare_process_block_class
from pyomo.common.config import ConfigValue
from pyomo.environ import Constraint, Expression, Var

from plantopt.flowsheets.units import _streams as streams
from plantopt.flowsheets.units._column_layout import checked_layout
from plantopt.flowsheets.units._column_start import initialize_column
from plantopt.solvers._errors import InputError, finite_number

if TYPE_CHECKING:
    Column: Any  # made by the decorator below


@declare_process_block_class("Column")
class ColumnData(UnitModelBlockData):
    """A staged column. Stage 0 is the condenser, trays count down from 1, and the reboiler comes last.

    It has a port for each feed and side draw, ``distillate`` and ``bottoms``; and one degree of freedom each for
    the condenser, the reboiler, every side draw and every stage duty. Flows are in kmol/h, temperatures in K,
    pressures in kPa and duties in kJ/h.
    """

    CONFIG = UnitModelBlockData.CONFIG()
    CONFIG.declare("thermo", ConfigValue(description="The property model"))
    CONFIG.declare("trays", ConfigValue(description="Their number, without the condenser and reboiler"))
    CONFIG.declare("feeds", ConfigValue(description="{port: stage}"))
    CONFIG.declare("side_draws", ConfigValue(description="{port: (tray, 'liquid' or 'vapor')}"))
    CONFIG.declare("duty_stages", ConfigValue(default=(), description="Trays that are heated or cooled"))
    CONFIG.declare("condenser", ConfigValue(default="total", description="'total', 'partial' or None"))
    CONFIG.declare("reboiler", ConfigValue(default=True, description="Whether there is a partial reboiler"))
    CONFIG.declare("pressure", ConfigValue(default=101.325, description="At the top, kPa"))
    CONFIG.declare("pressure_drop", ConfigValue(default=0.0, description="From each stage to the one above, kPa"))
    CONFIG.declare("efficiency", ConfigValue(default=1.0, description="Murphree's: a number, or {tray: number}"))

    def build(self) -> None:
        super().build()
        self._thermo = streams.checked_thermo(self)
        self._layout = checked_layout(self.config, self.name)
        self._add_variables()
        self._add_properties()
        self._inlets = {name: streams.add_inlet(self, name, self._thermo.components) for name in self._layout.feeds}
        self._add_outlets()
        self._add_balances()
        self._add_equilibrium()
        self._equations = list(self.component_data_objects(Constraint))

    def initialize(self, *specifications: Any) -> None:
        """Solve the column from its feeds, with no guess.

        Its fixed variables are specifications, and so are equations such as ``column.xD["benzene"] == 0.95``,
        which hold for this solve only. There must be one for each degree of freedom.
        """
        for name in self._layout.feeds:
            streams.take_from_upstream(self.component(name))
        initialize_column(self, specifications)

    @property
    def stages(self) -> range:
        return self._layout.stages

    @property
    def reflux(self) -> Any:
        self._require("condenser", "reflux")
        return self.L[0]

    @property
    def boilup(self) -> Any:
        self._require("reboiler", "boil-up")
        return self.V[self.stages[-1]]

    @property
    def distillate_flow(self) -> Any:
        return self.condensate if self._layout.condenser == "total" else self.V[self.stages[0]]

    @property
    def bottoms_flow(self) -> Any:
        return self.L[self.stages[-1]]

    @property
    def xD(self) -> dict[str, Any]:
        """The distillate's mole fractions, be it liquid or vapour."""
        return self._fractions(self.x if self._layout.condenser == "total" else self.y, self.stages[0])

    @property
    def xB(self) -> dict[str, Any]:
        return self._fractions(self.x, self.stages[-1])

    def _require(self, part: str, what: str) -> None:
        if not getattr(self._layout, part):
            raise InputError(f"{self.name} has no {part}, and so no {what}.")

    def _fractions(self, phase: Any, stage: int) -> dict[str, Any]:
        return {name: phase[stage, name] for name in self._thermo.components}

    def _add_variables(self) -> None:
        layout, names, stages = self._layout, self._thermo.components, list(self.stages)
        positive = (0, None)
        self.x = Var(stages, names, bounds=positive, doc="Liquid mole fractions")
        self.y = Var(stages, names, bounds=positive, doc="Vapour mole fractions; of a first bubble, if there is none")
        self.T = Var(stages, bounds=streams.TEMPERATURE_RANGE, units=streams.TEMPERATURE)
        self.L = Var(stages, bounds=positive, units=streams.FLOW, doc="Liquid going down from a stage, net of draws")
        boiling = stages[1:] if layout.condenser == "total" else stages
        self.V = Var(boiling, bounds=positive, units=streams.FLOW, doc="Vapour going up from a stage, net of draws")
        self.draw_flow = Var(list(layout.draws), bounds=positive, units=streams.FLOW)
        self.duty = Var(layout.duty_stages, units=streams.HEAT, doc="Heat added to a tray")
        if layout.condenser == "total":
            self.condensate = Var(bounds=positive, units=streams.FLOW)
        if layout.condenser:
            self.condenser_duty = Var(units=streams.HEAT, doc="Heat removed")
            # An expression, since a variable would run to infinity before the distillate could reach its bound.
            self.reflux_ratio = Expression(expr=self.reflux / self.distillate_flow)
        if layout.reboiler:
            self.reboiler_duty = Var(units=streams.HEAT, doc="Heat added")
            self.boilup_ratio = Expression(expr=self.boilup / self.bottoms_flow)

        pressure, drop = (
            finite_number(self.config[key], f"The {key} of {self.name}") for key in ("pressure", "pressure_drop")
        )
        if pressure <= 0 or drop < 0:
            raise InputError(f"{self.name} needs a pressure above zero and a pressure_drop that is not below it.")
        self.pressure = Var(initialize=pressure, units=streams.PRESSURE)
        self.pressure_drop = Var(initialize=drop, units=streams.PRESSURE)
        self.efficiency = Var(list(layout.efficiency), initialize=layout.efficiency)
        for design_value in (self.pressure, self.pressure_drop, self.efficiency):
            design_value.fix()
        self.P = Expression(stages, rule=lambda b, j: b.pressure + (j - stages[0]) * b.pressure_drop)

    def _add_properties(self) -> None:
        for method, phase in (
            ("liquid_enthalpy", self.x),
            ("vapor_enthalpy", self.y),
            ("liquid_entropy", self.x),
            ("vapor_entropy", self.y),
        ):
            of = getattr(self._thermo, method)
            values = {j: of(self.T[j], self.P[j], list(self._fractions(phase, j).values())) for j in self.stages}
            self.add_component(method, Expression(list(self.stages), initialize=values))

    def _add_outlets(self) -> None:
        layout = self._layout
        places = {
            "distillate": (
                self.distillate_flow,
                self.stages[0],
                "liquid" if layout.condenser == "total" else "vapor",
            ),
            "bottoms": (self.bottoms_flow, self.stages[-1], "liquid"),
        }
        for name, (flow, j, phase) in [
            *places.items(),
            *((n, (self.draw_flow[n], *at)) for n, at in layout.draws.items()),
        ]:
            fractions = self._fractions(self.x if phase == "liquid" else self.y, j)
            streams.add_outlet(self, name, flow, fractions, self.component(f"{phase}_enthalpy")[j], self.P[j])

    def _net_inflow(self, j: int, in_liquid: Any, in_vapor: Any, in_feed: Any) -> Any:
        """What enters stage ``j`` less what leaves it, of something that each kmol carries."""
        layout = self._layout
        liquid_out = self.L[j] + sum(self.draw_flow[name] for name in layout.draws_on(j, "liquid"))
        terms = [self._inlets[name].flow_mol * in_feed(self._inlets[name]) for name in layout.feeds_on(j)]
        if j - 1 in self.stages:
            terms.append(self.L[j - 1] * in_liquid(j - 1))
        if j + 1 in self.stages:
            terms.append(self.V[j + 1] * in_vapor(j + 1))
        if j not in self.V:
            return sum(terms) - (liquid_out + self.condensate) * in_liquid(j)
        vapor_out = self.V[j] + sum(self.draw_flow[name] for name in layout.draws_on(j, "vapor"))
        return sum(terms) - liquid_out * in_liquid(j) - vapor_out * in_vapor(j)

    def _add_balances(self) -> None:
        """Each balance is an accumulation set to zero, so that a hold-up can be attached to it."""
        layout, names, stages = self._layout, self._thermo.components, list(self.stages)
        heat = dict(self.duty.items())
        if layout.condenser:
            heat[0] = -self.condenser_duty
        if layout.reboiler:
            heat[stages[-1]] = self.reboiler_duty

        def of_component(b: Any, j: int, i: str) -> Any:
            return self._net_inflow(j, lambda k: b.x[k, i], lambda k: b.y[k, i], lambda feed: feed.mole_frac_comp[i])

        def of_energy(b: Any, j: int) -> Any:
            carried = (
                b.liquid_enthalpy.__getitem__,
                b.vapor_enthalpy.__getitem__,
                lambda feed: feed.enth_mol,
            )
            return self._net_inflow(j, *carried) + heat.get(j, 0)

        self.component_accumulation = Expression(stages, names, rule=of_component)
        self.energy_accumulation = Expression(stages, rule=of_energy)
        self.component_balance = Constraint(stages, names, rule=lambda b, j, i: b.component_accumulation[j, i] == 0)
        self.energy_balance = Constraint(stages, rule=lambda b, j: b.energy_accumulation[j] == 0)

    def _add_equilibrium(self) -> None:
        names, stages = self._thermo.components, list(self.stages)
        in_equilibrium = {}
        for j in stages:
            x, y = (list(self._fractions(phase, j).values()) for phase in (self.x, self.y))
            for name, K, x_i in zip(names, self._thermo.k_values(self.T[j], self.P[j], x, y), x, strict=True):
                in_equilibrium[j, name] = K * x_i
        self.y_equilibrium = Expression(stages, names, initialize=in_equilibrium)

        def murphree(b: Any, j: int, i: str) -> Any:
            if j not in b.efficiency:
                return b.y[j, i] == b.y_equilibrium[j, i]
            if j + 1 in self.stages:
                below = b.y[j + 1, i]
            else:  # with no reboiler, the last tray's feeds are the vapour that enters it
                feeds = [self._inlets[name] for name in self._layout.feeds_on(j)]
                below = sum(f.flow_mol * f.mole_frac_comp[i] for f in feeds) / sum(f.flow_mol for f in feeds)
            return b.y[j, i] == b.efficiency[j] * b.y_equilibrium[j, i] + (1 - b.efficiency[j]) * below

        self.equilibrium = Constraint(stages, names, rule=murphree)
        self.liquid_summation = Constraint(stages, rule=lambda b, j: sum(b.x[j, i] for i in names) == 1)
        self.bubble_point = Constraint(stages, rule=lambda b, j: sum(b.y_equilibrium[j, i] for i in names) == 1)
