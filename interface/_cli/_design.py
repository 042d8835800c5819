"""The main job: the whole chain, as one report."""

from __future__ import annotations

import math
import re
import shutil
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

import plantopt as po
from plantopt._cli._support import JsonOption, PlantArgument, RangeOption, SetOption, job, parse_names, parse_pairs
from plantopt._cli._workers import JobsOption, SchedulerOption, workers

_Texts = list[str] | None


def design(
    plant: PlantArgument,
    settings: SetOption = None,
    varied: RangeOption = None,
    best: Annotated[int, typer.Option(help="How many candidates to rank in each mode.")] = 5,
    hold: Annotated[_Texts, typer.Option(metavar="NAMES", help="Measurements to hold where there is freedom.")] = None,
    pin: Annotated[_Texts, typer.Option(metavar="HELD=VALVE", help="A loop that must be there.")] = None,
    forbid: Annotated[_Texts, typer.Option(metavar="HELD=VALVE", help="A loop that must not.")] = None,
    back_off: Annotated[
        _Texts, typer.Option(metavar="LIMIT=SIZE", help="How far inside a limit the plant must stay.")
    ] = None,
    analyser_price: Annotated[
        float | None, typer.Option(metavar="PRICE", help="What an analyser costs to own, in the plant's cost unit.")
    ] = None,
    quick: Annotated[bool, typer.Option("--quick", help="Skip the control scheme and its proof.")] = False,
    prove_large: Annotated[bool, typer.Option("--prove-large", help="Prove a scheme however large the model.")] = False,
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Then report what is finished, as Ctrl-C does.")
    ] = None,
    jobs: JobsOption = 1,
    scheduler: SchedulerOption = None,
    as_json: JsonOption = False,
    out: Annotated[
        Path | None, typer.Option("--out", metavar="DIR", help="Where the report goes; by default results/PLANT.")
    ] = None,
) -> None:
    """Regions, controlled variables and every loop, as one report."""
    with job("design", as_json, None) as work, workers(jobs, scheduler, work.progress) as executor:
        from plantopt._output._files import require_writable
        from plantopt.formulations._design._summary import summary

        at, ranges = work.settings(plant, settings), work.ranges(plant, varied)
        require_writable(out or Path("results"))
        pairs = {key: parse_pairs(texts, f"--{key}", "HELD=VALVE") for key, texts in (("pin", pin), ("forbid", forbid))}
        sizes, loaded = work.settings(plant, back_off, "--back-off", difference=True), work.load(plant)
        held = parse_names(hold, loaded.measurements)
        wished = partial(po.design, best=best, hold=held, pin=pairs["pin"], forbid=pairs["forbid"], back_off=sizes)
        if time_limit is None and (out is not None or not as_json):
            time_limit = math.inf  # so that Ctrl-C still leaves a report
        wished = partial(wished, quick=quick, prove_large=prove_large, analyser_price=analyser_price)
        result = wished(loaded, ranges, at, progress=work.progress, time_limit=time_limit, executor=executor)
        work.data = result.to_dict()
        width = min(shutil.get_terminal_size().columns, 100)
        work.text = summary(result).text(width)
        if out is not None or not as_json:
            work.progress("Writing the report")
            folder = out or Path("results", re.sub(r"[^\w-]+", "_", result.plant.name))
            page = po.write_report(result, folder)
            work.text += [f"Control scheme: {folder / 'scheme.toml'}"] * result.scheme.proved + [f"Report: {page}"]
    if result._deadline.is_interrupted:
        raise typer.Exit(130)  # as a shell reports Ctrl-C
