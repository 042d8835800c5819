"""Schemes that an engineer writes out by hand: a split range, and the paper's two for the ethylbenzene plant."""

import pytest
import tomlkit
from pytest import approx

import plantopt as po


def controller(tag, measures, moves, gain, integral_time=None, **more):
    loop = {"tag": tag, "kind": tag[:2], "measures": measures, "moves": moves, "gain": abs(gain), **more}
    loop["action"] = "reverse" if gain > 0 else "direct"
    return loop | ({"integral_time": integral_time} if integral_time else {})


def ratio(tag, moves, measures):
    return {"tag": tag, "kind": "FF", "moves": moves, "measures": measures}


def written(path, loops):
    path.write_text(tomlkit.dumps({"format": 1, "loop": loops}), "utf-8")
    return path


def with_split_range(**second):
    """The boil-up holds a tray until it is at its limit of 490 kmol/h, and then the feed does."""
    first = {"tag": "SR1", "kind": "SR", "split": "heat", "between": [0, 50], "moves": "V", "travel": [0, 490]}
    feed = {"tag": "SR2", "kind": "SR", "split": "heat", "between": [50, 100], "moves": "F", "travel": [520, 0]}
    return [
        controller("PC1", "column.pressure", "Qc", -0.5, 5),
        controller("LC1", "column.sump", "B", -23),
        controller("LC2", "column.drum", "D", -18),
        controller("TC1", "T5", "heat", 0.8, 5, lag=1, derivative_time=0.2),
        ratio("FF1", "L", "F"),
        controller("AC1", "xD", "FF1", 1.5, 8, setpoint=0.95, dead_time=5),
        first,
        feed | {"select": "min"} | second,
    ]


def test_a_split_range_hands_its_loop_to_the_feed(built_in, tmp_path):
    plant = built_in("benzene-toluene")
    scheme = po.prove_scheme(plant, written(tmp_path / "split.toml", with_split_range()), {"F": (300, 520)})
    end = scheme.series("ramp up to the highest rate").iloc[-1]
    tray = po.optimize(plant)["T5"]
    assert (end["V"], end["T5"], end["xD"]) == approx((490, tray, 0.95), rel=1e-4) and end["F"] < 500
    steady = po.simulate(plant, {"T5": tray, "xD": 0.95}, {"F": end["F"]})
    assert steady["V"] == approx(490, rel=1e-3)
    assert scheme.loops.loc["TC1", "valve"] == "V"
    assert "As heat goes from 50 to 100 %, SR2 moves F from 520 to 0 kmol/h" in scheme.loops.loc["SR2", "description"]
    again = po.prove_scheme(plant, scheme.write(tmp_path / "again.toml"), {"F": (300, 520)})
    assert again.loops.equals(scheme.loops) and again.runs.equals(scheme.runs)


@pytest.mark.parametrize(
    ("second", "message"),
    [
        ({"between": [100, 50]}, "two rising per cents"),
        ({"between": [40, 100]}, "SR1 and SR2 overlap"),
        ({"travel": [1, 1]}, "two different numbers"),
        ({"travel": ["open", 0]}, "travel in loop 8"),
        ({"split": "other"}, "No loop moves the split range other"),
        ({"gain": 1}, "gain"),
    ],
)
def test_a_faulty_leg_is_named(built_in, tmp_path, second, message):
    path = written(tmp_path / "split.toml", with_split_range(**second))
    with pytest.raises(po.InputError, match=message):
        po.prove_scheme(built_in("benzene-toluene"), path, {"F": (340, 360)})


def ethylbenzene(*own):
    """Jagtap, Kaistha and Skogestad (2013), tables 3 and A3. The pressures, drums and cooling are tuned by us."""
    return [
        controller("TC1", "T_R1", "reactor1.duty", 1e7, 10),
        controller("PC1", "column1.pressure", "column1.cooling", -2.5e6, 3.6),
        controller("PC2", "column2.pressure", "column2.cooling", -5e6, 3.8),
        controller("LC1", "column1.drum", "D1", -66),
        controller("LC2", "column2.drum", "D2", -38),
        controller("FC1", "mixer.total_flow", "fresh_benzene", 0.5, 0.3),
        ratio("FF1", "FC1", "effluent1"),
        controller("LC3", "volume1", "FF1", 5 * 2 / 400, 30),
        ratio("FF2", "effluent1", "effluent2"),
        controller("LC4", "volume2", "FF2", 5 * 1.5 / 400, 30),
        controller("TC2", "T1[13]", "effluent2", -0.8 * 2500 / 80, 18.5, lag=2),
        controller("AC1", "x_Bz_D2", "TC2", -0.08 * 80 / 0.0016, 100, dead_time=7.5),
        ratio("FF3", "L1", "effluent2"),
        controller("TC3", "T2[18]", "V2", 4.4 * 1113.3 / 244.7, 11, lag=2),
        controller("AC2", "x_DEB_D2", "L2", -0.32 * 83_251 / 106.17 / 0.002, 88.5, dead_time=7.5),
        ratio("FF4", "F", "mixer.total_flow"),
        {"tag": "HC1", "kind": "HC", "moves": "V1", "setpoint": [[600, 640], [630.6, 698.3], [660, 755]]},
        *own,
    ]


@pytest.mark.slow
def test_the_papers_first_ethylbenzene_structure_fails_where_its_final_one_runs(built_in, tmp_path):
    first = ethylbenzene(
        controller("LC5", "column1.sump", "FF4", 2 * 15 / 1598), controller("LC6", "column2.sump", "B1", 37)
    )
    final = ethylbenzene(
        controller("LC5", "column1.sump", "B1", -64),
        controller("LC6", "column2.sump", "B2", -31),
        controller("FC2", "B2", "FF4", 0.4 * 3 / 1598, 400),
    )
    plant, rates = built_in("ethylbenzene"), {"F": (600, 660)}
    bad, good = (po.prove_scheme(plant, written(tmp_path / "paper.toml", each), rates) for each in (first, final))
    assert not bad.proved and bad.runs["status"].iloc[-1] in ("drained", "overflowed", "unstable")
    assert (good.runs.loc[bad.runs.index, "status"] == "passed").all()
