"""The plantopt command. Each command imports its libraries itself, so that --help is quick."""

from __future__ import annotations

import io
import re
import runpy
import shutil
import sys
import textwrap
from pathlib import Path
from typing import Annotated, Any

import typer

import plantopt as po
from plantopt import _cli_exergy, _cli_pairing, _cli_selection
from plantopt._cli_support import (
    JsonOption,
    ObjectiveOption,
    OutOption,
    PlantArgument,
    RangeOption,
    SetOption,
    job,
    parse_ranges,
    parse_settings,
)

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"plantopt {po.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    _: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """What limits a plant, what to hold constant, and with which input. Start with:

    \b
    plantopt design benzene-toluene --out results
    """


@app.command()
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

        at, ranges = parse_settings(settings), parse_ranges(varied)
        require_writable(out or Path("results"))
        result = po.design(work.load(plant), ranges, at, best=best, progress=work.progress)
        work.data = result.to_dict()
        width = min(shutil.get_terminal_size().columns, 100)
        work.text = [textwrap.fill(each, width, break_on_hyphens=False) for each in result.recommendation]
        if out is not None or not as_json:
            work.progress("Writing the report")
            folder = out or Path("results", re.sub(r"[^\w-]+", "_", result.plant.name))
            work.text.append(f"Report: {po.write_report(result, folder)}")


@app.command("list")
def list_plants(
    plant: Annotated[str | None, typer.Argument(metavar="[PLANT]", help="List this plant's names instead.")] = None,
    as_json: JsonOption = False,
) -> None:
    """The built-in plants and studies, or the names that one plant declares."""
    with job("list", as_json, None) as work:
        if plant is None:
            from plantopt.flowsheets.plants import _SUMMARIES

            work.data = {"plants": _SUMMARIES, "studies": _studies()}
        else:
            loaded = work.load(plant)
            kinds = ("inputs", "disturbances", "limits", "measurements")
            work.data = {kind: {n: each.description for n, each in getattr(loaded, kind).items()} for kind in kinds}
        for kind, entries in work.data.items():
            width = max(map(len, entries), default=0)
            work.text.append(
                "\n".join([kind.title(), *(f"  {n:{width}}  {text}".rstrip() for n, text in entries.items())])
            )


@app.command()
def optimize(
    plant: PlantArgument,
    settings: SetOption = None,
    objective: ObjectiveOption = "cost",
    starts: Annotated[int, typer.Option(help="Solve from this many starting points, and keep the best.")] = 1,
    seed: Annotated[int, typer.Option(help="For the starting points.")] = 0,
    as_json: JsonOption = False,
    out: OutOption = None,
) -> None:
    """The local optimum, its active limits and their shadow prices."""
    with job("optimize", as_json, out) as work:
        at = parse_settings(settings)
        best = po.optimize(work.load(plant), at, objective=objective, starts=starts, seed=seed)
        work.show("values", best)
        work.tables["limits"] = best.limits


@app.command()
def simulate(
    plant: PlantArgument,
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="NAME=VALUE", help="Hold an input or measurement, or set a disturbance or limit."
        ),
    ] = None,
    as_json: JsonOption = False,
    out: OutOption = None,
) -> None:
    """The steady state with inputs or measurements held."""
    with job("simulate", as_json, out) as work:
        from plantopt.formulations._plant import compiled
        from plantopt.formulations._simulate import current_inputs
        from plantopt.solvers._errors import unknown_name

        values, loaded = parse_settings(settings), work.load(plant)
        graph = compiled(loaded)
        for name in values.keys() - {*graph.value_rows, *graph.settings, *loaded.limits}:
            raise unknown_name(name, graph.value_rows | graph.settings, "name", "--set")
        hold = {n: v for n, v in values.items() if n in graph.value_rows and n not in loaded.disturbances}
        at = {name: number for name, number in values.items() if name not in hold}
        if hold.keys() < loaded.inputs.keys():
            hold = current_inputs(graph) | hold
        state = po.simulate(loaded, hold, at)
        work.show("values", state)
        work.tables["limits"] = state.limits


@app.command()
def regions(
    plant: PlantArgument,
    settings: SetOption = None,
    varied: RangeOption = None,
    objective: ObjectiveOption = "cost",
    as_json: JsonOption = False,
    out: OutOption = None,
) -> None:
    """Which limits are active as throughput rises, and the bottleneck."""
    with job("regions", as_json, out) as work:
        from plantopt.formulations._design import default_range

        at, ranges, loaded = parse_settings(settings), parse_ranges(varied), work.load(plant)
        work.progress("Following the optimum through its regions")
        work.show("regions", po.regions(loaded, ranges or default_range(loaded, at), at, objective=objective))


app.command()(_cli_selection.select)
app.command()(_cli_selection.loss)
app.command()(_cli_pairing.pairing)
app.command()(_cli_exergy.exergy)
app.command()(_cli_exergy.pareto)


def _studies() -> dict[str, str]:
    """Each study's first line, read without running it."""
    from importlib.resources import files

    scripts = sorted((each for each in files("plantopt.studies").iterdir() if each.name[0] != "_"), key=str)
    return {
        script.name.removesuffix(".py").replace("_", "-"): script.read_text("utf-8").split("\n")[0].strip('"')
        for script in scripts
    }


@app.command()
def study(
    name: Annotated[str, typer.Argument(help="One of those that 'plantopt list' shows.")],
    as_json: JsonOption = False,
    out: OutOption = None,
) -> None:
    """Reproduce a published study, with its figures beside ours."""
    with job("study", as_json, out) as work:
        from plantopt.formulations._result import records, table_text
        from plantopt.solvers._errors import unknown_name

        if name not in _studies():
            raise unknown_name(name, _studies(), "study")
        work.progress(f"Running {name}")
        tables: dict[str, Any] = runpy.run_module(f"plantopt.studies.{name.replace('-', '_')}")["run"]()
        work.tables = tables
        work.text = [f"{title}\n{table_text(table)}" for title, table in tables.items()]
        work.data = {
            "study": name,
            "tables": {title: records(table.reset_index()) for title, table in tables.items()},
        }


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # an old Windows console cannot show every name
    app(prog_name="plantopt")
