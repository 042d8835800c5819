import csv
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from pytest import approx
from typer.testing import CliRunner

from plantopt._cli import app

EXAMPLES = Path(__file__).parents[2] / "examples"
REACTOR, MATRICES = str(EXAMPLES / "reactor.py"), str(EXAMPLES / "matrices")


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(*arguments):
    return CliRunner().invoke(app, list(arguments), catch_exceptions=False)


def strict(text):
    return json.loads(text, parse_constant=lambda word: pytest.fail(f"{word} is not JSON"))


def data(*arguments):
    result = run(*arguments, "--json")
    assert result.exit_code == 0, result.stderr
    document = strict(result.stdout)
    assert document["format"] == 1
    return document


def rows(path):
    with open(path, encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def contents(folder):
    return {each.name: each.read_bytes() for each in Path(folder).iterdir()}


def test_the_main_job():
    result = run("design", "benzene-toluene", "--out", "out")
    assert result.exit_code == 0 and "when the feed flow is 544.7 kmol/h" in result.stdout
    assert len(result.stdout.split()) < 250
    assert "Region 3 of 3" in result.stderr and "Region 3 of 3" not in result.stdout
    names = {"report.html", "design.json", "regions.csv", "path.csv", "loops.csv", "ranking.csv", "scenarios.csv"}
    names |= {"design.xlsx", "back_off.csv", "scheme.toml", "scheme-loops.xlsx", "scheme.txt"}
    assert set(contents("out")) == names
    document = strict(Path("out/design.json").read_text())
    assert float(rows("out/regions.csv")[2]["upper"]) == document["max_throughput"]
    assert [row["free_dof"] for row in rows("out/regions.csv")] == ["1", "0", "0", ""]
    assert [row["cvs"] for row in rows("out/ranking.csv")] == [r["cvs"][0] for r in document["regions"][0]["ranking"]]


def test_design_writes_to_results_unless_only_json_is_asked_for():
    assert data("design", REACTOR, "--range", "F=8:12", "--best", "1")["chart"]["ranges"] == {"F": [8, 12]}
    assert not os.listdir()
    assert run("design", REACTOR, "--best", "1").exit_code == 0 and Path("results/reactor/report.html").exists()


def test_design_takes_wishes_and_units():
    wishes = ["--hold", "xB", "--pin", "xD=D", "--forbid", "column.sump=V", "--back-off", "V_max=6 kmol/h"]
    document = data(
        "design", "column-a", "--range", "F=72:96 kmol/h", "--set", "V_max=240 kmol/h", "--best", "1", *wishes
    )
    assert document["chart"]["ranges"] == {"F": approx([1.2, 1.6])} and document["nominal"]["V_max"] == approx(4)
    assert {"controlled": "xD_min", "input": "D"}.items() <= document["regions"][0]["loops"][0].items()
    assert document["maximum"]["back_off"]["V_max"]["back_off"] == approx(0.1)


def test_optimize_simulate_and_regions():
    best = data("optimize", "column-a", "--set", "F=1.4", "--set", "pV=0.002", "--out", "a")
    assert best["active"] == ["V_max", "xD_min"] and best["cost"] == approx(-0.72403, abs=5e-6)
    assert strict(Path("a/optimize.json").read_text()) == best and rows("a/limits.csv")[2]["limit"] == "V_max"
    state = data("simulate", REACTOR, "--set", "volume=2.5", "--set", "F=5", "--set", "A_max=1")
    assert state["values"]["A"] == approx(5 / 3) and state["violated"] == ["A_max"]
    chart = data("regions", "column-a", "--range", "F=0.5:1.6", "--out", "b")
    assert chart["max_throughput"] == approx(1.4661, abs=5e-5) and contents("b")["regions.png"].startswith(b"\x89PNG")


def test_select_and_loss_on_matrices_alone():
    found = data("select", MATRICES, "--curve", "--spans", "--exclude", "y1,y4", "--out", "out")
    assert [(each["cvs"], each["worst_case"]) for each in found["sets"]] == [
        (["y3"], approx(0.26)),
        (["y2"], approx(1.0025)),
    ]
    assert found["proved"] and found["curve"]["sizes"][-1]["worst_case"] == approx(0.0406, abs=5e-5)
    assert set(contents("out")) == {"select.json", "select.xlsx", "select.csv", "curve.csv", "curve.png", "spans.csv"}
    assert "Hold y3 - 0.25 y2" in run("loss", MATRICES, "--hold", "y2,y3", "--method", "null-space").stdout


def test_loss_with_a_file_of_scenarios_and_back_off():
    Path("cases.csv").write_text("f;T.error\n9,5;0\n10,5;1\n")
    found = data(
        "loss", REACTOR, "--hold", "T", "--hold", "tau", "--scenarios", "cases.csv", "--back-off", "--out", "o"
    )
    assert [each["F"] for each in found["scenarios"]] == [9.5, 10.5]
    assert found["scenarios"][0]["loss"] == approx(0, abs=1e-9)  # the optimum scales with the feed
    # A loss of F s^2, with the error of 1 K shared out as s and 1 - s, is least at 9.5/20 of the second one's.
    assert found["back_off"]["average"] == approx(found["scenarios"][1]["loss"] * 9.5 / 20 / 2, rel=0.01)
    assert {"loss.png", "scenarios.csv", "H.csv", "back_off.csv"} <= set(contents("o"))


def test_select_across_a_range():
    top = data("select", REACTOR, "--across", "--best", "1")["sets"][0]
    assert len(top["cvs"]) == len(top["setpoints"]) == 2 and len(top["held"]) > 1


def test_list_and_study():
    listed = data("list")
    assert {"column-a", "benzene-toluene", "methanol-water"} <= set(listed["plants"])
    assert list(data("list", REACTOR)["limits"]) == ["volume_max", "cooling_max", "A_max"]
    assert {"binary-columns", "column-a"} <= set(listed["studies"])
    for row in data("study", "column-a")["tables"]["column-a"]:
        assert row["plantopt"] == approx(row["reference"], rel=1e-4)
    tables = data("study", "binary-columns", "--out", "out")["tables"]
    assert max(abs(row["deviation_percent"]) for table in tables.values() for row in table) < 14


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        (["design", "benzen-toluene"], 2, "Did you mean 'benzene-toluene'"),
        (["design", "missing.py"], 2, "no file missing.py"),
        (["design", f"{REACTOR}:biuld"], 2, "Did you mean 'build'"),
        (["design", REACTOR, "--set", "F"], 2, "NAME=VALUE"),
        (["design", REACTOR, "--set", "F=1,5"], 2, "decimal point"),
        (["design", REACTOR, "--set", "F=nan"], 2, "finite number"),
        (["design", REACTOR, "--set", "Ao=1"], 2, "Did you mean 'A0'"),
        (["design", REACTOR, "--range", "F=1-2"], 2, "NAME=LOW:HIGH"),
        (["design", REACTOR, "--range", "F=100:200"], 3, "cooling_max"),
        (["optimize", REACTOR, "--set", "F=100"], 3, "cooling_max"),
        (["optimize", "stuck.py"], 4, "stuck"),
        (["optimize", "broken.py"], 2, "broken.py, line 2: ZeroDivisionError"),
        (["simulate", REACTOR, "--set", "A=1"], 2, "degrees of freedom"),
        (["select", REACTOR, "--objective", "exergy"], 2, "exergy"),
        (["select", MATRICES, "--set", "F=1"], 2, "--set needs a plant"),
        (["select", REACTOR, "--across", "--size", "3"], 2, "--size does not go with"),
        (["loss", MATRICES, "--hold", "y9"], 2, "Unknown measurement 'y9'"),
        (["loss", REACTOR, "--hold", "T,tau", "--scenarios", "corner"], 2, "Did you mean 'corners'"),
    ],
)
def test_an_error_has_its_exit_code_and_leaves_the_folder_whole(arguments, code, message):
    Path("broken.py").write_text("def build():\n    return 1 / 0\n")
    Path("stuck.py").write_text(
        "import plantopt as po, pyomo.environ as pyo\nm = pyo.ConcreteModel()\nm.x = pyo.Var()\n"
        "m.stuck = pyo.Constraint(expr=m.x**2 == -1)\nbuild = po.Plant(m, m.x)\n"
    )
    Path("out").mkdir()
    Path("out/report.html").write_text("earlier")
    result = run(*arguments, "--json", "--out", "out")
    assert (result.exit_code, result.stdout) == (code, "") and message in result.stderr
    assert contents("out") == {"report.html": b"earlier"}


def test_a_file_in_place_of_the_folder_is_refused_before_any_work():
    Path("out").write_text("mine")
    result = run("design", "column-a", "--out", "out/deeper")
    assert result.exit_code == 2 and "is a file" in result.stderr and "Building" not in result.stderr


def test_what_a_users_file_prints_stays_out_of_the_json():
    Path("talkative.py").write_text(f"print('hello')\nexec(open({REACTOR!r}).read())\n")
    done = subprocess.run(
        [sys.executable, "-m", "plantopt", "optimize", "talkative.py", "--json"], capture_output=True, text=True
    )
    assert strict(done.stdout)["plant"] == "reactor" and "hello" in done.stderr


@pytest.mark.parametrize(
    ("arguments", "absent"),
    [
        (["--help"], {"idaes", "pyomo", "pandas", "casadi"}),
        (["select", MATRICES], {"idaes", "casadi", "pyomo.environ"}),
    ],
)
def test_light_commands_load_no_heavy_library(arguments, absent):
    script = "import sys; from plantopt._cli import app; app(sys.argv[1:], standalone_mode=False); print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", script, *arguments], capture_output=True, text=True, check=True)
    assert "plantopt._cli" in done.stdout.split() and not absent & set(done.stdout.split())
