"""Plants with more limits than free valves: the crude units, at few cuts."""

from pathlib import Path

import pytest
from pytest import approx

import plantopt as po
from plantopt.formulations._plantwide._procedure import Wishes
from plantopt.formulations._scheme._making import default_range, designed_scheme

pytestmark = pytest.mark.slow
TOP = "ramp up to the highest rate"


def scheme_of(plant):
    """As `design` makes it, but with no ranking or pairing for the regions."""
    chart = po.regions(plant, default_range(plant, None))
    return designed_scheme(po.optimize(plant), chart, {}, Wishes(), False, str), chart.max_throughput


def held_by(scheme):
    loops = scheme.loops.query("kind not in ('FF', 'HC') and select == ''")
    return dict(zip(loops["measures"], loops["valve"], strict=True))


@pytest.fixture(scope="module")
def tower():
    plant = po.load("crude-atmospheric", cuts=10)
    return plant, *scheme_of(plant)


def test_a_crude_tower_gets_the_refinerys_usual_loops(tower):
    _, scheme, most = tower
    assert scheme.proved and scheme.reached > 0.85 * most
    usual = {"tower.pressure": "Q_condenser", "T_furnace": "Q_furnace", "T[1]": "reflux", "D86_naphtha": "reflux"}
    for product in ("kerosene", "diesel", "gas_oil"):
        usual |= {f"D86_{product}": f"tower.{product}", f"tower.{product}_sump": f"tower.{product}_draw"}
    usual |= {f"{name}_cooling": f"Q_{name}" for name in ("PA1", "PA2", "PA3")}
    assert held_by(scheme).items() >= usual.items()


def test_an_end_point_comes_late_from_an_analyser(tower):
    loops = tower[1].loops
    points = loops[loops["measures"].str.match("D86|gap")]
    assert len(points) >= 4 and set(points["kind"]) == {"AC"} and set(points["dead_time"]) == {5.0}


def test_only_a_capacity_cuts_the_crude_and_every_hard_limit_holds(tower):
    plant, scheme, _ = tower
    cutting = set(scheme.loops.query("moves == 'F' and select == 'min'")["measures"])
    assert "Q_furnace" in cutting and all(plant.limits[f"{name}_max"].hard for name in cutting)
    loads = ["load_top", "load_middle", "load_bottom"]
    assert max(scheme.series(run)[loads].to_numpy().max() for run in scheme.runs.index) < 100.02


def test_it_rests_on_a_steady_state_that_meets_the_limits(tower):
    plant, scheme, _ = tower
    end = scheme.series(TOP).iloc[-1]
    products = ("naphtha", "kerosene", "diesel", "gas_oil")
    held = {name: end[name] for name in plant.inputs if name not in products}
    held |= {f"D86_{name}": end[f"D86_{name}"] for name in products}
    best = po.optimize(plant, {"F": end["F"]})
    steady = po.simulate(plant, held, {"F": end["F"]}, start=best)
    assert (steady.cost, steady["Q_furnace"]) == approx((-scheme.earns, end["Q_furnace"]), rel=1e-4)
    assert steady["overflash"] > 0.02 and best.cost < steady.cost < 0.99 * best.cost


def test_the_vacuum_tower_keeps_its_trays_wet():
    scheme, most = scheme_of(po.load("crude-unit", cuts=10))
    assert scheme.proved and scheme.reached > 0.7 * most
    usual = {"D1160_LVGO": "vacuum.LVGO", "D1160_HVGO": "vacuum.HVGO", "D86_heavy_naphtha": "tower.heavy_naphtha"}
    assert held_by(scheme).items() >= usual.items()
    wash = scheme.loops.query("measures == 'vacuum_overflash'")
    assert set(wash["valve"]) == {"vacuum.HVGO", "Q_vacuum_furnace"}


def test_a_case_files_topping_unit_holds_its_steam_by_flow_and_names_its_blanketed_drum():
    scheme, _ = scheme_of(po.load(Path(__file__).parents[3] / "examples/cases/topping-unit.toml"))
    assert scheme.proved and "takes tower.pressure as perfectly held" in scheme.verdict
    assert scheme.loops[scheme.loops["valve"].str.contains("steam")]["kind"].tolist() == ["FC", "FC"]
    assert held_by(scheme)["tower.diesel.d86[95]"] == "tower.diesel"
