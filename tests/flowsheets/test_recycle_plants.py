"""The three plants of Jagtap, Kaistha and Skogestad (2013), and their studies."""

import importlib

import numpy as np
import pytest
from pytest import approx
from sheets import overall_imbalance

import plantopt as po

# The feasible throughputs and feed compositions to draw from, and the paper's degrees of freedom.
PLANTS = {
    "recycle": ({"F": (80, 190), "z_B": (0, 0.2)}, 7),
    "isomerization": ({"F": (200, 305), "z_iC4": (0.21, 0.3), "z_iC5": (0.04, 0.06)}, 8),
    "ethylbenzene": ({"F": (500, 735), "z_EB": (0, 0.02)}, 9),
}


@pytest.mark.parametrize("name", PLANTS)
def test_cold_optima_across_the_range_close_their_balances(built_in, name):
    plant, (ranges, freedom), rng = built_in(name), PLANTS[name], np.random.default_rng(4)
    assert len(plant.inputs) + 1 == freedom  # the paper counts the feed
    for count in range(20):
        best = po.optimize(plant, {key: rng.uniform(*ends) for key, ends in ranges.items()})
        assert best.active <= plant.limits.keys() and not best.violated
        if count < 2:
            assert max(overall_imbalance(plant.model.fs, best.value)) < 1e-9


@pytest.mark.parametrize(
    ("name", "F", "limit"),
    [("recycle", 200, "V2_max"), ("isomerization", 330, "Qfur_max"), ("ethylbenzene", 760, "V1_max")],
)
def test_past_the_bottleneck(built_in, name, F, limit):
    with pytest.raises(po.InfeasibleError) as caught:
        po.optimize(built_in(name), {"F": F})
    assert limit in caught.value.limits and caught.value.limits <= built_in(name).limits.keys()


def test_both_back_ends_agree_on_a_recycle(built_in, backends, monkeypatch):
    found = []
    for backend in (backends[0], backends[-1]):
        monkeypatch.setenv("PLANTOPT_IPOPT", backend)
        found.append(dict(po.optimize(built_in("ethylbenzene"), {"F": 720}).shadow_prices))
    assert found[0] == approx(found[1], rel=1e-6)


@pytest.mark.parametrize(
    ("name", "further_off"),
    [
        ("recycle", {}),
        ("isomerization", {"n-butane at the reactor outlet": -15}),
        ("ethylbenzene", {"ethylene in the first reactor": -5, "cooling (MW)": 5}),
    ],
)
def test_study(built_in, monkeypatch, name, further_off):
    monkeypatch.setattr(po, "load", built_in)
    tables = importlib.import_module(f"plantopt.studies.{name}").run()
    if "rebuild" in tables:
        deviations = tables["rebuild"]["deviation_percent"]
        assert deviations[deviations.abs() > 5].round().to_dict() == further_off
    regions = tables["regions"]
    assert regions["free_dof"].to_list() == regions["paper_free_dof"].to_list()
    assert [each[0] for each in regions["becomes_active"][1:]] == regions["paper_becomes_active"][1:].to_list()
    along_the_path, directly, richest = tables["throughput"]["plantopt"]
    assert along_the_path == approx(directly, rel=1e-7) and richest < directly + 1e-6
    losses = tables["losses"].pivot(columns="choice", values="local_worst_case")
    assert (losses["best"] <= losses["paper"]).all()
    if name == "isomerization":  # the paper's order of economic weight, which nothing was calibrated to
        weights = tables["shadow-prices"]["throughput_per_percent"]
        assert weights["Qfur_max"] > weights["V1_max"] > weights["V2_max"] > 0


@pytest.mark.parametrize(
    ("name", "valves", "differing", "manipulators"),
    [
        ("recycle", 13, [], ["V1", "V2", "V2"]),
        ("isomerization", 14, ["product_nC4_max", "dib.drum"], ["Qfur", "V1", "V2"]),
        ("ethylbenzene", 15, [], ["V1", "V1", "V1", "B2"]),
        ("hda", 9, [], ["F_toluene", "F_toluene"]),
        ("hda-cs1", 9, ["h2_ratio_min", "x_CH4_gas"], ["F_toluene", "F_toluene"]),
    ],
)
def test_the_loops_beside_the_published_ones(built_in, monkeypatch, name, valves, differing, manipulators):
    """The counts of valves are the papers'; HDA's eight and the furnace's setpoint make nine."""
    monkeypatch.setattr(po, "load", built_in)
    tables = importlib.import_module("plantopt.studies.plantwide").compare(name)
    loops, regions = tables["loops"], tables["regions"]
    assert len(loops) == loops["input"].nunique() == loops["published"].nunique() == valves
    assert sorted(loops.index[~loops["same"]]) == sorted(differing)
    assert regions["manipulator"].to_list() == manipulators
    assert all(solved.split()[0] == solved.split()[-1] for solved in regions["solved"])
    back_off = tables["back-off"]
    assert back_off["reoptimized"].to_list() == approx(back_off["linear"].to_list(), rel=0.15)
    if name == "ethylbenzene":  # unlike table 3's step 4, it keeps the recycle on flow control
        assert tables["local-inventories"]["local"].to_dict() == {"L1_max": "F", "column1.sump": "L1"}
    if name == "recycle":  # table 1, step 4
        assert tables["local-inventories"]["local"].to_dict() == {
            "V2_max": "FB",
            "stripping_T": "V2",
            "stripper.sump": "B1",
        }
