"""The pictures of losses."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from plantopt.formulations._base._panels import COLOURS, LINE_STYLES, Curve, Panel, with_unit

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def loss_panels(
    table: pd.DataFrame, units: Mapping[str, str], cost_unit: str, words: Callable[[str], str] = str
) -> list[Panel]:
    """One for each disturbance, whose name is put into ``words``."""
    panels = []
    for name, unit in units.items():
        own, curves = table[table["disturbance"] == name], []
        for position, (held, rows) in enumerate(own.groupby("held", sort=False)):
            colour, style = COLOURS[position % len(COLOURS)], LINE_STYLES[position % len(LINE_STYLES)]
            curves.append(Curve(rows["value"], rows["loss"], colour, name=f"hold {held}", dash=style, marker="."))
            if len(missing := rows.loc[~rows["feasible"], "value"]):
                height, why = np.full(len(missing), 0.97 - 0.05 * position), "breaks a limit, or failed"
                curves.append(Curve(missing, height, colour, name=why, dash="", marker="x", pinned="y"))
        top = max(np.nan_to_num(own["loss"].max()), 1e-3 * np.nan_to_num(table["loss"].max()))  # no panel of noise
        ylim = (-0.03 * top, 1.1 * top) if top > 0 else (-0.03, 1)
        panels.append(Panel(curves, with_unit(words(name), unit), with_unit("Loss", cost_unit), ylim=ylim))
    return panels


def loss_profile_figure(
    table: pd.DataFrame, units: Mapping[str, str], cost_unit: str, figure: Figure | None = None
) -> Figure:
    from plantopt.formulations._base._plots import panel_figure

    return panel_figure(loss_panels(table, units, cost_unit), figure, 3, (3.5, 2.7))


def loss_curve_figure(table: pd.DataFrame, cost_unit: str, figure: Figure | None = None) -> Figure:
    from plantopt.formulations._base._plots import panel_grid, plot_label

    figure, (axes,) = panel_grid(figure, 1, 1, (6.0, 3.3))
    places = np.arange(len(table))
    labels = {"worst_case": "worst case", "average_uniform": "average within the same bounds"}
    for (column, label), colour, line in zip(labels.items(), COLOURS, LINE_STYLES, strict=False):
        axes.plot(places, table[column], line, color=colour, marker="o", label=label)
    is_wide = table["worst_case"].min() > 0 and table["worst_case"].max() > 20 * table["worst_case"].min()
    if is_wide:
        axes.set_yscale("log")
    else:
        axes.set_ylim(bottom=0)
    axes.set_xticks(places, [f"{size}{'' if proved else ' (not proved)'}" for size, proved in table["proved"].items()])
    axes.set(xlabel="Number of measurements", ylabel=plot_label("Least local loss", cost_unit))
    axes.legend(frameon=False)
    return figure
