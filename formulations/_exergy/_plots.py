"""The pictures of exergy accounts."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from plantopt.formulations._base._names import spelled_out
from plantopt.formulations._base._panels import COLOURS, Curve, Panel
from plantopt.formulations._base._result import cell_text
from plantopt.formulations._base._sketch import Shape, Sketch, Words
from plantopt.formulations._exergy._tables import Tables

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Band = tuple[str, float, str]  # label, kW, colour

_SUPPLIED, _DESTROYED, _DELIVERED, _LOST = (COLOURS[i] for i in (0, 1, 2, 4))
_POINTS, _UNIT = 9.0, 170.0  # the size of the words; and the trunk's height, and a band's length
_LETTER = 0.62 * _POINTS / _UNIT  # its mean width, with some to spare
_MOST_BANDS = 7  # of one colour


def _bands(amounts: pd.Series, words: str, colour: str, smallest: float) -> list[Band]:
    amounts = amounts[amounts > smallest].sort_values(ascending=False)
    if len(amounts) > _MOST_BANDS:
        rest = amounts.iloc[_MOST_BANDS - 1 :]
        amounts = pd.concat([amounts.iloc[: _MOST_BANDS - 1], pd.Series({f"{len(rest)} others": rest.sum()})])
    return [
        (f"{words}{spelled_out(name) if '.' in name else name}: {cell_text(float(size), 4)}", size, colour)
        for name, size in amounts.items()
    ]


def _sides(tables: Tables, counts_chemical: bool) -> tuple[list[Band], list[Band], float]:
    """What enters, where it ends, and what is left out of both."""
    streams, utilities = tables.streams, tables.utilities
    material = {role: streams.loc[streams["role"] == role, "counted"] for role in ("feed", "product", "waste")}
    passing = 0.0
    if counts_chemical or min(material["feed"].min(), material["product"].min()) < 0:
        # The chemical exergy would hide all the rest.
        physical = streams.groupby("role")["physical"].sum().clip(lower=0.0)
        passing = min(material[role].sum() - physical.get(role, 0.0) for role in ("feed", "product"))
        for role in ("feed", "product"):
            material[role] = pd.Series({f"{role}s": material[role].sum() - passing})

    def side(stream: str, utility: str, words: str, colour: str) -> list[Band]:
        amounts = pd.concat([material[stream], utilities.loc[utilities["role"] == utility, "exergy"].abs()])
        return _bands(amounts, words, colour, tables.noise)

    ends = side("product", "credited", "", _DELIVERED) + side("waste", "lost", "lost with ", _LOST)
    ends += _bands(tables.units["destroyed"], "destroyed in ", _DESTROYED, tables.noise)
    return side("feed", "supplied", "", _SUPPLIED), ends, passing


def _fan(sketch: Sketch, bands: list[Band], total: float, direction: int) -> float:
    """Draw bands that spread from the trunk at x = 0, and return the half height that they take."""
    x = np.linspace(0, 1, 40)
    bend = (1 - np.cos(np.pi * np.clip((x - 0.1) / 0.75, 0, 1))) / 2
    widths = np.array([size / total for _, size, _ in bands])
    slots = np.maximum(widths, 0.06) + 0.04  # room for a label
    at_trunk, at_end = (np.cumsum(each) - each / 2 - each.sum() / 2 for each in (widths, slots))
    for (label, _, colour), width, start, end in zip(bands, widths, at_trunk, at_end, strict=True):
        middle = start + (end - start) * bend
        outline = np.c_[direction * np.r_[x, x[::-1]], np.r_[middle - width / 2, middle[::-1] + width / 2]]
        sketch.layers["bands"].append(Shape(outline, colour, 0.4, colour))
        sketch.words.append(Words(label, (1.03 * direction, end), side="left" if direction > 0 else "right"))
    return float(slots.sum() / 2)


def grassmann_sketch(tables: Tables, counts_chemical: bool) -> Sketch:
    entering, ending, passing = _sides(tables, counts_chemical)
    total = sum(size for _, size, _ in entering) or 1.0
    sketch = Sketch(_UNIT, _POINTS, layers={"bands": [], "trunk": [Shape([(0, -0.5), (0, 0.5)], width=2.0)]})
    height = max(_fan(sketch, entering, total, -1), _fan(sketch, ending, total, 1), 0.5)
    left, right = (1.1 + _LETTER * max((len(each[0]) for each in side), default=0) for side in (entering, ending))
    left_out = f", without {cell_text(passing, 5)} that pass through" if passing > 0 else ""
    sketch.words.append(Words(f"Exergy in and out (kW){left_out}", (-left, -height - 0.1), is_bold=True, side="left"))
    sketch.box = -left, -height - 0.2, right, height
    return sketch


def stage_panels(tables: Tables) -> list[Panel]:
    panels = []
    for name, stages in tables.stages.groupby("unit", sort=False):
        curve = Curve(stages["stage"], stages["destroyed"], _DESTROYED, marker=".")
        panels.append(Panel([curve], "Stage, from the top", "Exergy destroyed (kW)", str(name)))
    return panels


def exergy_figure(tables: Tables, counts_chemical: bool, figure: Figure | None = None) -> Figure:
    from plantopt.formulations._base._plots import draw_sketch, panel_grid, plot_label

    columns = dict(list(tables.stages.groupby("unit", sort=False)))
    figure, (first,) = panel_grid(figure, 1, 1, (9.0, 7.0 if columns else 4.2))
    if columns:
        first.remove()
        upper, lower = figure.subfigures(2, 1, squeeze=False, height_ratios=(3, 2))[:, 0]
        first, profiles = upper.subplots(), lower.subplots(1, len(columns), squeeze=False)[0]
        for axes, (name, stages) in zip(profiles, columns.items(), strict=True):
            axes.barh(stages["stage"], stages["destroyed"], color=_DESTROYED)
            axes.set(xlabel="Exergy destroyed (kW)", ylabel="Stage, from the top")
            axes.set_ylim(stages["stage"].max() + 0.7, stages["stage"].min() - 0.7)
            axes.yaxis.get_major_locator().set_params(integer=True)
            axes.spines[["top", "right"]].set_visible(False)
            axes.set_title(plot_label(str(name)), loc="left", fontsize=10, fontweight="bold")
    draw_sketch(grassmann_sketch(tables, counts_chemical), first)
    return figure
