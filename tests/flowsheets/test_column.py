import numpy as np
import pyomo.environ as pyo
import pytest
from columns import flowsheet, imbalance, random_binary, random_complex
from pytest import approx

import plantopt as po

AB = po.ConstantVolatility({"a": 2.0, "b": 1.0})
LIQUID = {"flow": 100.0, "composition": {"a": 0.5, "b": 0.5}, "vapor_fraction": 0.0}


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.parametrize("make", [random_binary, random_complex])
def test_random_columns_converge_cold_with_closed_balances(make, seed):
    m, specifications = make(seed)
    m.fs.column.initialize(*(quantity == number for quantity, number in specifications))
    assert [quantity.value for quantity, _ in specifications] == approx([n for _, n in specifications], rel=1e-9)
    assert imbalance(m) < 1e-8
    assert min(each.value for flows in (m.fs.column.L, m.fs.column.V) for each in flows.values()) > 0


def test_near_total_reflux_it_meets_fenskes_equation():
    m = flowsheet(AB, {"feed": (4, LIQUID)}, trays=7)
    column = m.fs.column
    column.initialize(column.reflux_ratio == 1e7, column.distillate_flow == 50)
    top, bottom = column.xD["a"].value, column.xB["a"].value
    assert top / (1 - top) * (1 - bottom) / bottom == approx(2.0**8, rel=1e-5)


def test_with_many_trays_it_meets_underwoods_minimum_reflux():
    m = flowsheet(AB, {"feed": (49, LIQUID)}, trays=98)
    column = m.fs.column
    column.initialize(column.xD["a"] == 0.98, column.xB["a"] == 0.02)
    assert pyo.value(column.reflux_ratio) == approx(0.98 / 0.5 - 2.0 * 0.02 / 0.5, rel=1e-4)


@pytest.mark.parametrize("efficiency", [1.0, 0.6])
def test_a_dilute_stripper_meets_kremsers_equation(efficiency):
    liquid = {"flow": 100.0, "composition": {"a": 1e-7, "b": 1 - 1e-7}, "vapor_fraction": 0.0}
    steam = {"flow": 70.0, "composition": {"b": 1.0}, "vapor_fraction": 1.0}
    m = flowsheet(
        AB, {"feed": (1, liquid), "steam": (6, steam)}, trays=6, condenser=None, reboiler=False, efficiency=efficiency
    )
    m.fs.column.initialize()
    S = 2.0 * 70 / 100
    stages = 6 * np.log(1 + efficiency * (S - 1)) / np.log(S)  # Lewis's overall efficiency
    assert m.fs.column.xB["a"].value / 1e-7 == approx((S - 1) / (S ** (stages + 1) - 1), rel=1e-5)


def test_a_partial_condenser_is_one_more_stage():
    total, partial = (
        flowsheet(AB, {"feed": (5, LIQUID)}, trays=9),
        flowsheet(AB, {"feed": (4, LIQUID)}, trays=8, condenser="partial"),
    )
    for m in (total, partial):
        m.fs.column.reflux.fix(200)
        m.fs.column.distillate_flow.fix(45)
        m.fs.column.initialize()
    assert partial.fs.column.xD["a"].value == approx(total.fs.column.xD["a"].value, rel=1e-10)
    assert partial.fs.column.condenser_duty.value == approx(200 * 30_000)
    assert total.fs.column.condenser_duty.value == approx(245 * 30_000)


def test_draws_and_duties_change_the_flows_as_they_should():
    draws = {"liquid": (2, "liquid"), "vapor": (8, "vapor")}
    m = flowsheet(AB, {"feed": (5, LIQUID)}, trays=9, side_draws=draws, duty_stages=[3], pressure_drop=1.0)
    column = m.fs.column
    for variable, number in ((column.draw_flow["liquid"], 10), (column.draw_flow["vapor"], 15), (column.duty[3], -6e5)):
        variable.fix(number)
    column.initialize(column.reflux == 200, column.distillate_flow == 30)
    assert [column.L[j].value for j in (1, 2, 3, 5, 10)] == approx([200, 190, 210, 310, 45])
    assert [column.V[j].value for j in (3, 4, 8, 9)] == approx([230, 250, 250, 265])
    assert pyo.value(column.bottoms.pressure) == approx(111.325)


@pytest.mark.parametrize(
    ("condenser", "reboiler", "tray", "fraction"), [(None, True, 1, 0.0), ("total", False, 8, 1.0)]
)
def test_a_column_with_one_end(condenser, reboiler, tray, fraction):
    feed = {"flow": 100.0, "composition": {"methanol": 0.3, "water": 0.7}, "vapor_fraction": fraction}
    m = flowsheet(
        po.NRTL(["methanol", "water"]), {"feed": (tray, feed)}, trays=8, condenser=condenser, reboiler=reboiler
    )
    purity, number = (m.fs.column.xB["methanol"], 1e-3) if reboiler else (m.fs.column.xD["methanol"], 0.95)
    m.fs.column.initialize(purity == number)
    assert purity.value == approx(number) and imbalance(m) < 1e-8


def test_any_equation_is_a_specification_and_a_component_may_be_absent():
    thermo = po.Ideal(["pentane", "hexane", "heptane", "octane"])
    feed = {"flow": 100.0, "composition": {"pentane": 0.3, "hexane": 0.3, "octane": 0.4}, "temperature": 320.0}
    m = flowsheet(thermo, {"feed": (10, feed)}, trays=20)
    column = m.fs.column
    column.initialize(column.distillate_flow * column.xD["pentane"] == 0.99 * 30, column.T[21] == 365.0)
    assert pyo.value(column.distillate_flow * column.xD["pentane"]) == approx(29.7) and imbalance(m) < 1e-8
    plant = po.Plant(
        m,
        cost=column.reboiler_duty * 1e-5 - column.distillate_flow * column.xD["pentane"] * 10,
        inputs={"L": column.reflux, "Q": column.reboiler_duty},
        limits={"pure": po.Limit(column.xD["hexane"], upper=0.01)},
    )
    best = po.optimize(plant)
    assert best.active == {"pure"} and best.value(column.xB["heptane"]) == approx(0, abs=1e-14)


@pytest.mark.parametrize("name", ["benzene-toluene", "methanol-water", "column-a"])
def test_every_stage_generates_entropy(built_in, name):
    fs = built_in(name).model.fs
    column = fs.column
    for j in column.stages[1:-1]:
        inflow = column._net_inflow(
            j, lambda k: column.liquid_entropy[k], lambda k: column.vapor_entropy[k], lambda _: fs.feed.state.entropy
        )
        assert pyo.value(inflow) < 0


def test_purities_beyond_total_reflux_are_infeasible():
    m = flowsheet(AB, {"feed": (2, LIQUID)}, trays=4)
    with pytest.raises(po.InfeasibleError, match=r"x\[0,a\]"):
        m.fs.column.initialize(m.fs.column.xD["a"] == 0.99, m.fs.column.xB["a"] == 0.01)
    assert m.fs.column.reflux.value is None


def test_more_distillate_than_feed_is_infeasible():
    m = flowsheet(AB, {"feed": (2, LIQUID)}, trays=4)
    with pytest.raises(po.InfeasibleError, match="condensate"):
        m.fs.column.initialize(m.fs.column.distillate_flow == 120, m.fs.column.reflux_ratio == 2)


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"trays": 0}, "whole number of at least 1"),
        ({"trays": 2}, "is 5, outside 0 to 3"),
        ({"trays": 9, "condenser": "totl"}, "Did you mean 'total'"),
        ({"trays": 9, "condenser": None}, "needs a feed on tray 1"),
        ({"trays": 9, "efficiency": 70}, "at most 1"),
        ({"trays": 9, "side_draws": {"side": (3, "gas")}}, "'liquid' or 'vapor'"),
        ({"trays": 9, "side_draws": {"T": (3, "vapor")}}, "port named 'T'"),
        ({"trays": 9, "pressure": -1}, "pressure of fs.column is -1"),
    ],
)
def test_bad_layouts(config, message):
    with pytest.raises(po.InputError, match=message):
        flowsheet(AB, {"feed": (5, LIQUID)}, **config)


def test_bad_specifications():
    m = flowsheet(AB, {"feed": (5, LIQUID)}, trays=9)
    column = m.fs.column
    with pytest.raises(po.InputError, match="needs 2 different specifications"):
        column.initialize(column.reflux == 100)
    with pytest.raises(po.InputError, match="strictly between"):
        column.initialize(column.reflux == 100, column.xD["a"] == 95)
    with pytest.raises(po.InputError, match="must be an equation"):
        column.initialize(column.reflux == 100, column.xD["a"] >= 0.9)
    with pytest.raises(po.InputError, match="depend on each other"):
        column.initialize(column.distillate_flow == 40, column.bottoms_flow == 60)
