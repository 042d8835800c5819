"""The three plants of Jagtap, Kaistha and Skogestad (2013) in closed loop, under the paper's structures."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

import plantopt as po
from plantopt.studies import _paper_loops as paper
from plantopt.studies._tables import show

__all__ = ["run"]

PURITIES = {
    "recycle": ("B_max", "D_max"),
    "isomerization": ("x_nC4_D1", "x_nC4_B2"),
    "ethylbenzene": ("x_Bz_D2", "x_DEB_D2"),
}
BIAS = 0.05

# Chosen. By default these valves could not pass what the bottleneck needs.
RANGES = {"recycle": {"B2": (0.0, 10.0)}, "isomerization": {"L2": (0.2, 1200.0)}, "ethylbenzene": {}}
LEAST_B = 0.04  # just below the best at the bottleneck, so that the last override has to act
BEYOND = 1.05  # times a setpoint's value at the bottleneck, so that its valve ends at the limit

# With the throughput at the feed, the inventories drain downstream and these are the other loops. The paper leaves
# them to its companions, so they are chosen, and plantopt tunes them. Each capacity's valve follows.
AT_THE_FEED = {
    "recycle": {"T1[6]": "V1", "B_max": "T1[6]", "stripping_T": "V2", "D_max": "L2", "x_B": "FB"},
    "isomerization": {"T1[32]": "V1", "x_nC4_D1": "L1", "T2[15]": "V2", "x_nC4_B2": "T2[15]"},
    "ethylbenzene": {
        "FBz": "fresh_benzene",
        "T1[13]": "V1",
        "x_Bz_D2": "T1[13]",
        "T2[18]": "V2",
        "x_DEB_D2": "L2",
        "B2/F": "FBz",
    },
}
CAPACITIES = {"recycle": ("V1", "V2"), "isomerization": ("Qfur", "V1", "V2"), "ethylbenzene": ("V1", "V2")}
UPSETS = {  # either way; the last is chosen
    "recycle": lambda sign: po.Bias("FB", share=sign * BIAS, time=10),
    "isomerization": lambda sign: po.Step("z_iC4", sign * 0.05, time=10),
    "ethylbenzene": lambda sign: po.Bias("FBz", share=sign * BIAS, time=10),
}
PUBLISHED_COST = {
    "recycle": "4 to 7 % of throughput",
    "isomerization": "about 2 % of throughput",
    "ethylbenzene": "about 2 % of profit",
}


def run() -> dict[str, pd.DataFrame]:
    """The hold-ups are plantopt's usual ones, since the paper gives none."""
    plants = {name: _load(name) for name in PURITIES}
    fullest = {name: _bottleneck(plant) for name, plant in plants.items()}
    ramps = {name: RAMPS[name](plant, fullest[name]) for name, plant in plants.items()}
    return {
        "ramps": pd.DataFrame({name: _summary(name, *ramps[name], fullest[name]) for name in plants}).T,
        "overrides": _overrides(ramps["recycle"][0]),
        "upsets": _upsets_at_the_bottleneck(fullest),
        "first-structure": _first_structure(plants["ethylbenzene"]),
        "throughput-at-the-feed": pd.DataFrame({name: _cost_at_the_feed(name, fullest[name]) for name in plants}).T,
    }


def _with(plant: po.Plant, **changed: object) -> po.Plant:
    parts = {name: getattr(plant, name) for name in ("name", "inputs", "disturbances", "limits", "measurements")}
    return po.Plant(plant.model, **{"cost": plant.objectives["cost"], "throughput": "F", **parts, **changed})


def _load(name: str) -> po.Plant:
    plant = po.load(name)
    if name != "recycle":
        return plant
    fs = plant.model.fs
    total = fs.A.flow + fs.B.flow + fs.reactor.recycle.flow_mol
    return _with(plant, measurements={**plant.measurements, "total_feed": total})


def _best_holding(plant: po.Plant, name: str, value: float) -> po.Optimum:
    held = po.Limit(plant.measurements[name].expression, value, value)
    return po.optimize(_with(plant, limits={**plant.limits, "held": held}))


def _with_free_feed(plant: po.Plant) -> po.Plant:
    feed = plant.disturbances["F"].variable
    inputs = {**plant.inputs, "F": feed}
    return _with(plant, inputs=inputs, disturbances={}, objectives={"throughput": -feed}, throughput=None)


def _bottleneck(plant: po.Plant) -> po.State:
    most = po.optimize(_with_free_feed(plant), objective="throughput")
    return po.simulate(plant, {name: most[name] for name in plant.inputs}, {"F": most["F"]})


def _there_and_back(start: po.State, legs: list[tuple[str, float, float]], back: float) -> list[po.Ramp]:
    """Each leg is a name, its end and its minutes. From the time ``back`` they are undone in the reverse order."""
    ramps, now, total = [], 0.0, sum(minutes for _, _, minutes in legs)
    for name, end, minutes in legs:
        ramps.append(po.Ramp(name, to=end, over=minutes, time=now))
        now += minutes
        ramps.append(po.Ramp(name, to=start[name], over=minutes, time=back + total - now))
    return ramps


def _ramp(name: str, start: po.State, legs: list[tuple[str, float, float]], back: float) -> tuple[po.DynamicRun, float]:
    model = po.dynamics(start, valves=True, ranges=RANGES[name])
    return model.run(getattr(paper, name)(start), _there_and_back(start, legs, back), 2 * back), back


def _ramp_recycle(plant: po.Plant, fullest: po.State) -> tuple[po.DynamicRun, float]:
    return _ramp("recycle", _best_holding(plant, "x_B", LEAST_B), [("V2", fullest["V2"], 1000)], 4000)


def _ramp_isomerization(plant: po.Plant, fullest: po.State) -> tuple[po.DynamicRun, float]:
    legs = [("Qfur", fullest["Qfur"], 960.0), ("T1[37-32]", 2.0, 504.0), ("V2/B1", BEYOND * fullest["V2/B1"], 504.0)]
    return _ramp("isomerization", po.optimize(plant), legs, 4500)


def _ramp_ethylbenzene(plant: po.Plant, fullest: po.State) -> tuple[po.DynamicRun, float]:
    """The DEB recycle's setpoint moves with V1. Held at its last value throughout, the recycle snowballs on the way."""
    start, back = po.optimize(plant), 3000
    minutes = 60 * (fullest["V1"] - start["V1"]) / 40
    ramps = [
        po.Ramp(moved, to=end[name], over=minutes, time=time)
        for moved, name in (("V1", "V1"), ("DEB_recycle", "B2"))
        for end, time in ((fullest, 0), (start, back))
    ]
    return po.dynamics(start, valves=True).run(paper.ethylbenzene(start), ramps, 2 * back), back


RAMPS = {"recycle": _ramp_recycle, "isomerization": _ramp_isomerization, "ethylbenzene": _ramp_ethylbenzene}


def _worst_impurity(name: str, record: po.DynamicRun) -> float:
    """As a multiple of its specification, which is where it starts."""
    return max(float(record[each].max() / record[each].iloc[0]) for each in PURITIES[name])


def _summary(name: str, record: po.DynamicRun, back: float, fullest: po.State) -> dict[str, float]:
    top = record.to_frame().loc[:back].iloc[-1]
    return {
        "first_feed": record["F"].iloc[0],
        "feed_at_the_top": top["F"],
        "steady_bottleneck": fullest["F"],
        "last_feed": record.final["F"],
        "least_capacity_used": min(top[each] / fullest[each] for each in CAPACITIES[name]),
        "worst_impurity": _worst_impurity(name, record),
    }


def _overrides(record: po.DynamicRun) -> pd.DataFrame:
    """When each of the recycle plant's three level loops first and last has more to do than the one before can."""
    signals = record.to_frame()
    acting = {
        "V1 at its limit": signals["V1"] > 0.9999 * signals["V1"].max(),
        "T raised": signals["T.setpoint"] > signals["T.setpoint"].iloc[0] + 0.1,
        "T at its limit": signals["T.setpoint"] > signals["T.setpoint"].max() - 1e-3,
        "B raised": signals["x_B.setpoint"] > 1.01 * LEAST_B,
    }
    times = {event: signals.index[when][[0, -1]] for event, when in acting.items()}
    return pd.DataFrame(times, index=["from_min", "until_min"]).T.rename_axis("event")


def _upsets_at_the_bottleneck(fullest: Mapping[str, po.State]) -> pd.DataFrame:
    """Figures 7 and 11: the bias in fresh B's meter, and the step in the feed's butanes."""
    rows = {}
    for name, level in (("recycle", "stripper.sump"), ("isomerization", "dib.sump")):
        state = fullest[name]
        model = po.dynamics(state, valves=True, ranges=RANGES[name])
        loops = paper.recycle_at_the_bottleneck() if name == "recycle" else paper.isomerization_at_the_bottleneck(state)
        for sign in (1, -1):
            record = model.run(loops, UPSETS[name](sign), 1500)
            rows[name, f"{5 * sign:+} %"] = {
                "level_swing": (record[level] - 50).abs().max(),
                "worst_impurity": _worst_impurity(name, record),
                "last_feed": record.final["F"],
            }
    return pd.DataFrame(rows).T.rename_axis(["plant", "upset"])


def _first_structure(plant: po.Plant) -> pd.DataFrame:
    """1 % more DEB recycle, with the paper's usual gain on levels and with a twentieth of it."""
    start, rows = po.optimize(plant), {}
    model = po.dynamics(start, valves=True)
    for gain in (2.0, 0.1):
        try:
            step = po.Step("B2", 0.01 * start["B2"], time=10)
            record, outcome = model.run(paper.ethylbenzene_first(start, gain), step, 600), "holds"
        except po.RunStoppedError as stop:
            assert stop.run is not None
            record, outcome = stop.run, stop.cause
        level = record["column1.sump"]
        rows[gain] = {"outcome": outcome, "minutes": record.duration, "lowest": level.min(), "highest": level.max()}
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("level_gain")


def _cost_at_the_feed(name: str, fullest: po.State) -> dict[str, float | str]:
    """At the bottleneck, with the capacities lifted. A back-off is the overshoot of the first and last values."""
    valves, pairs = CAPACITIES[name], AT_THE_FEED[name]
    lifted = {each: (0.001 * fullest[each], 2 * fullest[each]) for each in valves}
    model = po.dynamics(fullest, valves=True, ranges=RANGES[name] | lifted)
    quick, slow = model.loops_for(pairs, lag=2, dead_time=0), model.loops_for(pairs, lag=2, dead_time=7.5)
    analysed = [each for each in pairs if each.startswith("x_") or each in PURITIES[name]]
    loops = [b if isinstance(a, po.Loop) and a.name in analysed else a for a, b in zip(quick, slow, strict=True)]
    runs = [model.run(loops, UPSETS[name](sign), 600).to_frame()[list(valves)] for sign in (1, -1)]
    back_off = pd.concat([each.max() - np.maximum(each.iloc[0], each.iloc[-1]) for each in runs], axis=1).max(axis=1)
    free, tighter = _with_free_feed(fullest.plant), {f"{each}_max": fullest[each] - back_off[each] for each in valves}
    richest = po.optimize(free)
    return {
        "paper": PUBLISHED_COST[name],
        **{f"{each}_back_off_percent": 100 * back_off[each] / fullest[each] for each in valves},
        "throughput_lost_percent": 100 * (1 - po.optimize(free, tighter, objective="throughput")["F"] / fullest["F"]),
        "profit_lost_percent": 100 * (1 - po.optimize(free, tighter, start=richest).cost / richest.cost),
    }


if __name__ == "__main__":
    show(run())
