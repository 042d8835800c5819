"""The dynamics command on plants with recycles."""

import json

import pytest
from typer.testing import CliRunner

from plantopt._cli import app


@pytest.mark.slow
@pytest.mark.parametrize(
    "line",
    ["hda", "recycle", "isomerization --step F=+10%", "ethylbenzene --step F=+10%"],
)
def test_the_designs_loops_work(line, built_in, monkeypatch):
    monkeypatch.setattr("plantopt._cli._support.Job.load", lambda _, name: built_in(name))
    result = CliRunner().invoke(app, ["dynamics", *line.split(), "--json"])
    assert result.exit_code == 0, result.stderr
    found = json.loads(result.stdout)
    assert {each["status"] for each in found["runs"]} == {"ok"} and len(found["loops"]) >= 9
