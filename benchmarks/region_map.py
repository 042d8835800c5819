"""Time Column A's region map beside optimising a 100 by 100 grid in a plain Pyomo loop with pyomo-pounce.

    OMP_NUM_THREADS=1 python benchmarks/region_map.py [--rounds 5]

The first run installs pyomo-pounce under build/. Both sides get the same initialised Pyomo model. The map's time
includes compiling it. The loop's is that of a seeded sample of the grid, scaled up: short runs of neighbouring
points, each started from the last, as a loop over the whole grid would be. Times are CPU seconds, with the
solver's own processes. The exit status is 1 if the answers differ or the target is missed. Not for Windows.
"""

from __future__ import annotations

import argparse
import logging
import os
import platform
import resource
import statistics
import subprocess
import sys
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
import pyomo.environ as pyo

import plantopt as po

PEER = ["pyomo-pounce==0.13.0", "pounce-solver==0.13.0"]
FOLDER = Path(__file__).resolve().parents[1] / "build" / "pounce"
RANGES = {"F": (0.5, 1.6), "pV": (0.001, 0.03)}
SIDE, RUNS, RUN_LENGTH = 100, 10, 4
TARGET = 50.0
PER_MINUTE = 60.0  # the model's flows are in kmol/h, and the plant declares kmol/min


def cpu_seconds() -> float:
    usages = (resource.getrusage(who) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return sum(each.ru_utime + each.ru_stime for each in usages)


def load_peer() -> None:
    if not (FOLDER / "pyomo_pounce").is_dir():
        install = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target", str(FOLDER)]
        subprocess.run([*install, *PEER], check=True)
    sys.path.append(str(FOLDER))
    os.environ["PATH"] = f"{FOLDER / 'bin'}{os.pathsep}{os.environ['PATH']}"
    import_module("pyomo_pounce")
    logging.getLogger("pyomo").setLevel(logging.ERROR)  # it warns of each infeasible point


class PyomoLoop:
    """Column A as an ordinary Pyomo optimisation problem."""

    def __init__(self) -> None:
        self.plant = plant = po.load("column-a")
        self.model, self.solver = plant.model, pyo.SolverFactory("pounce")
        for each in plant.inputs.values():
            each.variable.unfix()
        self.model.objective = pyo.Objective(expr=plant.objectives["cost"])
        self.limits = {}
        for name, limit in plant.limits.items():
            body = limit.expression / PER_MINUTE if limit.unit else limit.expression
            self.limits[name] = pyo.Constraint(expr=(limit.lower, body, limit.upper))
            self.model.add_component(name, self.limits[name])

    def solve(self, point: dict[str, float]) -> Any:
        """The active limits and the cost; None if infeasible."""
        self.plant.disturbances["F"].variable.set_value(point["F"] * PER_MINUTE)
        self.plant.disturbances["pV"].variable.set_value(point["pV"])
        result = self.solver.solve(self.model, load_solutions=False)
        if result.solver.termination_condition == pyo.TerminationCondition.infeasible:
            return None
        pyo.assert_optimal_termination(result)
        self.model.solutions.load_from(result)
        return {name for name, each in self.limits.items() if each.slack() < 1e-5}, pyo.value(self.model.objective)


def sample(seed: int) -> list[list[dict[str, float]]]:
    """Runs along F, spread evenly over both axes. The first point of each only starts it, and is not timed."""
    random = np.random.default_rng(seed)
    feeds, prices = (np.linspace(*ends, SIDE) for ends in RANGES.values())
    starts = ((np.arange(RUNS) + random.random(RUNS)) / RUNS * (SIDE - RUN_LENGTH)).astype(int)
    rows = ((random.permutation(RUNS) + random.random(RUNS)) / RUNS * SIDE).astype(int)
    return [
        [{"F": float(F), "pV": float(prices[row])} for F in feeds[start : start + RUN_LENGTH + 1]]
        for start, row in zip(starts, rows, strict=True)
    ]


def one_round(seed: int) -> tuple[float, float, float]:
    """Seconds for the map, for the whole grid, and for the grid if every point cost what a feasible one does."""
    plant, loop = po.load("column-a"), PyomoLoop()
    started = cpu_seconds()
    chart = po.regions(plant, RANGES)
    ours = cpu_seconds() - started

    seconds: dict[bool, list[float]] = {True: [], False: []}
    for first, *points in sample(seed):
        loop.solve(first)
        for point in points:
            started = cpu_seconds()
            answer = loop.solve(point)
            seconds[answer is not None].append(cpu_seconds() - started)
            if chart.active_at(point) != (answer and answer[0]):
                raise SystemExit(f"At {point} the map gives {chart.active_at(point)} and pounce {answer}.")
        if answer and abs(answer[1] - po.optimize(plant, point).cost) > 1e-6:
            raise SystemExit(f"The optimal costs differ at {point}.")
    return ours, SIDE**2 * statistics.mean(seconds[True] + seconds[False]), SIDE**2 * statistics.mean(seconds[True])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--rounds", type=int, default=5)
    count = parser.parse_args().rounds
    load_peer()
    rounds = np.array([one_round(seed) for seed in range(count)])
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}; medians of {count}")
    print(f"The answers agree at all {count * RUNS * RUN_LENGTH} sampled points.")
    print(f"{'The map, with compilation':42} {np.median(rounds[:, 0]):6.1f} s")
    for column, name in ((1, "The grid with pyomo-pounce"), (2, "The same at a feasible point's mean time")):
        ratios = rounds[:, column] / rounds[:, 0]
        spread = f"{np.median(ratios):4.0f} x ({ratios.min():.0f} to {ratios.max():.0f})"
        print(f"{name:42} {np.median(rounds[:, column]):6.1f} s  {spread}")
    if (ratio := np.median(rounds[:, 1] / rounds[:, 0])) < TARGET:
        raise SystemExit(f"The target of {TARGET:g} x is missed: {ratio:.0f} x.")


if __name__ == "__main__":
    main()
