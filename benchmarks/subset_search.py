"""Time the subset search beside pySOC's pb3wc, and measure its memory against the number of subsets.

    OMP_NUM_THREADS=1 python benchmarks/subset_search.py [--seeds 5] [--best 1 5]

The first run installs pySOC in an environment of its own under build/. It needs NumPy 1.23.5, which has
no wheels beyond Python 3.11: from a later Python, pass --python. Times are CPU seconds from the matrices
to the ranking. The exit status is 1 if the answers differ.
"""

from __future__ import annotations

import argparse
import json
import math
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from itertools import product
from pathlib import Path
from typing import Any, Literal

import numpy as np
from _support import figure, peer_python, print_table, require

from plantopt.formulations._selection._loss_kernel import LossKernel
from plantopt.formulations._selection._search._search import Ranking, least_loss
from plantopt.solvers._arrays import Floats

HERE = Path(__file__).resolve().parent
PYSOC = ["pysoc==0.0.3", "numpy==1.23.5"]
CASES = [(40, 10, 10), (36, 12, 12), (50, 6, 2), (40, 25, 15)]  # measurements, size, inputs
CRITERIA: list[Literal["worst_case", "average"]] = ["worst_case", "average"]

Problem = dict[str, Any]


def dense_problem(measurements: int, inputs: int, seed: int) -> Problem:
    """Dense Juu, 5 disturbances, errors of 0.05 to 0.5"""
    random = np.random.default_rng(seed)
    root = random.normal(size=(inputs, inputs))
    return {
        "Gy": random.normal(size=(measurements, inputs)),
        "Gyd": random.normal(size=(measurements, 5)),
        "Juu": root @ root.T + inputs * np.eye(inputs),
        "Jud": random.normal(size=(inputs, 5)),
        "Wd": random.uniform(0.5, 1.5, 5),
        "Wn": random.uniform(0.05, 0.5, measurements),
    }


def diagonal_problem(measurements: int, inputs: int, seed: int) -> Problem:
    """Diagonal Juu, 3 disturbances, errors of 0 to 1"""
    random = np.random.default_rng(seed)
    return {
        "Gy": random.normal(size=(measurements, inputs)),
        "Gyd": random.normal(size=(measurements, 3)),
        "Juu": np.diag(random.uniform(1, 10, inputs)),
        "Jud": random.normal(size=(inputs, 3)),
        "Wd": random.random(3),
        "Wn": random.random(measurements),
    }


def column_problem(inputs: int, error: float, seed: int) -> Problem:
    """Smooth profiles over 50 trays, so that neighbouring rows are nearly collinear."""
    random = np.random.default_rng(seed)
    height = np.linspace(0, 1, 50)[:, None, None]

    def profiles(count: int) -> Floats:
        centres, widths = random.uniform(0, 1, (count, 3)), random.uniform(0.15, 0.4, (count, 3))
        return (random.normal(size=(count, 3)) * np.exp(-(((height - centres) / widths) ** 2))).sum(axis=2)

    return {
        "Gy": profiles(inputs),
        "Gyd": profiles(3),
        "Juu": np.eye(inputs),
        "Jud": random.normal(size=(inputs, 3)),
        "Wd": np.ones(3),
        "Wn": np.full(50, error),
    }


def search(
    problem: Problem, size: int, best: int, criterion: Literal["worst_case", "average"] = "worst_case"
) -> tuple[Ranking, float]:
    start = time.process_time()
    Gy, Juu = problem["Gy"], problem["Juu"]
    F = problem["Gyd"] - Gy @ np.linalg.solve(Juu, problem["Jud"])
    gain = np.linalg.solve(np.linalg.cholesky(Juu), Gy.T).T
    ranking = least_loss(LossKernel(gain, F * problem["Wd"], problem["Wn"]), size, best, criterion)
    return ranking, time.process_time() - start


def run_pysoc(python: Path, problem: Problem, size: int, best: int) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:  # pySOC writes a log where it runs
        np.savez(Path(folder) / "problem.npz", **problem)
        command = [str(python), str(HERE / "_pysoc_runner.py"), "problem.npz", str(size), str(best)]
        return json.loads(subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE).stdout)


def ratio(
    python: Path, family: Callable[[int, int, int], Problem], case: tuple[int, int, int], seeds: int, bests: list[int]
) -> str:
    """pySOC's time over ours for the worst-case loss, each summed over the seeds and the numbers of sets to rank."""
    (measurements, size, inputs), times = case, []
    for seed, best in product(range(seeds), bests):
        problem = family(measurements, inputs, seed)
        reference = run_pysoc(python, problem, size, best)
        ranking, seconds = search(problem, size, best)
        same_sets = [list(rows) for rows in ranking.sets] == reference["sets"]
        same_losses = np.allclose(ranking.values, reference["losses"], rtol=1e-8, atol=0)
        require(same_sets and same_losses, f"{case}, seed {seed}:\n{ranking}\n{reference}")
        times.append((reference["seconds"], seconds))
    theirs, ours = np.sum(times, axis=0)
    return figure(theirs / ours)


def report_speed(python: Path, seeds: int, bests: list[int]) -> None:
    families = {"Dense": dense_problem, "Diagonal": diagonal_problem}
    rows = (
        ["{} choose {}, {} inputs".format(*case), *(ratio(python, x, case, seeds, bests) for x in families.values())]
        for case in CASES
    )
    print_table(["Case", *(f"{word} `Juu`" for word in families)], rows)


def report_columns(seeds: int) -> None:
    def cell(size: int, inputs: int) -> str:
        problems = [column_problem(inputs, error, seed) for error in (1e-2, 1e-3) for seed in range(seeds)]
        times = [search(problem, size, 5, criterion)[1] for problem in problems for criterion in CRITERIA]
        return f"{np.median(times):.2f} ({max(times):.2f})"

    print("\nMedian (longest) seconds for the best 5 sets among 50 nearly collinear tray temperatures:\n")
    rows = ([size, *(cell(size, inputs) if inputs <= size else "" for inputs in (1, 2, 3))] for size in range(1, 9))
    print_table(["Size", "1 input", "2 inputs", "3 inputs"], rows)


def report_memory() -> None:
    def row(measurements: int) -> list[object]:
        problem = dense_problem(measurements, 4, seed=0)
        tracemalloc.start()
        ranking, _ = search(problem, 10, 5)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return [measurements, f"{math.comb(measurements, 10):.1e}", ranking.nodes, peak / 1e6]

    print("\nMemory for the best 5 sets of 10 measurements, with 4 inputs:\n")
    print_table(["Candidates", "Sets", "Nodes", "Peak MB"], map(row, (20, 40, 60, 80, 100)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seeds", type=int, default=5, help="problems for each case")
    parser.add_argument("--best", type=int, nargs="+", default=[1, 5], help="numbers of sets to rank")
    parser.add_argument("--python", default=sys.executable, help="the interpreter for pySOC's environment")
    arguments = parser.parse_args()
    report_speed(peer_python("pysoc-env", PYSOC, arguments.python), arguments.seeds, arguments.best)
    report_columns(arguments.seeds)
    report_memory()


if __name__ == "__main__":
    main()
