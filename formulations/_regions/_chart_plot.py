"""The picture of a region chart."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from plantopt.formulations._base._names import plain_words
from plantopt.formulations._base._panels import COLOURS, Band, Curve, Panel, Span, padded, with_unit
from plantopt.solvers._words import limit_words

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from plantopt.formulations._regions._chart import RegionChart

_BANDS = ("#eef4fa", "#fdf4e7")
_MOST_PANELS = 6
_LONGEST_NAME = 28  # letters of a title's subject


def region_figure(chart: RegionChart, figure: Figure | None = None) -> Figure:
    from plantopt.formulations._base._plots import panel_figure

    panels = region_panels(chart)
    return panel_figure(panels, figure, 2 if len(panels) in (2, 4) else 3, (3.5, 2.5))


def region_panels(chart: RegionChart, parts: Sequence[Span] = ()) -> list[Panel]:
    """The ``parts`` of the range are shaded and numbered. They are the regions by default."""
    ((name, (start, end)),) = chart.ranges.items()
    if chart.max_throughput is not None:  # only enough of the infeasible side to show that it is there
        end = min(end, chart.max_throughput + 0.12 * (chart.max_throughput - start))
    parts = parts or [(each.lower, each.upper) for each in chart.regions]
    bands = [Band(part, _BANDS[k % 2]) for k, part in enumerate(parts)]
    for gap in chart.gaps:
        look = ("#b5b5b5", "///") if gap.status == "infeasible" else (COLOURS[1], "xx")
        bands.append(Band((gap.lower, gap.upper), *look))
    edges = [Curve([upper, upper], [0, 1], "#777777", width=0.7, pinned="y") for _, upper in parts]
    numbers = [(sum(part) / 2, str(number)) for number, part in enumerate(parts, 1)]
    along, panels = with_unit(plain_words(chart.plant, name), chart.units[name]), []
    for title, unit, pieces, colour in _subjects(chart):
        curves = [*edges, *(Curve(each.index, each, colour, width=1.8) for each in pieces)]
        spans = {"xlim": (start, end), "ylim": _without_spikes(pd.concat(pieces))}
        panels.append(Panel(curves, along, unit, title, bands=bands, above=numbers, **spans))
    return panels


def _subjects(chart: RegionChart) -> Iterator[tuple[str, str, list[pd.Series], str]]:
    """Each panel's title, unit, curve in each region, and colour."""
    plant, regions = chart.plant, chart.regions

    def brief(name: str) -> str:
        words = plain_words(plant, name)
        return words if len(words) <= _LONGEST_NAME or "." in name else name

    cost_unit = plant.cost_unit if chart._objective == "cost" else ""
    units, limit_units = chart._compiled.units, chart._compiled.limit_units
    is_profit = chart._objective == "cost" and all((each.cost < 0).all() for each in regions)
    title, sign = ("Optimal profit", -1) if is_profit else (f"Optimal {chart._objective}", 1)
    yield title, cost_unit, [sign * each.cost for each in regions], COLOURS[6]
    values = pd.concat([each.values[list(plant.inputs)] for each in regions])
    for key in values.columns[values.max() - values.min() > 1e-9 * values.abs().max()][:_MOST_PANELS]:
        yield f"Optimal {brief(key)}", units[key], [each.values[key] for each in regions], COLOURS[0]
    # The limits that come and go tell the most, so they come first.
    active = dict.fromkeys(key for each in regions for key in sorted(each.active))
    # A unit's own bound has no value that a user could relax, so its price tells nothing.
    active = {key: None for key in active if limit_words(plant.model, [key]) == [key]}
    for key in sorted(active, key=lambda key: all(key in each.active for each in regions))[:_MOST_PANELS]:
        prices = [each.shadow_prices.get(key, each.cost * 0.0) for each in regions]
        per = f"{cost_unit} per {limit_units.get(key) or 'unit'}" if cost_unit else ""
        yield f"Shadow price of {key}", per, prices, COLOURS[1]


def _without_spikes(whole: pd.Series) -> Span:
    """A shadow price can run to infinity at a bottleneck, and would flatten the rest of its curve."""
    inner = whole[whole.index <= whole.index[-1] - 0.005 * (whole.index[-1] - whole.index[0])].to_numpy()
    size, (lower, upper) = np.ptp(inner), padded(whole)
    if size > 1e-9 * np.abs(inner).max():
        return max(lower, inner.min() - size), min(upper, inner.max() + size)
    return lower, upper
