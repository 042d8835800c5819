"""CPU time of 50 hours of the Tennessee Eastman plant under Ricker's loops, beside tep-studio with the same loops."""

import statistics
import sys
import time
from collections.abc import Iterator

import numpy as np
from _support import figure, print_table, print_text, require, timed
from _tep_studio import NO_NOISE, STEP, Orders, Ricker, steady
from tep_studio.simulation.core import TennesseeEastmanProcess

import plantopt as po
from plantopt.studies import tennessee_eastman as study

HOURS, ROUNDS, IDV = 50, 10, 1
COMPARED = ["A_feed", "reactor_pressure", "purge", "product"]
AGREEMENT = 0.01
SIDES = {"plantopt, sampled analysers": True, "plantopt, analysers as dead times": False}


def theirs() -> Iterator[tuple[np.ndarray, float]]:
    """One run, a tenth at a time. Only `advance` is timed, and not the loops."""
    states, start, names = steady(0)
    process, loops = TennesseeEastmanProcess(ms_flag=NO_NOISE), Ricker(start, steps=1)
    measured, _ = process.reset(initial_state=states)
    valves, orders = {name: start[name] for name in study.VALVES}, Orders(start["production"], start["G_share"])
    upset = 1.0 * (np.arange(1, 29) == IDV)
    for _ in range(ROUNDS):
        seconds = 0.0
        for _ in range(round(HOURS / ROUNDS / STEP)):
            valves = loops(dict(zip(names, measured.tolist(), strict=True)) | valves, orders)
            action, idv, started = np.array([*valves.values()]), upset * (process.time >= 1), time.process_time()
            measured = process.advance(action, control_interval=STEP, disturbances=idv).measurements
            seconds += time.process_time() - started
        yield measured[[names.index(name) for name in COMPARED]], seconds


def ours(state: po.State, is_sampled: bool) -> np.ndarray:
    model = po.dynamics(study.with_ratio_stations(state))
    run = model.run(study.ricker_loops(is_sampled), study.disturbance(IDV), 60 * HOURS)
    return np.array([run.final[name] for name in COMPARED])


def main() -> None:
    state = po.simulate(po.load("tennessee-eastman", mode=0))
    ours(state, False)  # loads the libraries
    rival, rounds = [], {name: [] for name in SIDES}
    for wanted, seconds in theirs():
        print(f"Round {len(rival) + 1}", file=sys.stderr)
        rival.append((wanted, ROUNDS * seconds))
        for name, is_sampled in SIDES.items():
            rounds[name].append(timed(ours, state, is_sampled))
    wanted, rows = rival[-1][0], [["tep-studio", statistics.median(each for _, each in rival), "", "", ""]]
    for name, own in rounds.items():
        difference = max(np.abs(final / wanted - 1).max() for final, _ in own)
        require(difference <= AGREEMENT, f"{name} ends at {own[-1][0]}, and tep-studio at {wanted}")
        ratios = [mine / other for (_, mine), (_, other) in zip(own, rival, strict=True)]
        seconds, spread = statistics.median(each for _, each in own), f"{figure(min(ratios))} to {figure(max(ratios))}"
        rows.append([name, seconds, statistics.median(ratios), spread, f"{100 * difference:.3f} %"])
    print_table(["Simulator", "CPU s", "Ratio", "Its range", "Largest difference at the end"], rows)
    print_text(
        f"{HOURS} hours from the base case with IDV {IDV} and no noise; medians of {ROUNDS} rounds. In each round "
        f"plantopt makes the whole run, from the solved steady state and with its compiling. tep-studio takes fixed "
        f"steps of {3600 * STEP:g} s, its default, so a round is a tenth of its one run, counted ten times. Only its "
        f"`advance` is timed, and not its loops. The difference is over {', '.join(COMPARED)}."
    )


if __name__ == "__main__":
    main()
