"""Ricker's loops, or any scheme file of the Tennessee Eastman plant, on the C simulator in tep-studio.

The simulator has the sensors: their noise, and the analysers' sampling and delay. So a file's own ``lag`` and
``dead_time`` count only for its ratio stations.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from tep_studio.simulation.native import NativeTEPKernel, ffi, lib

import plantopt as po
from plantopt.flowsheets.plants._tennessee_eastman import _plant as plant_data
from plantopt.flowsheets.plants._tennessee_eastman._equations import CUBIC_FEET, START
from plantopt.flowsheets.plants._tennessee_eastman._measurements import KG
from plantopt.flowsheets.plants._tennessee_eastman._properties import LIQUIDS, MASS, liquid_volume
from plantopt.formulations._scheme._elements import HAND, LEG, RATIO, Element
from plantopt.formulations._scheme._file import read_plan
from plantopt.studies import _eastman_control as ricker
from plantopt.studies.tennessee_eastman import VALVES

STEP = 0.0005  # h, of Euler's method: tep-studio's default
SCAN = 4  # steps between two scans of the loops, which is 7.2 s
NOISE, NO_NOISE = 0x20, 0x10  # the first also gives the disturbances their own random numbers, the same for any loops
RATE_RAMP, MIX_RAMP = 0.3 / 24, 50 / 24  # Ricker's, in an hour: a share of the production, and % of G
DISSOLVED = {"A": 0.474, "B": 0.009, "C": 0.998}  # mol % of the product in mode 1, which its analyser does not see

Signals = dict[str, float]


@dataclass(frozen=True)
class Orders:
    """What the operator asks for: kg/h of G and H, G's share of that in %, and a change of the pressure in kPa."""

    production: float
    G_share: float
    pressure: float = 0.0


Controller = Callable[[Signals, Orders], Signals]  # it returns the valves that it moves


@dataclass(frozen=True)
class Test:
    """It all starts at 1 h. ``rate`` is a factor on the production, and ``mix`` a change of G's share."""

    idv: tuple[int, ...] = ()
    rate: float = 1.0
    mix: float = 0.0
    pressure: float = 0.0

    def orders(self, start: Orders, hours: float) -> Orders:
        since = max(hours - 1, 0.0)
        rate = 1 + math.copysign(min(abs(self.rate - 1), RATE_RAMP * since), self.rate - 1)
        mix = math.copysign(min(abs(self.mix), MIX_RAMP * since), self.mix)
        return Orders(start.production * rate, start.G_share + mix, self.pressure if since else 0.0)


@dataclass(frozen=True)
class Outcome:
    """``rows`` has every signal once in 0.1 h, with ``cost`` in $/h and what is truly ``made`` of G and of H."""

    hours: float
    shutdown: str
    rows: list[Signals]

    def of(self, name: str) -> np.ndarray:
        return np.array([row[name] for row in self.rows])


@cache
def steady(mode: int) -> tuple[np.ndarray, Signals, list[str]]:
    """The simulator's 50 states, every signal there, and the names of the 41 measurements."""
    plant = po.load("tennessee-eastman", mode=mode)
    m, state = plant.model, po.simulate(plant)
    held = [each for vessel in map(m.component, START) for each in (*vessel.n.values(), vessel.energy)]
    states = [state.value(each) for each in (*held, m.reactor.water_T, m.separator.water_T, *m.position.values())]
    signals = {name: state[name] for name in (*plant.measurements, "production", "G_share")}
    return np.array(states), signals | dict(zip(VALVES, states[38:], strict=True)), list(plant.measurements)


def _add_orders(y: Signals, orders: Orders) -> None:
    """The plant has no meter for its two orders, so they come from the product's flow and its analyser."""
    x = {i: y[f"{i}_in_product"] for i in LIQUIDS} | DISSOLVED
    y["mix"] = 100 * MASS["G"] * x["G"] / (MASS["G"] * x["G"] + MASS["H"] * x["H"]) - orders.G_share
    mass = KG * (MASS["G"] * x["G"] + MASS["H"] * x["H"])
    y["production"] = y["product"] * CUBIC_FEET / liquid_volume(x, y["stripper_T"]) * mass


class SchemeFile:
    """The loops as `prove_scheme` has them: a bias follows what really reaches the plant, so none winds up."""

    def __init__(self, path: Path, start: Signals) -> None:
        self._elements = {each.tag: each for each in read_plan(path).elements}
        self._movers: dict[str, list[Element]] = {}
        for each in sorted(self._elements.values(), key=lambda each: ("", "max", "min").index(each.select)):
            self._movers.setdefault(each.moves, []).append(each)
        self._start = start | {"mix": 0.0} | {f"{name}.position": start[name] for name in VALVES}
        for each in self._elements.values():
            if each.kind == LEG or each.derivative_time:
                raise SystemExit(f"{each.tag} is a split range or has derivative action, which are not run here")
            if each.measures and each.measures not in self._start:
                raise SystemExit(f"{each.tag} measures {each.measures}, which tep-studio does not have")
        self._biases = {tag: self._resting(x.moves) for tag, x in self._elements.items() if x.is_feedback}
        self._meters = {tag: self._start[x.measures] for tag, x in self._elements.items() if x.kind == RATIO}
        self._request, self._setpoints = math.nan, dict[str, float]()

    def _resting(self, target: str) -> float:
        if target in VALVES:
            return self._start[target]
        each = self._elements[target]
        measured = self._start[each.measures]
        return self._resting(each.moves) / measured if each.kind == RATIO else measured

    def __call__(self, y: Signals, orders: Orders) -> Signals:
        if orders.production != self._request:
            self._request = orders.production
            self._setpoints = {
                tag: self._resting(tag) if x.setpoint is None else x.setpoint_at(orders.production)
                for tag, x in self._elements.items()
            }
        minutes, outputs, demands = 60 * STEP * SCAN, dict[str, float](), dict[str, float]()
        y = y | {f"{name}.position": y[name] for name in VALVES}

        def demand(each: Element) -> float:
            setpoint = output(each.tag) if each.tag in self._movers else self._setpoints[each.tag]
            if each.kind == HAND:
                return setpoint
            if each.kind == RATIO:
                self._meters[each.tag] += (y[each.measures] - self._meters[each.tag]) * minutes / (each.lag + minutes)
                asked = setpoint * self._meters[each.tag]
            else:
                setpoint += orders.pressure * (each.measures == "reactor_pressure" and not each.select)
                asked = self._biases[each.tag] + each.gain * (setpoint - y[each.measures])
            demands[each.tag] = asked
            lower, upper = each.limits or ((0.0, 100.0) if each.moves in VALVES else (-math.inf, math.inf))
            return min(max(asked, lower), upper)

        def output(target: str) -> float:
            if target not in outputs:
                movers = self._movers[target]
                if movers[0].select:
                    kept = self._start[target] if target in VALVES else self._setpoints[target]
                for each in movers:
                    asked = demand(each)
                    kept = asked if not each.select else min(kept, asked) if each.select == "min" else max(kept, asked)
                outputs[target] = kept
            return outputs[target]

        def applied(target: str) -> float:
            if target in VALVES:
                return outputs[target]
            inner = self._elements[target]
            slope = self._meters[target] if inner.kind == RATIO else inner.gain
            return outputs[target] + (applied(inner.moves) - demands[target]) / slope

        valves = {name: output(name) for name in VALVES if name in self._movers}
        for tag, bias in self._biases.items():
            if time := self._elements[tag].integral_time:
                self._biases[tag] += (applied(self._elements[tag].moves) - bias) * minutes / time
        return valves


class Ricker:
    """His 19 loops and his cap on production, in his velocity form. The setpoints are the values at ``start``."""

    def __init__(self, start: Signals, steps: int = SCAN) -> None:
        self._start, self._minutes = _with_gases(start), 60 * STEP * steps
        self._loops = {x.name: x for x in ricker.ricker_loops() if isinstance(x, po.Loop)}
        for name, term, limits in (("little_water", "opened", (0, 100)), ("much_water", "shut", (-100, 0))):
            self._loops[name] = po.Loop("condenser_water", term, ricker.WATER_GAIN, 1.0, limits=limits, name=name)
        r1, self._r2, self._r3, r4, r5, r6, r7 = (start[name] / 100 for name in ricker.FLOWS)
        self._least_r4, self._errors = min(ricker.LEAST_R4, r4), dict[str, float]()
        self._out = {name: start[name] for name in (*VALVES, "separator_T")} | {"r1": r1, "r14": r1 + r4}
        self._out |= {"r5": r5, "r6": r6, "r7": r7} | dict.fromkeys(("trim", "cut", "Eadj", "shut", "opened"), 0.0)

    def _move(self, name: str, error: float, is_stopped: bool = False) -> None:
        loop = self._loops[name]
        moved = "separator_T" if name == "reactor_level" else loop.manipulated
        last, self._errors[name] = self._errors.get(name, error), error
        lower, upper = loop.limits or ((0.0, 100.0) if moved in VALVES else (-math.inf, math.inf))
        change = 0.0 if is_stopped else loop.gain * (error - last + error * self._minutes / loop.integral_time)
        self._out[moved] = min(max(self._out[moved] + change, lower), upper)

    def __call__(self, y: Signals, orders: Orders) -> Signals:
        y, start, out = _with_gases(y), self._start, self._out
        G = start["G_in_product"] * _mole_share(orders.G_share) / _mole_share(start["G_share"])
        volume = orders.production / start["production"] * _volume(orders.G_share) / _volume(start["G_share"])
        r2, r3 = self._r2, self._r3
        if orders.G_share != start["G_share"]:
            r2, r3 = np.array([r2, r3]) + _feed_forward(G) - _feed_forward(start["G_in_product"])
        r4, Fp = max(out["r14"] - out["r1"], self._least_r4), 100 * volume + out["trim"] + out["cut"]
        ratios = {"D_feed": r2 - 32 * out["Eadj"] / Fp, "E_feed": r3 + 46 * out["Eadj"] / Fp, "AC_feed": r4}
        opened = ((name, y[ricker.FLOWS[name][0]]) for name in ricker.CAPPING)
        cap = min((100 * y[name] / u / ratios[name] for name, u in opened if u > ricker.CAPPED_FROM), default=math.inf)
        ratios |= {"A_feed": out["r1"], "purge": out["r5"], "separator_liquid": out["r6"], "product": out["r7"]}
        for name, ratio in ratios.items():
            self._move(f"{name}_excess", ratio * min(Fp, cap) - y[name])
        self._move("product", start["product"] * volume - y["product"], is_stopped=cap < Fp)
        for name in ("stripper_level", "reactor_level", "yA", "yAC", "reactor_T"):
            self._move(name, start[name] - y[name])
        self._move("level_gap", y["stripper_level"] - y["separator_level"])
        self._move("reactor_pressure", start["reactor_pressure"] + orders.pressure - y["reactor_pressure"])
        self._move("G_in_product", G - y["G_in_product"])
        self._move("separator_T", out["separator_T"] - y["separator_T"])
        self._move("override", self._loops["override"].setpoint - y["reactor_pressure"])
        for name, end in ricker.WATER_ENDS.items():
            self._move(name, end - y["condenser_water"])
        out["recycle_valve"] = min(max(start["recycle_valve"] + out["shut"] + out["opened"], 0.0), 100.0)
        return {name: out[name] for name in VALVES}


def _with_gases(y: Signals) -> Signals:
    both = y["A_in_feed"] + y["C_in_feed"]
    return y | {"yA": 100 * y["A_in_feed"] / both, "yAC": both}


def _mole_share(G_share: float) -> float:
    G, H = G_share / MASS["G"], (100 - G_share) / MASS["H"]
    return G / (G + H)


@cache
def _volume(G_share: float) -> float:
    """Of 100 lb of G and H at the stripper's usual temperature, since his production is in m3/h."""
    return liquid_volume({"G": G_share / MASS["G"], "H": (100 - G_share) / MASS["H"]}, START["stripper"][1])


@cache
def _feed_forward(G: float) -> np.ndarray:
    """His ratios of D and E against the mol % of G."""
    return np.array([np.interp(G, (11.7, 53.7, 90.1), each) for each in ((7.44, 36.58, 66.17), (81.44, 44.34, 8.94))])


def _accounts(y: Signals, x: np.ndarray) -> Signals:
    """The cost is from the measurements, as Ricker has it. What is made is from the states."""
    purged = plant_data.PURGE_KMOL * y["purge"] * sum(p * y[f"{i}_in_purge"] for i, p in plant_data.PRICES.items())
    lost = plant_data.PRODUCT_KMOL * x[45] * sum(plant_data.PRICES[i] * y[f"{i}_in_product"] for i in "DEF")
    cost = (purged + lost) / 100 + plant_data.POWER_PRICE * y["compressor_work"] + plant_data.STEAM_PRICE * y["steam"]
    G, H = KG * 10 * x[45] * x[24:26] / x[18:26].sum() * (MASS["G"], MASS["H"])
    return {"cost": cost, "G_made": G, "H_made": H}


def simulate(
    controller: Controller, test: Test, hours: float, mode: int = 1, flags: int = NOISE, seed: int = 1
) -> Outcome:
    """Through the kernel's own functions, since tep-studio's `advance` would take twenty times as long."""
    states, start, names = steady(mode)
    kernel, first, rows = NativeTEPKernel(), Orders(start["production"], start["G_share"]), []
    x = kernel.reset(initial_state=states, seed=1431655765 + 2 * seed, ms_flag=flags)
    sizes = kernel.nx, kernel.ny, kernel.nyadd, kernel.nydist, kernel.nymonitor, kernel.nycomp
    rates, measured, *unused = (np.zeros(size) for size in sizes)
    at_x, at_rates, *at_outputs = (ffi.from_buffer("double[]", each) for each in (x, rates, measured, *unused))
    valves, upset = {name: start[name] for name in VALVES}, np.isin(np.arange(1, kernel.nidv + 1), test.idv)
    for step in range(round(hours / STEP)):
        now = step * STEP
        lib.tep_outputs(kernel._handle, now, at_x, *at_outputs)
        if step % SCAN == 0:
            if lib.tep_shutdown_code(kernel._handle):
                return Outcome(now, kernel.shutdown_status()[1], rows)
            y, orders = dict(zip(names, measured.tolist(), strict=True)) | valves, test.orders(first, now)
            _add_orders(y, orders)
            valves |= controller(y, orders)
            kernel.set_inputs(list(valves.values()), upset * (now >= 1))
            if step % round(0.1 / STEP) == 0:
                rows.append(y | _accounts(y, x))
        lib.tep_derivatives(kernel._handle, now, at_x, at_rates)
        x += STEP * rates
    return Outcome(hours, "", rows)
