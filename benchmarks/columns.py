"""A 10-tray benzene-toluene column: cold beside IDAES's TrayColumn, and warm beside BioSTEAM and stages-thermo."""

from __future__ import annotations

import json
import logging
import statistics
import subprocess
import sys
from contextlib import redirect_stdout
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyomo.environ as pyo
from _column_peers import Solver, sweep
from _support import figure, median_seconds, peer_python, print_table, require, timed
from idaes.core import FlowsheetBlock
from idaes.models.properties.activity_coeff_models.BTX_activity_coeff_VLE import BTXParameterBlock
from idaes.models_extra.column_models import TrayColumn
from idaes.models_extra.column_models.condenser import CondenserType, TemperatureSpec
from pyomo.network import Arc

import plantopt as po

PEERS = ["biosteam==2.51.19", "thermosteam==0.51.17", "stages-thermo==1.0.0"]  # the latest do not import on 3.11
CASE: dict[str, Any] = {"trays": 10, "feed_tray": 5, "pressure": 101.325, "flow": 144.0, "benzene": 0.5}
CASE |= {"reflux": 2.0, "boilup": 2.5, "feeds": np.linspace(0.45, 0.55, 11).tolist()}
FEED_TEMPERATURE, REFLUX, BOILUP = 368.0, 1.4, 1.3  # of IDAES's own example, in which it converges
COLD_ROUNDS = 10
WITHIN = 0.01  # in mole fraction: each tool has its own property data
RAOULT = partial(po.Ideal, vapor="ideal")  # as the peers have it


def our_column(thermo: Any, condenser: str, reflux: float, boilup: float, **feed_state: float) -> Any:
    m = pyo.ConcreteModel()
    m.fs = fs = FlowsheetBlock(dynamic=False)
    both = {"thermo": thermo(["benzene", "toluene"]), "pressure": CASE["pressure"]}
    composition = {"benzene": CASE["benzene"], "toluene": 1 - CASE["benzene"]}
    fs.feed = po.Feed(flow=CASE["flow"], composition=composition, **both, **feed_state)
    fs.column = po.Column(trays=CASE["trays"], feeds={"feed": CASE["feed_tray"]}, condenser=condenser, **both)
    fs.arc = Arc(source=fs.feed.outlet, destination=fs.column.feed)
    pyo.TransformationFactory("network.expand_arcs").apply_to(m)
    fs.feed.initialize()
    fs.column.initialize(fs.column.reflux_ratio == reflux, fs.column.boilup_ratio == boilup)
    return m


def ours_cold() -> list[float]:
    m = our_column(RAOULT, "total", REFLUX, BOILUP, temperature=FEED_TEMPERATURE)
    return [pyo.value(each["benzene"]) for each in (m.fs.column.xD, m.fs.column.xB)]


def idaes_cold() -> list[float]:
    m = pyo.ConcreteModel()
    m.fs = fs = FlowsheetBlock(dynamic=False)
    fs.properties = BTXParameterBlock(valid_phase=("Liq", "Vap"), activity_coeff_model="Ideal")
    fs.column = column = TrayColumn(
        number_of_trays=CASE["trays"],
        feed_tray_location=CASE["feed_tray"],
        condenser_type=CondenserType.totalCondenser,
        condenser_temperature_spec=TemperatureSpec.atBubblePoint,
        property_package=fs.properties,
    )
    column.feed.flow_mol.fix(CASE["flow"] / 3.6)
    column.feed.temperature.fix(FEED_TEMPERATURE)
    column.feed.pressure.fix(1e3 * CASE["pressure"])
    column.feed.mole_frac_comp[0, "benzene"].fix(CASE["benzene"])
    column.feed.mole_frac_comp[0, "toluene"].fix(1 - CASE["benzene"])
    column.condenser.reflux_ratio.fix(REFLUX)
    column.condenser.condenser_pressure.fix(1e3 * CASE["pressure"])
    column.reboiler.boilup_ratio.fix(BOILUP)
    with po.as_ipopt(), redirect_stdout(sys.stderr):
        column.initialize()
        pyo.assert_optimal_termination(pyo.SolverFactory("ipopt").solve(m))
    products = column.condenser.distillate, column.reboiler.bottoms
    return [pyo.value(each.mole_frac_comp[0, "benzene"]) for each in products]


def our_solver(thermo: Any) -> Solver:
    m = our_column(thermo, "partial", CASE["reflux"], CASE["boilup"], vapor_fraction=0.0)
    column = m.fs.column
    measured = {"R": column.reflux_ratio, "B": column.boilup_ratio}
    measured |= {"xD": column.xD["benzene"], "xB": column.xB["benzene"]}
    inputs, feed = {"L": column.reflux, "V": column.boilup}, {"zF": m.fs.feed.mole_fraction["benzene"]}
    plant = po.Plant(m, inputs=inputs, disturbances=feed, measurements=measured)
    last = [po.simulate(plant)]

    def solve(benzene: float) -> tuple[float, float]:
        last[0] = po.simulate(plant, {"R": CASE["reflux"], "B": CASE["boilup"]}, {"zF": benzene}, start=last[0])
        return last[0]["xD"], last[0]["xB"]

    return solve


def row(job: str, peer: str, ours: float, theirs: float, difference: Any) -> list[object]:
    largest = float(np.abs(difference).max())
    require(largest < WITHIN, f"{peer}'s mole fractions lie {largest:.3g} from ours")
    return [f"{job}, {peer}", 1e3 * ours, 1e3 * theirs, figure(theirs / ours), figure(largest)]


def main() -> None:
    logging.getLogger("idaes").setLevel(logging.ERROR)
    fractions = ours_cold()  # loads the libraries and the component data
    others, spent = zip(*(timed(idaes_cold) for _ in range(COLD_ROUNDS)), strict=True)
    ours, theirs = median_seconds(ours_cold, COLD_ROUNDS), statistics.median(spent)
    rows = [row("Cold", "IDAES's `TrayColumn`", ours, theirs, np.subtract(fractions, others))]

    command = [peer_python("biosteam-env", PEERS), Path(__file__).with_name("_column_peers.py"), json.dumps(CASE)]
    peers = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout.splitlines()[-1])
    for name, solver, thermo in (
        ("BioSTEAM", "`MESHDistillation`", RAOULT),
        ("stages-thermo", "`inside_out`", po.PengRobinson),
    ):
        own, other = np.array(sweep(our_solver(thermo), CASE["feeds"])), np.array(peers[name])
        seconds = (float(statistics.median(each[:, 0])) for each in (own, other))
        rows.append(row("Warm", f"{name}'s {solver}", *seconds, own[:, 1:] - other[:, 1:]))
    print_table(["Solve and peer", "plantopt, ms", "Peer, ms", "Ratio", "Largest difference"], rows)


if __name__ == "__main__":
    main()
