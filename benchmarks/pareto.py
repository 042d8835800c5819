"""CPU time of a 20-point Pareto front of profit against exergy efficiency, beside one optimisation."""

from __future__ import annotations

import sys

import numpy as np
from _support import print_table, require, timed

import plantopt as po

ROUNDS = 3
PLANTS = ("benzene-toluene", "methanol-water", "side-draw-column", "recycle")


def one_round(plant: po.Plant) -> list[float]:
    """Each job from a plant that is not compiled yet, and then again."""
    copies = [(job, plant.with_exergy(plant.exergy_basis)) for job in (po.optimize, po.pareto)]
    return [timed(job, fresh)[1] for job, fresh in copies for _ in range(2)]


def compare(name: str) -> list[object]:
    plant = po.load(name)
    statuses = list(po.pareto(plant).to_frame()["status"])  # this also loads the libraries
    require(statuses == ["ok"] * 20, f"{name} has no front of 20 points")
    cold, compiled, cold_front, compiled_front = np.median([one_round(plant) for _ in range(ROUNDS)], axis=0)
    return [f"`{name}`", cold_front, cold_front / cold, compiled_front, compiled_front / compiled]


if __name__ == "__main__":
    header = ["Plant", "Cold, s", "Times one optimum", "Compiled, s", "Times one optimum"]
    print_table(header, map(compare, sys.argv[1:] or PLANTS))
