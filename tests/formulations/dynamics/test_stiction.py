"""Sticking valves, against answers worked by hand."""

import numpy as np
import pytest
from pytest import approx

import plantopt as po

TANK = po.TransferMatrix(2.0, 5.0)


def slips(run):
    values = run["u1"]
    return values[values.diff().abs() > 1e-6]


def test_a_ramp_becomes_a_staircase_until_the_valve_is_freed():
    changes = [po.Ramp("u1", 2, over=20), po.Stiction("u1", 0.3, time=5), po.Stiction("u1", 0, time=15)]
    run = TANK.run(changes=changes, duration=30)
    stairs = slips(run).loc[5.01:14.99]
    assert stairs.index.tolist() == approx([8, 11, 14], abs=0.02)
    assert stairs.tolist() == approx([0.8, 1.1, 1.4], abs=0.002)
    assert run["u1.asked"].to_numpy() == approx(np.minimum(run["u1"].index / 10, 2), abs=1e-6)
    assert run.final["u1"] == approx(2) and run["u1"].index.is_unique and run["u1"].index.is_monotonic_increasing


@pytest.mark.parametrize(("size", "reached"), [(0.29, 0.0), (0.31, 0.31)])
def test_a_step_moves_it_only_beyond_its_band(size, reached):
    run = TANK.run(changes=[po.Stiction("u1", 0.3), po.Step("u1", size, time=1)], duration=10)
    assert run.final["u1"] == approx(reached)


def test_integral_action_makes_a_cycle_that_ends_no_run():
    # The demand is 0.1 + 0.02 t until it reaches the band. The valve then has only 0 and 0.3 for the 0.05 it needs.
    run = TANK.run(po.Loop("y1", "u1", 1.0, 5.0), [po.Stiction("u1", 0.3), po.Step("y1", 0.1)], duration=300)
    found = slips(run)
    assert found.index[0] == approx(10, abs=0.03) and len(found) > 10
    assert found.tolist()[:10] == approx([0.3, 0] * 5, abs=0.005)


def test_a_sampled_loop_slips_when_a_reading_arrives():
    loop = po.Loop("y1", "u1", 2.0, sample_time=4.0)
    found = slips(TANK.run(loop, [po.Stiction("u1", 0.3), po.Step("y1", 1, time=1)], duration=7))
    assert found.index.tolist() == approx([1, 4], abs=1e-4)
    assert found.tolist() == approx([2, 2 * (1 - 4 * (1 - np.exp(-3 / 5)))], rel=1e-4)


def test_bad_stictions_are_named():
    with pytest.raises(po.InputError, match="cannot be negative"):
        po.Stiction("u1", -1)
    with pytest.raises(po.InputError, match="y1"):
        TANK.run(changes=po.Stiction("y1", 1))
    with pytest.raises(po.InputError, match="to and fro"):
        po.TransferMatrix(2.0, 0.0).run(po.Loop("y1", "u1", 1.0), [po.Stiction("u1", 0.1), po.Step("y1", 1, time=1)])
