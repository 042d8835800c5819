"""The select and loss commands, which take a plant or matrices from another tool."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import plantopt as po
from plantopt._cli import _support as cli
from plantopt._cli._support import Job, JsonOption, ObjectiveOption, OutOption, RangeOption, SetOption, SourceArgument
from plantopt._cli._workers import JobsOption, SchedulerOption, spread_job

if TYPE_CHECKING:
    import pandas as pd

    from plantopt.solvers._types import Record

_Texts = list[str] | None
_MOST_SHOWN = 32  # scenarios, which fill a screen; of any more, the ten worst are shown


def _is_matrices(source: str) -> bool:
    from plantopt._readers._matrix_reader import is_matrix_source

    return source not in po.plant_names() and is_matrix_source(source)


def _local_model(
    work: Job, source: str, at: dict[str, float], objective: str, needs_plant: Record
) -> tuple[po.LocalModel, po.Optimum | None]:
    """The local model, and the optimum behind it unless it came from files."""
    if not _is_matrices(source):
        best = po.optimize(work.load(source), at, objective=objective)
        return po.local_model(best), best
    of_plants = {"--set": at, "--objective": objective != "cost", **needs_plant}
    cli.refuse(of_plants, f"needs a plant, and {source} holds only matrices")
    return po.read_local_model(source), None


def _show_ranking(work: Job, title: str, table: pd.DataFrame, unprinted: str = "proved") -> None:
    from plantopt.formulations._base._result import records, table_text

    unit = table.attrs["cost_unit"]
    work.data |= {"cost_unit": unit, "sets": records(table)}
    table = table.set_axis(range(1, len(table) + 1)).rename_axis("rank")
    work.tables["select"] = table
    work.text.append(f"{title}; losses in {unit}" if unit else title)
    work.text.append(table_text(table.drop(columns=["proved", unprinted], errors="ignore")))
    if "proved" in table:
        work.data["proved"] = bool(table["proved"].all())
        if not work.data["proved"]:
            work.text.append("Not proved: the time limit ended the search, so better sets may exist.")


def select(
    source: SourceArgument,
    settings: SetOption = None,
    objective: ObjectiveOption = "cost",
    size: Annotated[
        int | None, typer.Option(help="Measurements in a set; by default, one for each free input.")
    ] = None,
    best: Annotated[int, typer.Option(help="How many sets to list.")] = 5,
    criterion: Annotated[
        str | None, typer.Option(help="worst_case (the default), average or min_singular_value.")
    ] = None,
    include: Annotated[_Texts, typer.Option(metavar="NAMES", help="Measurements that must be in.")] = None,
    exclude: Annotated[_Texts, typer.Option(metavar="NAMES", help="Measurements that must be out.")] = None,
    time_limit: Annotated[float | None, typer.Option(metavar="SECONDS", help="Then give the best so far.")] = None,
    curve: Annotated[
        bool, typer.Option("--curve", help="Add the least loss against the number of measurements.")
    ] = False,
    spans: Annotated[bool, typer.Option("--spans", help="Add the table of spans and scaled gains.")] = False,
    across: Annotated[bool, typer.Option("--across", help="Rank by the mean loss over a range of throughput.")] = False,
    varied: RangeOption = None,
    as_json: JsonOption = False,
    out: OutOption = None,
) -> None:
    """The best measurements to hold constant."""
    with cli.job("select", as_json, out) as work:
        at, ranges = work.settings(source, settings), work.ranges(source, varied)
        if (across or ranges) and not _is_matrices(source):
            others = {"--size": size, "--criterion": criterion, "--time-limit": time_limit, "--curve": curve}
            cli.refuse(others | {"--spans": spans}, "does not go with --across or --range")
            from plantopt.formulations._design._design import default_range

            plant = work.load(source)
            work.progress("Following the optimum through its regions")
            chart = po.regions(plant, ranges or default_range(plant, at), at, objective=objective)
            wanted, barred = cli.parse_names(include, plant.measurements), cli.parse_names(exclude, plant.measurements)
            work.progress("Ranking over the whole range")
            work.text.append(repr(chart))
            table = po.select_across(chart, best, include=wanted, exclude=barred)
            _show_ranking(work, "The best sets at constant setpoints", table)
            return
        local, _ = _local_model(work, source, at, objective, {"--across": across, "--range": ranges})
        rules: Record = {
            "criterion": (criterion or "worst_case").replace("-", "_"),
            "include": cli.parse_names(include, local.measurements),
            "exclude": cli.parse_names(exclude, local.measurements),
            "time_limit": time_limit,
        }
        work.progress("Searching")
        table = po.select(local, size, best, **rules)
        # The average is for normal disturbances, and can exceed the worst case, which is for bounded ones.
        unlike = "worst_case" if rules["criterion"] == "average" else "average"
        _show_ranking(work, f"The best sets by {rules['criterion']}", table, unlike)
        work.data["criterion"] = rules["criterion"]
        if len(table["cvs"][0]) > len(local.inputs):
            work.add("combination", po.loss(local, table["cvs"][0]))
        if curve:
            work.add("curve", po.loss_curve(local, **rules))
        if spans:
            work.add("spans", po.scaled_gains(local))


def loss(
    source: SourceArgument,
    hold: Annotated[list[str], typer.Option(metavar="NAMES", help="The measurements to hold or combine.")],
    settings: SetOption = None,
    objective: ObjectiveOption = "cost",
    method: Annotated[str, typer.Option(help="How to combine them: exact or nullspace.")] = "exact",
    scenarios: Annotated[
        str | None,
        typer.Option(metavar="KIND|FILE", help="axes (the default), corners, uniform, normal, or a CSV or xlsx file."),
    ] = None,
    samples: Annotated[int, typer.Option(help="For uniform and normal scenarios.")] = 100,
    seed: Annotated[int, typer.Option(help="For uniform and normal scenarios.")] = 0,
    back_off: Annotated[
        bool, typer.Option("--back-off", help="Also optimise the setpoints over the scenarios.")
    ] = False,
    jobs: JobsOption = 1,
    scheduler: SchedulerOption = None,
    as_json: JsonOption = False,
    out: OutOption = None,
) -> None:
    """The local and nonlinear loss of holding given measurements."""
    with spread_job("loss", as_json, out, jobs, scheduler) as (work, spread):
        of_plants = {"--scenarios": scenarios, "--back-off": back_off}
        local, best = _local_model(work, source, work.settings(source, settings), objective, of_plants)
        result = po.loss(local, cli.parse_names(hold, local.measurements), method=method.replace("-", ""))
        work.show("loss", result)
        work.tables["H"] = result.H.rename_axis("cv")
        if best is None:
            return
        from plantopt.formulations._base._result import records

        cases = _scenarios(scenarios or "axes", best, result)
        work.progress("Solving the scenarios")
        work.tables["scenarios"] = table = po.nonlinear_loss(best, result, cases, samples=samples, seed=seed, **spread)
        work.data["scenarios"] = records(table)
        work.text += _summary(table, local.cost_unit)
        if out is not None and any(each.span for each in best.plant.disturbances.values()):
            work.progress("Plotting the loss against each disturbance")
            work.plots["loss"] = po.loss_profile(best, [result]).plot
        if back_off:
            work.progress("Optimising the setpoints")
            work.add("back_off", po.optimize_setpoints(best, result, cases, samples=samples, seed=seed))
            work.tables["back_off"] = work.tables["back_off"].rename_axis("held")


def _scenarios(given: str, best: po.Optimum, result: po.Loss) -> str | pd.DataFrame:
    from plantopt._readers._table_reader import read_scenarios
    from plantopt.formulations._selection._scenarios import KINDS, error_name

    if given in KINDS or not (Path(given).suffix or Path(given).exists()):
        return given
    return read_scenarios(given, [*best._compiled.settings, *map(error_name, (*result.cvs, *sorted(best.active)))])


def _summary(table: pd.DataFrame, unit: str) -> list[str]:
    from plantopt.formulations._base._result import quantity, table_text

    counts = ", ".join(f"{count} {status}" for status, count in table["status"].value_counts().items())
    line = f"Nonlinear loss in {len(table)} scenarios ({counts})"
    if table["feasible"].any():
        worst, mean = (quantity(number, unit) for number in (table["loss"].max(), table["loss"].mean()))
        line += f": worst {worst}, average {mean}{'' if table['feasible'].all() else ', over those that are ok'}"
    shown = table.drop(columns=["feasible", "cost", "optimal_cost"]).set_axis(range(1, len(table) + 1))
    if len(shown) > _MOST_SHOWN:
        shown = shown.sort_values("loss", ascending=False, na_position="first").head(10)
        line += ". The ten worst"
    return [line + ".", table_text(shown)]
