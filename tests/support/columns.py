"""Columns for tests, and their balances worked out from the ports alone."""

import numpy as np
import pyomo.environ as pyo
from idaes.core import FlowsheetBlock
from pyomo.network import Arc

import plantopt as po


def flowsheet(thermo, feeds, **config):
    """``feeds`` is {port: (stage, the Feed's arguments)}."""
    m = pyo.ConcreteModel()
    m.fs = fs = FlowsheetBlock(dynamic=False)
    fs.column = po.Column(thermo=thermo, feeds={name: stage for name, (stage, _) in feeds.items()}, **config)
    for name, (_, arguments) in feeds.items():
        fs.add_component(name, feed := po.Feed(thermo=thermo, **arguments))
        fs.add_component(f"to_{name}", Arc(source=feed.outlet, destination=fs.column.component(name)))
        feed.initialize()
    pyo.TransformationFactory("network.expand_arcs").apply_to(m)
    return m


def stream(port):
    """Component flows, then the enthalpy flow."""
    per_kmol = [*port.mole_frac_comp.values(), port.enth_mol]
    return pyo.value(port.flow_mol) * np.array([pyo.value(each) for each in per_kmol])


def imbalance(m):
    """The worst relative error in the overall component and energy balances."""
    column = m.fs.column
    fed = sum(stream(m.fs.component(name).outlet) for name in column.config.feeds)
    left = sum(stream(column.component(name)) for name in ["distillate", "bottoms", *(column.config.side_draws or ())])
    duties = [each.value for each in column.duty.values()]
    duties += [-column.condenser_duty.value] if column.config.condenser else []
    duties += [column.reboiler_duty.value] if column.config.reboiler else []
    error = fed - left
    error[-1] += sum(duties)
    size = np.append(np.maximum(fed[:-1], 1e-9), max(map(abs, duties), default=abs(fed[-1])))
    return np.abs(error / size).max()


def random_binary(seed):
    """A column and purities that it can reach: below Fenske's limit, and beyond what a flash of its feed gives."""
    rng = np.random.default_rng(seed)
    while True:
        trays = int(np.exp(rng.uniform(np.log(3), np.log(99)))) if seed % 10 else 98
        kind = rng.integers(3)
        if kind == 0:
            alpha = rng.uniform(1.15, 4)
            thermo = po.ConstantVolatility({"a": alpha, "b": 1}, heat_capacity=100.0)
            least, most, boils = alpha, alpha, (373.15 / (1 + 0.1034 * np.log(alpha)), 373.15)
        elif kind == 1:
            thermo, least, most, boils = po.Ideal(["benzene", "toluene"]), 2.3, 2.65, (353, 384)
        else:
            thermo, least, most, boils = po.NRTL(["methanol", "water"]), 2.3, 9.0, (338, 373)
        z = rng.uniform(0.15, 0.85)
        top, bottom = 10.0 ** rng.uniform(-4, -1.3, 2) if seed % 5 else (1e-4, 1e-4)
        odds = np.log([(1 - top) / top * (1 - z) / z, (1 - bottom) / bottom * z / (1 - z)])
        if odds.sum() < 0.85 * (trays + 1) * np.log(least) and odds.min() > 1.5 * np.log(most):
            break
    light, heavy = thermo.components
    feed = {"flow": 10 ** rng.uniform(0, 4), "composition": {light: z, heavy: 1 - z}}
    feed["temperature"] = rng.uniform(boils[0] - 40, boils[1] + 30)
    tray = int(np.clip(round(trays * (odds[0] / odds.sum() + rng.uniform(-0.1, 0.1))), 1, trays))
    m = flowsheet(thermo, {"feed": (tray, feed)}, trays=trays, condenser=str(rng.choice(["total", "partial"])))
    return m, [(m.fs.column.xD[light], 1 - top), (m.fs.column.xB[light], bottom)]


def random_complex(seed):
    """Several components, feeds, draws and duties, specified by flows that leave every stage wet."""
    rng = np.random.default_rng(seed)
    names = ["pentane", "hexane", "heptane", "octane", "nonane"][: rng.integers(3, 6)]
    trays = int(np.exp(rng.uniform(np.log(4), np.log(99))))

    def tray():
        return int(rng.integers(1, trays + 1))

    def feed():
        composition = dict(zip(names, rng.dirichlet(np.full(len(names), 2.0)), strict=True))
        return tray(), {"flow": rng.uniform(50, 100), "composition": composition, "temperature": rng.uniform(290, 430)}

    feeds = {f"feed{i}": feed() for i in range(rng.integers(1, 3))}
    draws = {f"draw{i}": (tray(), str(rng.choice(["liquid", "vapor"]))) for i in range(rng.integers(0, 3))}
    m = flowsheet(
        po.Ideal(names),
        feeds,
        trays=trays,
        side_draws=draws,
        duty_stages=[tray()] * int(rng.integers(2)),
        condenser=str(rng.choice(["total", "partial"])),
        efficiency=float(rng.choice([1.0, rng.uniform(0.4, 1)])),
        pressure_drop=rng.uniform(0, 0.5),
    )
    column, total = m.fs.column, sum(each["flow"] for _, each in feeds.values())
    specifications = [
        (column.reflux, total * rng.uniform(2, 5)),
        (column.distillate_flow, total * rng.uniform(0.1, 0.6)),
    ]
    specifications += [(flow, total * rng.uniform(0.02, 0.15)) for flow in column.draw_flow.values()]
    return m, specifications + [(duty, total * rng.uniform(-5e3, 5e3)) for duty in column.duty.values()]
