"""Utilities in a case's cost, when a duty changes sign; and gas that is bought by volume."""

import pytest
from cases import written

import plantopt as po

TRIM = """
format = 1
components = ["hexane"]
properties = "ideal"
[units]
feed = { type = "feed", flow = 100, temperature = "30 degC", pressure = "3 bar", phase = "liquid" }
trim = { type = "heater", from = "feed", temperature = "40 degC", phase = "liquid" }
[measurements]
Q = { variable = "trim.duty", unit = "GJ/h" }
[prices]
steam = "10 $/GJ"
cooling = "1 $/GJ"
"""
FREE = ('temperature = "40 degC"', 'start = "temperature = 40 degC"')
NO_COOLING = ('cooling = "1 $/GJ"\n', "")
EITHER_SIDE = '[limits]\n"trim.duty_min" = false\n'


def trim(folder, *changes, more=""):
    return po.load(written(folder, *changes, text=TRIM, more=more))


def by_hand(duty):
    return 10 * duty if duty > 0 else -duty


@pytest.mark.parametrize("start", ["30 degC", "50 degC"])
def test_a_duty_is_priced_on_the_side_where_it_is(tmp_path, start):
    plant = trim(tmp_path, ("30 degC", start))
    assert not plant.limits
    cold, hot = (po.simulate(plant, at={"feed.temperature": T}) for T in (25, 55))
    assert cold["Q"] > 0.2 and hot["Q"] < -0.2
    assert [cold.cost, hot.cost] == pytest.approx([by_hand(cold["Q"]), by_hand(hot["Q"])], rel=1e-9)


def test_with_no_prices_heat_that_is_removed_earns_nothing(tmp_path):
    plant = po.load(written(tmp_path, text=TRIM.partition("[prices]")[0]))
    cold, hot = (po.simulate(plant, at={"feed.temperature": T}) for T in (25, 55))
    assert [cold.cost, hot.cost] == pytest.approx([cold["Q"] / 0.0036, 0], abs=1e-7)


def test_a_duty_of_zero_that_is_a_disturbance_is_priced(tmp_path):
    more = '[disturbances]\nq = { variable = "trim.duty", unit = "GJ/h", span = 0.1 }'
    plant = trim(tmp_path, (FREE[0], "duty = 0"), more=more)
    assert [po.simulate(plant, at={"q": q}).cost for q in (0.2, -0.2)] == pytest.approx([2, 0.2], rel=1e-9)


def test_a_side_with_no_price_is_closed_by_a_limit(tmp_path):
    plant = trim(tmp_path, NO_COOLING)
    with pytest.raises(po.InfeasibleError, match=r"trim\.duty_min"):
        po.optimize(plant, {"feed.temperature": 55})
    with pytest.raises(po.InputError, match="may use cooling, which has no price"):
        trim(tmp_path, NO_COOLING, more=EITHER_SIDE)


def test_a_free_duty_keeps_its_side_unless_that_limit_is_dropped(tmp_path):
    assert po.optimize(trim(tmp_path, FREE)).active == {"trim.duty_min"}
    plant = trim(tmp_path, FREE, more=EITHER_SIDE + 'cool = "trim.temperature <= 45 degC"')
    cooled, idle = po.optimize(plant, {"feed.temperature": 55}), po.optimize(plant)
    assert cooled.active == {"cool"} and cooled.cost == pytest.approx(-cooled["Q"], rel=1e-8)
    assert idle["trim.temperature"] == pytest.approx(30, abs=0.05)  # at the corner, where it takes neither


def test_a_pump_earns_nothing_from_a_fall_in_pressure(tmp_path):
    pump = 'pump = { type = "pump", from = "trim", pressure = "5 bar" }\n[measurements]'
    changes = ("[measurements]", pump), ('"40 degC"', '"30 degC"'), ("10 $/GJ", "0 $/GJ"), ('"1 $/GJ"', "0")
    more = 'power = "30 $/GJ"\n[disturbances]\nP = "feed.pressure"'
    plant = trim(tmp_path, *changes, more=more)
    assert po.simulate(plant, at={"P": 3}).cost > 0.1 and po.simulate(plant, at={"P": 7}).cost == pytest.approx(
        0, abs=1e-9
    )
    with pytest.raises(po.InputError, match=r"units\.pump\.pressure: A pump raises the pressure.* 300 kPa"):
        trim(tmp_path, *changes, ("5 bar", "2 bar"), more=more)


def test_a_feed_its_price_and_its_limit_in_standard_volumes(tmp_path):
    more = 'feed = "$3/Mscf"\n[limits]\nmost = "trim.flow <= 3 MMscfd"'
    changes = ("flow = 100", 'flow = "2241.4 Nm3/h"'), ("10 $/GJ", "0 $/GJ"), ("Q =", 'out = "trim.flow"\nQ =')
    plant = trim(tmp_path, *changes, more=more)
    state, scf = po.simulate(plant), 100 / 0.45359237 * 379.484
    assert state["feed.flow"] == pytest.approx(2241.4) and plant.disturbances["feed.flow"].unit == "Nm3/h"
    assert state["out"] == pytest.approx(100, rel=1e-5)
    assert [state.cost, state.limits.loc["most", "value"]] == pytest.approx([3e-3 * scf, 24e-6 * scf], rel=1e-5)
    assert po.simulate(plant, at={"feed.flow": 4482.8})["Q"] == pytest.approx(2 * state["Q"])
