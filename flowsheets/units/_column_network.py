"""A first guess for a column with side strippers, pumparounds or steam: its stages as a network of flows.

Given the temperatures, and each flow as a ratio to the liquid that runs down from its stage, the component
balances are linear. Their solution is positive and closes every material balance, whatever those numbers are.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pyomo.common.collections import ComponentMap
from pyomo.environ import value

from plantopt.flowsheets.thermo._estimates import flash
from plantopt.flowsheets.units._specifications import assign
from plantopt.solvers._arrays import Floats, indices
from plantopt.solvers._errors import InputError

_DRUM_TEMPERATURE, _COOLING = 320.0, 30.0  # K, unless specified
_STRIPPED = 0.25  # what a stripper boils off, as a share of its product


@dataclass(frozen=True)
class Profile:
    """Temperatures and mole fractions by stage, and flows by link."""

    T: Floats
    x: Floats
    y: Floats
    flows: Floats
    water: float  # decanted from the condenser, over the water in its reflux
    saturation: float = 1.0  # of a mixed condenser's liquid


class Network:
    def __init__(self, column: Any) -> None:
        self.thermo, self.layout, self.links = column._thermo, column._layout, column._links
        self.stages = stages = self.layout.all_stages
        self.P = np.array([value(column.P[j]) for j in stages])
        self.sources = indices([link.source - stages[0] for link in self.links])
        self.is_vapor = np.array([link.phase == "vapor" for link in self.links])
        self.own_liquid = indices([np.argmax(~self.is_vapor & (self.sources == j)) for j in range(len(stages))])
        self.incidence = np.zeros((len(stages), len(self.links)))  # what leaves counts as positive
        for k, link in enumerate(self.links):
            self.incidence[self.sources[k], k] += 1
            if link.destination is not None:
                self.incidence[link.destination - stages[0], k] -= 1
        self.feeds = np.zeros((len(stages), len(self.thermo.components)))
        for name, inlet in column._inlets.items():
            fractions = np.array([each.value for each in inlet.mole_frac_comp.values()]).clip(0)
            self.feeds[self.layout.feeds[name] - stages[0]] += inlet.flow_mol.value * fractions
        if not self.feeds.sum() > 0:
            raise InputError(f"{column.name} has no flow in its feeds.")

    def k_values(self, T: Floats, x: Floats, y: Floats | None) -> Floats:
        """Rough ones if there is no ``y``."""
        thermo, liquid = self.thermo, list(x.T)
        K = thermo._rough_k_values(T, self.P, liquid) if y is None else thermo.k_values(T, self.P, liquid, list(y.T))
        return np.clip(np.array(K).T, 1e-100, 1e100)

    def balanced(self, profile: Profile, is_rough: bool = False) -> Profile:
        """The profile with the same temperatures and ratios of flows that closes the component balances."""
        K = self.k_values(profile.T, profile.x, None if is_rough else profile.y)
        K[0] /= profile.saturation
        ratios = profile.flows / profile.flows[self.own_liquid[self.sources]]
        carried = ratios[:, None] * np.where(self.is_vapor[:, None], K[self.sources], 1.0)
        matrix = np.zeros((K.shape[1], len(K), len(K)))
        for stage, link in zip(*np.nonzero(self.incidence), strict=True):
            matrix[:, stage, self.sources[link]] += self.incidence[stage, link] * carried[link]
        if self.layout.free_water:
            matrix[self.thermo._water, 0, 0] += profile.water
        liquid = np.linalg.solve(matrix, self.feeds.T[:, :, None])[:, :, 0].T.clip(0)
        total = liquid.sum(axis=1)
        x = liquid / total[:, None]
        return replace(profile, x=x, y=K * x, flows=ratios * total[self.sources])

    def swept(self, profile: Profile) -> Profile:
        """The same flows, with the temperatures a step nearer to the bubble points of the balanced liquids."""
        T, x = profile.T, self.balanced(profile, is_rough=True).x
        here, warmer = ((self.k_values(t, x, None) * x).sum(axis=1) for t in (T, T + 0.01))
        change = (-0.007 * np.log(here) / np.log(warmer / here).clip(2e-5)).clip(-25, 25)
        if self.layout.condenser == "mixed":
            change[0], profile = 0.0, replace(profile, saturation=min(float(here[0]), 1.0))
        return replace(profile, T=T + change, x=x)


def estimate_network(column: Any, specified: ComponentMap) -> None:
    """Plausible flows, and the temperatures that sweeps at those flows lead to."""
    network = Network(column)
    layout, thermo = network.layout, network.thermo
    z, T_feed, vaporised = _feed_state(column, network)
    flows, water = _plausible_flows(column, network, specified, vaporised)
    x = np.tile(z, (len(network.stages), 1))
    T = np.full(len(x), T_feed)
    if layout.condenser == "mixed":
        T[0] = specified.get(column.T[0], _DRUM_TEMPERATURE)
    profile = Profile(T, x, x, flows, 0.0)
    with np.errstate(all="ignore"):
        for _ in range(40):
            if layout.free_water:
                profile = replace(profile, water=water / flows[0] / np.exp(thermo._log_water_solubility(profile.T[0])))
            profile = network.swept(profile)
        profile = network.balanced(profile, is_rough=True)
    if not np.isfinite(np.r_[profile.T, profile.flows]).all():
        raise InputError(f"The feeds of {column.name} do not form two phases on every stage.")
    for variable, number in zip(variables_of(column), numbers_of(network, profile), strict=True):
        assign(variable, number)
    for name, cooling in column.pumparound_cooling.items():
        assign(cooling, specified.get(cooling, _COOLING))
        assign(column.pumparound_duty[name], 0.0)
    for duty in (*column.duty.values(), *column.stripper_duty.values()):
        assign(duty, 0.0)
    for name in ("condenser_duty", "reboiler_duty"):
        if (duty := column.component(name)) is not None:
            assign(duty, 0.0)
    if layout.efficiency:
        column._definitions.evaluate()
    else:  # only enthalpies, which the compiled equations give far sooner
        column.defined.set_values(dict.fromkeys(column.defined, 1e5))


def variables_of(column: Any) -> list[Any]:
    """Those that a profile gives values to: T, the links' flows, x, and then any y and the condenser's."""
    layout = column._layout
    variables = [*column.T.values(), *(link.flow for link in column._links), *column.x.values()]
    variables += column.y.values() if layout.efficiency else []
    variables += [column.condensate_saturation] if layout.condenser == "mixed" else []
    return variables + ([column.decanting] if layout.free_water else [])


def numbers_of(network: Network, profile: Profile) -> Floats:
    layout, parts = network.layout, [profile.T, profile.flows, profile.x.ravel()]
    parts += [profile.y.ravel()] if layout.efficiency else []
    parts += [np.array([profile.saturation])] if layout.condenser == "mixed" else []
    if layout.free_water:
        parts.append(profile.water * profile.flows[:1] * np.exp(network.thermo._log_water_solubility(profile.T[0])))
    return np.concatenate(parts)


def profile_of(network: Network, numbers: Floats, earlier_y: Floats) -> Profile:
    layout, shape = network.layout, network.feeds.shape
    sizes = [shape[0], len(network.links), network.feeds.size, network.feeds.size * bool(layout.efficiency)]
    T, flows, x, y, rest = np.split(numbers, np.cumsum(sizes))
    x, y = (each.reshape(shape).clip(0) for each in (x, y if layout.efficiency else earlier_y))
    water = rest[-1] / flows[0] / np.exp(network.thermo._log_water_solubility(T[0])) if layout.free_water else 0.0
    saturation = rest[0] if layout.condenser == "mixed" else 1.0
    return Profile(T, x / x.sum(axis=1, keepdims=True), y / y.sum(axis=1, keepdims=True), flows, water, saturation)


def _feed_state(column: Any, network: Network) -> tuple[Floats, float, float]:
    """The composition and temperature of all feeds mixed, and the flow of their vapour."""
    total = network.feeds.sum()
    z = network.feeds.sum(axis=0) / total
    enthalpy = sum(each.flow_mol.value * each.enth_mol.value for each in column._inlets.values()) / total
    if (split := flash(network.thermo, float(network.P.mean()), z, "enthalpy", enthalpy)) is None:
        raise InputError(f"The feeds of {column.name} do not form two phases at {network.P[0]:g} kPa.")
    T = split.T_saturated if np.isfinite(split.T_saturated) else split.T
    return z, T, total * split.vapor_fraction


def _plausible_flows(column: Any, network: Network, specified: ComponentMap, vaporised: float) -> tuple[Floats, float]:
    """Positive flows in each link that close the total balances, and the flow of free water."""
    layout, links, fed = network.layout, network.links, network.feeds.sum(axis=1)
    steam = float(network.feeds[:, network.thermo._water].sum()) if hasattr(network.thermo, "_water") else 0.0
    oil = fed.sum() - steam
    products = [link for link in links if link.port not in (None, "bottoms", "offgas")]
    lifted = oil * len(products) / (len(products) + 1) if layout.reboiler else 0.9 * (vaporised - steam)
    lifted = float(np.clip(lifted, 0.02 * oil, 0.95 * oil))
    given = np.array([specified.get(link.flow, np.nan) for link in products], dtype=float)
    shares = np.nan_to_num(given, nan=max(lifted - np.nansum(given), 0.05 * lifted) / max(np.isnan(given).sum(), 1))
    shares = shares.clip(1e-3 * oil) * min(1.0, 0.95 * oil / shares.sum())
    flows = dict(zip(products, shares.tolist(), strict=True))
    water = steam if layout.free_water else 0.0
    bottoms = oil - shares.sum()
    if not layout.condenser:
        flows[next(link for link in products if link.port == "distillate")] += steam

    main_feed = network.stages[
        int(
            np.argmax(
                network.feeds.sum(axis=1) * np.isin(network.stages, layout.stages)
                - (network.feeds[:, network.thermo._water] if steam else 0.0)
            )
        )
    ]
    made = {link.port: flow for link, flow in flows.items()}
    reflux = (1.5 if layout.reboiler else 0.5) * shares.sum()
    for link in (each for each in links if each not in flows and (each.phase == "liquid" or each.port)):
        side = next((name for name, s in layout.strippers.items() if link.destination in s.stages), None)
        if link.port:
            flows[link] = bottoms if link.port == "bottoms" else 1e-3 * made["distillate"]
        elif side:
            flows[link] = (1 + _STRIPPED) * made[side]
        elif link.pumparound:
            flows[link] = specified.get(link.flow, reflux)
        elif link.source < main_feed:
            passing = [k for k, (draw, back) in layout.pumparounds.items() if back <= link.source < draw]
            flows[link] = reflux + sum(specified.get(column.pumparound_flow[k], reflux) for k in passing)
        else:
            flows[link] = bottoms + (reflux if layout.reboiler else _STRIPPED * bottoms)
    numbers = np.array([flows.get(link, 0.0) for link in links])
    unknown = np.array([link not in flows for link in links])
    fed[0] -= water
    numbers[unknown] = np.linalg.lstsq(network.incidence[:, unknown], fed - network.incidence @ numbers, rcond=None)[0]
    return numbers.clip(1e-4 * oil), max(water, 1e-6 * oil)
