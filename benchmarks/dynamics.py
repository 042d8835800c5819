"""CPU time of a 10-hour closed-loop run of a binary column, beside its cold steady-state build and solve."""

import statistics
import sys
import time

import plantopt as po
from plantopt.studies import column_dynamics

ROUNDS, HOURS, FEED_STEP = 3, 10, 0.1
PAIRS = {"xD": "L", "xB": "V"}


def one_round(name: str) -> list[float]:
    """The steady state from nothing; then the first run, with all that it must build; then a second run."""
    started = time.process_time()
    plant = po.load(name)
    best = po.optimize(plant)
    steady = time.process_time() - started
    loops = po.tune(po.dynamics(best), PAIRS, "blt").loops

    step, marks = po.Step("F", FEED_STEP * best["F"], time=10), [time.process_time()]
    model = po.dynamics(best)
    for _ in range(2):
        run = model.run(loops, step, 60 * HOURS)
        marks.append(time.process_time())
    wanted = po.simulate(plant, {key: best[key] for key in PAIRS}, {"F": (1 + FEED_STEP) * best["F"]})
    if any(abs(run.final[key] / wanted[key] - 1) > 1e-3 for key in (*PAIRS, *PAIRS.values())):
        raise SystemExit(f"{name} does not end at its steady state")
    return [steady, marks[1] - marks[0], marks[2] - marks[1]]


def main() -> None:
    print("| Column | Steady build and solve | First run | Ratio | Next run | Ratio |\n|---|---|---|---|---|---|")
    for name in sys.argv[1:] or ("column-a", "benzene-toluene", "methanol-water"):
        print(f"Timing {name}", file=sys.stderr)
        one_round(name)  # loads the libraries and their data
        rounds = [one_round(name) for _ in range(ROUNDS)]
        steady, *runs = map(statistics.median, zip(*rounds, strict=True))
        print(f"| `{name}` | {steady:.2f} s |" + "".join(f" {each:.2f} s | {each / steady:.2f} |" for each in runs))
    print("Timing the study", file=sys.stderr)
    started = time.process_time()
    column_dynamics.run()
    study = time.process_time() - started
    print(
        f"\nCPU time, the median of {ROUNDS}, with the libraries already loaded. A run is {HOURS} hours of LV control "
        f"with BLT tuning, after {FEED_STEP:.0%} more feed, and must end at the steady-state model's answer. The first "
        f"run includes attaching the hold-ups and compiling the DAE. The study `column-dynamics` takes {study:.0f} s."
    )


if __name__ == "__main__":
    main()
