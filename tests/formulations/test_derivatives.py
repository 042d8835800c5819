"""Exact derivatives against finite differences of re-solves."""

import functools

import numpy as np
import pytest
from pytest import approx
from toys import curved

import plantopt as po


@pytest.fixture(scope="module", params=["curved", "column-a", "benzene-toluene", "methanol-water"])
def best(request, built_in):
    return po.optimize(curved() if request.param == "curved" else built_in(request.param))


def slope(function, step):
    """A fourth-order central difference, whose step can be long enough to keep rounding out."""
    return (8 * (function(step) - function(-step)) - (function(2 * step) - function(-2 * step))) / (12 * step)


def test_first_and_second_order_sensitivities(best):
    names = list(best.sensitivity.index)
    for d, each in best.plant.disturbances.items():
        moved, step = functools.cache(lambda h, d=d: po.optimize(best.plant, {d: best[d] + h})), 0.03 * each.span

        def by(read, moved=moved, step=step):
            return slope(lambda h: np.asarray(read(moved(h))), step)

        assert best.sensitivity[d].to_numpy() == approx(by(lambda b: [b[n] for n in names]), rel=1e-5, abs=1e-8)
        assert best.cost_gradient[d] == approx(by(lambda b: b.cost), rel=1e-6)
        assert best.cost_hessian[d].to_numpy() == approx(by(lambda b: b.cost_gradient), rel=1e-5, abs=1e-8)
        second = np.array([best.second_sensitivity(other, d) for other in best.plant.disturbances]).T
        spans = each.span * np.array([other.span for other in best.plant.disturbances.values()])  # to compare zeros
        assert second * spans == approx(by(lambda b: b.sensitivity) * spans, rel=1e-4, abs=1e-8)


def test_shadow_prices(best):
    (name,) = best.active
    value = best.limits.loc[name, "value"]
    below, above = (po.optimize(best.plant, {name: value + step}).cost for step in (-1e-5, 1e-5))
    assert best.shadow_prices[name] == approx((above - below) / 2e-5, rel=1e-6)


@pytest.mark.parametrize("name", ["column-a", "benzene-toluene", "methanol-water"])
def test_the_local_model(built_in, name):
    plant = built_in(name)
    best = po.optimize(plant)
    local = po.local_model(best, inputs=["V"])

    def held(dV=0.0, **moves):
        at = {key: best[key] + move for key, move in moves.items()}
        return po.simulate(plant, {"xD": best["xD"], "V": best["V"] + dV}, at, start=best)

    def measured(state):
        return np.array([state[y] for y in local.measurements])

    h = 1e-3 * best["V"]
    assert local.Gy["V"].to_numpy() == approx(slope(lambda a: measured(held(a)), h), rel=2e-4, abs=1e-9)
    assert local.Juu.iloc[0, 0] == approx(slope(lambda a: slope(lambda b: held(a + b).cost, h), h), rel=1e-4)
    for d, each in plant.disturbances.items():
        k = 1e-2 * each.span
        assert local.Gyd[d].to_numpy() == approx(slope(lambda b, d=d: measured(held(**{d: b})), k), rel=2e-4, abs=1e-9)
        mixed = slope(lambda a, d=d, k=k: slope(lambda b: held(a, **{d: b}).cost, k), h)
        assert local.Jud.loc["V", d] == approx(mixed, rel=1e-4)
    assert local.F.to_numpy() == approx(best.sensitivity.loc[list(local.measurements)].to_numpy(), rel=1e-7, abs=1e-9)


@pytest.mark.parametrize("moved", [["L", "V"], ["D", "V"], ["L", "B"], ["L/D", "V/B"]])
def test_gains_of_each_configuration(built_in, moved):
    plant = built_in("benzene-toluene")
    state = po.simulate(plant)
    outputs = ["xD", "xB", "T9", "Qc"]
    G = po.gains(state, [*moved, "F", "TF"], outputs)
    for name, column in G.items():
        step = 1e-5 * state[name]
        ends = []
        for sign in (-1, 1):
            values = {key: state[key] + sign * step * (key == name) for key in G.columns}
            ends.append(po.simulate(plant, {key: values.pop(key) for key in moved}, values))
        assert column.to_list() == approx([(ends[1][y] - ends[0][y]) / (2 * step) for y in outputs], rel=1e-5, abs=1e-9)


@pytest.mark.parametrize("name", ["column-a", "benzene-toluene", "methanol-water"])
def test_both_back_ends_agree(built_in, name, backends, monkeypatch):
    plant = built_in(name)
    for factor in (0.6, 1.0, 1.2):
        found = []
        for backend in (backends[0], backends[-1]):
            monkeypatch.setenv("PLANTOPT_IPOPT", backend)
            found.append(po.optimize(plant, {"F": factor * po.simulate(plant)["F"]}))
        first, second = found
        assert first.active == second.active
        assert dict(first.values) == approx(dict(second.values), rel=1e-8)
        assert dict(first.shadow_prices) == approx(dict(second.shadow_prices), rel=1e-7)
        assert all(np.sign(first.shadow_prices[n]) == (1 if n.endswith("min") else -1) for n in first.active)
