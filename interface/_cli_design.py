"""The main job: the whole chain, as one report."""

from __future__ import annotations

import re
import shutil
import textwrap
from pathlib import Path
from typing import Annotated

import typer

import plantopt as po
from plantopt._cli_support import (
    JsonOption,
    PlantArgument,
    RangeOption,
    SetOption,
    job,
)


def design(
    plant: PlantArgument,
    settings: SetOption = None,
    varied: RangeOption = None,
    best: Annotated[int, typer.Option(help="How many candidates to rank in each region.")] = 5,
    as_json: JsonOption = False,
    out: Annotated[
        Path | None,
        typer.Option("--out", metavar="DIR", help="Where the report goes; by default results/PLANT."),
    ] = None,
) -> None:
    """Regions, controlled variables and pairings, as one report."""
    with job("design", as_json, None) as work:
        from plantopt._files import require_writable

        at, ranges = work.settings(plant, settings), work.ranges(plant, varied)
        require_writable(out or Path("results"))
        result = po.design(work.load(plant), ranges, at, best=best, progress=work.progress)
        work.data = result.to_dict()
        width = min(shutil.get_terminal_size().columns, 100)
        work.text = [textwrap.fill(each, width, break_on_hyphens=False) for each in result.recommendation]
        if out is not None or not as_json:
            work.progress("Writing the report")
            folder = out or Path("results", re.sub(r"[^\w-]+", "_", result.plant.name))
            work.text.append(f"Report: {po.write_report(result, folder)}")
