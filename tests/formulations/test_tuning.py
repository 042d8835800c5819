"""Loops and their tuning on transfer functions, against published settings and answers worked by hand."""

import control
import matplotlib
import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.optimize import brentq

import plantopt as po

GAINS, LAGS, DELAYS = np.array([[[12.8, -18.9], [6.6, -19.4]], [[16.7, 21], [10.9, 14.4]], [[1, 3], [7, 3]]])


@pytest.fixture(scope="module")
def wood_berry():
    return po.TransferMatrix(GAINS, LAGS, DELAYS, outputs=["xD", "xB"], inputs=["R", "S"])


def test_blt_gives_luybens_settings_for_the_wood_berry_column(wood_berry):
    tuning = po.tune(wood_berry, rule="blt")
    table = tuning.to_frame()
    assert tuning.detuning == approx(2.55, abs=0.01) and tuning.log_modulus == approx(4) and tuning.stable
    assert list(table["gain"]) == approx([0.375, -0.075], abs=5e-4)
    assert list(table["integral_time"]) == approx([8.29, 23.6], rel=1e-3)


def test_a_run_matches_one_with_exact_dead_times(wood_berry):
    loops, dt = po.tune(wood_berry, rule="blt").loops, 0.005
    gain, reset = np.array([(each.gain, each.integral_time) for each in loops]).T
    u, x, integral, iae = np.zeros((22_000, 2)), np.zeros((2, 2)), np.zeros(2), np.zeros(2)
    back = np.rint(DELAYS / dt).astype(int)
    for k in range(2000, len(u)):
        error = [1, 0] - x.sum(axis=1)
        integral, iae = integral + dt * error, iae + dt * abs(error)
        u[k] = gain * (error + integral / reset)
        x += dt * (GAINS * u[k - back, [0, 1]] - x) / LAGS
    assert list(wood_berry.run(loops, po.Step("xD", 1), 100).iae.values()) == approx(iae, rel=0.01)


def test_the_rules_on_a_first_order_process_with_dead_time():
    process = po.TransferMatrix(-2, 30, 1.5)
    frequency = brentq(lambda w: np.arctan(30 * w) + 2 * w - np.pi, 0.1, 3)
    gain, period = -np.hypot(1, 30 * frequency) / 2, 2 * np.pi / frequency
    wanted = {
        "ziegler-nichols": (gain / 2.2, period / 1.2),
        "tyreus-luyben": (gain / 3.2, 2.2 * period),
        "simc": (-30 / (2 * 4), 16),
    }
    for rule, settings in wanted.items():
        (loop,) = po.tune(process, rule=rule, dead_time=0.5)
        assert (loop.gain, loop.integral_time, loop.dead_time) == approx((*settings, 0.5))
    (loop,) = po.tune(process, rule="ziegler-nichols", dead_time=0.5, integral=False)
    assert (loop.gain, loop.integral_time) == (approx(gain / 2), None)
    (loop,) = po.tune(po.TransferMatrix(4, 10), closed_loop_time=5)
    assert (loop.gain, loop.integral_time) == approx((0.5, 10))


def test_python_control_systems_integrators_and_sensor_lags():
    s = control.tf("s")
    (loop,) = po.tune(po.TransferMatrix(0.2 / s, dead_times=2))
    assert (loop.gain, loop.integral_time) == approx((1 / (0.2 * 4), 16), rel=1e-3)
    process = (1 - s) / ((5 * s + 1) * (s**2 + s + 1))
    table = po.tune(po.TransferMatrix(control.ss(process)), rule="ziegler-nichols", lag=0.5).to_frame()
    margin, _, frequency, _ = control.margin(process / (0.5 * s + 1))
    assert tuple(table.iloc[0][["ultimate_gain", "ultimate_period"]]) == approx((margin, 2 * np.pi / frequency))


def test_tables_are_matched_by_their_labels():
    gains, lags = (pd.DataFrame(each, ["xD", "xB"], ["R", "S"]) for each in (GAINS, LAGS))
    fits = po.TransferMatrix(gains, lags.iloc[::-1, ::-1], DELAYS).step_responses().fits
    assert fits.iloc[:, :3].to_numpy().T == approx(np.array([GAINS, LAGS, DELAYS]).reshape(3, 4))
    assert fits.index[1] == ("xD", "S")


def test_a_fit_of_a_noisy_step_test():
    times = np.arange(-10, 100, 0.5)
    values = 7 - 3 * -np.expm1(-np.maximum(times - 4, 0) / 12) + np.random.default_rng(0).normal(0, 0.01, len(times))
    fit = po.fit_first_order(times, values, step=2)
    assert [fit["gain"], fit["time_constant"], fit["dead_time"]] == approx([-1.5, 12, 4], rel=0.02)


def test_relative_gains_against_frequency(wood_berry):
    G = GAINS * np.exp(-0.3j * DELAYS) / (1 + 0.3j * LAGS)
    found = wood_berry.rga(frequencies=[0, 0.3]).values[:, 0, 0]
    assert found == approx([2.0094, 1 / (1 - G[0, 1] * G[1, 0] / G[0, 0] / G[1, 1])], rel=1e-4)


def test_the_relay_test_has_the_exact_limit_cycle():
    test = po.relay_test(po.TransferMatrix(-2, 10, 0.7), "y1", "u1", 0.5, dead_time=0.3)
    assert test.ultimate_period == approx(20 * np.log(2 * np.exp(0.1) - 1), rel=1e-4)
    assert test.amplitude == approx(1 - np.exp(-0.1), rel=1e-4)
    assert test.ultimate_gain == approx(-np.hypot(1, 20 * np.pi / test.ultimate_period) / 2, rel=1e-3)
    assert test.loop().integral_time == approx(2.2 * test.ultimate_period)


def test_processes_with_no_lag():
    delay = po.relay_test(po.TransferMatrix(2, 0, 3), "y1", "u1")
    assert (delay.ultimate_gain, delay.ultimate_period) == approx((0.5, 6), rel=0.01)
    assert po.TransferMatrix(2, 0).run(po.Loop("y1", "u1", 1), po.Step("y1", 3), 5).final["y1"] == approx(2)


def test_the_relay_test_on_a_plant(built_in):
    model = po.dynamics(built_in("cstr"))
    test, exact = po.relay_test(model, "T", "Q", lag=0.5), po.tune(model, {"T": "Q"}, lag=0.5).to_frame().iloc[0]
    assert (test.ultimate_gain, test.ultimate_period) == approx(tuple(exact.iloc[-2:]), rel=0.05)


def test_instability_starts_at_the_ultimate_gain():
    process = po.TransferMatrix(1, 10, 2)
    ultimate = po.tune(process).to_frame()["ultimate_gain"].iloc[0]
    run = process.run(po.Loop("y1", "u1", gain := 0.97 * ultimate), po.Step("y1", 1), 2000, interval=0.5)
    assert run.final["y1"] == approx(gain / (1 + gain), abs=1e-4)
    with pytest.raises(po.RunStoppedError, match="unstable: y1 swings"):
        process.run(po.Loop("y1", "u1", 1.03 * ultimate), po.Step("y1", 1), 200)


def test_tuning_in_turn_copes_with_a_negative_relative_gain():
    process = po.TransferMatrix([[1, 2], [1, 1]], [[1, 50], [50, 50]], [[0.1, 5], [5, 5]])
    assert not po.tune(process).stable
    with pytest.raises(po.InputError, match="negative relative gain"):
        po.tune(process, rule="blt")
    in_turn = po.tune(process, sequential=True)
    assert in_turn.stable and in_turn.loops[1].gain < 0


def test_the_iae_of_a_load_is_its_size_times_the_integral_time_over_the_gain():
    process = po.TransferMatrix([[2, 2]], 5, inputs=["u", "load"])
    run = process.run(po.Loop("y1", "u", 0.5, 8, lag=0.3, dead_time=0.4), po.Step("load", 3, time=7), 400)
    assert run.iae["y1"] == approx(3 * 8 / 0.5, rel=1e-3)


@pytest.mark.parametrize("cascade", [False, True])
def test_a_saturated_loop_does_not_wind_up(cascade):
    """However long it was asked for the impossible, it leaves its limit as soon as it is asked for less."""
    process = po.TransferMatrix([[1], [1]], [[5], [0.5]], outputs=["y", "flow"], inputs=["u"])
    inner = po.Loop("flow", "u", 1, 0.5, limits=(-1, 1))
    loops = [po.Loop("y", "flow", 1, 5), inner] if cascade else po.Loop("y", "u", 1, 5, limits=(-1, 1))
    run = process.run(loops, [po.Step("y", to=3), po.Step("y", to=0.5, time=300)], 400)
    assert run["u"].max() == approx(1) and run["u"][300.01:].max() < 0.7
    assert run.final["y"] == approx(0.5)


@pytest.mark.parametrize(("kind", "sign"), [("min", 1), ("max", -1)])
def test_a_selector_hands_over_and_back(kind, sign):
    process = po.TransferMatrix([[1], [2]], [[5], [2]], outputs=["rate", "load"], inputs=["u"])
    loops = po.Selector(kind, [po.Loop("rate", "u", 1, 5), po.Loop("load", "u", 0.5, 2, setpoint=3 * sign)])
    changes = [po.Step("rate", to=sign * size, time=time) for time, size in ((0, 1), (100, 4), (200, 0.5))]
    rate = sign * process.run(loops, changes, 300)["rate"]
    assert np.interp([99, 199, 230], rate.index, rate) == approx([1, 1.5, 0.5], abs=0.005)


def test_plots_keep_users_text_as_text():
    matplotlib.use("agg")
    process = po.TransferMatrix(1, 5, 1, outputs=["$a_$"], inputs=["$^u$"])
    run = process.run(po.tune(process), po.Step("$a_$", 1), 30)
    for result in (run, process.step_responses(), process.rga(), po.relay_test(process, "$a_$", "$^u$")):
        figure = result.plot()
        figure.set_layout_engine("none")
        titles = [axes.get_title("left") for axes in figure.axes]
        assert titles and not any("$" in each.replace(r"\$", "") for each in titles)
        matplotlib.pyplot.close(figure)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda p: po.tune(GAINS), "Expected the result of po.dynamics"),
        (lambda p: po.tune(p, rule="zn"), "Unknown tuning rule"),
        (lambda p: po.tune(p, {"xD": "R", "xB": "R"}), "names R more than once"),
        (lambda p: po.tune(p, lag={"xd": 1}), "Did you mean 'xD'"),
        (lambda p: po.tune(po.TransferMatrix(1, 5), rule="tyreus-luyben"), "no ultimate gain"),
        (lambda p: po.tune(po.TransferMatrix(control.tf(1, [1, -1]), dead_times=3)), "lags too much"),
        (lambda p: po.TransferMatrix(GAINS, LAGS[0]), "has the shape"),
        (lambda p: po.TransferMatrix(GAINS, LAGS, -1), "cannot be negative"),
        (lambda p: po.TransferMatrix(control.tf([1, 0], [1])), "more zeros than poles"),
        (lambda p: po.Loop("xD", "R", float("nan")), "finite number"),
        (lambda p: po.Loop("xD", "R", 1, 0), "above zero"),
        (lambda p: po.Step("xD"), "either by= or to="),
        (lambda p: po.Selector("min", [po.Loop("xD", "R", 1), po.Loop("xB", "S", 1)]), "all manipulate one thing"),
        (lambda p: p.run([po.Loop("xD", "R", 1), po.Loop("xB", "R", 1)]), "Put them in a po.Selector"),
        (lambda p: p.run([po.Loop("xD", "xB", 1), po.Loop("xB", "xD", 1)]), "set each other's setpoints"),
        (lambda p: p.run({"xD": "R"}), "must be po.Loop"),
        (lambda p: p.run(po.Ratio("R", "S")), "S is zero at the start"),
        (lambda p: p.run().exergy_destroyed, "no utilities or exergy"),
    ],
)
def test_bad_input_is_named(wood_berry, call, words):
    with pytest.raises(po.InputError, match=words):
        call(wood_berry)
