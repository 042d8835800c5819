"""Hold-ups of any kind on a plant's equations, with the conserved amounts as the states.

Some amounts follow from others: a boiling liquid's energy from its composition, or a gas space's contents from the
pressure that it shares. That would raise the index to two. So each state follows its amount with a very short lag,

    d(state)/dt = inflow        amount = state + LAG * inflow

which has index one for any flowsheet, conserves the states exactly, and leaves every steady state as it is. It adds
``LAG`` to each time constant. A plain model whose amounts are independent needs no lag.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import islice

import casadi as ca
import numpy as np

from plantopt.formulations._contracts._declared import DeclaredDynamics, declared_dynamics
from plantopt.formulations._contracts._storage import (
    Balance,
    Drum,
    Passage,
    SizedStore,
    Solid,
    Storage,
    Store,
    Tank,
    Transit,
    Tray,
    as_balance,
)
from plantopt.formulations._dynamics._numerics._dae import Guard, Signal, stacked
from plantopt.formulations._dynamics._plant._gathering import units_of
from plantopt.formulations._dynamics._plant._plant_dae import (
    ENERGY,
    MINUTES,
    Held,
    PlantDae,
    has_full_rank,
    pattern,
    require_contents,
)
from plantopt.formulations._plant._state import State
from plantopt.solvers._types import Equation, Expression, Settable, Symbol

LAG = 0.002  # min: a fortieth of a tray's hydraulic lag, which is the quickest thing that a loop feels
TOLERANCE = 1e-6  # of the integration: a whole plant's sizes are rules of thumb, and its runs are long
_GAS_CONSTANT = 8.314462618  # kJ/(kmol K)


@dataclass(eq=False)
class _Account:
    """One balance, with all that the stores hold of its quantity."""

    name: str
    quantity: str  # a component, energy, or nothing that is conserved
    balance: Balance
    amount: Symbol = 0.0
    inflow: Symbol = None


class LaggedDae(PlantDae):
    """``dropped`` equations give way to valves. A gas's amount follows its pressure only if ``is_compressible``."""

    is_lagged = True

    def __init__(
        self,
        state: State,
        storage: Storage,
        freed: Sequence[Settable] = (),
        dropped: Iterable[Equation] = (),
        is_compressible: bool = False,
    ) -> None:
        super().__init__(state, [*storage.freed, *((each, 0.0) for each in freed)])
        self.dae.tolerance, self._is_compressible = TOLERANCE, is_compressible
        self._components = {
            name: unit.thermo.components
            for name, unit in units_of(state.plant.model).items()
            if hasattr(unit, "thermo")
        }
        self._given = set(state._compiled.disturbance_columns.tolist()) - {self.column(each) for each in freed}
        self._accounts: dict[int, _Account] = {}
        self._levels: list[Signal] = []
        accounts = [self._accounts_of(store) for store in storage.stores]
        declared = declared_dynamics(state.plant.model) or DeclaredDynamics([], {})
        own = [_Account(each.name, "", each.balance) for each in declared.accumulations]
        self._accounts |= {id(each): each for each in own}

        groups = [
            [each.balance.inflow for each in self._accounts.values()],
            [expression for _, expression in storage.rewritten],
            [each.amount for each in declared.accumulations],
            [each[0] for each in declared.shutdowns.values()],
            *map(_wanted, storage.stores),
        ]
        found = zip(*self.expressions([each for group in groups for each in group]), strict=True)
        inflows, rewritten, amounts, watched, *described = (list(islice(found, len(group))) for group in groups)
        for account, (inflow, _) in zip(self._accounts.values(), inflows, strict=True):
            account.inflow = inflow / MINUTES
        for account, (amount, _) in zip(own, amounts, strict=True):
            account.amount = amount
        replaced = [each.balance.equation for each in self._accounts.values() if each.balance.equation is not None]
        gone = {self._row(each) for each in (*replaced, *dropped, *(equation for equation, _ in storage.rewritten))}
        self.dae.residuals += [self.rows[row] for row in range(len(self.model.equations)) if row not in gone]
        self.dae.residuals += [each for each, _ in rewritten]
        self.held = list(map(self._add_store, storage.stores, accounts, described))
        self.dae.unknowns += [*self.variables.values(), *self.freed.values(), *self._levels]
        self._add_states(may_be_exact=not storage.stores)
        self._add_shutdowns(declared, [each for each, _ in watched])

    def _accounts_of(self, store: Store) -> list[_Account]:
        """For each component, for energy, and in a line for the temperature."""
        names = self._components[store.unit] if store.balances else ()
        balances = [*zip(names, store.balances, strict=True), (ENERGY, store.energy_balance)]
        if store.temperature_balance is not None:
            balances.append(("", store.temperature_balance))
        for quantity, each in balances:
            if id(each) not in self._accounts:
                name = f"{store.name}.{quantity or 'T'}[{len(self._accounts)}]"
                self._accounts[id(each)] = _Account(name, quantity, as_balance(each))
        return [self._accounts[id(each)] for _, each in balances]

    def _add_store(self, store: Store, accounts: list[_Account], described: list[tuple[Symbol, float]]) -> Held:
        (outflow, steady_flow), (enthalpy, _), (entropy, entropy_0), (T, T_0), (given, given_0), *rest = described
        flow, kmol, amount = steady_flow / MINUTES, given_0, given
        if isinstance(store, SizedStore):
            size = store.size
            kmol = size.kmol or (size.minutes or 0.0) * flow
            if isinstance(store, Solid) and size.heat_capacity:
                kmol = size.heat_capacity / store.specific_heat
            amount = kmol = store.share * kmol
        require_contents(store, kmol, flow)
        if isinstance(store, Transit):
            return self._add_transit(store, accounts, [each for each, _ in rest], entropy, kmol, flow)
        if isinstance(store, Tray | Drum):
            self._levels.append(level := Signal.symbol("", kmol, kmol))
            amount = level.value
        elif isinstance(store, Passage) and store.pressure is not None and self._is_compressible:
            amount, enthalpy = kmol * (given / given_0) * (T_0 / T), enthalpy - _GAS_CONSTANT * T
        for account, per_kmol in zip(accounts, [*(x for x, _ in rest), enthalpy, T], strict=False):
            account.amount = account.amount + amount * per_kmol
        total = None
        if _has_its_own_entropy(store):
            sent = Signal("", entropy, entropy_0, abs(entropy_0) or 1.0)
            change = self.dae.filtered(sent, [1.0], [kmol / flow, 1.0], f"{store.name}.entropy")
            total = amount * (entropy_0 + change.value)
        return Held(store, amount, total, kmol, flow, self._add_outflow(store, outflow, amount, kmol, flow))

    def _add_transit(
        self, store: Transit, accounts: list[_Account], sent: list[Symbol], entropy: Symbol, kmol: float, flow: float
    ) -> Held:
        """What enters leaves later, and until then it is in transit."""
        lag, dead_time, held = kmol / flow, store.size.dead_time or 0.0, []
        flows = [*sent, ca.sum1(stacked(sent[: len(store.balances)])) * entropy]
        for k, source in enumerate(self.signals([each / MINUTES for each in flows])):
            first, name = len(self.dae.states), f"{store.name}.transit[{k}]"
            late = self.dae.delayed(source, dead_time, f"{name}.delay")
            change = self.dae.filtered(late, [1.0], [lag, 1.0], f"{name}.lag").value
            # With dx/dt = A x + B u and y = C x, what is in transit has grown by -C inv(A) x.
            x, rates = stacked(each.value for each in self.dae.states[first:]), stacked(self.dae.rates[first:])
            A, C = (ca.evalf(ca.jacobian(each, x)).full() for each in (rates, change))
            held.append(source.start * (lag + dead_time) - ca.dot(np.linalg.solve(A.T, C.ravel()), x))
            if k < len(accounts):
                self.dae.residuals.append(accounts[k].inflow - (source.value - source.start - change))
                self.count(accounts[k].quantity, held[k])
        self._accounts = {key: each for key, each in self._accounts.items() if each not in accounts}
        return Held(store, ca.sum1(stacked(held[: len(store.balances)])), held[-1], kmol, flow, np.nan)

    def _add_states(self, may_be_exact: bool) -> None:
        accounts, dae = list(self._accounts.values()), self.dae
        amounts = self.signals([ca.SX(each.amount) for each in accounts], self._levels)
        self.is_lagged = dae.is_near_index_two = not (may_be_exact and self._are_independent(amounts))
        unknowns = {} if self.is_lagged else {hash(each.value): each for each in dae.unknowns}
        for account, amount in zip(accounts, amounts, strict=True):
            if (same := unknowns.pop(hash(amount.value), None)) is not None:
                dae.unknowns.remove(same)
                state = replace(same, name=account.name)
            else:
                state = Signal.symbol(account.name, amount.start, amount.scale)
                dae.residuals.append(amount.value - state.value - (LAG * account.inflow if self.is_lagged else 0.0))
            dae.states.append(state)
            dae.rates.append(account.inflow)
            self.count(account.quantity, state.value)

    def _are_independent(self, amounts: Sequence[Signal]) -> bool:
        """Of each other, and of the disturbances."""
        given = {self.variables[column] for column in self._given}
        free = stacked(each.value for each in self.dae.unknowns if each not in given)
        return has_full_rank(pattern(stacked([*self.dae.residuals, *(each.value for each in amounts)]), free))

    def _add_shutdowns(self, declared: DeclaredDynamics, watched: Sequence[Symbol]) -> None:
        for (name, (_, lower, upper)), each in zip(declared.shutdowns.items(), watched, strict=True):
            if lower is not None:
                self.dae.guards.append(Guard("shut down", f"{name} falls below {lower:g}", lower - each))
            if upper is not None:
                self.dae.guards.append(Guard("shut down", f"{name} rises above {upper:g}", each - upper))


def _has_its_own_entropy(store: Store) -> bool:
    """What a line holds is not at the state of any stream."""
    return isinstance(store, Transit) or (store.temperature_balance is not None and not isinstance(store, Solid))


def _wanted(store: Store) -> list[Expression]:
    given: Expression = store.amount if isinstance(store, Tank) else 0.0
    if isinstance(store, Passage) and store.pressure is not None:
        given = store.pressure
    rest = store.sent if isinstance(store, Transit) else store.fractions
    entropy = store.entropy if _has_its_own_entropy(store) else 0.0  # slow to translate, and for exergy alone
    return [store.outflow, store.enthalpy, entropy, store.temperature, given, *rest]
