"""CPU time of a 20-point Pareto front of profit against exergy efficiency, beside one cold optimisation."""

import os
import platform
import statistics
import sys
import time
from collections.abc import Callable

import plantopt as po

ROUNDS = 5


def seconds(job: Callable[[po.Plant], object], plant: po.Plant) -> tuple[float, float]:
    """From a plant that is not compiled yet, and then again."""
    fresh, marks = plant.with_exergy(plant.exergy_basis), [time.process_time()]
    for _ in range(2):
        job(fresh)
        marks.append(time.process_time())
    return marks[1] - marks[0], marks[2] - marks[1]


def main() -> None:
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}; medians of {ROUNDS}")
    for name in sys.argv[1:] or ("benzene-toluene", "methanol-water", "side-draw-column", "recycle"):
        plant = po.load(name)
        if list(po.pareto(plant).to_frame()["status"]) != ["ok"] * 20:  # this also loads the libraries
            raise SystemExit(f"{name} has no front of 20 points")
        rounds = [[seconds(job, plant) for job in (po.optimize, po.pareto)] for _ in range(ROUNDS)]
        for position, start in enumerate(("cold", "compiled")):
            one, front = (statistics.median(each[job][position] for each in rounds) for job in (0, 1))
            print(f"{name:20} {start:9} optimize {one:6.3f} s  pareto {front:6.3f} s  {front / one:4.1f} x", flush=True)


if __name__ == "__main__":
    main()
