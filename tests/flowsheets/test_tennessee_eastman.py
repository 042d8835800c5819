"""The Tennessee Eastman plant against its published base case, and against the C program in tep-studio."""

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx
from tep_studio.simulation.native import NativeTEPKernel

import plantopt as po
from plantopt.studies.tennessee_eastman import VALVES, disturbance

NO_NOISE = 0x10
VESSELS = ("reactor", "separator", "stripper", "header")

# Downs and Vogel (1993), tables 4 and 5.
BASE_CASE = [0.25052, 3664.0, 4509.3, 9.3477, 26.902, 42.339, 2705.0, 75.0, 120.40, 0.33712, 80.109, 50.0, 2633.7]
BASE_CASE += [25.160, 50.0, 3102.2, 22.949, 65.731, 230.31, 341.43, 94.599, 77.297]
BASE_CASE += [32.188, 8.8933, 26.383, 6.8820, 18.776, 1.6567]
BASE_CASE += [32.958, 13.823, 23.978, 1.2565, 18.579, 2.2633, 4.8436, 2.2986]
BASE_CASE += [0.01787, 0.83570, 0.09858, 53.724, 43.828]


def test_the_base_case_is_the_published_one():
    state = po.simulate(po.load("tennessee-eastman", mode=0))
    assert [state[name] for name in state.plant.measurements] == approx(BASE_CASE, rel=3e-4, abs=1e-5)
    assert state.cost == approx(170.6, abs=0.05)


def test_it_loads_in_mode_1(built_in):
    state = po.simulate(built_in("tennessee-eastman"))
    assert (state["reactor_T"], state["C_in_purge"], state["recycle"]) == approx((122.9, 13.11, 32.18), abs=0.05)


def test_there_is_no_seventh_mode():
    with pytest.raises(po.InputError, match="modes of tennessee-eastman are 1 to 6"):
        po.load("tennessee-eastman", mode=7)


def perturbed(m, random, reactor_liquid):
    """Move every state and valve, work out what follows from them, and return the 50 states."""
    vessels = [m.component(name) for name in VESSELS]
    for vessel in vessels:
        vessel.T.value += random.uniform(-0.2, 0.2)
        for i, each in vessel.n.items():
            each.value *= random.uniform(0.998, 1.002) * (reactor_liquid if vessel is m.reactor and i > "C" else 1)
    for i in "ABC":  # to keep the pressure, as the vapour's space grows
        m.reactor.n[i].value *= (1300 - 584.6 * reactor_liquid) / (1300 - 584.6)
    waters = [m.reactor.water_T, m.separator.water_T]
    for each in (*waters, *m.position.values(), *map(m.component, VALVES)):
        each.value *= random.uniform(0.9, 1.1)
    definitions = [each for each in m.component_data_objects(pyo.Constraint) if "_equation" in each.name]
    for each in definitions * 6:
        variable, formula = each.expr.args
        variable.value = pyo.value(formula)
    held = [each for vessel in vessels for each in (*vessel.n.values(), vessel.energy)]
    return np.array([pyo.value(each) for each in (*held, *waters, *m.position.values())])


def their_rates(kernel, states):
    kernel.outputs(0.0, states)  # without this, it gives the derivatives of the last state that it saw
    return kernel.derivatives(0.0, states)


def rates(m):
    balances = [x for name in VESSELS for x in (*m.component(name).balance.values(), m.component(name).energy_balance)]
    balances += [m.reactor.water_balance, m.separator.water_balance, *m.valve_lag.values()]
    return [pyo.value(each.expr.args[0] - each.expr.args[1]) for each in balances]


@pytest.mark.parametrize("idv", range(8))
def test_the_derivatives_and_measurements_are_those_of_tep_studio(idv):
    """With no disturbance, the reactor's level is so low that its coil is partly dry."""
    plant = po.load("tennessee-eastman", mode=0)
    m, kernel = plant.model, NativeTEPKernel()
    for step in disturbance(idv) if idv else ():
        plant.disturbances[step.name].variable.value += step.by
    states = perturbed(m, np.random.default_rng(idv), reactor_liquid=1.0 if idv else 0.6)
    kernel.reset(initial_state=states, ms_flag=NO_NOISE)
    kernel.set_inputs([m.component(name).value for name in VALVES], np.arange(1, 29) == idv)
    theirs = their_rates(kernel, states)
    assert np.abs(theirs[:36]).max() > 30
    assert rates(m) == approx(theirs, rel=1e-5, abs=0.005)
    measured = [pyo.value(each.expression) for each in plant.measurements.values()]
    assert measured == approx(kernel.outputs(0.0, states)["measurements"], rel=1e-5)


@pytest.mark.slow
def test_the_extreme_eigenvalues_are_those_of_tep_studio():
    kernel = NativeTEPKernel()
    base = kernel.reset(ms_flag=NO_NOISE)
    columns = [
        (their_rates(kernel, base + step) - their_rates(kernel, base - step)) / (2 * step.sum())
        for step in np.diag(1e-5 * base)
    ]
    theirs = np.sort_complex(np.linalg.eigvals(np.array(columns)))
    model = po.dynamics(po.load("tennessee-eastman", mode=0))
    opened = [po.Manual(each.name) for each in model.level_loops]
    ours = np.sort_complex(60 * model.linearize(["A_valve"], ["purge"], loops=opened).poles())
    assert len(ours) == 50 and ours[-4:] == approx(theirs[-4:], abs=0.003)
    assert ours[0] == approx(theirs[0], rel=1e-3)


def test_it_shuts_down_without_its_purge_and_with_more_gas(built_in):
    model = po.dynamics(built_in("tennessee-eastman"), levels={"reactor_pressure": None})
    with pytest.raises(po.RunStoppedError, match="pressure in kPa rises above 3000"):
        model.run(changes=[po.Step("purge_valve", to=0), po.Step("AC_valve", to=100)], duration=120)


def test_random_disturbances_stay_within_their_ranges():
    ramps = [each for each in disturbance(8, until=6000, seed=3) if each.name == "A_in_AC"]
    assert 2.5 < np.abs(np.cumsum([each.by for each in ramps])).max() <= 3
    assert len(ramps) / 4 == approx(99 / 0.5, rel=0.1)
    pulses = np.cumsum([each.by for each in disturbance(17)])
    assert (pulses.min(), pulses.max()) == approx((-0.35, 0), abs=1e-9)
    with pytest.raises(po.InputError, match="no IDV 21"):
        disturbance(21)
