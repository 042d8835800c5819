"""Runs in the peers' own environment: warm re-solves of one column by BioSTEAM and by stages-thermo, as JSON."""

import json
import sys
import time
from collections.abc import Callable
from typing import Any

Solver = Callable[[float], tuple[float, float]]  # from benzene's fraction in the feed to those in the products


def biosteam_column(case: dict[str, Any]) -> Solver:
    import biosteam as bst

    thermo = bst.Thermo(bst.Chemicals(["Benzene", "Toluene"])).ideal()
    bst.settings.set_thermo(thermo)
    feed = bst.Stream(None, Benzene=1.0, Toluene=1.0)
    column = bst.MESHDistillation(
        None,
        ins=[feed],
        N_stages=case["trays"] + 2,
        feed_stages=[case["feed_tray"]],
        reflux=case["reflux"],
        boilup=case["boilup"],
        P=1e3 * case["pressure"],
        LHK=("Benzene", "Toluene"),
        use_cache=True,
    )

    def solve(benzene: float) -> tuple[float, float]:
        feed.phase = "l"
        feed.imol["Benzene", "Toluene"] = case["flow"] * benzene, case["flow"] * (1 - benzene)
        feed.P = 1e3 * case["pressure"]
        feed.T = feed.bubble_point_at_P().T
        column._setup()
        column._run()  # without the sizing and costing that simulate() adds
        top, bottom = (each.imol["Benzene"] / each.F_mol for each in column.outs)
        return top, bottom

    return solve


def stages_column(case: dict[str, Any]) -> Solver:
    import stages

    thermo = stages.ThermoSystem.peng_robinson(["benzene", "toluene"])
    empty = stages.Column.simple(case["trays"] + 2, 2, "partial", "partial", case["pressure"])
    specifications = [stages.Spec.reflux_ratio(case["reflux"]), stages.Spec.boilup_ratio(case["boilup"])]

    def fed(benzene: float) -> Any:
        flows = [case["flow"] * benzene, case["flow"] * (1 - benzene)]
        return empty.with_feed(case["feed_tray"], flows, "saturated_liquid")

    last = [stages.seed_profiles(fed(0.5), thermo, 355.0, 381.0, 2.0, case["flow"] / 2, [0.95, 0.05], [0.05, 0.95])]

    def solve(benzene: float) -> tuple[float, float]:
        column = fed(benzene)
        solution = stages.inside_out(column, thermo, specifications, last[0])
        assert solution.report.converged
        last[0] = solution.profiles
        products = (stages.product_stream(column, last[0], name) for name in ("distillate", "bottoms"))
        top, bottom = (each["flows"][0] / each["rate"] for each in products)
        return top, bottom

    return solve


def sweep(solve: Solver, feeds: list[float]) -> list[tuple[float, ...]]:
    """Seconds and fractions for each feed. A first sweep, not timed, compiles and fills the caches."""
    for benzene in feeds[::-1]:
        solve(benzene)
    rows = []
    for benzene in feeds[1:]:
        started = time.process_time()
        fractions = solve(benzene)
        rows.append((time.process_time() - started, *fractions))
    return rows


if __name__ == "__main__":
    given = json.loads(sys.argv[1])
    peers = {"BioSTEAM": biosteam_column, "stages-thermo": stages_column}
    print(json.dumps({name: sweep(build(given), given["feeds"]) for name, build in peers.items()}))
