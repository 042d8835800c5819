"""The HDA plant's four control structures through the four steps of Kiatpiriya's (2007) chapter 4."""

import numpy as np
import pandas as pd

import plantopt as po
from plantopt.studies._hda import PUBLISHED_POINT
from plantopt.studies._hda_loops import PAIRS, drift, integral, loops, model_at
from plantopt.studies._tables import show

__all__ = ["run"]

MINUTES = 300
STEPS = {
    "Dyn1": po.Step("F_toluene", -30, time=60),
    "Dyn2": po.Step("F_toluene", 30, time=60),
    "Dyn3": po.Step("z_CH4", 0.05, time=60),
    "Dyn4": po.Step("T_quench", 20, time=60),
}

# By structure, for the four steps. The integrals of the deviations from nominal are in tables 4.14 and 4.18 to 4.20.
DRIFTS = {
    "T_inlet": [
        (1441, 1326, 33.98, 277.1),
        (1151, 1032, 36.84, 11.31),
        (1098, 986.4, 30.82, 11.99),
        (79.71, 90.46, 19.43, 14.61),
    ],
    "T_outlet": [
        (1448, 1325, 15.22, 278.1),
        (1219, 1105, 15.16, 11.37),
        (1141, 1036, 10.12, 15.76),
        (73.72, 91.47, 8.928, 12.45),
    ],
}
# The change in each five-hour total, in % (tables 4.24 and 4.25).
TOTALS = {
    "production_min": [
        (-6.94, 6.87, -0.08, -0.08),
        (-6.91, 6.85, -0.08, 0.02),
        (-6.88, 6.81, -0.08, 0.03),
        (-6.59, 6.25, -0.08, 0.02),
    ],
    "Q_furnace": [
        (-12.93, 13.70, -0.17, -4.90),
        (-12.07, 12.53, -0.18, -4.57),
        (-12.03, 12.51, -0.17, -4.56),
        (-10.93, 11.44, -0.16, -4.57),
    ],
    "Q_cooler": [
        (-11.91, 12.61, -0.18, -3.62),
        (-11.21, 11.66, -0.18, -3.33),
        (-11.17, 11.63, -0.18, -3.33),
        (-10.22, 10.65, -0.17, -3.33),
    ],
    "W": [
        (-18.78, 21.95, -1.00, -0.47),
        (-17.77, 20.31, -1.01, -0.39),
        (-17.84, 20.42, -1.02, -0.39),
        (-17.95, 20.75, -1.02, -0.39),
    ],
}
# The sums of the loops' own errors (tables 4.13 and 4.15 to 4.17), and of the deviations from nominal.
SUMS = {
    "loops": [
        (203.8, 228.5, 152.6, 52.88),
        (154.5, 190.5, 54.7, 34.98),
        (154.8, 189.6, 55.04, 37.67),
        (216.3, 264.5, 63.62, 53.15),
    ],
    "nominal": [
        (3017, 2769, 100.5, 587.5),
        (2505, 2306, 105.1, 49.98),
        (2375, 2191, 94.4, 57.04),
        (283.8, 341.9, 81.54, 57.45),
    ],
}
# Both include the toluene's flow loop, and REF1's first its gas feed's. Here flows are set directly, with no error.
TOLUENE_LOOP = [
    (45.84, 19.56, 6.9, 3.503),
    (46.8, 68.54, 10.38, 3.877),
    (46.74, 67.94, 10.4, 4.656),
    (46.37, 68.61, 10.34, 5.46),
]
GAS_LOOP = [(56.8, 90.02, 98.81, 10.36), *[(0, 0, 0, 0)] * 3]
HELD = ("P_separator", "T_quench", "T_separator", "h2_ratio")
WATCHED = ("T_inlet", "T_outlet", "x_CH4_gas", "x_CH4_mixer", "conversion", "x_T_quench", "x_B_liquid")


def run() -> dict[str, pd.DataFrame]:
    """From the thesis's operating point. Its integrals rest on tunings that cannot be repeated, so compare orders."""
    model = model_at(po.simulate(po.load("hda"), PUBLISHED_POINT))
    runs: dict[tuple[str, str], po.DynamicRun] = {}
    for structure in PAIRS:
        tuned = loops(model, structure)
        runs |= {(structure, step): model.run(tuned, change, MINUTES) for step, change in STEPS.items()}
    drifts = {name: [drift(each, name) for each in runs.values()] for name in DRIFTS}
    totals = {
        name: [100 * (integral(each[name]) / (MINUTES * each[name].iloc[0]) - 1) for each in runs.values()]
        for name in TOTALS
    }
    index = pd.MultiIndex.from_tuples(runs, names=["structure", "step"])
    return {
        "drift": _beside(DRIFTS, drifts, index),
        "totals": _beside(TOTALS, totals, index).rename(columns={"production_min": "benzene"}),
        "rankings": _rankings(pd.DataFrame([_sums(each) for each in runs.values()], index)),
    }


def _beside(published: dict, ours: dict[str, list[float]], index: pd.MultiIndex) -> pd.DataFrame:
    columns = {}
    for name, rows in published.items():
        columns[name, "thesis"], columns[name, "plantopt"] = [each for row in rows for each in row], ours[name]
    return pd.DataFrame(columns, index)


def _sums(record: po.DynamicRun) -> dict[str, float]:
    """As in the thesis, they add unlike units. Flows are set directly here, so its flow loops have no part."""
    own = sum(error for name, error in record.iae.items() if name != "separator.level")
    watched = sum(drift(record, name) / (100 if name == "conversion" else 1) for name in WATCHED)
    return {"loops": own, "nominal": sum(record.iae[name] for name in HELD) + watched}


def _rankings(sums: pd.DataFrame) -> pd.DataFrame:
    """Best first. Ours compare with the thesis's sums once its flow loops are taken out of them."""
    rows = {}
    for measure, published in SUMS.items():
        alike = np.subtract(published, TOLUENE_LOOP) - (GAS_LOOP if measure == "loops" else 0)
        for k, step in enumerate(STEPS):
            own = sums[measure].xs(step, level="step")
            values = {"thesis": np.array(published)[:, k], "thesis_without_flow_loops": alike[:, k], "plantopt": own}
            orders = {name: " ".join(own.index[np.argsort(each)]) for name, each in values.items()}
            rows[measure, step] = {**orders, **own}
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis(["sum", "step"])


if __name__ == "__main__":
    show(run())
