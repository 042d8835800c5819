"""What goes on along a unit, such as a tube's temperatures, as the unit's own ``profile`` gives it."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

from plantopt.formulations._base._panels import COLOURS, LINE_STYLES, Curve, Panel
from plantopt.formulations._contracts._parts import active_blocks, short_names
from plantopt.formulations._plant._state import State
from plantopt.formulations._plant._values import Readings

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def profiles_of(state: State) -> dict[str, pd.DataFrame]:
    """By unit, a table whose index runs along it, and whose columns are pairs of an axis's label and a curve."""
    units = [each for each in active_blocks(state.plant.model) if hasattr(type(each), "profile")]
    value, names = Readings(state._compiled.model).at(state._start.z, state._start.passive), short_names(units)
    return {names[id(each)]: each.profile(value) for each in units}


def profile_panels(table: pd.DataFrame) -> list[Panel]:
    panels = []
    for label in table.columns.unique(0):
        curves = []
        for number, (name, curve) in enumerate(table[label].items()):
            line, colour = divmod(number, len(COLOURS))
            curves.append(
                Curve(curve.index, curve, COLOURS[colour], name=name, dash=LINE_STYLES[line % len(LINE_STYLES)])
            )
        panels.append(Panel(curves, table.index.name, label))
    return panels


def profile_figure(table: pd.DataFrame, figure: Figure | None = None) -> Figure:
    from plantopt.formulations._base._plots import panel_figure

    return panel_figure(profile_panels(table), figure, 2, (4.8, 2.7))
