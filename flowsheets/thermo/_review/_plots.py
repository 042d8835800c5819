"""The T-x-y and x-y diagrams of pairs."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from plantopt.flowsheets.thermo._binary import Binary
from plantopt.formulations._base._panels import COLOURS, Band, Curve, Panel

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CELSIUS = 273.15
_WHOLE = (0.0, 1.0)


def pair_panels(diagrams: Sequence[tuple[str, Binary]]) -> list[Panel]:
    panels = []
    for place, binary in diagrams:
        (x, T, y), (first, second) = binary.curve(), binary.names
        boiling = [Curve(x, T - _CELSIUS, name="liquid"), Curve(y, T - _CELSIUS, COLOURS[1], name="vapour", dash="--")]
        square = [Curve(_WHOLE, _WHOLE, "#999999", width=0.8), Curve(x, y)]
        for each in binary.azeotropes():
            for curves, height in ((boiling, each.T - _CELSIUS), (square, each.x)):
                curves.append(Curve([each.x], [height], COLOURS[6], name="azeotrope", dash="", marker="o"))
        split = binary.three_phases
        bands = [] if split is None else [Band((min(split[1]), max(split[1])), "#fbf1d9", name="two liquids")]
        title, at = f"{place}: " * bool(place) + f"{first} and {second}", f"at {binary.P:.4g} kPa"
        panels += [
            Panel(boiling, f"Mole fraction of {first}", "Temperature (°C)", title, bands=bands, xlim=_WHOLE),
            Panel(square, f"{first} in the liquid", "In the vapour", at, bands=bands, xlim=_WHOLE, ylim=_WHOLE),
        ]
    return panels


def pair_figure(diagrams: Sequence[tuple[str, Binary]], figure: Figure | None) -> Figure:
    from plantopt.formulations._base._plots import panel_figure

    return panel_figure(pair_panels(diagrams), figure, 2, (4.0, 3.2))
