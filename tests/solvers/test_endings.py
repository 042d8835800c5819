"""Hopeless work ends soon, and says why."""

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

import plantopt as po
from plantopt.solvers import _solve
from plantopt.solvers._budget import Budget
from plantopt.solvers._path import _trace


def drying_tray():
    """What is drawn off leaves ``liquid``, which must carry a fixed amount of heavies away."""
    m = pyo.ConcreteModel()
    m.feed, m.draw = pyo.Var(initialize=100.0), pyo.Var(initialize=60.0)
    m.liquid, m.heavies = pyo.Var(initialize=40.0, bounds=(0, None)), pyo.Var(initialize=0.0)
    m.balance = pyo.Constraint(expr=m.liquid + m.draw == m.feed)
    m.carried = pyo.Constraint(expr=m.heavies + pyo.log(m.liquid / 40) == 0)
    feed, measured = {"feed": po.Disturbance(m.feed, 1.0)}, {"liquid": m.liquid, "twice": 2 * m.liquid - m.feed}
    return po.Plant(m, inputs={"draw": m.draw}, disturbances=feed, measurements=measured)


@pytest.fixture
def taken_as_large(monkeypatch):
    monkeypatch.setattr(_solve, "is_large", lambda problem: True)


def test_a_large_plant_that_runs_dry_is_refused_where_it_does(taken_as_large):
    plant = drying_tray()
    assert po.simulate(plant, {"draw": 99.9})["liquid"] == approx(0.1)
    with pytest.raises(po.ConvergenceError, match="ends at") as refusal:
        po.simulate(plant, {"draw": 150.0})
    assert refusal.value.limits == {"draw", "liquid.lb"}
    assert refusal.value.misses["draw"] == approx(50, abs=0.8)
    with pytest.raises(po.ConvergenceError, match="lies 50 % of the way"):
        po.simulate(plant, at={"feed": 20.0})
    with pytest.raises(po.InfeasibleError) as refusal:
        po.simulate(plant, {"twice": -130.0})
    assert refusal.value.exit_code == po.InfeasibleError.exit_code
    assert refusal.value.misses["twice"] == approx(30, abs=1.6)


def test_a_path_that_only_creeps_leaves_a_failed_gap_and_goes_on(monkeypatch):
    m = pyo.ConcreteModel()
    m.u, m.d = pyo.Var(initialize=0.0), pyo.Var(initialize=0.0)
    plant = po.Plant(m, cost=(m.u - pyo.exp(m.d)) ** 2, inputs={"u": m.u}, disturbances={"d": po.Disturbance(m.d, 1.0)})
    step = _trace._Walker._step

    def creeping(walker, origin, value, other=None):
        """Across 0.5 to 0.505 only tiny steps succeed: it would take half a million of them."""
        low, high = sorted((origin.value, value))
        return None if high > 0.5 and low < 0.505 and high - low > 2e-8 else step(walker, origin, value, other)

    monkeypatch.setattr(_trace._Walker, "_step", creeping)
    monkeypatch.setattr("plantopt.solvers._budget._SMALL_WORK", 0.0)
    with Budget(10_000):
        chart = po.regions(plant, {"d": (0.0, 1.0)})
    (gap,) = chart.gaps
    assert gap.status == "failed" and "no headway" in gap.message
    assert (gap.lower, gap.upper) == approx((0.5, 0.505), abs=1e-4)
    assert chart.optimum_at({"d": 1.0})["u"] == approx(np.e)
