"""Time and memory at ten times the usual size: a flowsheet of 20 columns, and a column of 50 components.

Each size is a case file, which a process of its own loads, optimises and simulates.
"""

from __future__ import annotations

import multiprocessing
import resource
import sys
import tempfile
from pathlib import Path

import numpy as np
from _support import megabytes, print_table, require, timed

import plantopt as po

TRAYS = 20
SIZES = {"columns": (2, 11, 20), "components": (5, 28, 50)}
# By boiling point. A feed takes an even spread of them.
HYDROCARBONS = (  # noqa: SIM905
    "isopentane;1-pentene;pentane;cyclopentene;cyclopentane;2,2-dimethylbutane;2,3-dimethylbutane;2-methylpentane;"
    "3-methylpentane;1-hexene;hexane;methylcyclopentane;benzene;2,4-dimethylpentane;cyclohexane;cyclohexene;"
    "2,3-dimethylpentane;2-methylhexane;3-methylhexane;3-ethylpentane;1-heptene;heptane;2,2,4-trimethylpentane;"
    "methylcyclohexane;ethylcyclopentane;2,5-dimethylhexane;toluene;2,3,4-trimethylpentane;2-methylheptane;"
    "3-methylheptane;1-octene;octane;ethylcyclohexane;ethylbenzene;p-xylene;m-xylene;o-xylene;styrene;1-nonene;nonane;"
    "cumene;propylcyclohexane;propylbenzene;mesitylene;1,2,4-trimethylbenzene;1-decene;decane;p-cymene;butylbenzene;"
    "undecane"
).split(";")


def case(components: list[str], units: list[str], limits: list[str], prices: list[str]) -> str:
    head = f'format = 1\ncomponents = {components}\nproperties = "ideal"'
    return "\n".join([head, *units, "[limits]", *limits, "[prices]", *prices, 'steam = "8 $/GJ"', "cooling = 0"])


def feed(name: str, components: list[str]) -> str:
    shares = ", ".join(f'"{each}" = {1 / len(components)}' for each in components)
    state = 'flow = "100 kmol/h"\nvapor_fraction = 0\npressure = "1.5 bar"'
    return f'[units.{name}]\ntype = "feed"\ncomposition = {{ {shares} }}\n{state}'


def column(name: str, feeds: str, start: list[str]) -> str:
    size = f'trays = {TRAYS}\npressure = "1.2 bar"\nstart = {start}'
    return f'[units.{name}]\ntype = "column"\nfeeds = {{ {feeds} }}\n{size}'


def columns(count: int) -> str:
    """A chain: each column takes a fresh feed, and a fifth of the bottoms of the one before."""
    pair, units, limits, prices = ["benzene", "toluene"], [], [], []
    ends, split = [("distillate", "benzene"), ("bottoms", "toluene")], 'outlets = ["on", "out"]\nfractions.on = 0.2'
    for i in range(count):
        feeds = f"F{i} = {TRAYS // 2}" + (f", S{i - 1}.on = {TRAYS - 3}" if i else "")
        units += [feed(f"F{i}", pair), column(f"C{i}", feeds, [f"{end}.x[{each}] = 0.98" for end, each in ends])]
        units += [f'[units.S{i}]\ntype = "splitter"\nfrom = "C{i}.bottoms"\n{split}']
        limits += [f'top_{i} = "C{i}.distillate.x[benzene] >= 98 %"']
        prices += [f'C{i}.distillate = "10 $/kmol"']
    return case(pair, units, limits, prices)


def components(count: int) -> str:
    """One column that parts the lighter of these from the heavier."""
    last = len(HYDROCARBONS) - 1
    names = [HYDROCARBONS[round(i * last / (count - 1))] for i in range(count)]
    units = [feed("F", names), column("C", f"F = {TRAYS // 2}", ["distillate.flow = 45 kmol/h", "reflux_ratio = 2"])]
    limits = ['top = "C.distillate.flow <= 50 kmol/h"', 'reflux = "C.reflux_ratio >= 1"']
    return case(names, units, limits, ['C.distillate = "10 $/kmol"'])


def peak() -> float:
    return megabytes(resource.getrusage(resource.RUSAGE_SELF))


def measure(kind: str, count: int) -> list[float]:
    """Variables; seconds to load, to optimise, and to simulate the optimal inputs; and the MB that these add."""
    before = peak()
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "case.toml")).write_text({"columns": columns, "components": components}[kind](count))
        plant, loading = timed(po.load, path)
    best, optimising = timed(po.optimize, plant)
    again, simulating = timed(po.simulate, plant, {name: best[name] for name in plant.inputs})
    require(abs(again.cost / best.cost - 1) < 1e-8, f"{count} {kind} at their optimal inputs have another cost")
    return [len(best._compiled.model.variables), loading, optimising, simulating, peak() - before]


def main() -> None:
    measure("columns", 1)  # loads the libraries, for the processes to inherit
    rows: list[list[object]] = []
    for kind in sys.argv[1:] or SIZES:
        runs = []
        for count in SIZES[kind]:
            with multiprocessing.get_context("fork").Pool(1) as pool:
                variables, *seconds, memory = pool.apply(measure, (kind, count))
            runs.append((variables, sum(seconds), memory))
            rows.append([f"{count} {kind}", f"{variables:,}", *seconds, sum(seconds), memory])
        # What any size costs, such as the libraries' pages, flatters the first ratio and drops out of the second.
        first, second = np.diff(runs, axis=0) / np.diff(SIZES[kind])[:, None]
        ratios = {"Largest over smallest": np.divide(runs[-1], runs[0]), "Second slope over the first": second / first}
        rows += [[name, variables, "", "", "", *costs] for name, (variables, *costs) in ratios.items()]
    print_table(["Size", "Variables", "Load, s", "Optimise, s", "Simulate, s", "All, s", "Added memory, MB"], rows)


if __name__ == "__main__":
    main()
