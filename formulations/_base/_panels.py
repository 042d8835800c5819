"""A plot of curves as plain data, which Matplotlib and the report's own script can both draw."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
LINE_STYLES = ("-", "--", "-.", ":")
_MARGIN = 0.05  # of the data's extent, on each side
_ROUNDING = 1e-9  # a smaller relative extent is that of a constant

Span = tuple[float, float]


def with_unit(words: str, unit: str = "") -> str:
    return f"{words} ({unit})" if unit else words


@dataclass(frozen=True)
class Curve:
    """Along a ``pinned`` axis its numbers are shares of the panel, as those of a limit's line are."""

    x: ArrayLike
    y: ArrayLike
    colour: str = COLOURS[0]
    _: KW_ONLY
    name: str = ""
    dash: str = "-"  # one of LINE_STYLES, or nothing for no line
    marker: Literal["", ".", "o", "x"] = ""
    width: float = 1.5
    pinned: Literal["", "x", "y"] = ""


@dataclass(frozen=True)
class Band:
    """It fills the panel's height."""

    x: Span
    colour: str
    hatch: str = ""
    name: str = ""


@dataclass(frozen=True)
class Panel:
    curves: Sequence[Curve]
    xlabel: str
    ylabel: str
    title: str = ""
    _: KW_ONLY
    bands: Sequence[Band] = ()
    above: Sequence[tuple[float, str]] = ()  # words along its top edge
    xlim: Span | None = None
    ylim: Span | None = None

    def span(self, axis: Literal["x", "y"]) -> Span:
        """The one that was given, or else all the curves with a margin."""
        if (given := self.xlim if axis == "x" else self.ylim) is not None:
            return given
        parts = (np.ravel(getattr(each, axis)) for each in self.curves if each.pinned != axis)
        return padded(np.concatenate([[], *parts]))


def padded(values: ArrayLike) -> Span:
    """Their extent with a margin. A constant's rounding must not look like a trend."""
    finite = np.ma.masked_invalid(np.asarray(values, dtype=float)).compressed()
    lower, upper = (float(finite.min()), float(finite.max())) if len(finite) else (0.0, 0.0)
    size = max(abs(lower), abs(upper))
    margin = _MARGIN * (upper - lower if upper - lower > _ROUNDING * size else size or 1.0)
    return lower - margin, upper + margin
