"""The HDA plant in closed loop, against what hardly depends on tuning in Kiatpiriya (2007)."""

import pytest
from pytest import approx

pytestmark = pytest.mark.slow

FEED_STEPS = ["Dyn1", "Dyn2"]


def test_the_five_hour_totals_are_near_the_thesiss(study):
    totals = study("hda_dynamics")["totals"]
    assert list(totals["benzene", "plantopt"]) == approx(list(totals["benzene", "thesis"]), rel=0.15, abs=0.06)
    quench = totals.xs("Dyn4", level="step")
    for duty in ("Q_furnace", "Q_cooler"):
        assert list(quench[duty, "plantopt"]) == approx(list(quench[duty, "thesis"]), rel=0.1)


def test_after_a_feed_step_the_temperatures_drift_least_in_cs3(study):
    drift = study("hda_dynamics")["drift"]["T_inlet"]
    for step in FEED_STEPS:
        own = drift.xs(step, level="step")
        others = own.drop("CS3")
        assert own.loc["CS3", "plantopt"] < others["plantopt"].min() / 2
        assert list(others["plantopt"]) == approx(list(others["thesis"]), rel=0.3)


def test_a_warmer_quench_moves_the_reactor_only_in_ref1(study):
    drift = study("hda_dynamics")["drift"]["T_outlet", "plantopt"].xs("Dyn4", level="step")
    assert drift["REF1"] > 10 * drift.drop("REF1").max()


def test_without_its_flow_loops_the_thesis_ranks_the_loops_errors_as_we_do_but_for_its_two_closest(study):
    orders = study("hda_dynamics")["rankings"].loc["loops"].replace("CS2", "CS1", regex=True)
    assert list(orders["plantopt"]) == list(orders["thesis_without_flow_loops"])
