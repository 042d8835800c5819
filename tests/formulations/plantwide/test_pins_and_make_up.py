"""A pin is obeyed or refused, and a small feed never sets the throughput."""

import pytest

import plantopt as po
from plantopt.formulations._plantwide._never import cannot_hold, cannot_set_throughput


@pytest.fixture(scope="module")
def plant():
    return po.load("recycle")


@pytest.mark.slow
def test_a_pin_on_a_setpoint_that_reaches_its_limit_is_refused(plant):
    with pytest.raises(po.InputError, match="T is itself held here, and so cannot be moved for B_max"):
        po.design(plant, best=1, quick=True, pin={"B_max": "T"})


@pytest.mark.slow
def test_a_make_up_sets_no_throughput_and_a_far_product_holds_no_level(plant):
    targets = po.design(plant, {"F": (90, 101)}, best=1, quick=True).regions[0].control._targets
    places = {each.name: j for j, each in enumerate(targets.model.handles)}
    sump = next(each for each in targets.rows if each.name == "stripper.sump")
    assert cannot_hold(targets, sump, places["B2"]) and not cannot_hold(targets, sump, places["B1"])

    assert not cannot_set_throughput(targets, places["FB"])
    targets.gains.values[targets.model.handles[places["FB"]]] /= 10
    assert cannot_set_throughput(targets, places["FB"])
