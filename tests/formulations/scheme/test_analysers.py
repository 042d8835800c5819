"""An analyser is kept only if it earns its price."""

import pytest
from pytest import approx

import plantopt as po
from plantopt.formulations._scheme._analysers import usual_price

RATES = {"F": (300, 350)}


@pytest.mark.parametrize(
    ("unit", "price"), [("$/h", 5), ("$/min", 5 / 60), ("EUR/d", 120), ("k$/y", 43.8), ("kW", 0), ("", 0), ("$/t", 0)]
)
def test_the_usual_price_is_in_the_plants_own_unit(unit, price):
    assert usual_price(unit) == approx(price)


def test_a_dear_analyser_gives_way_to_a_back_off(built_in):
    plant = built_in("benzene-toluene")
    free, dear = (po.design(plant, RATES, best=1, analyser_price=price).scheme for price in (0, 1000))
    assert free.proved and free.analysers["kept"].all() and "xD" in free.loops["measures"].tolist()
    assert dear.proved and not dear.analysers["kept"].any() and "AC" not in dear.loops["kind"].tolist()
    assert min(dear.series(run)["xD"].iloc[-1] for run in dear.runs.index) > 0.95 - 1e-4

    # What the back-off costs, by the steady model alone.
    end = dear.series("start at today's rate").iloc[-1]
    loss = po.simulate(plant, {"L": end["L"], "V": end["V"]}).cost - po.optimize(plant).cost
    assert end["xD"] > 0.951 and dear.loss == approx(loss * 325 / 350, rel=1e-3)  # the mean rate of the ramp
    assert "needs none" in dear.narrative[-1] and dear.to_dict()["analysers"][0]["price"] == 1000

    for price, is_kept in ((0.5 * loss, True), (2 * loss, False)):
        assert po.design(plant, RATES, best=1, analyser_price=price).scheme.analysers.loc["xD", "kept"] == is_kept


def test_no_price_is_saved_at_the_cost_of_throughput(built_in):
    """With the reflux backed off, the boil-up would reach its limit well below 400 kmol/h."""
    scheme = po.design(built_in("benzene-toluene"), {"F": (300, 400)}, best=1, analyser_price=1000).scheme
    assert scheme.reached == approx(400) and "throughput falls" in scheme.analysers.loc["xD", "why"]
