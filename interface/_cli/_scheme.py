"""The dynamics command's --scheme: the proof of a scheme file."""

from __future__ import annotations

import sys
from pathlib import Path

import typer

import plantopt as po
from plantopt._cli._support import job


def prove(
    plant: str,
    path: Path,
    settings: list[str] | None,
    as_json: bool,
    out: Path | None,
    varied: list[str] | None,
    compare: bool,
) -> None:
    with job("dynamics", as_json, out) as work:
        at, ranges = work.settings(plant, settings), work.ranges(plant, varied)
        scheme = po.prove_scheme(work.load(plant), path, ranges, at, progress=work.progress, compare=compare)
        work.add("scheme", scheme)
        work.tables["runs"] = scheme.runs
        if not compare:
            work.text.append("To see its figures beside those of a designed scheme, add --compare.")
        if out is not None:  # the user's own file may lie in that folder, and keeps its comments
            work.files |= {name: each for name, each in scheme.files().items() if not name.endswith(".toml")}
    if not scheme.proved:
        print(f"plantopt: {scheme.verdict}", file=sys.stderr)
        raise typer.Exit(po.RunStoppedError.exit_code)
