"""Figures for a page: as data that its script draws with hover and zoom, or as still pictures."""

from __future__ import annotations

import base64
import json
import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from plantopt.formulations._base._panels import Panel
from plantopt.formulations._base._sketch import Sketch

_DIGITS = 8  # more than any zoom shows, and half the size of a float's own text


def image(sketch: Sketch) -> str:
    """An SVG as a data address. In an img element it can neither run a script nor fetch anything."""
    return "data:image/svg+xml;base64," + base64.b64encode(sketch.svg().encode()).decode()


def panel_json(panel: Panel, words: Callable[[str], str]) -> str:
    """What the page's script draws, with every label put into ``words``."""
    lines = [
        vars(each) | {"x": _numbers(each.x), "y": _numbers(each.y), "name": words(each.name)} for each in panel.curves
    ]
    data = {
        **{name: words(getattr(panel, name)) for name in ("title", "xlabel", "ylabel")},
        "xlim": panel.span("x"),
        "ylim": panel.span("y"),
        "lines": lines,
        "bands": [vars(each) | {"x": _numbers(each.x)} for each in panel.bands],
        "above": panel.above,
    }
    return json.dumps(data, ensure_ascii=False, separators=(",", ":"))


def _numbers(values: ArrayLike) -> list[float | None]:
    numbers = np.asarray(values, dtype=float).tolist()
    return [float(f"{each:.{_DIGITS}g}") if math.isfinite(each) else None for each in numbers]
