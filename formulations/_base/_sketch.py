"""A drawing as plain shapes and words, which becomes an SVG by itself, or a figure through Matplotlib."""

from __future__ import annotations

import html
import re
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

INK = "#2b3440"
DASH = (3.5, 2.0)  # in widths of the line
_NOT_IN_XML = re.compile("[\x00-\x1f\ud800-\udfff\ufffe\uffff]")
_ANCHORS = {"left": "start", "center": "middle", "right": "end"}


class Shape(NamedTuple):
    """A line, or a polygon if it has a ``fill``. Its ``width`` is in points."""

    corners: ArrayLike
    colour: str = INK
    width: float = 1.0
    fill: str = ""
    is_dashed: bool = False


class Words(NamedTuple):
    text: str
    at: tuple[float, float]
    colour: str = INK
    is_bold: bool = False
    side: Literal["left", "center", "right"] = "center"


@dataclass
class Sketch:
    """y runs down the page. The layers are drawn in order, and each holds only lines or only polygons."""

    unit: float  # in points, as is the size of the words
    size: float
    box: tuple[float, float, float, float] = (0.0, 0.0, 1.0, 1.0)  # left, top, right, bottom
    layers: dict[str, list[Shape]] = field(default_factory=dict)
    words: list[Words] = field(default_factory=list)

    @property
    def points(self) -> tuple[float, float]:
        """Its width and height."""
        left, top, right, bottom = self.box
        return self.unit * (right - left), self.unit * (bottom - top)

    def svg(self) -> str:
        width, height = self.points
        parts = [self._path(each) for shapes in self.layers.values() for each in shapes]
        return (
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{width:.0f}pt" height="{height:.0f}pt" '
            f'viewBox="0 0 {width:.1f} {height:.1f}" stroke-linejoin="round" font-size="{self.size}" '
            f'font-family="DejaVu Sans, Verdana, sans-serif">{"".join([*parts, *map(self._text, self.words)])}</svg>'
        )

    def _on_page(self, corners: ArrayLike) -> list[list[float]]:
        found: list[list[float]] = (self.unit * np.subtract(corners, self.box[:2])).round(1).tolist()
        return found

    def _path(self, shape: Shape) -> str:
        way = " ".join(f"{x:g} {y:g}" for x, y in self._on_page(shape.corners)) + "Z" * bool(shape.fill)
        look = f'fill="{shape.fill or "none"}" stroke="{shape.colour}" stroke-width="{shape.width}"'
        dash = ' stroke-dasharray="{:g} {:g}"'.format(*(shape.width * each for each in DASH))
        return f'<path d="M{way}" {look}{dash * shape.is_dashed}/>'

    def _text(self, words: Words) -> str:
        ((x, y),) = self._on_page([words.at])
        look = f'fill="{words.colour}" text-anchor="{_ANCHORS[words.side]}"' + ' font-weight="bold"' * words.is_bold
        return f'<text x="{x:g}" y="{y:g}" dy=".3em" {look}>{html.escape(_NOT_IN_XML.sub(" ", words.text))}</text>'
