"""Cold starts and optima of the crude plants on 20 seeded assays, and the optima of one as cuts are added.

Each assay starts two of the four plants, at 15, 30 or 60 cuts in turn, and optimises one. Each part takes minutes.
"""

from __future__ import annotations

import argparse
import sys
from collections import defaultdict
from pathlib import Path

from _support import print_table, print_text, require, timed

import plantopt as po

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests" / "support"))
from assays import random_assay
from crudes import worst_imbalance

PLANTS = ("crude-atmospheric", "crude-unit", "crude-preflash-drum", "crude-preflash-column")
CUTS = (15, 30, 60)
SEEDS = range(20)


def cold_starts(is_full: bool) -> None:
    results = defaultdict(list)
    for seed in SEEDS:
        assay = random_assay(seed)
        in_turn = [(PLANTS[(seed + k) % 4], CUTS[(seed + k) % 3]) for k in (0, 2)]
        for name, cuts in [(name, cuts) for name in PLANTS for cuts in CUTS] if is_full else in_turn:
            plant, seconds = timed(po.load, name, assay=assay, cuts=cuts)
            require((miss := worst_imbalance(plant)) < 1e-8, f"{name} on seed {seed} is out of balance by {miss:.1e}")
            results[cuts].append((seconds, miss))
            print(f"{assay.api:.1f} API, {name}, {cuts} cuts: {seconds:.1f} s, {miss:.0e}", file=sys.stderr)
    rows = [
        [cuts, len(found), max(s for s, _ in found), f"{max(miss for _, miss in found):.0e}"]
        for cuts, found in sorted(results.items())
    ]
    print_table(["Cuts", "Cold starts, all converged", "The slowest, s", "The worst component's imbalance"], rows)
    print_text("The assays run from 22 to 45 API. An imbalance is relative to that component's own feed.\n")


def cold_optima() -> None:
    for seed in SEEDS:
        assay, name = random_assay(seed), PLANTS[seed % 4]
        best, seconds = timed(po.optimize, po.load(name, assay=assay, cuts=CUTS[0]))
        require(worst_imbalance(best.plant, best.value) < 1e-8, f"the optimum of {name} on seed {seed} is unbalanced")
        print(f"{assay.api:.1f} API, {name}: {-best.cost:,.0f} $/h in {seconds:.1f} s", file=sys.stderr)
    print_text(f"The profit optimum is found from a cold start on all {len(SEEDS)} assays.\n")


def optima(name: str, cuts: int) -> list[object]:
    plant = po.load(name, cuts=cuts)
    profit, exergy = (po.optimize(plant, objective=objective) for objective in ("cost", "exergy"))
    efficiency = 100 * (1 - exergy.objectives["exergy"])
    return [cuts, f"{-profit.cost:,.0f}", f"{profit['yield_diesel']:.2f}", f"{efficiency:.2f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("part", nargs="?", choices=["starts", "optima", "cuts"], help="by default all three")
    parser.add_argument("--full", action="store_true", help="every plant at every number of cuts: 240 starts")
    parser.add_argument("--plant", choices=PLANTS, default="crude-unit", help="to which cuts are added")
    arguments = parser.parse_args()
    if arguments.part in (None, "starts"):
        cold_starts(arguments.full)
    if arguments.part in (None, "optima"):
        cold_optima()
    if arguments.part in (None, "cuts"):
        header = ["Cuts", "Best profit, $/h", "Its diesel yield, %", "Best exergy efficiency, %"]
        print_table(header, (optima(arguments.plant, cuts) for cuts in (10, *CUTS)))


if __name__ == "__main__":
    main()
