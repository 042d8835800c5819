"""The crude unit: a cold start to its exergy optimum, a warm re-simulation beside pyomo-pounce, and its growth."""

from __future__ import annotations

import multiprocessing
import resource
import statistics
import subprocess
import sys
from collections.abc import Callable
from typing import Any

from _support import figure, megabytes, print_table, print_text, require, timed

# Each adds to those before it.
CHANGES = (
    *({"F": 590.0}, {"T_crude": 236.0}, {"blend": -0.05}, {"F": 585.0}, {"T_crude": 238.0}),
    *({"blend": 0.0}, {"F": 592.0}, {"T_crude": 235.0}, {"blend": -0.03}, {"F": 582.0}),
)
SIZES = ((20, 15), (40, 15), (80, 15), (20, 30), (20, 60))  # trays and cuts


def peak() -> float:
    return megabytes(resource.getrusage(resource.RUSAGE_SELF))


def in_new_process(method: str, job: Callable[..., Any], *arguments: Any) -> Any:
    with multiprocessing.get_context(method).Pool(1) as pool:
        return pool.apply(job, arguments)


def cold_then_warm() -> tuple[float, float, float, float]:
    """Seconds and peak MB since the process began; then seconds for a re-simulation, ours and pounce's."""
    from _pyomo_loop import PyomoLoop, load_peer
    from _support import cpu_seconds

    import plantopt as po

    plant = po.load("crude-unit")
    best = po.optimize(plant, objective="exergy")
    cold, memory = cpu_seconds(), peak()
    require(abs(1 - po.exergy(best).efficiency - best.objectives["exergy"]) < 1e-4, "the accounts and the objective")

    plant = po.load("crude-unit")
    state, at, states, ours = po.simulate(plant), {}, [], []
    for change in CHANGES:
        state, seconds = timed(po.simulate, plant, at=(at := at | change), start=state)
        states.append(state)
        ours.append(seconds)

    load_peer()
    loop, theirs = PyomoLoop(plant), []
    loop.model.loop.limits.deactivate()
    for each in plant.inputs.values():
        each.variable.fix()
    for change, state in zip(CHANGES, states, strict=True):
        status, seconds = timed(loop.solve, change)
        require(status == "optimal" and abs(loop.cost / state.cost - 1) < 1e-6, f"pounce ends {status} at {change}")
        theirs.append(seconds)
    return cold, memory, statistics.median(ours), statistics.median(theirs)


def tower(trays: int, count: int) -> Any:
    """A fixed feed and duty, and a tower with a pumparound and a steam stripper half way up."""
    import plantopt as po
    from plantopt.flowsheets._building._flowsheet import new_flowsheet
    from plantopt.flowsheets._building._parts import join
    from plantopt.flowsheets._petroleum._crudes import TIA_JUANA_LIGHT

    cuts, fs, half = TIA_JUANA_LIGHT.characterize(count), new_flowsheet(), trays // 2
    m = fs.model()
    thermo = po.Petroleum(cuts.components)
    steam = {"thermo": thermo, "composition": {"water": 1}, "temperature": 530, "pressure": 450, "phase": "vapor"}
    fs.crude = po.Feed(thermo=thermo, flow=2800, composition=cuts.composition(), temperature=630, pressure=200)
    fs.steam, fs.side_steam = po.Feed(flow=600, **steam), po.Feed(flow=150, **steam)
    fs.tower = unit = po.Column(
        thermo=thermo,
        trays=trays,
        feeds={"feed": trays - 3, "steam": trays},
        condenser="partial",
        reboiler=False,
        pumparounds={"loop": (half, half - 2)},
        side_strippers={"side": (half, half - 1, trays // 10, "steam")},
        pressure=200,
    )
    join(fs, a=(fs.crude.outlet, unit.feed), b=(fs.steam.outlet, unit.steam), c=(fs.side_steam.outlet, unit.side_steam))
    unit.pumparound_flow["loop"].fix(2000)
    unit.pumparound_cooling["loop"].fix(50)
    po.initialize(fs, unit.product_flow["side"] == 700, unit.L[trays - 4] == 200)
    return po.Plant(
        m,
        cost=1e-6 * unit.condenser_duty - unit.product_flow["side"],
        inputs={"side": unit.product_flow["side"], "reflux": unit.reflux},
        limits={"wet": po.Limit(unit.L[trays - 4], lower=200), "top": po.Limit(unit.T[1], lower=unit.T[1].value - 5)},
    )


def growth(trays: int, count: int) -> list[float]:
    """Seconds to build and start, and to compile and optimise; and the MB that both add."""
    import plantopt as po

    before = peak()
    plant, starting = timed(tower, trays, count)
    return [starting, timed(po.optimize, plant)[1], peak() - before]


def main() -> None:
    command = [sys.executable, "-c", "import idaes.models.unit_models"]
    importing = statistics.median(timed(subprocess.run, command, check=True)[1] for _ in range(3))
    cold, memory, ours, theirs = in_new_process("spawn", cold_then_warm)
    rows = [
        ["Cold start to the exergy optimum, s", cold, importing, figure(cold / importing)],
        ["Its peak memory, GB", memory / 1000, "", ""],
        ["A warm re-simulation, s", ours, theirs, figure(theirs / ours)],
    ]
    print_table(["`crude-unit`", "plantopt", "Reference", "Ratio"], rows)
    print_text(
        "Times are CPU seconds. The cold start is a new process, imports included, and its reference is importing "
        f"IDAES's unit models. The re-simulation is the median of {len(CHANGES)} changes of crude rate, preheat or "
        "blend. Its reference is the same Pyomo model through pyomo-pounce from the last solution, and the costs agree "
        "to 1e-6."
    )

    growth(10, 10)  # loads the libraries, for the processes to inherit
    sizes = {size: in_new_process("fork", growth, *size) for size in SIZES}
    print()
    header = ["Trays", "Cuts", "Build and start, s", "Compile and optimise, s", "Added memory, MB"]
    print_table(header, [[*size, *numbers] for size, numbers in sizes.items()])
    small, tall, wide = (sizes[size] for size in (SIZES[0], SIZES[2], SIZES[4]))
    times = [f"{figure(sum(big[:2]) / sum(small[:2]))} times the time" for big in (tall, wide)]
    print_text(
        f"For one tower with a pumparound and a stripper, 4 times the trays take {times[0]} and "
        f"{figure(tall[2] / small[2])} times the memory; 4 times the cuts, {times[1]} and "
        f"{figure(wide[2] / small[2])} times the memory."
    )


if __name__ == "__main__":
    main()
