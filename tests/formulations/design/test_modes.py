"""Regions are merged where little money comes and goes, and workers change no result."""

import json
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import pyomo.environ as pyo
import pytest
from pytest import approx

import plantopt as po
from plantopt.formulations._design._merging import merged
from plantopt.formulations._regions._chart import RegionChart
from plantopt.formulations._selection._contest import Contest
from plantopt.formulations._selection._shortlist import Shortlist

RANGE = {"d": (0.5, 6.0)}
CAPS = [2.0, 2.1, 2.2, 4.0, 4.1, 5.2]


def capped(caps=CAPS, margin=100.0, today=1.0):
    """Each input would follow d, and stops at its cap. Beyond it, the cap's price is 2 (d - cap)."""
    m = pyo.ConcreteModel()
    m.u, m.d = pyo.Var(range(len(caps))), pyo.Param(initialize=today, mutable=True)
    return po.Plant(
        m,
        cost=sum((u - m.d) ** 2 for u in m.u.values()) - margin * m.d,
        inputs={f"u{k}": u for k, u in m.u.items()},
        disturbances={"d": po.Disturbance(m.d, span=0.02)},
        limits={f"cap{k}": po.Limit(m.u[k], upper=cap) for k, cap in enumerate(caps)},
        measurements={f"gap{k}": po.Measurement(u - m.d, error=0.01) for k, u in m.u.items()},
    )


@pytest.fixture(scope="module")
def design():
    return po.design(capped(), RANGE, best=1, quick=True)


def test_the_cheapest_boundaries_go(design):
    assert [each.regions for each in design.modes] == [(1, 2), (3, 4), (5, 6), (7,)]
    assert [each.mode for each in design.regions] == [1, 1, 2, 2, 3, 3, 4]
    assert [(each.lower, each.upper) for each in design.modes[:2]] == [approx((0.5, 2.1)), approx((2.1, 4.0))]


def test_a_limit_is_worth_its_highest_price_times_its_most_room(design):
    by_hand = [2 * (2.1 - 2.0) * (2.0 - 0.5), 2 * (4.0 - 2.2) * (2.2 - 2.1), 2 * (5.2 - 4.1) * (4.1 - 4.0), 0]
    assert [each.worth for each in design.modes] == approx(by_hand)
    first, second = design.modes[:2]
    assert first.passing.loc["cap0"].to_list() == [approx(0.3), approx(2.0), approx(2.1), False]
    assert "cap0 can bind too" in design.recommendation[0] and first.control.sweep["broken"].iloc[-1] == ("cap0",)
    # Held where it does not bind, a limit loses less than it is worth.
    assert second.passing.loc["cap2", "held"] and second.control.sweep["loss"].iloc[0] == approx(0.1**2)


def test_every_region_keeps_its_optimum_and_has_its_modes_loops(design):
    data = json.loads(json.dumps(design.to_dict(), allow_nan=False))
    assert [len(each["active"]) for each in data["regions"]] == list(range(7))
    assert len({tuple(each) for each in data["regions"]}) == 1
    for region, stored in zip(design.regions, data["regions"], strict=True):
        assert region.lower < region.optimum["d"] < region.upper
        assert stored["loops"] == data["modes"][region.mode - 1]["loops"] != []
    assert set(design.to_frame()["region"]) == set(range(1, 8))
    assert sum(each.startswith("For d") for each in design.recommendation) == 4


def test_only_the_modes_are_ranked_and_today_leads_its_own(monkeypatch):
    ranked, enter = [], Shortlist._enter
    monkeypatch.setattr(Shortlist, "_enter", lambda self, *rest: (ranked.append(self.best["d"]), enter(self, *rest)))
    design = po.design(capped(today=2.15), RANGE, best=1, quick=True)
    today = design.modes[design.regions[2].mode - 1]
    assert len(today.regions) > 1 and today.designed_in == 3 and today.optimum["d"] == approx(2.15)
    assert ranked == [each.optimum["d"] for each in design.modes if each.optimum.free_dof]


@pytest.mark.parametrize("plant", [{"caps": [2.0, 2.001, 2.002]}, {"caps": [1.5, 2.5, 3.5, 4.5, 5.5], "margin": 0}])
def test_few_regions_or_dear_limits_are_not_merged(plant):
    design = po.design(capped(**plant), RANGE, best=1, quick=True)
    assert [each.regions for each in design.modes] == [(k + 1,) for k in range(len(plant["caps"]) + 1)]


def test_a_mode_that_no_set_can_be_held_across_falls_apart():
    plant = capped([2.0, 2.06, 2.4, 2.7], today=1.95)
    m, measured = plant.model, dict(plant.measurements)
    # With today's setpoint, about zero, this has no root once d is above 2.05.
    gap, size = m.u[3] - m.d, (1 + pyo.tanh(100 * (m.d - 2.05))) / 2
    measured["gap3"] = po.Measurement(gap + size * (1 + gap**2), error=0.01)
    plant = po.Plant(m, plant.objectives["cost"], plant.inputs, plant.disturbances, plant.limits, measured)
    assert merged(po.regions(plant, {"d": (1.9, 3)}), 1.95)[0].members == range(2)
    design = po.design(plant, {"d": (1.9, 3)}, best=1, quick=True)
    assert len(design.modes) == 5 and design.modes[0].control


def test_a_pin_holds_in_every_mode_that_holds_its_variable():
    plant = capped()
    m = plant.model
    measured = {**plant.measurements, "sum": po.Measurement(m.u[4] + m.u[5] - 2 * m.d, error=0.01)}
    plant = po.Plant(m, plant.objectives["cost"], plant.inputs, plant.disturbances, plant.limits, measured)
    for valve in ("u4", "u5"):
        loops = po.design(plant, {"d": (0.5, 4.05)}, best=1, quick=True, hold=["sum"], pin={"sum": valve}).to_frame()
        assert loops.query("controlled == 'sum'")["input"].to_list() == [valve] * 5


def test_a_point_of_design_that_fails_gives_way_to_a_solved_one(monkeypatch):
    solve = RegionChart.optimum_at

    def only_solved_points(chart, point):
        if not any(point["d"] in each.cost.index for each in chart.regions):
            raise po.ConvergenceError("No luck.")
        return solve(chart, point)

    monkeypatch.setattr(RegionChart, "optimum_at", only_solved_points)
    design = po.design(capped([2.0]), RANGE, best=1, quick=True)
    assert all(each.lower < each.optimum["d"] < each.upper and each.control for each in design.regions)


@pytest.mark.slow
def test_workers_solve_the_scenarios_and_change_no_result(monkeypatch):
    plant = po.load("benzene-toluene")
    alone = po.design(plant).to_dict()
    run = Contest.run

    def already_over(contest):
        assert not contest.wanted()
        run(contest)

    monkeypatch.setattr(Contest, "run", already_over)
    with ProcessPoolExecutor(2, get_context("spawn")) as executor:
        together = po.design(plant, executor=executor)
    assert together.scheme.proved and together.to_dict() == alone
