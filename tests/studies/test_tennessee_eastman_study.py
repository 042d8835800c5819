"""The Tennessee Eastman study against Ricker's tables and recorded runs, and Larsson's conclusions."""

import numpy as np
import pytest
from pytest import approx

import plantopt as po
from plantopt.studies.tennessee_eastman import disturbance, ricker_loops, with_ratio_stations

pytestmark = pytest.mark.slow

ALWAYS = {"agitator_full", "level_min", "pressure_max", "steam_min"}


def test_rickers_six_optima(study):
    optima = study("tennessee_eastman")["optima"]
    assert list(optima["cost"]) == approx([114.31, 181.09, 43.93, 243.92, 194.60, 49.24], rel=1e-3)
    assert list(optima["reactor_T"]) == approx([122.9, 124.2, 121.9, 128.2, 124.6, 123.0], abs=0.05)
    assert list(optima["production"])[3:] == approx([22380, 14589, 12465], rel=2e-4)
    assert optima["largest_valve_deviation"].max() < 0.4
    for mode, active in optima["active"].items():
        own = {"condenser_water_max" if mode in (3, 6) else "recycle_valve_min"} | (
            {"wide_open"} if mode > 3 else set()
        )
        assert set(active.split()) == ALWAYS | own


def test_the_unstable_modes(study):
    modes = study("tennessee_eastman")["unstable-modes"][["mode", "real", "imaginary"]].to_numpy()
    assert modes == approx(np.array([[0, 3.065, 5.084], [0, 0.025, 0.155], [1, 0.597, 6.278]]), abs=0.002)


@pytest.mark.parametrize("idv", [1, 2, 4, 7])
def test_rickers_recorded_runs(study, idv):
    """His have noise, which widens the pressure's range and moves the means a little."""
    runs = study("tennessee_eastman")["runs"]
    his, ours = runs.loc[idv, "Ricker"], runs.loc[idv, "plantopt"]
    assert ours.iloc[2:].to_numpy() == approx(his.iloc[2:].to_numpy(), rel=0.015)
    assert ours["highest_pressure"] == approx(his["highest_pressure"], abs=5)
    assert ours["lowest_pressure"] == approx(his["lowest_pressure"], abs=25 if idv == 1 else 5)


def test_without_the_a_feed_the_override_cuts_the_production(study):
    ours = study("tennessee_eastman")["runs"].loc[6, "plantopt"]
    assert ours["product"] == approx(20.9, rel=0.05) and ours["highest_pressure"] == approx(2961, abs=10)


def test_larssons_variables_lose_least_and_the_inert_can_be_infeasible(study):
    losses = study("tennessee_eastman")["losses"].drop("the optimum's cost")
    assert set(losses.sum(axis=1, skipna=False).nsmallest(2).index) == {
        "C_in_purge, recycle",
        "C_in_purge, compressor_work",
    }
    assert losses.loc[["B_in_purge, recycle", "C_in_purge, B_in_purge"]].isna().any(axis=1).all()


def under_rickers_loops(mode, changes, duration):
    model = po.dynamics(with_ratio_stations(po.simulate(po.load("tennessee-eastman", mode=mode))))
    return model.run(ricker_loops(is_sampled=False), changes, duration)


def test_the_cap_keeps_the_mix_when_the_d_feed_runs_out_and_loop_19_relieves_the_condenser():
    """In mode 3 his D valve is 89.13 % open, and the condenser's is at 99 %."""
    run = under_rickers_loops(3, po.Ramp("rate", 30, over=1440), 6000)
    assert run.final["product"] == approx(18.04 * 100 / 89.13, rel=0.01)
    assert (run.final["G_in_product"], run.final["condenser_water"]) == approx((90.09, 95), abs=0.05)


def test_a_sticking_valve_moves_only_in_jumps_of_its_band():
    run = under_rickers_loops(0, [*disturbance(15, time=0), *disturbance(5, time=10)], 240)
    moves = np.abs(np.diff(run["condenser_water"]))
    assert (moves > 1e-6).any() and moves[moves > 1e-6] == approx(2, abs=0.05)
