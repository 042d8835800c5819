"""The HDA exchanger's four bypass choices and four sizes in closed loop (Kiatpiriya 2007, chapter 5)."""

from collections.abc import Callable, Sequence

import pandas as pd

import plantopt as po
from plantopt.studies._hda import PUBLISHED_POINT, with_free_area
from plantopt.studies._hda_loops import PAIRS, drift, model_at
from plantopt.studies._tables import show
from plantopt.studies.hda_exchanger import CHOICES, SIZES

__all__ = ["run"]

# Each test steps down at 60 min, up at 180 and back at 300. The length of the runs is chosen.
TESTS = {"cold": ("T_toluene", 20), "hot": ("T_quench", 20), "flow": ("F_toluene", 30)}
MINUTES = 360
OPENINGS = {"HS1": 0.1, "HS2": 0.1, "HS3": 0.1, "HS4": 0.03}  # chosen; with a tenth bypassed no area gives HS4's duty

# The sums of tables 5.1 to 5.4, and of REF1's tables 5.5, 5.9 and 5.13, for the three tests.
SUMS = {
    "BP1": (28.71, 436.4, 1578),
    "BP2": (8.442, 415.1, 1570),
    "BP3": (9.888, 412.8, 1542),
    "BP4": (150.1, 744.9, 1966),
}
SUMS |= {"HS1": (809.2, 3572, 8035), "HS2": (759, 3302, 4796), "HS3": (742.2, 3018, 4753), "HS4": (710.4, 2151, 4724)}

Runs = dict[str, po.DynamicRun | None]


def run() -> dict[str, pd.DataFrame]:
    """Under REF1. The bypass's opening and tuning are chosen."""
    plants = {side: po.load("hda", bypass=side) for side in ("hot", "cold")}
    choices = {name: _runs(plants[side], "HS3", held) for name, (side, held) in CHOICES.items()}
    sizes = {name: choices["BP3"] if name == "HS3" else _runs(plants["cold"], name, "cold") for name in SIZES}
    return {"bypasses": _table(choices, _of_a_choice), "sizes": _table(sizes, _of_a_size)}


def _runs(plant: po.Plant, size: str, held: str) -> Runs:
    fs = plant.model.fs
    varied = po.Plant(
        plant.model,
        inputs={**plant.inputs, "bypass": fs.exchanger.bypass_fraction},
        disturbances={
            "T_toluene": po.Disturbance(fs.toluene.temperature, unit="°F"),
            "area": po.Disturbance(fs.exchanger.area, unit="ft²"),
        },
        measurements={**plant.measurements, "T_held": plant.measurements[f"T_{held}"]},
    )
    point = PUBLISHED_POINT | {"bypass": OPENINGS[size]}
    sized = po.simulate(with_free_area(varied), point | {"recovery": SIZES[size][0]})
    model = model_at(po.simulate(varied, point, {"area": sized["area"]}))
    tuned = model.loops_for(PAIRS["REF1"] | {"T_held": "bypass"}, lag=0.5, dead_time=0)
    return {test: _test(model, tuned, name, by) for test, (name, by) in TESTS.items()}


def _test(
    model: po.DynamicModel, loops: Sequence[po.Loop | po.Manual | po.Selector], name: str, by: float
) -> po.DynamicRun | None:
    """None if the run has to stop."""
    steps = [po.Step(name, share * by, time=time) for share, time in ((-1, 60), (2, 180), (-1, 300))]
    try:
        return model.run(loops, steps, MINUTES)
    except po.RunStoppedError:
        return None


def _of_a_choice(record: po.DynamicRun) -> dict[str, float]:
    own = {name: record.iae[name] for name in ("T_held", "T_quench", "T_separator", "T_inlet")}
    return own | {"T_outlet": drift(record, "T_outlet")}


def _of_a_size(record: po.DynamicRun) -> dict[str, float]:
    return _of_a_choice(record) | {name: drift(record, name) for name in ("T_inlet", "T_hot")}


def _table(runs: dict[str, Runs], errors: Callable[[po.DynamicRun], dict[str, float]]) -> pd.DataFrame:
    """Integrals of absolute errors, in °F min. A run that had to stop has none."""
    rows = {}
    for k, test in enumerate(TESTS):
        for name, own in runs.items():
            rows[test, name] = {"thesis_sum": SUMS[name][k]}
            if (record := own[test]) is not None:
                found = errors(record)
                rows[test, name] |= {"sum": sum(found.values()), **found, "least_bypass": record["bypass"].min()}
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis(["test", "design"])


if __name__ == "__main__":
    show(run())
