"""A region chart over throughput, with compilation, beside 200 optimisations in a Pyomo loop with pyomo-pounce."""

from __future__ import annotations

import statistics
import sys

import numpy as np
from _pyomo_loop import PyomoLoop, load_peer
from _support import figure, print_table, require, timed

import plantopt as po

POINTS = 200
PATIENCE = 6.0  # seconds, after which pounce is stopped
# The range, and how many of the points are timed.
PLANTS = {
    "column-a": ((0.5, 1.6), 20),
    "isomerization": ((200.0, 340.0), 10),
    "crude-atmospheric": ((460.0, 1100.0), 10),
}


def compare(name: str, ends: tuple[float, float], count: int) -> list[object]:
    plant = po.load(name)
    axis = str(plant.throughput)
    chart, ours = timed(po.regions, plant, {axis: ends})
    require(all(gap.status == "infeasible" for gap in chart.gaps), f"part of {name}'s chart failed")
    grid = np.linspace(*ends, POINTS)
    feasible = [i for i in range(1, POINTS) if all(chart.active_at({axis: F}) is not None for F in grid[i - 1 : i + 1])]
    sample = [feasible[int((k + 0.5) * len(feasible) / count)] for k in range(count)]
    optima = [[chart.optimum_at({axis: F}) for F in grid[i - 1 : i + 1]] for i in sample]

    loop, seconds, stopped = PyomoLoop(plant), [], 0
    for neighbour, best in optima:
        loop.solver.options["max_cpu_time"] = PATIENCE
        loop.start_from(neighbour)
        status, spent = timed(loop.solve, {axis: best[axis]})
        seconds.append(spent)
        if status != "optimal":  # it would have needed longer, whether it was stopped or gave up
            stopped, status = stopped + 1, simulated(loop, best)
        where = f"{name} at {axis} = {best[axis]:g}"
        require(status == "optimal", f"pounce ends {status} for {where}")
        require(abs(loop.cost / best.cost - 1) < 1e-6, f"the cost of {where} is {best.cost}, and pounce's {loop.cost}")
        require(loop.active == best.active & plant.limits.keys(), f"pounce has {loop.active} active for {where}")
    theirs, over = POINTS * statistics.mean(seconds), "over " if stopped else ""
    sizes = [f"`{name}`", f"{len(chart._compiled.model.variables):,}", len(chart.regions)]
    points = f"{count} ({stopped} stopped)" if stopped else count
    return [*sizes, ours, over + figure(theirs), points, over + figure(theirs / ours)]


def simulated(loop: PyomoLoop, best: po.Optimum) -> str:
    """Have pounce solve the equations alone at our optimal inputs, so that there is still an answer to compare."""
    inputs = [each.variable for each in loop.plant.inputs.values()]
    loop.start_from(best)
    del loop.solver.options["max_cpu_time"]
    loop.model.loop.limits.deactivate()
    for each in inputs:
        each.fix()
    status = loop.solve({})
    for each in inputs:
        each.unfix()
    loop.model.loop.limits.activate()
    return status


def main() -> None:
    load_peer()
    po.optimize(po.load("column-a"))  # loads the libraries
    header = ["Plant", "Variables", "Regions", "Chart, s", "Pyomo loop, s", "Points timed", "Ratio"]
    print_table(header, (compare(name, *PLANTS[name]) for name in sys.argv[1:] or PLANTS))


if __name__ == "__main__":
    main()
