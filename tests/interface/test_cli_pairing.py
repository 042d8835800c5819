import json
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx
from typer.testing import CliRunner

import plantopt as po
from plantopt._cli import app

GAINS = str(Path(__file__).parents[2] / "examples" / "gains.csv")


def pairing(*arguments):
    return CliRunner().invoke(app, ["pairing", *map(str, arguments)], catch_exceptions=False)


def answer(*arguments):
    result = pairing(*arguments, "--json")
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout) | {"provenance": None}  # which names the file


def test_a_file_of_gains(tmp_path):
    result = pairing(GAINS, "--best", 2, "--out", tmp_path)
    assert result.exit_code == 0 and "heat (1.447)" in result.stdout  # 227.192 / 157.024, by cofactors
    first, _ = json.loads((tmp_path / "pairing.json").read_text())["pairings"]
    assert first["pairs"] == {"level": "heat", "temperature": "flow", "pressure": "purge"}
    assert list(pd.read_csv(tmp_path / "pairing.csv")["rank"]) == [1, 2]
    assert list(pd.read_csv(tmp_path / "rga.csv", index_col=0).sum()) == approx([1, 1, 1])
    assert answer(tmp_path / "gains.csv") == answer(GAINS)


def test_a_worksheet(tmp_path):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        pd.DataFrame([[1.0, 2.0], [3.0, 4.0]]).to_excel(book, sheet_name="Other")
        pd.read_csv(GAINS, index_col=0).to_excel(book, sheet_name="Gains")
    assert answer(tmp_path / "book.xlsx", "--sheet", "gains") == answer(GAINS)


def test_part_of_a_bare_matrix_with_spans(tmp_path):
    (file := tmp_path / "G.dat").write_text("3 9 40\n7 7 7\n-0.4 9 3\n")
    spans = ["--input-span=u1=2", "--input-span=u3=0.2", "--output-span=y1=2", "--output-span=y3=0.2"]
    assert answer(file, "--inputs", "u1,u3", "--outputs", "y1,y3", *spans)["singular_values"] == approx([5, 5])


def test_pinned_and_forbidden_pairs():
    (only,) = answer(GAINS, "--pin", "level=purge", "--forbid", "temperature = flow")["pairings"]
    assert only["pairs"] == {"level": "purge", "temperature": "heat", "pressure": "flow"}


def test_a_plant_gives_its_gains_at_the_optimum(column_a):
    found = answer("column-a", "--inputs", "D,V", "--outputs", "xD,xB", "--set", "F=1.3")
    expected = po.gains(po.optimize(column_a, {"F": 1.3}), ["D", "V"], ["xD", "xB"])
    assert pd.DataFrame(found["gains"]).T.loc[["xD", "xB"], ["D", "V"]].to_numpy() == approx(expected.to_numpy())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["missing.csv"], "Cannot read missing.csv"),
        (["colum-a"], "Did you mean 'column-a'"),
        (["column-a"], "--outputs"),
        (["column-a", "--sheet", "G"], "--sheet needs a workbook"),
        ([GAINS, "--set", "F=1"], "--set needs a plant"),
        ([GAINS, "--inputs", "flow,haet"], "Did you mean 'heat'"),
        ([GAINS, "--outputs", "level,level"], "level more than once"),
        ([GAINS, "--pin", "level"], "--pin takes OUTPUT=INPUT"),
        ([GAINS, "--input-span", "flow=1,5"], "Use a decimal point"),
        ([GAINS, "--input-span", "flow=1", "--input-span", "flow=2"], "'flow' more than once"),
    ],
)
def test_mistakes(arguments, message):
    result = pairing(*arguments)
    assert (result.exit_code, result.stdout) == (2, "") and message in result.stderr


def test_a_file_needs_no_modelling_library():
    script = (
        "import sys; from plantopt._cli import app; app(['pairing', sys.argv[1]], standalone_mode=False); "
        "print('loaded:', *{'idaes', 'casadi', 'pyomo.environ'} & sys.modules.keys())"
    )
    printed = subprocess.run([sys.executable, "-c", script, GAINS], capture_output=True, text=True, check=True).stdout
    assert "Relative gains" in printed and printed.endswith("loaded:\n")
