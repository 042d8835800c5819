"""The Tennessee Eastman plant: Ricker's optima and recorded runs, and the losses of Larsson's variables."""

import numpy as np
import pandas as pd

import plantopt as po
from plantopt.studies._eastman_control import disturbance, ricker_loops, with_ratio_stations
from plantopt.studies._tables import show

__all__ = ["disturbance", "ricker_loops", "run", "with_ratio_stations"]

NAME = "tennessee-eastman"

# From the tables of Ricker's archive, by mode. The costs are those of its tabulated states.
VALVES = ["D_valve", "E_valve", "A_valve", "AC_valve", "recycle_valve", "purge_valve"]
VALVES += ["separator_valve", "product_valve", "steam_valve", "reactor_water", "condenser_water", "agitator"]
OPENINGS = {
    1: (62.935, 53.147, 26.248, 60.566, 1, 25.77, 37.266, 46.444, 1, 35.992, 12.431, 100),
    2: (12.637, 96.216, 30.412, 56.092, 1, 44.347, 35.799, 42.865, 1, 25.257, 12.907, 100),
    3: (89.13, 8.381, 19.114, 51.368, 77.621, 9.501, 29.146, 39.425, 1, 35.55, 99, 100),
    4: (100, 86.715, 49.477, 96.595, 1, 48.742, 60.96, 74.522, 1, 60.794, 35.534, 100),
    5: (13.098, 100, 32.009, 58.155, 1, 47.095, 37.422, 44.491, 1, 26.07, 14.115, 100),
    6: (100, 9.438, 21.543, 57.64, 71.166, 10.654, 32.685, 44.251, 1, 40.538, 99, 100),
}
COSTS = {1: 114.31, 2: 181.09, 3: 43.93, 4: 243.92, 5: 194.60, 6: 49.24}
LIMITING = {4: "D_valve", 5: "E_valve", 6: "D_valve"}

# His recorded runs from the base case, by disturbance: the pressure's range, and the means over 45 to 50 h.
RECORDED = ["lowest_pressure", "highest_pressure", "A_feed", "purge", "B_in_purge", "product"]
RECORDED += ["AC_valve", "reactor_water"]
RUNS = {
    1: (2634, 2747, 0.761, 0.325, 13.81, 22.94, 57.7, 41.0),
    2: (2703, 2712, 0.280, 0.647, 14.66, 22.92, 62.4, 41.1),
    4: (2701, 2709, 0.250, 0.337, 13.89, 22.94, 61.2, 44.7),
    6: (2704, 2961, 0.0, 0.81, 5.6, 20.9, 59.6, 35.8),
    7: (2685, 2718, 0.250, 0.337, 13.89, 22.94, 76.4, 41.0),
}
HOURS = 50

SCENARIOS = {
    "IDV 1": {"A_in_AC": 45.5},
    "IDV 2": {"A_in_AC": 48.256281, "B_in_AC": 1.0},
    "rate +15 %": {"production": 1.15 * 14076},
    "rate -15 %": {"production": 0.85 * 14076},
    "mix 40/60": {"G_share": 40.0},
}
HELD = [  # each with the reactor's temperature; the first two are Larsson's, and the fourth is Ricker's
    ("C_in_purge", "recycle"),
    ("C_in_purge", "compressor_work"),
    ("C_in_feed", "recycle"),
    ("A_in_feed", "C_in_feed"),
    ("C_in_purge", "B_in_purge"),
    ("B_in_purge", "recycle"),
    ("C_in_purge", "purge"),
]


def run() -> dict[str, pd.DataFrame]:
    """Nothing is calibrated: the model is Downs and Vogel's, and the loops' settings are Ricker's."""
    return {"optima": _optima(), "unstable-modes": _unstable_modes(), "runs": _runs(), "losses": _losses()}


def _at_the_greatest_rate(plant: po.Plant, valve: str) -> po.Plant:
    """As Ricker has it: the limiting feed is wide open, and the cost is least. More steam would make 0.6 % more."""
    others = dict(plant.disturbances)
    return po.Plant(
        plant.model,
        cost=plant.objectives["cost"],
        inputs={**plant.inputs, "production": others.pop("production").variable},
        disturbances=others,
        limits={**plant.limits, "wide_open": po.Limit(plant.model.component(valve), lower=100 - 1e-3)},
        measurements=plant.measurements,
    )


def _optima() -> pd.DataFrame:
    rows = {}
    for mode, openings in OPENINGS.items():
        plant = po.load(NAME, mode=mode)
        best = po.optimize(_at_the_greatest_rate(plant, LIMITING[mode]) if mode in LIMITING else plant)
        ours = np.array([best.value(plant.model.component(name)) for name in VALVES])
        rows[mode] = {
            "published_cost": COSTS[mode],
            "cost": best.cost,
            "production": best["production"],
            "G_share": best["G_share"],
            "reactor_T": best["reactor_T"],
            "largest_valve_deviation": np.abs(ours - openings).max(),
            "active": " ".join(sorted(best.active)),
            "limiting": LIMITING.get(mode, ""),
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("mode")


def _unstable_modes() -> pd.DataFrame:
    """In 1/h, with every loop open. Of a complex pair, one is listed."""
    rows = []
    for mode in (0, 1):
        model = po.dynamics(po.load(NAME, mode=mode))
        opened = [po.Manual(each.name) for each in model.level_loops]
        poles = 60 * model.linearize(["A_valve"], ["purge"], loops=opened).poles()
        growing = sorted((each for each in poles if each.real > 1e-6 and each.imag >= 0), key=lambda each: -each.real)
        rows += [(mode, each.real, each.imag, poles.real.min()) for each in growing]
    return pd.DataFrame(rows, columns=["mode", "real", "imaginary", "fastest"])


def _runs() -> pd.DataFrame:
    model, rows = po.dynamics(with_ratio_stations(po.simulate(po.load(NAME, mode=0)))), {}
    for number, recorded in RUNS.items():
        signals = model.run(ricker_loops(), disturbance(number), 60 * HOURS).to_frame()
        pressure, last = signals["reactor_pressure"], signals.loc[60 * (HOURS - 5) :, RECORDED[2:]]
        rows[number, "Ricker"] = recorded
        rows[number, "plantopt"] = pressure.min(), pressure.max(), *last.mean()
    return pd.DataFrame(rows, index=RECORDED).T.rename_axis(["IDV", "source"])


def _losses() -> pd.DataFrame:
    """In $/h, with no error of measurement, against the optimum with mode 1's five limits held, as Larsson has it."""
    plant = po.load(NAME)
    shut = po.Limit(plant.model.recycle_valve, 1, 1)  # under IDV 2 it would pay to open it
    held = po.Plant(
        plant.model,
        cost=plant.objectives["cost"],
        inputs=plant.inputs,
        disturbances=plant.disturbances,
        limits={**plant.limits, "recycle_valve_min": shut},
        measurements=plant.measurements,
    )
    best, rows = po.optimize(held), dict[str, list[float]]()
    for pair in HELD:
        table = po.nonlinear_loss(best, ["reactor_T", *pair], list(SCENARIOS.values()))
        rows.setdefault("the optimum's cost", table["optimal_cost"].tolist())
        rows[", ".join(pair)] = table["loss"].tolist()
    return pd.DataFrame.from_dict(rows, orient="index", columns=list(SCENARIOS)).rename_axis("held")


if __name__ == "__main__":
    show(run())
