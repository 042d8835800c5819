"""The Plant that a whole flowsheet's case describes."""

from __future__ import annotations

import re
from dataclasses import replace

from pyomo.common.collections import ComponentSet
from pyomo.environ import Constraint, TransformationFactory, Var, value

from plantopt._case import _format
from plantopt._case._costs import Costs
from plantopt._case._cycles import with_charges
from plantopt._case._declarations import Declarer, as_term, define_variables, edits, exergy_basis, objectives
from plantopt._case._document import Document
from plantopt._case._language._rules import Rule, as_bound, read_rule
from plantopt._case._language._scope import Scope, named_term
from plantopt._case._language._terms import Term, constant
from plantopt._case._start import freedoms_of, given_starts, purities, read_guess, tie_trays
from plantopt._case._units import flowsheet
from plantopt.flowsheets._building._defaults import SPAN, share_of
from plantopt.flowsheets._building._first_state import find_first_state, move_to_optimum, move_to_wanted_state
from plantopt.flowsheets._building._flowsheet import usually_measured
from plantopt.flowsheets._building._quantities import is_fixed, is_same
from plantopt.flowsheets._keys import WORD
from plantopt.flowsheets._numbers import written_unit
from plantopt.flowsheets.units._feed import FeedTable
from plantopt.formulations._base._quantities import is_gas_volume
from plantopt.formulations._plant._declarations import Disturbance, Input, Limit, Measurement
from plantopt.formulations._plant._plant import Plant
from plantopt.solvers._errors import InputError, unknown_name
from plantopt.solvers._model._translate import is_settable
from plantopt.solvers._types import Record, Settable


def flowsheet_plant(case: _format.FlowsheetCase, document: Document, solve: bool) -> Plant:
    return _Builder(with_charges(case, document), document).plant(solve)


def _written_units(case: _format.FlowsheetCase) -> list[str]:
    """In the order of the file. A volume of gas would not suit the flows of liquid."""
    keys = ("flow", "temperature", "pressure", "duty", "volume", "area")
    given = [getattr(table, key, None) for table in case.units.values() for key in keys]
    given += [flow for table in case.units.values() for flow in (getattr(table, "flows", None) or {}).values()]
    return [unit for unit in map(written_unit, given) if unit and not is_gas_volume(unit)]


class _Builder:
    """Every name is looked up before the solve, so that a typo is refused at once."""

    def __init__(self, case: _format.FlowsheetCase, document: Document) -> None:
        self._case, self._document = case, document
        self._model, quantities = flowsheet(case, document)
        self._scope = scope = Scope(self._model, quantities)
        self._feeds = {name: table for name, table in case.units.items() if isinstance(table, FeedTable)}
        self._costs = Costs(case, scope, document)
        define_variables(case, scope, document)
        self._named = {kind: self._quantities(kind) for kind in ("inputs", "disturbances", "measurements")}
        self._rules = {}
        for name, entry in case.limits.items():
            with document.at("limits", name):
                if entry.rule is not None:
                    self._rules[name] = read_rule(entry.rule, scope)
        varied = [each.expression for kind in ("inputs", "disturbances") for each in self._named[kind].values()]
        for name in (name for name, table in self._feeds.items() if not table.assay):
            scope.units[name]._rebalance(ComponentSet(each for each in varied if not isinstance(each, float)))
        self._freedoms = freedoms_of(case, scope, document)
        self._starts = given_starts(case, scope, document)
        self._declarer = Declarer(_written_units(case), case.defaults)
        self._objectives = objectives(case, scope, self._declarer, document)
        self._inputs: dict[str, Input] = {}
        self._disturbances: dict[str, Disturbance] = {}
        self._set: dict[str, Term] = {}  # what each of those two stands for

    def _quantities(self, kind: str) -> dict[str, Term]:
        found = {}
        for name, entry in getattr(self._case, kind).items():
            with self._document.at(kind, name):
                found[name] = self._scope(entry.variable or name)
            if re.fullmatch(WORD, name):
                self._scope.names.setdefault(name, found[name])
        return found

    def plant(self, solve: bool) -> Plant:
        case, document = self._case, self._document
        is_arbitrary = False
        if solve:
            with document.at():
                is_arbitrary = find_first_state(
                    self._model.fs, self._freedoms, self._starts, purities(self._rules.values())
                )
        else:
            TransformationFactory("network.expand_arcs").apply_to(self._model)
        self._add_given()
        self._add_usual()
        guess, guessed = read_guess(case.guess, self._inputs, self._scope, self._declarer, document)
        if solve and guess:
            with document.at("guess"):
                move_to_wanted_state(
                    Plant(self._model, None, self._inputs, self._disturbances, None, guessed, guess=guess)
                )
        cost, cost_unit, limits = self._costs.total(self._freedoms, solve)
        for name, each in self._inputs.items():
            if not solve and each.variable.value is None:
                each.variable.set_value(1.0, skip_validation=True)
            limits |= self._ends(name)
        for name, entry in case.limits.items():
            with document.at("limits", name):
                if not edits(limits, name, entry, "limit"):
                    if name not in self._rules:
                        raise InputError('A limit needs a rule, such as rule = "column.boilup <= 490 kmol/h".')
                    limits[name] = self._declarer.limit(self._rules[name], entry)
        if is_arbitrary and cost is not None:  # errors are shares of the values at the start, which must be realistic
            with document.at():
                move_to_optimum(
                    Plant(self._model, cost, self._inputs, self._disturbances, limits, guessed, guess=guess)
                )
        measurements, throughput = self._measurements(), self._throughput()
        guess, guessed = read_guess(case.guess, self._inputs | measurements, self._scope, self._declarer, document)
        with document.at():
            plant = Plant(
                self._model,
                cost,
                self._inputs,
                self._disturbances,
                limits,
                measurements | guessed,
                throughput,
                objectives=self._objectives,
                name=case.name or document.path.stem,
                description=case.description or "",
                cost_unit=cost_unit,
                guess=guess,
            )
        if case.exergy:
            plant = plant.with_exergy(exergy_basis(case.exergy, plant.exergy_basis, document))
        if solve and not guess:  # the best state is known only now, with the cost
            with document.at():
                move_to_wanted_state(plant)
        return plant

    def _settable(
        self, name: str, quantity: Term, entry: _format.Input | _format.Disturbance
    ) -> tuple[Settable, Record]:
        """The variable to set. An expression gets a new one that equals it."""
        if quantity.is_constant:
            raise InputError("This is a constant. Name a variable.")
        instead = getattr(entry, "instead_of", None)
        self._freedoms.take(self._scope(instead) if instead else quantity, name)
        ends = (written_unit(getattr(entry, side, None)) for side in ("min", "max"))
        label = self._declarer.label(quantity, entry.unit, *ends, self._gas_unit(quantity))
        if not is_settable(variable := quantity.shown_in(label)):
            if quantity.expression.is_parameter_type():
                raise InputError(f"It keeps the unit that it is given in, {quantity.label}.")
            shown = quantity.shown_in(label, by_itself=True)
            bounds = (0, None) if quantity.name.endswith(("flow", "ratio", "to_feed")) else (None, None)
            variable = Var(initialize=value(shown, exception=False) or 1.0, bounds=bounds)
            self._scope.block.add_component(f"set {name}", variable)
            self._scope.block.add_component(f"definition of {name}", Constraint(expr=variable == shown))
        tie_trays(name, quantity, self._scope)
        self._set[name] = quantity
        return variable, {"unit": label or None, "description": entry.description or quantity.words}

    def _add_input(self, name: str, quantity: Term, entry: _format.Input) -> None:
        variable, more = self._settable(name, quantity, entry)
        if entry.keep:
            self._inputs[name] = Input(variable, **more)
        elif variable.is_variable_type():
            variable.fix(variable.value or 0.0)

    def _add_disturbance(self, name: str, quantity: Term, entry: _format.Disturbance) -> None:
        variable, more = self._settable(name, quantity, entry)
        if variable.is_variable_type():
            variable.fix(variable.value or 0.0)
        if entry.keep:
            self._disturbances[name] = self._declarer.new_disturbance(Disturbance(variable, **more), quantity, entry)

    def _add_given(self) -> None:
        for kind, add in (("inputs", self._add_input), ("disturbances", self._add_disturbance)):
            for name, quantity in self._named[kind].items():
                with self._document.at(kind, name):
                    add(name, quantity, getattr(self._case, kind)[name])

    def _add_usual(self) -> None:
        for each in (each for each in self._freedoms.free if each.owner is None):
            self._add_input(each.name, self._scope(each.name), _format.Input())
        for name, table in self._feeds.items():
            if self._freedoms.of[name][0].owner is None:
                text = f"{name}.{table.flow_name()}"
                self._add_disturbance(text, self._scope(text), _format.Disturbance())
            if self._case.defaults.disturbances:
                self._add_conditions(name, table)

    def _add_conditions(self, name: str, table: FeedTable) -> None:
        fractions = {} if table.assay else self._scope.units[name]._varying_fractions()
        entries = {
            key: _format.Disturbance(span=share_of(size, SPAN)) if size else _format.Disturbance()
            for key, size in fractions.items()
        }
        if "temperature" in table.model_fields_set:
            entries["temperature"] = _format.Disturbance()
        for key, entry in entries.items():
            quantity = self._scope(f"{name}.{key}")
            if not any(is_same(quantity, each) for each in self._set.values()):
                self._add_disturbance(f"{name}.{key}", quantity, entry)

    def _gas_unit(self, quantity: Term) -> str | None:
        """For the flow of a feed that is given as a volume of gas."""
        table = self._feeds.get(quantity.name.partition(".")[0])
        return written_unit(table.flow) if table and is_gas_volume(written_unit(table.flow)) else None

    def _throughput(self) -> str | None:
        name = self._case.throughput
        if name is None:
            owners = (self._freedoms.of[feed][0].owner for feed in self._feeds)
            return next((each for each in owners if each in self._disturbances), None)
        if name not in self._disturbances:
            raise self._document.error(str(unknown_name(name, self._disturbances, "disturbance")), "throughput")
        return name

    def _ends(self, name: str) -> dict[str, Limit]:
        limits, entry = {}, self._case.inputs.get(name, _format.Input())
        for side in (each for each in ("min", "max") if getattr(entry, each) is not None):
            with self._document.at("inputs", name, side):
                bound = as_bound(constant(getattr(entry, side)), self._set[name])
                rule = Rule(name, self._set[name], *((bound, None) if side == "min" else (None, bound)))
                declared = self._inputs[name]
                made = self._declarer.limit(rule, _format.Limit(unit=declared.unit, description=declared.description))
                limits[f"{name}_{side}"] = replace(made, expression=declared.variable)
        return limits

    def _measurements(self) -> dict[str, Measurement]:
        found, declarer, given = {}, self._declarer, self._named["measurements"]
        for name, each in self._inputs.items():
            declared = Measurement(each.variable, unit=each.unit, description=each.description)
            if self._case.defaults.measurements or name in given:
                found[name] = declarer.with_error(declared, self._set[name])
        known = [*self._set.values(), *(each for name, each in given.items() if self._case.measurements[name].variable)]
        usual = {name: named_term(each) for name, each in usually_measured(self._scope.quantities)}
        usual |= {each.body.name: each.body for each in self._rules.values() if each.body.name not in ("", *usual)}
        for name, quantity in usual.items() if self._case.defaults.measurements else ():
            if not is_fixed(quantity) and not any(is_same(quantity, each) for each in known):
                known.append(quantity)
                found[name] = declarer.measurement(quantity, _format.Measurement())
        for name, entry in self._case.measurements.items():
            with self._document.at("measurements", name):
                if name in self._set and is_same(given[name], self._set[name]) and entry.keep:
                    own = (self._inputs | self._disturbances)[name]
                    declared = Measurement(own.variable, unit=own.unit, description=own.description)
                    found[name] = declarer.with_error(declared, as_term(own), entry.error)
                elif not edits(found, name, entry, "measurement"):
                    found[name] = declarer.measurement(given[name], entry)
        return found
