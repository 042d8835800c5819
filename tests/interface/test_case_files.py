"""Case files as text: faults and where they are, encodings, limits, what cannot run, and the schema."""

import json
import tomllib
from pathlib import Path

import jsonschema
import pytest
from cases import COLUMN, written
from typer.testing import CliRunner

import plantopt as po
from plantopt._case._document import Document
from plantopt._case._format import read_case, schema_text
from plantopt._cli import app
from plantopt._load import load_unsolved

ROOT = Path(__file__).parents[2]
CASES = sorted([*ROOT.glob("examples/cases/*.toml"), *ROOT.glob("interface/_case/starters/*.toml")])
HEATER = '[units.heater]\ntype = "heater"\nfrom = "column.bottoms"\n'


def refusal(path):
    with pytest.raises(po.InputError) as caught:
        load_unsolved(path)
    assert str(caught.value).startswith(str(path))
    return str(caught.value).removeprefix(str(path))


@pytest.mark.parametrize(
    ("old", "new", "place", "words"),
    [
        ("trays", "trais", "14: units.column.trais", "Did you mean 'trays'"),
        ("[limits]", "[limit]", "18: limit", "Did you mean 'limits'"),
        ('"column"', '"colum"', "13: units.column.type", "Did you mean 'column'"),
        ('"ideal"', '"NTRL"', "3: properties", "Did you mean 'NRTL'"),
        ("toluene = 0.56", "tolune = 0.56", "8: units.feed.composition", "Did you mean 'toluene'"),
        ("350 kmol/h", "350 kmoll/h", "7: units.feed.flow", "Did you mean 'kmol'"),
        ("105 degC", "105 degCC", "9: units.feed.temperature", "Unknown unit 'degCC'. Did you mean 'degC'"),
        ("0.44", '"44 wt%"', "8: units.feed.composition.benzene", "Write a plain %"),
        ("105 degC", "105 bar", "9: units.feed.temperature", "bar does not convert"),
        ('"105 degC"', "105", "9: units.feed.temperature", 'Write "105 degC"'),
        ('"105 degC"', "105 degC", "9", "goes in quotes"),
        ('"105 degC"', "nan", "9: units.feed.temperature", "Expected a number"),
        ("0.44", "0,44", "8", "decimal point"),
        ("0.56", "0.46", "8: units.feed.composition", "add up to 0.9"),
        ("{ feed = 7 }", "{ fed = 7 }", "15: units.column.feeds.fed", "Did you mean 'feed'"),
        ("{ feed = 7 }", "{ feed = 17 }", "15: units.column.feeds.feed", "outside 0 to 12"),
        ("trays = 11", "trays = 11.5", "14: units.column.trays", "a whole number"),
        ("trays = 11\n", "", "12: units.column", "'trays' is missing"),
        ("trays = 11", "trays = 11\nreflux_ratio = 3", "15: units.column.reflux_ratio", "start = "),
        ("trays = 11", 'trays = 11\nstart = "reflux_ratio = 3"', "15: units.column.start", "Under-specified"),
        ("column.boilup", "column.boil_up", "21: limits.V_max", "Did you mean 'boilup'"),
        ("column.boilup", "colunm.boilup", "21: limits.V_max", "Did you mean 'column'"),
        ("column.bottoms.x", "column.bottom.x", "20: limits.xB_max", "Did you mean 'bottoms'"),
        ("xD[benzene]", "xD[benzine]", "19: limits.xD_min", "Did you mean 'benzene'"),
        ("xD[benzene] >= 0.95", "T[40] >= 300", "19: limits.xD_min", "from 0 to 12"),
        (">= 0.95", ">= 95", "19: limits.xD_min", 'write "95 %"'),
        ("490 kmol/h", "490 kW", "21: limits.V_max", "do not agree"),
        ("column.distillate =", "column.distilate =", "26: prices.column.distilate", "Did you mean 'distillate'"),
        ("steam =", "stem =", "28: prices.stem", "Did you mean 'steam'"),
        ("8 $/GJ", "8 €/GJ", "28: prices.steam", "one currency"),
        ("format = 1", "format = 2", "1: format", "reads format = 1"),
    ],
)
def test_a_fault_names_its_line_its_key_and_what_would_do(tmp_path, old, new, place, words):
    message = refusal(written(tmp_path, (old, new)))
    assert message.startswith(f", line {place}: ") and words in message


def test_a_misspelt_component_gets_the_nearest_one(tmp_path):
    assert "line 2: components.tolluene: Unknown component 'tolluene'. Did you mean 'toluene'?" in refusal(
        written(tmp_path, ('"toluene"', '"tolluene"'))
    )


@pytest.mark.parametrize(
    ("more", "words"),
    [
        (HEATER, "units.heater: Under-specified: give temperature or duty"),
        (HEATER + 'temperature = "90 C"\nduty = 0', "Over-specified: temperature and duty"),
        (HEATER.replace("column.bottoms", "feed") + "duty = 0", "feed already enters column"),
        (HEATER.replace(".bottoms", "") + "duty = 0", "Name one: column.distillate, column.bottoms"),
        ('[inputs]\nT = "column.reflux"\nU = "column.boilup"\nW = "column.reflux_ratio"', "inputs.W: Over-specified"),
        ('[inputs]\nh = "feed.flow * 2"', "instead_of"),
        ('[measurements]\nd = { variable = "column.T[3] - column.T[1]", unit = "degC" }', "Give this in K"),
        ('[defaults]\nthroughput = "F"', "before the first [table]"),
    ],
)
def test_faults_of_structure(tmp_path, more, words):
    assert words in refusal(written(tmp_path, ('column.bottoms = "66 $/kmol"', ""), more=more))


@pytest.mark.parametrize(
    "rule",
    [
        "__import__('os').system('touch ran')",
        "open('ran', 'w')",
        "column.__class__",
        "column._layout.trays",
        "column.config.thermo",
        "column.model",
        "column.distillate.parent_block",
        "column.reflux.value",
        "column.T[0].__class__",
        "(lambda: 1)()",
        "[x for x in column]",
        "prices.__dict__",
    ],
)
def test_an_expression_runs_nothing_and_reaches_only_listed_names(tmp_path, monkeypatch, rule):
    monkeypatch.chdir(tmp_path)
    assert "limits.V_max" in refusal(written(tmp_path, ("column.boilup", rule)))
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    "lines",
    ['plant = "own.py"', 'plant = "own.py:build"', 'plant = "parts"', 'plant = "crude-unit"\nassay = "own.py"'],
)
def test_a_case_cannot_name_python(tmp_path, monkeypatch, lines):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "own.py").write_text("open('ran', 'w').close()\n")
    refusal(written(tmp_path, text=f"format = 1\n{lines}\n"))
    assert not (tmp_path / "ran").exists()


MANY = json.dumps([f"c{i}" for i in range(101)])
DOUBLING = "".join(f'v{i + 1} = "v{i} + v{i}"\n' for i in range(60))


@pytest.mark.parametrize(
    ("changes", "more", "words"),
    [
        ([], "# filler\n" * 60_000, "500,000 bytes"),
        ([], "a" + ".a" * 3000 + " = 1", "5,000 characters"),
        ([], "a = " + "[" * 2000 + "]" * 2000, "nested too deeply"),
        ([("trays = 11", "trays = 1000000000")], "", "the limit is 500"),
        ([('["benzene", "toluene"]', MANY)], "", "the limit is 100"),
        ([('["benzene", "toluene"]', MANY.replace(', "c100"', "")), ("= 11", "= 201")], "", "20,000"),
        ([("column.boilup", "(" * 50 + "column.boilup" + ")" * 50)], "", "40 levels"),
        ([], f'[variables]\nv0 = "column.reflux"\n{DOUBLING}', "5,000 terms"),
    ],
    ids=["bytes", "line", "arrays", "trays", "components", "fractions", "depth", "doubling"],
)
def test_limits_on_size(tmp_path, changes, more, words):
    assert words in refusal(written(tmp_path, *changes, more=more))


DEGREES = COLUMN.replace("degC", "°C")


@pytest.mark.parametrize(
    "content",
    [
        *(DEGREES.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")),
        *(DEGREES.replace("\n", end).encode() for end in ("\r\n", "\r")),
        DEGREES.replace('= "', "= \u201c").replace('"\n', "\u201d\n").encode(),
        DEGREES.replace(" = ", "\u00a0=\u00a0").encode(),
    ],
    ids=["BOM", "UTF-16", "LE", "BE", "Windows", "CRLF", "CR", "curly", "no-break"],
)
def test_a_file_as_people_save_it_gives_the_same_data(tmp_path, content):
    (path := tmp_path / "saved.toml").write_bytes(content)
    assert Document(path).data == tomllib.loads(DEGREES)


def test_the_published_schema_is_current_and_agrees_with_the_reader():
    published = (ROOT / "docs" / "case.schema.json").read_text("utf-8")
    assert published == schema_text(), "Delete it, and run: plantopt new schema docs/case.schema.json"
    validator = jsonschema.Draft202012Validator(json.loads(published))
    assert len(CASES) >= 7
    for path in CASES:
        read_case(document := Document(path))
        validator.validate(document.data)
    for old, new in (("trays", "trais"), ('"column"', '"colum"'), ("= 11", '= "many"'), ("format = 1", "format = 2")):
        assert not validator.is_valid(tomllib.loads(COLUMN.replace(old, new, 1)))


def test_new_writes_a_starter_and_overwrites_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for kind in ("column", "recycle", "crude"):
        assert CliRunner().invoke(app, ["new", kind]).exit_code == 0
        assert f"plantopt design {kind}.toml" in Path(f"{kind}.toml").read_text("utf-8")
        read_case(Document(Path(f"{kind}.toml")))
    Path("column.toml").write_text("mine")
    assert CliRunner().invoke(app, ["new", "column"]).exit_code == 2
    assert Path("column.toml").read_text() == "mine"
    assert "Did you mean 'recycle'" in CliRunner().invoke(app, ["new", "recylce"]).stderr
