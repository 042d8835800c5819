"""The scheme and its proof: figures by a second route, schemes that must fail, and the file."""

import json
import tomllib
from pathlib import Path

import control
import numpy as np
import openpyxl
import pytest
import tomlkit
from pytest import approx
from toys import curved
from typer.testing import CliRunner

import plantopt as po
from plantopt._cli import app
from plantopt.formulations._scheme._elements import Element
from plantopt.formulations._scheme._synthesis._response import FREQUENCIES, tuned


@pytest.fixture(scope="module")
def column(built_in):
    return built_in("benzene-toluene")


@pytest.fixture(scope="module")
def design(column):
    return po.design(column, best=1)


@pytest.fixture(scope="module")
def tank(built_in):
    return po.design(built_in("cstr"), best=1).scheme


def edited(scheme, path, change):
    """``change`` gets the file's loops by their tags."""
    document = tomllib.loads(scheme.to_toml())
    loops = {each["tag"]: each for each in document["loop"]}
    change(loops)
    path.write_text(tomlkit.dumps(document | {"loop": list(loops.values())}), "utf-8")
    return path


def tag_of(scheme, measured):
    return scheme.loops.query("measures == @measured and kind != 'FF'").index[0]


def valves(scheme):
    return dict(scheme.loops.query("kind not in ('FF', 'HC') and select == ''")[["measures", "valve"]].to_numpy())


def with_limits(plant, **limits):
    parts = {name: getattr(plant, name) for name in ("inputs", "disturbances", "measurements", "throughput")}
    return po.Plant(plant.model, cost=plant.objectives["cost"], limits=dict(plant.limits) | limits, **parts)


def test_a_column_gets_the_textbook_scheme_and_every_run(design):
    scheme = design.scheme
    assert (scheme.proved, scheme.status, scheme.name) == (True, "proved", "conventional")
    tray = scheme.loops.loc["TC1", "measures"]
    assert valves(scheme) == {"column.pressure": "Qc", "column.sump": "B", "column.drum": "D", tray: "V", "xD": "L"}
    overrides = scheme.loops.query("select != ''")[["measures", "moves", "select"]].to_numpy().tolist()
    assert overrides == [["xB", "TC1", "max"], ["V", "F", "min"], ["Qc", "F", "min"]]
    assert (scheme.runs["status"] == "passed").all()
    for words, count in (("ramp", 6), ("zF to", 4), ("TF to", 4), ("F to", 3), ("flow meters", 2)):
        assert scheme.runs.index.str.startswith(words).sum() == count
    assert json.loads(json.dumps(design.to_dict(), allow_nan=False))["scheme"]["proved"] is True


def test_its_figures_are_those_of_the_steady_plant(design, column):
    scheme = design.scheme
    assert scheme.reached == approx(
        po.regions(column, {"F": (400, 600)}, {"Qc_max": 0.98 * 34}).max_throughput, rel=1e-4
    )
    losses = []
    for run in (name for name in scheme.runs.index if name.startswith(("ramp up", "ramp back"))):
        end = scheme.series(run).iloc[-1]
        cost = po.simulate(column, {"L": end["L"], "V": end["V"]}, {"F": end["F"]}).cost
        losses.append(cost - po.optimize(column, {"F": end["F"]}).cost)
        assert not run.startswith("ramp up") or scheme.earns == approx(-cost, rel=1e-4)
    assert scheme.loss == approx(np.average(losses, weights=[1, 2, 2, 2, 1]), rel=0.03)


@pytest.mark.slow
def test_a_drum_with_a_small_product_goes_to_the_reflux(column_a):
    design = po.design(column_a, {"F": (0.6, 1.0)}, {"F": 0.8, "zF": 0.3}, best=1)
    best = design.regions[0].optimum
    assert best["L"] / best["D"] > 5 and design.scheme.proved and valves(design.scheme)["column.drum"] == "L"
    assert design.regions[0].to_frame().set_index("controlled").loc["column.drum", "input"] != "D"


def test_the_throughput_at_the_bottleneck_needs_no_margin(column_a, monkeypatch):
    design = po.design(column_a, {"F": (1.1, 1.6)}, best=1)
    table = design.scheme.candidates
    assert table["proved"].all() and table["recommended"].tolist() == [True, False]
    assert (table["reached"] / design.chart.max_throughput).tolist() == approx([0.98, 1.0], rel=1e-4)
    assert "(2.0%) more" in design.scheme.verdict  # every flow is in proportion to the boil-up, and so is the cost
    monkeypatch.setattr("plantopt.formulations._scheme._search.CLEARLY_MORE", 0.01)
    other = po.Scheme(design.scheme._candidates)
    assert other.name == "bottleneck" and other.loops.loc["TC1", "valve"] == "F"


def test_pins_are_obeyed(column):
    scheme = po.design(column, {"F": (300, 400)}, best=1, pin={"xD": "D", "column.drum": "L", "F": "F"}).scheme
    assert scheme.proved and valves(scheme).items() >= {"xD": "D", "column.drum": "L"}.items()


def test_a_hard_limit_gets_its_back_off_from_the_runs(built_in, tank, tmp_path):
    soft = built_in("cstr")
    hard = with_limits(soft, T_max=po.Limit(soft.limits["T_max"].expression, upper=65.0, unit="°C", hard=True))
    assert max(tank.series(run)["T"].max() for run in tank.runs.index) == approx(65 + tank.back_off["T_max"])
    assert "hard limit broken" in po.prove_scheme(hard, tank.write(tmp_path / "soft.toml")).runs["status"].tolist()
    scheme = po.design(hard, best=1).scheme
    assert scheme.proved and scheme.loops.loc["TC1", "setpoint"] == approx(65 - scheme.back_off["T_max"], abs=0.02)
    assert max(scheme.series(run)["T"].max() for run in scheme.runs.index) < 65.02
    assert scheme.earns == approx(-po.optimize(soft, {"T_max": scheme.loops.loc["TC1", "setpoint"]}).cost, rel=1e-4)


@pytest.mark.parametrize(("numerator", "denominator"), [([2], [50, 15, 1]), ([-1], [20, 1, 0]), ([1], [40, 19, -1])])
def test_tuning_is_stable_and_robust_by_python_control(numerator, denominator):
    process = control.tf(numerator, denominator)
    loop = tuned(Element("TC1", "TC", "u", "y", lag=1.0), process(1j * FREQUENCIES), 1.0, 1.0, np.inf)
    around = (
        process
        * control.tf([loop.gain * loop.integral_time, loop.gain], [loop.integral_time, 0])
        * control.tf(1, [1, 1])
    )
    assert control.feedback(around).poles().real.max() < 0
    assert 1.2 < 1 / control.stability_margins(around)[2] < (1.55 if denominator[-1] >= 0 else 3.1)


def test_the_file_is_the_scheme_that_was_proved(design, column, tmp_path):
    again = po.prove_scheme(column, design.scheme.write(tmp_path / "scheme.toml"))
    assert again.proved and again.loops.equals(design.scheme.loops)
    assert (again.reached, again.loss) == approx((design.scheme.reached, design.scheme.loss), rel=1e-3)


def test_a_files_scheme_is_priced_beside_the_designed_one(built_in, tank, tmp_path, monkeypatch):
    def cooler(loops):
        loops["TC1"]["setpoint"] = 63.0

    monkeypatch.setattr("plantopt._cli._support.Job.load", lambda _, name: built_in(name))
    path = str(edited(tank, tmp_path / "today.toml", cooler))
    result = CliRunner().invoke(app, ["dynamics", "cstr", "--scheme", path, "--compare", "--json"])
    found = json.loads(result.stdout)["scheme"]
    own, designed = found["candidates"]
    assert result.exit_code == 0 and (designed["candidate"], designed["recommended"]) == ("designed", False)
    costs = [po.optimize(built_in("cstr"), {"T_max": each}).cost for each in (63.0, 65.0)]
    assert [-own["earns"], -designed["earns"]] == approx(costs, rel=1e-4) and found["earns"] == own["earns"]
    assert found["verdict"].endswith("more.") and float(found["verdict"].split("earns ")[-1].split()[0]) == approx(
        costs[0] - costs[1], rel=0.05
    )
    assert "goes with --scheme" in CliRunner().invoke(app, ["dynamics", "cstr", "--compare"]).output


def swap_levels(loops):
    loops["LC1"]["moves"], loops["LC2"]["moves"] = loops["LC2"]["moves"], loops["LC1"]["moves"]


@pytest.mark.parametrize(
    ("change", "statuses"),
    [
        (swap_levels, {"drained", "overflowed", "unstable"}),  # the bottoms do not move the drum
        (lambda loops: loops["TC1"].update(action="direct"), {"drained", "overflowed", "unstable", "out of bounds"}),
        (lambda loops: loops.pop("AC1"), {"off specification"}),
    ],
)
def test_a_bad_scheme_fails_and_has_no_figures(design, column, tmp_path, change, statuses):
    scheme = po.prove_scheme(column, edited(design.scheme, tmp_path / "bad.toml", change), {"F": (300, 400)})
    assert (scheme.proved, scheme.status) == (False, "failed") and statuses & set(scheme.runs["status"])
    assert "none is recommended" in scheme.verdict and "none is recommended" in scheme.to_toml()
    assert np.isnan([scheme.reached, scheme.earns, scheme.loss]).all() and not scheme.back_off
    assert not scheme.candidates["recommended"].any()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda loops: loops["TC1"].update(moves="q"), "Did you mean 'Q'"),
        (lambda loops: loops["AC1"].update(measures="xb"), "Did you mean 'xB'"),
        (lambda loops: loops["TC1"].update(gian=1), "Did you mean 'gain'"),
        (lambda loops: loops["TC1"].update(gain=-1), "must be above zero"),
        (lambda loops: loops["TC1"].pop("action"), "direct.*reverse"),
        (lambda loops: loops["TC1"].update(setpoint=[[2, 60], [1, 61]]), "must rise"),
        (lambda loops: loops["TC1"].update(setpoint="hot"), "setpoint in loop 2"),
        (lambda loops: loops["TC1"].update(limits={"low": 1}), "limits in loop 2"),
        (lambda loops: loops["TC1"].update(tag="AC1"), "two loops have the tag"),
        (lambda loops: loops["AC1"].update(moves="Q"), "both move Q"),
        (lambda loops: loops["AC1"].update(moves="TC1"), "takes no setpoint"),
        (lambda loops: loops.clear(), r"no \[\[loop\]\]"),
    ],
)
def test_a_faulty_file_is_named(built_in, tank, tmp_path, change, message):
    with pytest.raises(po.InputError, match=message):
        po.prove_scheme(built_in("cstr"), edited(tank, tmp_path / "faulty.toml", change))


@pytest.mark.parametrize(
    ("text", "message"), [("format = 2", "format = 1"), ("[[loop", "not TOML"), (None, "Cannot read")]
)
def test_a_file_that_is_no_scheme(built_in, tmp_path, text, message):
    if text is not None:
        (tmp_path / "other.toml").write_text(text)
    with pytest.raises(po.InputError, match=message):
        po.prove_scheme(built_in("cstr"), tmp_path / "other.toml")


def test_no_fault_or_skip_costs_the_rest_of_the_design(built_in, monkeypatch):
    plant = built_in("cstr")
    assert po.design(curved()).scheme.status == "unavailable"
    assert "quick" in po.design(plant, best=1, quick=True).to_dict()["scheme"]["verdict"]
    monkeypatch.setattr("plantopt.formulations._scheme._making.LARGE", 1)
    assert po.design(plant, best=1).scheme.status == "skipped"
    assert po.design(plant, best=1, prove_large=True).scheme.proved
    monkeypatch.setattr("plantopt.formulations._scheme._proof.Proof.run", lambda *_: 1 / 0)
    found = po.design(plant, best=1, prove_large=True).to_dict()
    assert found["scheme"]["proved"] is False and "ZeroDivisionError" in found["scheme"]["verdict"]
    assert found["regions"][0]["loops"]


def test_a_proof_whose_work_runs_out_has_not_passed(built_in, monkeypatch):
    monkeypatch.setattr("plantopt.formulations._scheme._runner._STEPS_A_RUN", 5)
    scheme = po.design(built_in("cstr"), best=1).scheme
    assert scheme.status == "failed" and scheme.runs["status"].iloc[-1] == "unsettled"


def test_the_commands_write_and_prove_a_scheme(built_in, tank, monkeypatch, tmp_path):
    monkeypatch.setattr("plantopt._cli._support.Job.load", lambda _, name: built_in(name))
    monkeypatch.chdir(tmp_path)
    assert CliRunner().invoke(app, ["design", "cstr", "--out", "out"]).exit_code == 0
    rows = list(openpyxl.load_workbook("out/scheme-loops.xlsx")["loops"].values)
    assert [each[0] for each in rows] == ["tag", *tank.loops.index]
    assert "TC1 moves Q" in " ".join((tmp_path / "out/scheme.txt").read_text("utf-8").split())
    good = CliRunner().invoke(app, ["dynamics", "cstr", "--scheme", "out/scheme.toml", "--json", "--out", "again"])
    assert good.exit_code == 0 and json.loads(good.stdout)["scheme"]["proved"]
    edited(tank, tmp_path / "bad.toml", lambda loops: loops.pop("AC1"))
    bad = CliRunner().invoke(app, ["dynamics", "cstr", "--scheme", "bad.toml", "--json"])
    assert bad.exit_code == po.RunStoppedError.exit_code and not json.loads(bad.stdout)["scheme"]["proved"]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["methanol-water", "recycle"])
def test_the_built_in_plants_are_proved(built_in, name):
    design = po.design(built_in(name), best=1)
    most = design.chart.regions[-1].upper
    assert design.scheme.proved and 0.9 * most < design.scheme.reached < 1.001 * most
    assert design.scheme.loss > 0  # no scheme beats the optimum


@pytest.mark.slow
def test_a_furnace_at_its_limit_hands_its_temperature_to_its_feed(built_in):
    design = po.design(built_in("isomerization"), best=1)
    loops = design.scheme.loops
    assert design.scheme.proved and design.scheme.reached > 0.9 * design.chart.max_throughput
    assert loops.query("kind == 'SR'")["moves"].tolist() == ["Qfur", "D2"]
    passed_on = loops.query("kind == 'LC' and select == 'min'")
    assert dict(passed_on[["measures", "moves"]].to_numpy()) == {"purge.drum": "B1", "dib.sump": "F"}


@pytest.mark.slow
def test_a_valve_that_is_long_at_its_limit_holds_nothing(built_in):
    design = po.design(built_in("side-draw-column-25"), best=1)
    assert "V_max" in design.regions[-1].optimum.active
    assert design.scheme.proved and "V" not in valves(design.scheme).values()


@pytest.mark.slow
def test_a_gas_loop_rests_on_the_steady_plants_states_and_fails_if_its_pressure_is_lost(tmp_path):
    plant = po.load(Path(__file__).parents[3] / "examples/cases/gas-loop.toml")
    scheme = po.design(plant, best=1).scheme
    assert scheme.proved and scheme.loss > 0
    end = scheme.series("ramp up to the highest rate").iloc[-1]
    held = {name: end[name] for name in plant.inputs}
    assert end["cost"] == approx(po.simulate(plant, held, {"makeup.flow": end["makeup.flow"]}).cost, rel=1e-4)

    def with_a_small_purge(loops):
        loops["PC1"]["limits"] = [0, 200]

    bad = po.prove_scheme(plant, edited(scheme, tmp_path / "small.toml", with_a_small_purge))
    assert "separator.pressure ends" in bad.runs.loc["ramp up to the highest rate", "why"]


def test_a_condenser_that_sets_the_throughput_leaves_the_pressure_to_the_boil_up(built_in):
    design = po.design(built_in("methanol-water"), best=1, analyser_price=0)
    scheme = po.Scheme(design.scheme._candidates[1:])
    assert scheme.name == "bottleneck" and valves(scheme)["column.pressure"] == "V"
    assert scheme.reached == approx(design.chart.max_throughput, rel=1e-4)


@pytest.mark.slow
def test_a_recycle_that_snowballs_fails(built_in, tmp_path):
    """With the reactor's state held constant, only the recycle can raise the rate of reaction."""
    plant = built_in("recycle")
    scheme = po.design(plant, best=1).scheme

    def frozen(loops):
        for tag, row in scheme.loops.iterrows():
            if row["select"]:
                del loops[tag]
            elif row["schedule"] and row["kind"] != "HC":
                loops[tag]["setpoint"] = row["setpoint"]

    bad = po.prove_scheme(plant, edited(scheme, tmp_path / "snowball.toml", frozen))
    assert not bad.proved and bad.runs["status"].iloc[:2].tolist() == ["passed"] * 2
    ramp = bad.series("ramp up to the highest rate")
    assert bad.runs.loc["ramp up to the highest rate", "status"] != "passed"
    early = ramp[ramp["V1"] < 399].iloc[-1]
    assert early["recycle"] / ramp["recycle"].iloc[0] > early["F"] / ramp["F"].iloc[0] > 1


def test_the_verdict_names_the_failure_that_no_back_off_could_mend(built_in, tank, tmp_path):
    soft = built_in("cstr")
    hard = with_limits(soft, T_max=po.Limit(soft.limits["T_max"].expression, upper=65.0, unit="°C", hard=True))
    scheme = po.prove_scheme(hard, tank.write(tmp_path / "soft.toml"))
    last = scheme._proof.runs[-1]
    assert "T_max is passed" in scheme.verdict and last.name not in scheme.verdict
    last.status, last.why = "drained", "the tank is drained"
    assert f'"{last.name}": the tank is drained' in scheme.verdict
