"""What the surrogate studies share: the surrogate's optima beside the rigorous plant's own."""

from collections.abc import Mapping

import pandas as pd

import plantopt as po

Limits = Mapping[str, tuple[float | None, float | None]]


def rigorous_optimum(plant: po.Plant, surrogate: po.Surrogate, limits: Limits, at: Mapping[str, float]) -> po.State:
    """Within the data's range and the same limits, in place of the plant's own."""
    quantities = {name: (each.expression, each.unit) for name, each in plant.measurements.items()}
    quantities |= {name: (each.variable, each.unit) for name, each in plant.inputs.items()}
    ranges = {name: ends for name, ends in surrogate.ranges.items() if name not in at}
    declared = {
        f"{name} {kind}": po.Limit(quantities[name][0], *ends, unit=quantities[name][1])
        for kind, given in (("range", ranges), ("limit", limits))
        for name, ends in given.items()
    }
    inputs, disturbances = dict(plant.inputs), dict(plant.disturbances)
    if ranges.keys() <= inputs.keys():  # the inputs that were not sampled stay as they are
        still = {name: inputs.pop(name) for name in plant.inputs if name not in ranges}
        disturbances |= {name: po.Disturbance(each.variable, unit=each.unit) for name, each in still.items()}
    same = po.Plant(plant.model, None, inputs, disturbances, declared, plant.measurements)
    return po.optimize(same.with_exergy(plant.exergy_basis), at, objective="exergy")


def _compared(table: pd.DataFrame, inputs: list[str], limits: Limits) -> pd.DataFrame:
    """With efficiencies in %, and the most by which the rigorous plant passes a limit on a predicted quality."""
    actual = table["efficiency.actual"]
    misses = {
        name: (table[f"{name}.actual"] - table[f"{name}.actual"].clip(*ends)).abs()
        for name, ends in limits.items()
        if f"{name}.actual" in table
    }
    compared = table[inputs].assign(
        predicted=100 * table["efficiency"],
        standard_error=100 * table["efficiency.se"],
        actual=100 * actual,
        within_bounds=actual.between(table["efficiency.lower"], table["efficiency.upper"]),
    )
    return compared.assign(largest_miss=pd.DataFrame(misses).max(axis=1)) if misses else compared


def optima(
    plant: po.Plant,
    surrogate: po.Surrogate,
    best: po.State,
    betas: list[float],
    limits: Limits,
    at: Mapping[str, float],
) -> pd.DataFrame:
    """For each beta; for the goals of the best prediction and no standard error; and the rigorous ``best``."""
    inputs = [name for name in surrogate.inputs if name not in at]
    table = surrogate.optimize(maximize="efficiency", beta=betas, limits=limits, at=at, check=plant).to_frame()
    by_beta = _compared(table, inputs, limits).rename(index=lambda beta: f"beta {beta:g}")

    compromise = po.attain_goals(
        surrogate.plant(maximize="efficiency", limits=limits, disturbances=at),
        {"cost": -table["efficiency"].max(), "standard_error": 0.0},
        weights={"cost": 1.0, "standard_error": 0.1},  # the first pair in the thesis's table 6.21
    )
    by_goals = _compared(surrogate.check(compromise.state, plant), inputs, limits).set_axis(["goal attainment"])

    own = {name: best[name] for name in inputs} | {"actual": 100 * (1 - best.objectives["exergy"])}
    return pd.concat([by_beta, by_goals, pd.DataFrame(own, ["rigorous"])]).rename_axis("optimum")
