"""The style that all pictures share, and how Matplotlib draws panels and sketches."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure

from plantopt.formulations._base._panels import COLOURS, LINE_STYLES, Panel, with_unit
from plantopt.formulations._base._sketch import DASH, Sketch

__all__ = ["COLOURS", "LINE_STYLES", "draw_sketch", "panel_figure", "panel_grid", "plot_label", "sketch_figure"]

_POINTS_PER_INCH = 72
_TITLE_WIDTH = 36  # letters that fit above the narrowest panel


def plot_label(words: str, unit: str = "") -> str:
    """Users' words as they are: Matplotlib would read what lies between two $ as mathematics."""
    return with_unit(words, unit).replace("$", r"\$")


def _or_new(figure: Figure | None) -> Figure:
    if figure is not None:
        return figure
    from matplotlib import pyplot

    return pyplot.figure()


def panel_grid(
    figure: Figure | None, count: int, across: int, size: tuple[float, float], sharex: bool = False
) -> tuple[Figure, np.ndarray]:
    """``count`` panels of ``size`` inches each. With no ``figure`` given, one comes from pyplot."""
    figure, across = _or_new(figure), min(across, count)
    down = -(-count // across)
    figure.set_layout_engine("constrained", hspace=0.08)
    figure.set_size_inches(max(size[0] * across, 6.0), size[1] * down + 0.5)
    grid = figure.subplots(down, across, squeeze=False, sharex=sharex).ravel()
    for spare in grid[count:]:
        spare.remove()
    for axes in grid[:count]:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color="#d9d9d9", linewidth=0.5)
        axes.set_axisbelow(True)
    return figure, grid[:count]


def panel_figure(panels: Sequence[Panel], figure: Figure | None, across: int, size: tuple[float, float]) -> Figure:
    """Panels that name the same things share one legend. Otherwise each has its own at its side."""
    figure, grid = panel_grid(figure, len(panels), across, size)
    keys = [_draw_panel(panel, axes) for panel, axes in zip(panels, grid, strict=True)]
    fullest = max(keys, key=len)
    if fullest and len(panels) > 1 and all(each.keys() <= fullest.keys() for each in keys):
        columns = max(1, min(len(fullest), int(11 * figure.get_figwidth()) // (8 + max(map(len, fullest)))))
        figure.legend(fullest.values(), fullest, loc="outside upper center", ncols=columns, frameon=False)
        return figure
    for axes, key in zip(grid, keys, strict=True):
        if key:
            axes.legend(key.values(), key, frameon=False, fontsize=8, loc="center left", bbox_to_anchor=(1.0, 0.5))
    return figure


def _draw_panel(panel: Panel, axes: Axes) -> dict[str, Artist]:
    """It gives what belongs in a legend."""
    named: dict[str, Artist] = {}
    transforms = {"": axes.transData, "x": axes.get_yaxis_transform(), "y": axes.get_xaxis_transform()}
    for each in panel.curves:
        (line,) = axes.plot(each.x, each.y, transform=transforms[each.pinned])
        line.set(color=each.colour, linestyle=each.dash, linewidth=each.width, marker=each.marker)
        named.setdefault(plot_label(each.name), line)
    for band in panel.bands:
        fill, edge = ("none", band.colour) if band.hatch else (band.colour, "none")
        patch = axes.axvspan(*band.x, facecolor=fill, edgecolor=edge, hatch=band.hatch, linewidth=0, zorder=0)
        named.setdefault(plot_label(band.name), patch)
    if panel.above:
        top = axes.secondary_xaxis("top")
        top.set_xticks([at for at, _ in panel.above], [plot_label(words) for _, words in panel.above])
        top.tick_params(length=0, labelsize=8, labelcolor="#555555", pad=1)
        top.spines["top"].set_visible(False)
    axes.ticklabel_format(useOffset=False)
    axes.set_title(plot_label(textwrap.fill(panel.title, _TITLE_WIDTH)), loc="left", fontsize=10, fontweight="bold")
    axes.set(xlim=panel.span("x"), ylim=panel.span("y"), xlabel=plot_label(panel.xlabel))
    axes.set_ylabel(plot_label(panel.ylabel))
    return {name: artist for name, artist in named.items() if name}


def sketch_figure(sketch: Sketch, figure: Figure | None = None) -> Figure:
    """At the sketch's own size. With no ``figure`` given, one comes from pyplot."""
    figure, (width, height) = _or_new(figure), sketch.points
    figure.set_size_inches(width / _POINTS_PER_INCH, height / _POINTS_PER_INCH)
    draw_sketch(sketch, figure.add_axes((0, 0, 1, 1)))
    return figure


def draw_sketch(sketch: Sketch, axes: Axes) -> None:
    for name, shapes in sketch.layers.items():
        corners, fills = [each.corners for each in shapes], [each.fill for each in shapes]
        layer = PolyCollection(corners, facecolors=fills) if any(fills) else LineCollection(corners)
        if shapes:
            layer.set(edgecolor=[each.colour for each in shapes], linewidth=[each.width for each in shapes])
            layer.set(linestyle=[(0, DASH) if each.is_dashed else "solid" for each in shapes])
        layer.set(gid=name, zorder=1)
        axes.add_collection(layer, autolim=False)
    for text, at, colour, is_bold, side in sketch.words:
        weight = "bold" if is_bold else "normal"
        axes.text(*at, plot_label(text), ha=side, va="center", size=sketch.size, color=colour, weight=weight)
    left, top, right, bottom = sketch.box
    axes.set(xlim=(left, right), ylim=(bottom, top))
    axes.set_axis_off()
