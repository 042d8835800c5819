"""The one column model: material balances, equilibrium, summations and heat balances on every stage."""

from __future__ import annotations

from math import inf
from typing import TYPE_CHECKING, Any

from idaes.core import declare_process_block_class
from pyomo.common.collections import ComponentMap
from pyomo.environ import Constraint, Expression, Var

from plantopt.flowsheets.thermo._mixture import k_values
from plantopt.flowsheets.units import _streams as streams
from plantopt.flowsheets.units._column_estimate import estimate_column
from plantopt.flowsheets.units._column_layout import checked_layout
from plantopt.flowsheets.units._column_start import solve_column
from plantopt.flowsheets.units._unit import Definitions, Start, UnitData, options
from plantopt.solvers._arrays import Floats
from plantopt.solvers._errors import InputError

if TYPE_CHECKING:
    Column: Any  # made by the decorator below


@declare_process_block_class("Column")
class ColumnData(UnitData):
    """A staged column. Stage 0 is the condenser, trays count down from 1, and the reboiler comes last.

    It has a port for each feed and side draw, ``distillate`` and ``bottoms``; and one degree of freedom each for
    the condenser, the reboiler, every side draw and every stage duty. Flows are in kmol/h, temperatures in K,
    pressures in kPa and duties in kJ/h.
    """

    CONFIG = options(
        UnitData.CONFIG,
        trays="Their number, without the condenser and reboiler",
        feeds="{port: stage}",
        side_draws="{port: (tray, 'liquid' or 'vapor')}",
        duty_stages=((), "Trays that are heated or cooled"),
        condenser=("total", "'total', 'partial' or None"),
        reboiler=(True, "Whether there is a partial reboiler"),
        pressure=(101.325, "At the top, kPa"),
        pressure_drop=(0.0, "From each stage to the one above, kPa"),
        efficiency=(1.0, "Murphree's: a number, or {tray: number}"),
    )

    def _build(self) -> None:
        self._layout = checked_layout(self.config, self.name)
        self._add_variables()
        self._add_properties()
        for name in self._layout.feeds:
            streams.add_inlet(self, name)
        self._add_outlets()
        self._add_balances()
        self._add_equilibrium()

    def _design(self) -> list[Any]:
        return [*self.efficiency.values(), self.pressure, self.pressure_drop]

    def _operating(self) -> list[Any]:
        ends = bool(self._layout.condenser) + self._layout.reboiler
        return [*[self.distillate_flow, self.L[self.stages[0]]][:ends], *self.draw_flow.values(), *self.duty.values()]

    def _estimate(self, specified: ComponentMap) -> None:
        estimate_column(self, specified)
        self._definitions.evaluate()

    def _solve(self, start: Start) -> Floats:
        return solve_column(self, start)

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

        self.pressure, self.pressure_drop = Var(units=streams.PRESSURE), Var(units=streams.PRESSURE)
        self._fix_given({"pressure": (1e-6, inf), "pressure_drop": (0, inf)})
        self.efficiency = Var(list(layout.efficiency), initialize=layout.efficiency)
        self.efficiency.fix()
        self.P = Expression(stages, rule=lambda b, j: b.pressure + (j - stages[0]) * b.pressure_drop)

    def _add_properties(self) -> None:
        self._definitions = let = Definitions(self)
        self._phases = {
            (kind, j): self._thermo._phase(
                kind, self.T[j], self.P[j], list(self._fractions(fractions, j).values()), let
            )
            for j in self.stages
            for kind, fractions in (("liquid", self.x), ("vapor", self.y))
        }
        for kind in ("liquid", "vapor"):
            for quantity in ("enthalpy", "entropy"):
                values = {j: getattr(self._phases[kind, j], quantity)() for j in self.stages}
                self.add_component(f"{kind}_{quantity}", Expression(list(self.stages), initialize=values))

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
            enthalpy, entropy = (self.component(f"{phase}_{quantity}")[j] for quantity in ("enthalpy", "entropy"))
            streams.add_outlet(self, name, flow, self._phases[phase, j].x, self.T[j], self.P[j], enthalpy, entropy)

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
            liquid, vapor = self._phases["liquid", j], self._phases["vapor", j]
            for name, K, x_i in zip(names, k_values(liquid, vapor), liquid.x, strict=True):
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
