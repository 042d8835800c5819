"""What the crude plants share: the crude and its steam, products with their quality, and the declarations."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from pyomo.environ import Constraint, Var, sqrt, units, value

from plantopt.flowsheets._petroleum import Assay, Quality
from plantopt.flowsheets._petroleum._crudes import heavier
from plantopt.flowsheets.plants import _parts as parts
from plantopt.flowsheets.thermo import Petroleum
from plantopt.flowsheets.units import Feed
from plantopt.formulations._declarations import Disturbance, Input, Limit, Measurement
from plantopt.formulations._exergy_basis import ExergyBasis
from plantopt.formulations._plant import Plant
from plantopt.solvers._errors import InputError, finite_number, whole_number

MW, BARREL = 3.6e6, 0.158987  # kJ/h, m3
FEWEST_CUTS = 10

# Published, with the unit of the first two read as $/kW a year, at 8,600 h. The worth of recovered heat is chosen.
UTILITY_PRICES = {"fuel": 4.84, "cooling": 0.17, "steam": 0.14, "recovered": 4.5}
_UTILITY_UNITS = {"fuel": "$/GJ", "cooling": "$/GJ", "steam": "$/kmol", "recovered": "$/GJ"}
CRUDE_PRICE, OFFGAS_PRICE = 80.0, 44.3  # $/bbl, published

# All chosen.
_CAPACITY = 1.25  # of furnaces, condensers and trays, over what the plant starts at
_RANGE, _YIELD_RANGE = (0.5, 1.5), (0.4, 2.0)  # of an input and of a product, likewise
_D1160_PRESSURE = 1.333  # kPa, which is 10 mmHg
_WETTING = 0.02  # the least ratio of liquid to vapour on a tray
_WATER_SATURATION = 0.95
_AMBIENT = 298.15  # K
_TRAY_ERROR, _ANALYSER_ERROR = 1.0, 2.0  # K


@dataclass(frozen=True)
class Product:
    price: float  # $/bbl
    end_points: tuple[float, float]  # K, the limits on its 95 % point
    cut_point: float = 0.0  # K, the true boiling point up to which it takes the crude when the plant starts


def _present(quantity: Any, unit: str, times: float = 1.0) -> float:
    return float(f"{times * value(quantity) / (MW if unit == 'MW' else 1):.3g}")


def _words(name: str) -> str:
    return name.replace("_", " ")


class CrudePlant:
    """Collects a flowsheet's parts, and once it is solved, its inputs, limits and measurements."""

    def __init__(self, assay: Assay, cuts: int, blend: Assay | None, blend_fraction: float) -> None:
        if not isinstance(assay, Assay):
            raise InputError(f"assay= must be an Assay, not {assay!r}.")
        self._assays, self._is_made_up = (assay, heavier(assay) if blend is None else blend), blend is None
        count, fraction = whole_number(cuts, "cuts=", FEWEST_CUTS), finite_number(blend_fraction, "blend_fraction=")
        self.cuts = assay.characterize(count, blend=self._assays[1], fraction=fraction)
        self.thermo = Petroleum(self.cuts.components)
        self.model, self.fs = parts.new_flowsheet()
        self.fs.blend = Var(initialize=fraction, bounds=(-1, 2) if self._is_made_up else (0, 1))
        self.fs.blend.fix()
        self._quality: dict[str, Quality] = {}
        self._ports: dict[str, Any] = {}
        self._prices: dict[str, float] = {}
        self._volumes: dict[str, list[Any]] = {}
        self._steam: dict[str, Any] = {}
        self._fired: list[Any] = []
        self._cooled: list[Any] = []
        self._recovered: list[Any] = []
        self._waste: list[str] = []
        self.inputs: dict[str, Input] = {}
        self.limits: dict[str, Limit] = {}
        self.measurements: dict[str, Measurement] = {}

    def add_crude(self, rate: float, temperature: float) -> Any:
        """As it leaves the preheat train, under enough pressure to stay liquid. Returns its port."""
        fs = self.fs
        fs.rate = Var(initialize=rate, bounds=(0, None), units=units.m**3 / units.h)
        fs.rate.fix()
        flow, composition = rate * self.cuts.molar_density(), self.cuts.composition(fs.blend)
        state = {"temperature": temperature, "pressure": 2500.0, "phase": "liquid"}
        fs.crude = Feed(thermo=self.thermo, flow=flow, composition=composition, **state)
        return fs.crude.outlet

    def add_steam(self, name: str, port: Any, flow: float, temperature: float, pressure: float) -> None:
        state = {"temperature": temperature, "pressure": pressure, "phase": "vapor"}
        self.fs.add_component(
            f"{name}_supply", feed := Feed(thermo=self.thermo, flow=flow, composition={"water": 1}, **state)
        )
        parts.join(self.fs, **{name: (feed.outlet, port)})
        self._steam[name] = feed.flow

    def add_product(self, name: str, port: Any, price: float) -> None:
        quality = self._quality[name] = self.cuts.quality(port)
        self._ports[name], self._prices[name] = port, price
        self._volumes.setdefault(name, []).append(quality.volume_flow)

    def volume(self, name: str) -> Any:
        return sum(self._volumes[name])

    def yields(self, products: Mapping[str, Product]) -> dict[str, float]:
        """The percent of the crude between each cut point and the one before."""
        first, second = self._assays
        share = value(self.fs.blend)
        ends = [
            (1 - share) * first.percent(p.cut_point) + share * second.percent(p.cut_point) for p in products.values()
        ]
        # A crude that lacks a cut still sends something to its draw.
        yields = [max(high - low, 0.03 * ends[-1]) for low, high in pairwise([0.0, *ends])]
        return dict(zip(products, yields, strict=True))

    def in_ratio(self, shares: Mapping[str, float]) -> list[Any]:
        """Equations that put the products' volumes in these ratios. The furnace sets their sum."""
        total = sum(self.volume(name) for name in shares)
        return [self.volume(name) / total == shares[name] / sum(shares.values()) for name in list(shares)[:-1]]

    def declare_input(self, name: str, variable: Any, unit: str, words: str, limits: Any = None) -> None:
        """With limits either side, by default in proportion to its present value."""
        self.inputs[name] = Input(variable, unit=unit, description=words)
        self._declare_range(name, variable, unit, words, limits or [_present(variable, unit, each) for each in _RANGE])

    def _declare_range(self, name: str, quantity: Any, unit: str, words: str, ends: Any) -> None:
        self.limits[f"{name}_min"] = Limit(quantity, lower=ends[0], unit=unit, description=words)
        self.limits[f"{name}_max"] = Limit(quantity, upper=ends[1], unit=unit, description=words)

    def _declare_capacity(self, name: str, duty: Any, words: str) -> None:
        self.measurements[name] = parts.relative(duty, parts.FLOW_ERROR, words, "MW", per=1 / MW)
        self.limits[f"{name}_max"] = Limit(
            duty, upper=_present(duty, "MW", _CAPACITY), hard=True, unit="MW", description=words
        )

    def declare_furnace(self, name: str, furnace: Any, temperatures: tuple[float, float]) -> None:
        words = f"{_words(name)}'s outlet temperature"
        self.declare_input(f"T_{name}", furnace.temperature, "°C", words, temperatures)
        self.measurements[f"T_{name}"] = Measurement(furnace.temperature, _TRAY_ERROR, unit="°C", description=words)
        self._declare_capacity(f"Q_{name}", furnace.duty, f"{_words(name)} duty")
        self._fired.append(furnace.fuel)

    def declare_condenser(self, tag: str, tower: Any) -> None:
        words = _words(f"{tag}tower")
        self._declare_capacity(f"Q_{tag}condenser", tower.condenser_duty, f"{words}'s condenser duty")
        self.measurements[f"{tag}reflux"] = parts.relative(
            tower.reflux, parts.FLOW_ERROR, f"{words}'s reflux", "kmol/h"
        )
        self.measurements[f"{tag}reflux_ratio"] = parts.relative(
            tower.reflux_ratio, parts.RATIO_ERROR, f"{words}'s reflux ratio"
        )
        dew = f"water in the oil on the {words}'s top tray, over what it can hold"
        self.limits[f"{tag}water_max"] = Limit(tower.water_saturation[1], upper=_WATER_SATURATION, description=dew)
        if tower.config.condenser == "mixed":
            self._volumes.setdefault("offgas", []).append(self.cuts.quality(tower.offgas).volume_flow)
        self._cooled.append(tower.condenser_duty)
        self._waste.append(f"{tower.local_name}.water")

    def declare_pumparounds(self, tower: Any) -> None:
        """Each one's flow is an input, and so is its cooling unless that is fixed."""
        for name, duty in tower.pumparound_duty.items():
            self.declare_input(name, tower.pumparound_flow[name], "kmol/h", f"flow of pumparound {name}")
            if not (cooling := tower.pumparound_cooling[name]).fixed:
                self.declare_input(f"{name}_cooling", cooling, "K", f"fall in temperature of pumparound {name}")
            self.measurements[f"Q_{name}"] = parts.relative(duty, parts.FLOW_ERROR, f"{name} duty", "MW", per=1 / MW)
            self._recovered.append(duty * (1 - _AMBIENT / tower.pumparound_temperature[name]))

    def declare_reboilers(self, tower: Any) -> None:
        for name, duty in tower.stripper_duty.items():
            self.declare_input(f"Q_{name}", duty, "MW", f"duty of the {_words(name)} stripper's reboiler")
            self._fired.append(duty)

    def declare_trays(
        self, tag: str, tower: Any, letter: str, driest: Mapping[str, int], fullest: Mapping[str, int]
    ) -> None:
        """Their temperatures; the least liquid on the ``driest``; and the most vapour on the ``fullest``."""
        words = _words(f"{tag}tower")
        for j in range(1, tower.config.trays + 1):
            place = f"temperature on tray {j} of the {words}"
            self.measurements[f"{letter}[{j}]"] = Measurement(tower.T[j], _TRAY_ERROR, unit="°C", description=place)
        for name, j in driest.items():
            ratio, place = tower.L[j] / tower.V[j + 1], f"liquid over vapour below tray {j} of the {words}"
            self.measurements[name] = parts.relative(ratio, parts.FRACTION_ERROR, place)
            self.limits[f"{name}_min"] = Limit(ratio, lower=_WETTING, description=place)
        for name, j in fullest.items():
            mass = sum(M * tower.y[j, i] for i, M in zip(self.thermo.components, self.thermo.molar_masses, strict=True))
            factor = tower.V[j] * sqrt(mass * tower.T[j] / tower.P[j])  # as the velocity times the density's root
            load = 100 / _CAPACITY / value(factor) * factor
            place = f"vapour load on tray {j} of the {words}, against its capacity"
            self.measurements[name] = parts.relative(load, parts.FLOW_ERROR, place, "%")
            self.limits[f"{name}_max"] = Limit(load, upper=100.0, hard=True, unit="%", description=place)

    def declare_draws(self, names: Iterable[str]) -> None:
        """Their volume flows are inputs, with limits on their share of the crude."""
        for name in names:
            flow = self._define(f"{name}_flow", self.volume(name), value(self.volume(name)), self.fs.rate.get_units())
            self.inputs[name] = Input(flow, unit="m3/h", description=f"{_words(name)} flow")
            self._volumes[name] = [flow]
            share = 100 * flow / self.fs.rate
            ends = [_present(share, "%", each) for each in _YIELD_RANGE]
            self._declare_range(f"yield_{name}", share, "%", f"{_words(name)}'s share of the crude's volume", ends)

    def _point(self, name: str, method: str, percent: int) -> Any:
        """A distillation point as a variable, so that limits and measurements share one long expression."""
        key = f"{name}_{method}_{percent}"
        if self.fs.component(key) is None:
            numbers = self.cuts.quality({i: value(x) for i, x in self._ports[name].mole_frac_comp.items()})
            point, now = (
                each.d86(percent) if method == "D86" else each.d1160(percent, _D1160_PRESSURE)
                for each in (self._quality[name], numbers)
            )
            self._define(key, point, now, units.K)
        return self.fs.component(key)

    def _define(self, name: str, expression: Any, number: float, unit: Any) -> Any:
        self.fs.add_component(name, variable := Var(initialize=number, units=unit))
        self.fs.add_component(f"{name}_definition", Constraint(expr=variable == expression))
        return variable

    def declare_end_points(self, method: str, products: Mapping[str, Product]) -> None:
        for name, product in products.items():
            point, words = self._point(name, method, 95), f"{_words(name)}'s {method} 95 % point"
            self.measurements[f"{method}_{name}"] = Measurement(point, _ANALYSER_ERROR, unit="K", description=words)
            self._declare_range(f"{method}_{name}", point, "K", words, product.end_points)

    def declare_gaps(self, names: Iterable[str], least: Iterable[float]) -> None:
        for (lighter, next_one), bound in zip(pairwise(names), least, strict=True):
            gap = self._point(next_one, "D86", 5) - self._point(lighter, "D86", 95)
            words = f"{_words(next_one)}'s D86 5 % point less {_words(lighter)}'s 95 % point"
            self.measurements[f"gap_{lighter}"] = Measurement(gap, _ANALYSER_ERROR, unit="K", description=words)
            self.limits[f"gap_{lighter}_min"] = Limit(gap, lower=bound, unit="K", description=words)

    def plant(self, name: str, description: str) -> Plant:
        fs, rate = self.fs, value(self.fs.rate)
        fs.crude.flow.unfix()
        fs.crude_metering = Constraint(expr=fs.crude.flow == fs.rate * self.cuts.molar_density(fs.blend))
        for key, flow in self._steam.items():
            self.declare_input(key, flow, "kmol/h", _words(key))
        for key in self._volumes:
            words = f"{_words(key)}'s share of the crude's volume"
            self.measurements[f"yield_{key}"] = parts.relative(
                100 * self.volume(key) / fs.rate, parts.RATIO_ERROR, words, "%"
            )
        for key, quality in self._quality.items():
            volume = self.inputs[key].variable if key in self.inputs else quality.volume_flow
            self.measurements[key] = parts.relative(volume, parts.FLOW_ERROR, f"{_words(key)} flow", "m3/h")
        blend = f"volume fraction of {self._assays[1].name}"
        plant = Plant(
            self.model,
            name=name,
            description=description,
            cost=self._cost(),
            cost_unit="$/h",
            inputs=self.inputs,
            disturbances={  # the spans are chosen
                "F": Disturbance(
                    fs.rate,
                    round(0.05 * rate),
                    range=(round(0.7 * rate), round(1.7 * rate)),
                    unit="m3/h",
                    description="crude rate",
                ),
                "blend": Disturbance(fs.blend, 0.25 if self._is_made_up else 0.1, description=blend),
                "T_crude": Disturbance(
                    fs.crude.temperature, 5.0, unit="°C", description="preheated crude's temperature"
                ),
            },
            limits=self.limits,
            measurements=self.measurements,
            throughput="F",
        )
        return plant.with_exergy(ExergyBasis(waste=self._waste))

    def _cost(self) -> Any:
        oils = {"crude": CRUDE_PRICE} | {name: self._prices.get(name, OFFGAS_PRICE) for name in self._volumes}
        price = parts.add_prices(self.fs, oils | UTILITY_PRICES, "$/bbl", **_UTILITY_UNITS)
        sales = sum(price[name] * self.volume(name) for name in self._volumes)
        heat = price["fuel"] * sum(self._fired) + price["cooling"] * sum(self._cooled)
        heat -= price["recovered"] * sum(self._recovered)
        return (
            (price["crude"] * self.fs.rate - sales) / BARREL + heat / 1e6 + price["steam"] * sum(self._steam.values())
        )


def heat_shares(tower: Any, shares: Mapping[str, float]) -> list[Any]:
    """Equations that give each pumparound its share of all the heat that the tower gives up."""
    total = tower.condenser_duty + sum(tower.pumparound_duty.values())
    return [tower.pumparound_duty[name] / total == share for name, share in shares.items()]
