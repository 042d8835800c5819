"""What a scheme hands to the control room: its files, and the picture of a run."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING

import pandas as pd

from plantopt.formulations._base._names import plain_words
from plantopt.formulations._base._panels import COLOURS, Curve, Panel
from plantopt.formulations._base._result_workbook import workbook_bytes
from plantopt.formulations._scheme._proof import PASSED, Run
from plantopt.formulations._scheme._rig import Rig
from plantopt.formulations._scheme._trials import RAMP_MINUTES

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def scheme_files(
    loops: pd.DataFrame, runs: pd.DataFrame, narrative: Sequence[str], toml: str | None
) -> dict[str, str | bytes]:
    """The same three for every design, so that a folder never keeps an earlier run's scheme."""
    text = "\n\n".join(textwrap.fill(each, 100, break_on_hyphens=False, break_long_words=False) for each in narrative)
    workbook = workbook_bytes([("loops", loops), ("runs", runs)], {"verdict": narrative[0]})
    comment = "".join(f"# {line}\n" for line in text.splitlines())
    return {"scheme.toml": toml or comment, "scheme-loops.xlsx": workbook, "scheme.txt": f"{text}\n"}


def shown_run(runs: Sequence[Run]) -> Run | None:
    """The run that failed, or else the ramp up."""
    made = [each for each in runs if len(each.series)]
    return next((each for each in made if each.status != PASSED), made[:3][-1] if made else None)


def run_title(run: Run) -> str:
    return f"{run.name[:1].upper()}{run.name[1:]}: {run.why or run.status}"


def run_panels(run: Run, rig: Rig) -> list[Panel]:
    """A panel for the throughput and for each limit. The long wait for rest is cut off."""
    series = run.series if run.end is None else run.series.loc[: 1.5 * RAMP_MINUTES]
    bounds, panels = {each.signal: each.bound for each in rig.sides}, []
    for name in list(dict.fromkeys([*filter(None, [rig.rate]), *bounds])) or list(rig.valves):
        curves = [Curve(series.index / 60, series[name])]
        if name in bounds:
            curves.append(Curve([0, 1], [bounds[name]] * 2, COLOURS[1], dash="--", width=1.0, pinned="x"))
        panels.append(Panel(curves, "time (h)", rig.dae.signals[name].unit, plain_words(rig.plant, name)))
    return panels


def run_figure(run: Run, rig: Rig, figure: Figure | None) -> Figure:
    from plantopt.formulations._base._plots import panel_figure, plot_label

    figure = panel_figure(run_panels(run, rig), figure, 3, (3.4, 2.2))
    figure.suptitle(plot_label(run_title(run)))
    return figure
