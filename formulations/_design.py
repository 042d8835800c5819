"""The whole chain: regions against throughput, and a control structure for each."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd

from plantopt.formulations._advice import recommendation
from plantopt.formulations._exergy import Exergy, exergy
from plantopt.formulations._optimum import optimize
from plantopt.formulations._plant import Plant, compiled
from plantopt.formulations._region_design import RegionDesign
from plantopt.formulations._regions import RegionChart, checked_range, regions
from plantopt.formulations._result import Result
from plantopt.solvers._errors import InputError, whole_number

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Design(Result):
    """A control structure for each region of a plant."""

    def __init__(
        self, plant: Plant, chart: RegionChart | None, designs: list[RegionDesign], nominal: dict[str, float]
    ) -> None:
        self._plant, self._chart, self._regions, self._nominal = plant, chart, tuple(designs), nominal

    @property
    def plant(self) -> Plant:
        return self._plant

    @property
    def chart(self) -> RegionChart | None:
        """None if the plant has no throughput and no range was given."""
        return self._chart

    @property
    def regions(self) -> tuple[RegionDesign, ...]:
        return self._regions

    @property
    def nominal(self) -> dict[str, float]:
        """The disturbances and limit values that the design started from."""
        return dict(self._nominal)

    @property
    def recommendation(self) -> tuple[str, ...]:
        """The result in plain words, a paragraph at a time."""
        return tuple(" ".join(parts) for parts in recommendation(self))

    @cached_property
    def _accounts(self) -> tuple[tuple[Exergy, ...], str]:
        """Or else the reason why there are none."""
        try:
            return tuple(exergy(each.optimum) for each in self._regions), ""
        except InputError as error:
            return (), str(error)

    @property
    def exergy(self) -> tuple[Exergy, ...]:
        """The accounts at each region's optimum; none if the plant has no energy balance."""
        return self._accounts[0]

    def to_frame(self) -> pd.DataFrame:
        """Every region's loops."""
        return stacked([each.to_frame() for each in self._regions])

    def to_dict(self) -> dict[str, Any]:
        return {
            "plant": self._plant.name,
            "cost_unit": self._plant.cost_unit,
            "nominal": self.nominal,
            "recommendation": list(self.recommendation),
            "max_throughput": self._chart and self._chart.max_throughput,
            "regions": [each.to_dict() for each in self._regions],
            "exergy": [each.to_dict() for each in self.exergy],
            "chart": self._chart and self._chart.to_dict(),
        }

    def plot(self) -> Figure:
        if self._chart is None:
            raise InputError("Nothing was varied in this design, so it has no regions to plot.")
        return self._chart.plot()

    def _sections(self) -> list[str | pd.DataFrame]:
        return [*self.recommendation, self.to_frame().set_index("region")]


def stacked(tables: list[pd.DataFrame]) -> pd.DataFrame:
    """One table from one for each region, with the region's number in front."""
    rows = [{"region": number} | row for number, table in enumerate(tables, 1) for row in table.to_dict("records")]
    columns = dict.fromkeys(name for table in tables for name in table.columns)
    return pd.DataFrame(rows, columns=["region", *columns])


def design(
    plant: Plant,
    ranges: Mapping[str, tuple[float, float]] | None = None,
    at: Mapping[str, float] | None = None,
    *,
    best: int = 5,
    progress: Callable[[str], object] | None = None,
) -> Design:
    """Find the regions, rank the ``best`` controlled variables in each, and pair them with the inputs.

    ``ranges`` is as for ``regions``, and defaults to the throughput's own, or half to twice its value. A plant
    with no throughput gets a design at its optimum alone. ``progress`` is called with a line of text before each step.
    """
    count, tell = whole_number(best, "best", 1), progress or str
    tell("Compiling the model")
    graph = compiled(plant)
    if not plant.inputs:
        raise InputError(f"{plant.name} has no inputs, so there is nothing to control with.")
    nominal = graph.nominal(at)
    if ranges is None and plant.throughput is None:
        tell("Optimising, and ranking controlled variables")
        return Design(plant, None, [RegionDesign(optimize(plant, at), None, None, count)], nominal)

    ranges = default_range(plant, at) if ranges is None else ranges
    if isinstance(ranges, Mapping) and len(ranges) > 1:
        raise InputError("design takes the range of one disturbance. For a map over two, use regions.")
    tell("Following the optimum through its regions")
    chart = regions(plant, ranges, at)
    (name,) = ranges
    designs = []
    for number, region in enumerate(chart.regions, 1):
        tell(f"Region {number} of {len(chart.regions)}: choosing and pairing controlled variables")
        margin = 0.02 * (region.upper - region.lower)
        is_inside = region.lower + margin < nominal[name] < region.upper - margin
        optimum = chart.optimum_at({name: nominal[name] if is_inside else (region.lower + region.upper) / 2})
        designs.append(RegionDesign(optimum, region.lower, region.upper, count))
    return Design(plant, chart, designs, nominal)


def default_range(plant: Plant, at: Mapping[str, float] | None) -> dict[str, tuple[float, float]]:
    name, nominal = plant.throughput, compiled(plant).nominal(at)
    if name is None:
        raise InputError(f"{plant.name} declares no throughput, so give the range of a disturbance to vary.")
    if (declared := plant.disturbances[name].range) is not None:
        lower, upper = checked_range(name, declared)
        return {name: (min(lower, nominal[name]), max(upper, nominal[name]))}
    if not nominal[name] > 0:
        raise InputError(f"The throughput {name!r} is {nominal[name]:g}, so give the range to vary it over.")
    return {name: (nominal[name] / 2, nominal[name] * 2)}
