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
import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from typing import Any, Literal

import numpy as np

from plantopt.formulations._loss_kernel import LossKernel
from plantopt.formulations._subset_search import Ranking, least_loss
from plantopt.solvers._arrays import Floats

HERE = Path(__file__).resolve().parent
ENVIRONMENT = HERE.parent / "build" / "pysoc-env"
PYSOC = ["pysoc==0.0.3", "numpy==1.23.5"]
CASES = [(40, 10, 10), (36, 12, 12), (50, 6, 2), (40, 25, 15)]  # measurements, size, inputs
TARGET = 5.0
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


def install_pysoc(base_python: str) -> Path:
    python = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    if not python.exists():
        subprocess.run([base_python, "-m", "venv", ENVIRONMENT], check=True)
    subprocess.run([python, "-m", "pip", "install", "-q", "--disable-pip-version-check", *PYSOC], check=True)
    return python


def run_pysoc(python: Path, problem: Problem, size: int, best: int) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:  # pySOC writes a log where it runs
        np.savez(Path(folder) / "problem.npz", **problem)
        command = [str(python), str(HERE / "_pysoc_runner.py"), "problem.npz", str(size), str(best)]
        return json.loads(subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE).stdout)


def compare_speed(python: Path, family: Callable[[int, int, int], Problem], seeds: int, best: int) -> None:
    print(f"\n{family.__doc__}: worst-case loss, best {best}, total over seeds 0 to {seeds - 1}")
    print(f"{'case':26}{'pySOC s':>9}{'plantopt s':>12}{'ratio':>8}   ratio by seed")
    for measurements, size, inputs in CASES:
        case = f"{measurements} choose {size}, {inputs} inputs"
        times = []
        for seed in range(seeds):
            problem = family(measurements, inputs, seed)
            reference = run_pysoc(python, problem, size, best)
            ranking, seconds = search(problem, size, best)
            same_sets = [list(rows) for rows in ranking.sets] == reference["sets"]
            if not (same_sets and np.allclose(ranking.values, reference["losses"], rtol=1e-8, atol=0)):
                sys.exit(f"The answers differ on {case}, seed {seed}:\n{ranking}\n{reference}")
            times.append((reference["seconds"], seconds))
        theirs, ours = np.sum(times, axis=0)
        by_seed = " ".join(f"{slow / quick:.1f}" for slow, quick in times)
        verdict = "" if theirs >= TARGET * ours else f"   below the target of {TARGET:g}"
        print(f"{case:26}{theirs:9.2f}{ours:12.3f}{theirs / ours:8.1f}   {by_seed}{verdict}", flush=True)


def report_columns(seeds: int) -> None:
    print("\n50 tray temperatures, 3 disturbances, best 5: median (longest) seconds")
    print(f"over both losses, errors of 0.01 and 0.001, and seeds 0 to {seeds - 1}")
    print("size" + "".join(f"{f'{inputs} inputs':>15}" for inputs in (1, 2, 3)))
    for size in range(1, 9):
        line = f"{size:4}"
        for inputs in range(1, min(size, 3) + 1):
            problems = [column_problem(inputs, error, seed) for error in (1e-2, 1e-3) for seed in range(seeds)]
            times = [search(problem, size, 5, criterion)[1] for problem in problems for criterion in CRITERIA]
            line += f"{np.median(times):8.2f} ({max(times):.2f})"
        print(line, flush=True)


def report_memory() -> None:
    print("\nPeak memory, 10 measurements for 4 inputs, best 5")
    print(f"{'candidates':>10}{'subsets':>10}{'nodes':>9}{'MB':>7}")
    for measurements in (20, 40, 60, 80, 100):
        problem = dense_problem(measurements, 4, seed=0)
        tracemalloc.start()
        ranking, _ = search(problem, 10, 5)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        print(f"{measurements:10}{math.comb(measurements, 10):10.1e}{ranking.nodes:9}{peak / 1e6:7.1f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seeds", type=int, default=5, help="problems for each case")
    parser.add_argument("--best", type=int, nargs="+", default=[1, 5], help="numbers of sets to rank")
    parser.add_argument("--python", default=sys.executable, help="the interpreter for pySOC's environment")
    arguments = parser.parse_args()
    python = install_pysoc(arguments.python)
    for family in (dense_problem, diagonal_problem):
        for best in arguments.best:
            compare_speed(python, family, arguments.seeds, best)
    report_columns(arguments.seeds)
    report_memory()


if __name__ == "__main__":
    main()
