"""The arrangement of a DAE for IDAS, on a chain of tanks whose answer is known."""

import numpy as np
from pytest import approx
from scipy.stats import gamma

from plantopt.formulations._dynamics._numerics._dae import Dae, Signal
from plantopt.formulations._dynamics._numerics._integrator import Integrator, Samples
from plantopt.formulations._dynamics._numerics._stretch import Stretch


def test_a_long_chain_of_states_is_copied_and_keeps_its_answer():
    feed, last = Signal.symbol("feed", 1.0, 1.0), Signal.symbol("last", 0.0, 1.0)
    tanks = [Signal.symbol(f"tank{k}", 0.0, 1.0) for k in range(120)]
    rates = [before.value - tank.value for before, tank in zip([feed, *tanks], tanks, strict=False)]
    dae = Dae(tanks, rates, [last], [last.value - 2 * tanks[-1].value], {"feed": feed})
    found = Integrator(dae, np.array([0.5, 0.8, 1.0])).advance(Samples.at(0.0, *dae.start), 0, 140, np.ones(1))
    assert len(Stretch(dae).copied) == 120 and found.times.tolist() == approx([70, 112, 140])
    assert found.z.tolist() == [approx(2 * gamma.cdf(found.times, 120), abs=1e-5)]
