"""Whole plants with hold-ups, against their steady solver and against balances over their feeds and products."""

import functools
from itertools import pairwise

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import cumulative_trapezoid
from scipy.linalg import null_space

import plantopt as po
from plantopt.formulations._design._closed_loop_check import designed_structure
from plantopt.formulations._dynamics._numerics._dae import stacked
from plantopt.formulations._dynamics._numerics._linear import frequency_response

pytestmark = pytest.mark.slow

# A disturbance, its step, and minutes enough to settle. With None, the throughput steps by this share of it under
# the inventories' loops alone.
STEPS = {
    "hda": ("z_CH4", 0.03, 2000),
    "recycle": ("F", -8, 3000),
    "isomerization": ("F", 10, 6000),
    "ethylbenzene": ("F", 30, 4000),
    "methanol": ("F", 1.6, 2000),
    "cstr": ("TF", 2, 600),
    "side-draw-column": (None, 0.02, 1500),
    "side-draw-column-25": (None, 0.02, 1500),
    "crude-atmospheric": (None, 0.01, 600),
}
STEPS |= dict.fromkeys(("column-a", "benzene-toluene", "methanol-water", "two-columns"), (None, 0.02, 3000))
STEPS |= dict.fromkeys(("williams-otto", "butanol-water", "cumene"), (None, 0.02, 3000))
STEPS |= dict.fromkeys(VACUUM := ("crude-unit", "crude-preflash-drum", "crude-preflash-column"), (None, 0.01, 600))
STEPS |= dict.fromkeys(REACTORS := ("conversion", "yield", "equilibrium"), (None, 0.05, 300))
# The steady model gives these coolings, so a run needs loops to keep them.
COOLINGS = {f"vacuum.pumparound_cooling[PA{k}]": f"Q_PA{k}" for k in (4, 5, 6)}


def with_a_sizeless_reactor(kind):
    """A compressor of two stages, a heater, a reactor with no volume, and a drum that condenses a part."""
    fs, thermo = po.new_flowsheet(), po.SRK(["methane", "butane", "isobutane"])
    law = {"basis": "mole_fraction", "equilibrium_constant": 3} if kind == "equilibrium" else {}
    reactions = [po.Reaction({"butane": -1, "isobutane": 1}, **law)]
    gas = {"methane": 0.7, "butane": 0.3}
    fs.feed = po.Feed(thermo=thermo, flow=100, composition=gas, temperature=350, pressure=400, phase="vapor")
    fs.compressor = po.StagedCompressor(thermo=thermo, stages=2, pressure=2000, intercooler_temperature=360)
    fs.heater = po.Heater(thermo=thermo, temperature=450, phase="vapor")
    fs.reactor = {
        "conversion": lambda: po.ConversionReactor(thermo=thermo, reactions=reactions, conversion=0.4, duty=0),
        "yield": lambda: po.YieldReactor(
            thermo=thermo, mass_yields={"butane": 0.7, "isobutane": 0.3}, inerts=["methane"], duty=0
        ),
        "equilibrium": lambda: po.EquilibriumReactor(thermo=thermo, reactions=reactions, temperature=440),
    }[kind]()
    fs.drum = po.Flash(thermo=thermo, temperature=290)
    line = [fs.feed, fs.compressor, fs.heater, fs.reactor, fs.drum]
    for one, other in pairwise(line):
        po.connect(one.outlet, other.inlet)
    po.initialize(fs)
    return po.Plant(
        fs.model(),
        inputs={"T": fs.heater.temperature, "T_drum": fs.drum.temperature},
        disturbances={"F": po.Disturbance(fs.feed.flow, 10)},
        measurements={"heat": fs.heater.duty, "cooling": fs.drum.duty, "made": fs.reactor.z["isobutane"]},
        throughput="F",
    )


def steady(name):
    if name in REACTORS:
        return po.simulate(with_a_sizeless_reactor(name))
    if name.startswith("crude"):
        return po.simulate(po.load(name, cuts=10))
    return po.simulate(po.load(name)) if name == "cumene" else po.optimize(po.load(name))


@functools.cache
def whole(name):
    """Its model with valves, its loops, and a run through its step."""
    state = steady(name)
    model, (moved, size, duration) = po.dynamics(state, valves=True), STEPS[name]
    loops = model.loops_for(designed_structure(state)) if moved else model.loops_for(COOLINGS) if name in VACUUM else ()
    step = (
        po.Step(moved, size, time=20) if moved else po.Step(own := state.plant.throughput, size * state[own], time=20)
    )
    return model, loops, model.run(loops, step, duration, interval=duration / 3000)


def steady_gains(dae, inputs, outputs):
    return frequency_response(dae, inputs, outputs, np.zeros(1))[0].real


def traced(model, run, expressions):
    symbols = stacked(model._plant.expressions(expressions)[0])
    return run._samples.evaluated(run._closed.dae.function(symbols))


@pytest.mark.parametrize("name", STEPS)
def test_a_run_rests_until_its_step_and_ends_at_the_steady_answer(name):
    model, _, run = whole(name)
    plant, frame = model.state.plant, run.to_frame()
    names = list(dict.fromkeys([*plant.measurements, *plant.inputs]))
    assert frame.loc[:20, names].iloc[-1].tolist() == approx([model.state[each] for each in names], rel=1e-5, abs=1e-9)
    wanted = po.simulate(plant, {x: run.final[x] for x in plant.inputs}, {x: run.final[x] for x in plant.disturbances})
    assert frame[names].iloc[-1].tolist() == approx([wanted[each] for each in names], rel=1e-3, abs=1e-7)
    assert frame[names].iloc[-1].tolist() != approx([model.state[each] for each in names], rel=3e-3)


def test_a_product_cannot_be_an_input_and_hold_its_strippers_level_too():
    with pytest.raises(po.InputError, match=r"singular.*valves=True"):
        po.dynamics(whole("crude-atmospheric")[0].state)


@pytest.mark.parametrize(
    ("name", "valves"), [(name, x) for name in STEPS for x in (True, False) if x or name != "crude-atmospheric"]
)
def test_the_dc_gain_is_the_steady_gain(name, valves):
    state = whole(name)[0].state
    model = whole(name)[0] if valves else po.dynamics(state)
    inputs, outputs, dae = list(state.plant.inputs), list(state.plant.measurements), model._closed(()).dae
    wanted = po.gains(state, inputs, outputs).to_numpy()
    # From whatever is free, to the inputs and to all that the steady model fixes; then with the latter held.
    held = [
        *state.plant.disturbances,
        *(x.name for x in model.level_loops if x.integral_time and x.name not in model.inputs),
    ]
    held += list(model._wiring.model.specified) if valves else []
    given = list(dict.fromkeys([*inputs, *held]))
    free = [x for x in dae.commands if x not in [each.name for each in model.level_loops if not each.integral_time]]
    seen = steady_gains(dae, free, [*given, *outputs])
    found = np.linalg.solve(seen[: len(given)].T, seen[len(given) :].T).T[:, : len(inputs)]
    sizes = np.array([dae.signals[x].scale for x in outputs])[:, None] / [dae.signals[x].scale for x in inputs]
    assert found / sizes == approx(wanted / sizes, rel=1e-4, abs=1e-6)


@pytest.mark.parametrize("name", STEPS)
def test_elements_and_energy_are_conserved(name):
    model, _, run = whole(name)
    units = [each for each in model.state.plant.model.block_data_objects() if hasattr(each, "outlet_streams")]
    names = units[0].thermo.components
    carried, reactions = np.zeros(len(names) + 1, dtype=object), [np.zeros(len(names))]
    for unit in units:
        reactions += [coefficients for coefficients, _ in unit.reaction_extents()]
        carried[-1] += sum(each.energy for each in unit.energy_flows())
        for port, stream in unit.outlet_streams.items():
            sign = 1 if not unit.inlet_streams else 0 if unit.component(port).arcs(active=None) else -1
            for k, each in enumerate([*stream.mole_frac_comp.values(), stream.enth_mol] if sign else []):
                carried[k] += sign * stream.flow_mol * each
    contents = run.contents[[*names, "energy"]]
    entered = cumulative_trapezoid(traced(model, run, list(carried)) / 60, contents.index, initial=0)
    gained, elements = (contents - contents.iloc[0]).to_numpy().T, null_space(np.array(reactions)).T
    # The samples' trapezoids limit this. The measure is what the hold-ups gain, and not the far larger throughput.
    assert np.abs(elements @ (entered - gained)[:-1]).max() < 0.01 * np.abs(gained[:-1]).max()
    assert np.abs(entered - gained)[-1].max() < 0.02 * np.abs(gained[-1]).max()


@pytest.mark.parametrize("name", STEPS)
def test_every_valve_has_a_range(name):
    valves = whole(name)[0].valves
    assert np.isfinite(valves[["lower", "upper"]].to_numpy(float)).all() and (valves["lower"] < valves["upper"]).all()


def test_hda_is_unstable_until_the_furnace_holds_the_reactors_inlet():
    """As Kiatpiriya (2007) says."""
    model = whole("hda")[0]
    assert model._closed(po.Manual("T_inlet")).linear.is_unstable and not model._closed(()).linear.is_unstable
