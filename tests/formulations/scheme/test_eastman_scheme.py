"""The Tennessee Eastman plant's designed scheme, in its proof and on the independent simulator in tep-studio."""

import importlib
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import plantopt as po

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def scheme(built_in):
    return po.design(built_in("tennessee-eastman"), best=1).scheme


@pytest.fixture
def theirs(scheme, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[3] / "benchmarks")
    harness, path = importlib.import_module("_tep_studio"), scheme.write(tmp_path / "scheme.toml")

    def run(idv, hours, has_noise):
        loops, flags = harness.SchemeFile(path, harness.steady(1)[1]), harness.NOISE if has_noise else harness.NO_NOISE
        return harness.simulate(loops, harness.Test((idv,)), hours, flags=flags)

    return run


def test_it_is_proved_and_every_run_ends_on_the_ordered_mix(scheme):
    assert scheme.proved and scheme.reached > 0.95 * 22432
    assert [scheme.series(name)["mix"].iloc[-1] for name in scheme.runs.index] == approx(
        [0] * len(scheme.runs), abs=0.05
    )


def test_tep_studio_follows_the_proofs_run(scheme, theirs):
    """There IDV 1 is a step at 1 h, and the analysers are slower. So the two are compared once that has passed."""
    ours, outcome = scheme.series("A_in_AC to 45.5 at today's rate"), theirs(1, 20, has_noise=False)
    for name in ("A_valve", "AC_valve", "purge_valve", "condenser_water", "reactor_level"):
        assert outcome.of(name)[-1] == approx(np.interp(19 * 60, ours.index, ours[name]), rel=0.02)


def test_it_rides_out_the_loss_of_the_a_feed_on_tep_studio(theirs):
    outcome = theirs(6, 20, has_noise=True)
    assert outcome.shutdown == "" and outcome.of("A_feed")[-1] < 0.01
