"""A design as one offline web page, with its tables as CSV, xlsx and JSON beside it."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path

import pandas as pd

from plantopt._output._files import csv_text, json_text, write_files, xlsx_bytes
from plantopt._output._provenance import provenance
from plantopt._output._report_page import page
from plantopt._output._report_plots import image
from plantopt.formulations._base._names import in_a_sentence, plain_name, plain_words
from plantopt.formulations._base._panels import Panel
from plantopt.formulations._base._result import cell_text, quantity
from plantopt.formulations._base._result_workbook import warning_sheet
from plantopt.formulations._design._advice import joined
from plantopt.formulations._design._design import Design, stacked
from plantopt.formulations._design._loop_list import LoopList, loops_of_scheme, loops_of_structure
from plantopt.formulations._design._region_design import RegionDesign
from plantopt.formulations._design._summary import digits_apart, nearest_mode, nearest_region, summary
from plantopt.formulations._exergy._plots import grassmann_sketch, stage_panels
from plantopt.formulations._plant._audit import components_of
from plantopt.formulations._plantwide._diagram._instruments import Instrument
from plantopt.formulations._plantwide._drawing import diagram
from plantopt.formulations._plantwide._flowsheet_tables import FlowsheetTables, tables_if_any
from plantopt.formulations._regions._chart_plot import region_panels
from plantopt.formulations._scheme._exports import run_panels, run_title, shown_run
from plantopt.formulations._scheme._scheme import Scheme
from plantopt.formulations._selection._plots import loss_panels
from plantopt.solvers._errors import InputError
from plantopt.solvers._types import Record

_MOST_LISTED = 5  # names in one cell
_NOISE = 1e-6  # of a profit


def write_report(design: Design, folder: str | os.PathLike[str]) -> Path:
    """Write a design as one offline web page, with its numbers beside it.

    ``report.html``, ``design.json``, ``design.xlsx``, the CSV tables and the scheme's files are replaced, all or
    none. Other files in the folder are left alone.

    Parameters
    ----------
    design
        The result of ``design``.
    folder
        Where the files go. It is made if need be.

    Returns
    -------
    pathlib.Path
        The page's path.

    Raises
    ------
    InputError
        If the folder cannot be written to.

    Examples
    --------
    >>> import plantopt as po, pyomo.environ as pyo, tempfile
    >>> m = pyo.ConcreteModel()
    >>> m.u = pyo.Var()
    >>> plant = po.Plant(m, cost=-m.u, inputs={"u": m.u}, limits={"cap": po.Limit(m.u, upper=2)})
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     po.write_report(po.design(plant), folder).name
    'report.html'
    """
    if not isinstance(design, Design):
        raise InputError(f"Expected the result of po.design, not {type(design).__name__}.")
    tables, result = _tables(design), design.to_dict()
    flowsheet = tables_if_any(design.regions[nearest_region(design)].optimum)
    sheets = flowsheet._sheets() if flowsheet else {}
    ranges = design.chart.ranges if design.chart else {}
    origin = provenance(design.plant, at=design.nominal, ranges=ranges, **design._options)
    data: dict[str, str | bytes] = {
        "design.json": json_text(result, origin),
        "design.xlsx": xlsx_bytes(tables | sheets | warning_sheet(result), result, origin),
        **{f"{name}.csv": csv_text(table) for name, table in tables.items()},
        **design.scheme.files(),
    }
    write_files(Path(folder), {"report.html": _page(design, flowsheet, list(data)), **data})
    return Path(folder) / "report.html"


def _tables(design: Design) -> dict[str, pd.DataFrame]:
    """The same files for every plant, so that a folder never mixes two runs."""
    chart, regions, structures = design.chart, design.regions, design._structures
    paths = [
        pd.concat([each.cost, each.shadow_prices.add_suffix(".price"), each.values], axis=1)
        for each in (chart.regions if chart else ())
    ]
    return {
        "regions": chart.to_frame() if chart else pd.DataFrame(columns=["region"]),
        "path": stacked([path.reset_index(allow_duplicates=True).pipe(_distinct_columns) for path in paths]),
        "loops": design.to_frame(),
        "back_off": stacked([each.back_off.reset_index() for each in structures.values()], list(structures)),
        "ranking": stacked([each.ranking for each in regions]),
        "scenarios": stacked([each.scenarios for each in regions]),
    }


def _distinct_columns(table: pd.DataFrame) -> pd.DataFrame:
    is_repeat = table.columns.duplicated()
    return table.set_axis(
        [f"{name}.value" if repeat else name for name, repeat in zip(table, is_repeat, strict=True)], axis=1
    )


def _loss_panels(region: RegionDesign) -> list[Panel]:
    if (profile := region.profile) is None:
        return []
    return loss_panels(profile._table, profile._units, profile._cost_unit, partial(plain_words, region.optimum.plant))


def _ranking(region: RegionDesign) -> pd.DataFrame:
    table, plant = region.ranking.drop(columns=["proved", "average"]), region.optimum.plant
    return table.assign(cvs=["\n".join(plain_name(plant, name) for name in each) for each in table["cvs"]])


def _range_tables(design: Design) -> dict[str, pd.DataFrame]:
    """The modes, each by how it differs from the one before; and every region and gap."""
    if design.chart is None:
        return {}

    def named(names: Sequence[str]) -> str:
        shown = names if len(names) <= _MOST_LISTED else names[: _MOST_LISTED - 1]
        rest = [f"and {len(names) - len(shown)} more"] * (len(shown) < len(names))
        return "\n".join(dict.fromkeys([*(plain_name(design.plant, name) for name in shown), *rest])) or "-"

    rows, before = [], frozenset[str]()
    for mode in design.modes:
        active, control = mode.optimum.active, mode.control
        changes = named(sorted(active - before)), named(sorted(before - active))
        setter = named([control.manipulator] if control and control.manipulator else [])
        rows.append((mode.mode, mode.lower, mode.upper, *changes, named(mode.cvs), setter))
        before = active
    regions, numbers = design.chart.to_frame().reset_index(), iter(each.mode for each in design.regions)
    regions.insert(1, "mode", [str(next(numbers)) if each == "optimal" else "" for each in regions["status"]])
    return {"modes": pd.DataFrame(rows), "regions": regions}


def _candidates(scheme: Scheme) -> pd.DataFrame:
    """A loss that is lost in the rounding of the profit is none."""
    table = scheme.candidates.drop(columns="tried").reset_index()
    is_noise = table["loss"].abs() < _NOISE * table["earns"].abs()
    return table.assign(loss=[float(f"{each:.2g}") for each in table["loss"].mask(is_noise, 0.0)])


def _all_named(region: RegionDesign, names: Iterable[str]) -> str:
    return joined(in_a_sentence(region.optimum.plant, each) for each in names)


def _why_first(region: RegionDesign) -> str:
    """Why the recommended set is not the one that loses least; nothing if it is."""
    ranking, unit = region.ranking, region.optimum.plant.cost_unit
    first, losses = ranking.iloc[0], ranking["nonlinear_worst"]
    if losses.isna().all() or not float(f"{losses[0]:.2g}") > float(f"{losses.min():.2g}"):
        return ""
    least = ranking.loc[losses.idxmin()]
    text = f"Holding {_all_named(region, least['cvs'])} loses less, {quantity(losses.min(), unit, 2)} against "
    text += f"{cell_text(float(losses[0]), 2)}, but is not recommended"
    if region._list.asked:
        return f"{text}: you asked to hold {_all_named(region, region._list.asked)}."
    if (trouble := least["infeasible"] + least["failed"]) > first["infeasible"] + first["failed"]:
        return f"{text}: it breaks a limit or has no steady state in {trouble} of the scenarios."
    return (
        f"{text}. Among sets that lose little, the one is chosen whose loops are shortest and interact least, "
        "provided that its setpoints work across the region."
    )


def _run_section(design: Design) -> Record | None:
    proof = design.scheme._proof
    if proof is None or (run := shown_run(proof.runs)) is None:
        return None
    return {"panels": run_panels(run, proof.rig), "title": run_title(run)}


def _declarations(design: Design) -> dict[str, pd.DataFrame]:
    plant, units = design.plant, design.regions[0].optimum.units
    disturbances = [
        (name, each.description, design.nominal[name], each.span, units[name])
        for name, each in plant.disturbances.items()
    ]
    measurements = [(name, each.description, each.error, units[name]) for name, each in plant.measurements.items()]
    return {
        "disturbances": pd.DataFrame(disturbances, columns=["Disturbance", "What", "Nominal", "Span (±)", "Unit"]),
        "measurements": pd.DataFrame(measurements, columns=["Measurement", "What", "Error (±)", "Unit"]),
    }


def _percent(share: float | None) -> float | None:
    return None if share is None else 100 * share


def _exergy_section(design: Design) -> Record | None:
    """Every region's totals, and the details of the one that is designed nearest to the nominal point."""
    if not design.exergy:
        return None
    names = ("supplied", "delivered", "lost", "destroyed")
    totals = [
        [number, *(getattr(each, name) for name in names), *map(_percent, each._efficiencies().values())]
        for number, each in enumerate(design.exergy, 1)
    ]
    nearest = nearest_region(design)
    accounts = design.exergy[nearest]
    sketch = grassmann_sketch(accounts._tables, accounts._system.counts_chemical)
    pictures = {"image": image(sketch), "panels": stage_panels(accounts._tables)}
    return {"totals": pd.DataFrame(totals), "region": nearest + 1, "accounts": accounts, **pictures}


def _chemistry_section(design: Design) -> Record | None:
    """What the property models predict for the pairs, with a diagram for each column's keys."""
    if components_of(design.plant.model) is None:
        return None
    from plantopt.flowsheets.thermo import properties
    from plantopt.flowsheets.thermo._review._plots import pair_panels

    found = properties(design.plant)
    return {"properties": found, "panels": pair_panels(found._diagrams)}


def _page(design: Design, flowsheet: FlowsheetTables | None, data_files: list[str]) -> str:
    chart, plant = design.chart, design.plant
    drawn: dict[tuple[Instrument, ...], str] = {}

    def drawing(loops: LoopList) -> str:
        """Regions often share their loops."""
        assert loops.topology is not None
        if (key := tuple(loops.instruments)) not in drawn:
            drawn[key] = image(diagram(loops.topology, key))
        return drawn[key]

    return page(
        "report.html.jinja",
        plant,
        design._procedure.model.topology,
        title=f"{plant.name}: control structure",
        warnings=design.warnings,
        data_files=data_files,
        design=design,
        summary=summary(design),
        scheme=design.scheme,
        run=_run_section(design),
        chart=chart,
        varied=next(iter(chart.ranges)) if chart else None,
        paragraphs=design._paragraphs,
        region_panels=region_panels(chart, [(each.lower, each.upper) for each in design.modes]) if chart else [],
        losses=_loss_panels,
        todays=nearest_mode(design),
        **_range_tables(design),
        ranking=_ranking,
        digits=digits_apart(design),
        candidates=_candidates(design.scheme),
        why_first=_why_first,
        loops_of_structure=loops_of_structure,
        loops_of_scheme=loops_of_scheme,
        drawing=drawing,
        exergy=_exergy_section(design),
        components=components_of(plant.model),
        chemistry=_chemistry_section(design),
        tables=flowsheet,
        nearest=nearest_region(design) + 1,
        no_exergy=design._accounts[1],
        **_declarations(design),
    )
