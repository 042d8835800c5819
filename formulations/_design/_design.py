"""The whole chain: regions against throughput, and a control structure for each."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from functools import cached_property, partial
from typing import TYPE_CHECKING

import pandas as pd

from plantopt.formulations._base._arguments import name_list
from plantopt.formulations._base._findings import Finding, announce, located, said_once
from plantopt.formulations._base._result import Result, plain, quantity
from plantopt.formulations._design._advice import Paragraph, recommendation
from plantopt.formulations._design._merging import Span, apart, merged
from plantopt.formulations._design._mode import OperatingMode
from plantopt.formulations._design._region_design import RegionDesign
from plantopt.formulations._dynamics._loops import not_negative
from plantopt.formulations._exergy._accounts import Exergy, exergy
from plantopt.formulations._plant._plant import Plant, compiled
from plantopt.formulations._plantwide._back_off import checked_sizes
from plantopt.formulations._plantwide._control_structure import LOOP_COLUMNS, ControlStructure
from plantopt.formulations._plantwide._procedure import Procedure, Wishes, checked_pairs
from plantopt.formulations._regions._chart import Region, RegionChart, regions
from plantopt.formulations._scheme._making import default_range, designed_scheme
from plantopt.formulations._scheme._scheme import Scheme
from plantopt.formulations._selection._shortlist import Shortlist, shortlists
from plantopt.formulations._steady._optimum import Optimum, optimize
from plantopt.solvers._budget import HARD
from plantopt.solvers._deadline import Deadline, unless_stopped, why_stopped
from plantopt.solvers._errors import ConvergenceError, InfeasibleError, InputError, unknown_name, whole_number
from plantopt.solvers._parallel._spread import Spread
from plantopt.solvers._parallel._stages import advance, stage
from plantopt.solvers._types import Record

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MARGIN = 0.02  # of a region's width: a nominal point nearer to an end is no good point of design
_POINTS, _LOSSES = "Each region's optimum", "Back-off and losses"
_QUICK = "This is a quick design: the control scheme and its proof in closed loop were skipped."


class Design(Result):
    """A control structure for each region of a plant, as ``design`` returns it.

    Attributes
    ----------
    recommendation : tuple of str
        The result in plain words.
    warnings : tuple of str
        What makes it doubtful.
    partial : bool
        Whether a time limit or Ctrl-C left something out.
    scheme : Scheme
        One control scheme for the whole range, tuned and proved in closed loop when it is first read.
    modes : tuple of OperatingMode
        The few ranges that each have a structure of their own, in order.
    regions : tuple of RegionDesign
        One for each region, in order, with the structure of its mode.
    maximum : ControlStructure or None
        The structure at the bottleneck.
    chart : RegionChart or None
        The regions, if anything was varied.
    exergy : tuple of Exergy
        The accounts at each region's optimum.
    valves : pandas.DataFrame
        All that a loop can move.
    missing : str
        What the plant lacks for inventory loops and a drawing.
    plant, nominal
        The plant, and the disturbances and limit values that the design started from.

    Examples
    --------
    >>> import plantopt as po, pyomo.environ as pyo
    >>> m = pyo.ConcreteModel()
    >>> m.u, m.d = pyo.Var(), pyo.Param(initialize=1.0, mutable=True)
    >>> plant = po.Plant(
    ...     m,
    ...     cost=(m.u - m.d) ** 2,
    ...     inputs={"u": m.u},
    ...     disturbances={"d": po.Disturbance(m.d, span=0.1)},
    ...     limits={"cap": po.Limit(m.u, upper=1.5)},
    ...     measurements={"u": po.Measurement(m.u, error=0.01), "gap": po.Measurement(m.u - m.d, error=0.01)},
    ... )
    >>> po.design(plant).to_frame()[["controlled", "input"]].values.tolist()
    [['gap', 'u']]
    """

    def __init__(
        self,
        procedure: Procedure,
        chart: RegionChart | None,
        designs: list[RegionDesign],
        nominal: dict[str, float],
        options: Record,
        make_scheme: Callable[[], Scheme] = Scheme,
        spans: Sequence[Span] = (),
    ) -> None:
        self._procedure, self._plant, self._options = procedure, procedure.model.plant, options
        self._chart, self._regions, self._nominal = chart, tuple(designs), nominal
        self._modes = tuple(OperatingMode(designs, each, chart) for each in spans or apart(range(len(designs))))
        self._make_scheme, self._deadline = make_scheme, Deadline(None)

    def _finish(self, tell: Callable[[str], object]) -> None:
        """Work out now, while a time limit is watched, what would wait until it is read."""
        word = "Mode" if self._is_merged else "Region"
        with stage(_LOSSES, len(self._modes) + (self.maximum is not None)):
            if self.maximum is not None:
                tell("The cost of backing off at the bottleneck")
                self.maximum._price_back_off()
                advance(_LOSSES)
            for mode in self._modes:
                tell(f"{word} {mode.mode} of {len(self._modes)}: back-off and losses")
                mode._holding.finish(with_profile=not self._is_quick)
                advance(_LOSSES)
        if unless_stopped(lambda: self.scheme) is None:
            note = f"No control scheme was proved, since {why_stopped()}."
            self._make_scheme = partial(Scheme, status="skipped", note=note)

    @property
    def partial(self) -> bool:
        """Whether a time limit or Ctrl-C left something out. The first of ``warnings`` then says so."""
        return bool(self._deadline.cause)

    @cached_property
    def scheme(self) -> Scheme:
        """The first reading takes seconds for a column and more for a plant, and never raises. See its ``proved``."""
        return self._make_scheme()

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
    def modes(self) -> tuple[OperatingMode, ...]:
        """A plant with up to four regions has a mode for each."""
        return self._modes

    @property
    def _is_quick(self) -> bool:
        return bool(self._options.get("quick"))

    @property
    def _is_merged(self) -> bool:
        return len(self._modes) < len(self._regions)

    @property
    def maximum(self) -> ControlStructure | None:
        """The structure at the highest throughput; None if the range holds no bottleneck."""
        return self._procedure.maximum

    @property
    def valves(self) -> pd.DataFrame:
        """All that a loop can move, by the names that ``pin`` and ``forbid`` take."""
        return self._procedure.valves

    @property
    def missing(self) -> str:
        """What the plant lacks for inventory loops and a drawing; empty if nothing."""
        return self._procedure.model.missing

    @property
    def nominal(self) -> dict[str, float]:
        """The disturbances and limit values that the design started from."""
        return dict(self._nominal)

    @cached_property
    def _findings(self) -> list[Finding]:  # type: ignore[override]
        """The wrong first. Of the rest, a topic's finding at a point of design is the one that is said."""
        points, tried = [], []
        for number, region in enumerate(self._regions, 1):
            best, label = region.optimum, f"the optimum of region {number}" if self._chart else "the optimum"
            for name, unit in self._chart.units.items() if self._chart else ():
                label = f"{name} = {quantity(best[name], unit, 4)}" if name in best else label
            points.append((label, best._findings))
            if best is region._holding.best:
                tried.append((f"a scenario round {label}", region._holding.audit_scenarios()))
        found = [*located(points), *(self._chart._findings if self._chart else ()), *located([*tried, ("", [])])]
        text = f"This design is partial, since {self._deadline.cause}. It holds only what was finished by then."
        return [Finding("partial", text)] * self.partial + sorted(found, key=lambda each: not each.wrong)

    @property
    def warnings(self) -> tuple[str, ...]:
        """What the audits of the points of design, their scenarios and the regions' ends found doubtful."""
        return said_once(self._findings)

    @property
    def recommendation(self) -> tuple[str, ...]:
        """The result in plain words, a paragraph at a time."""
        return tuple(" ".join(parts) for parts in self._paragraphs)

    @cached_property
    def _paragraphs(self) -> list[Paragraph]:
        return recommendation(self._procedure, self._chart, self._modes, self._nominal)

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

    @property
    def _structures(self) -> dict[int | str, ControlStructure]:
        controls: dict[int | str, ControlStructure | None] = {n: each.control for n, each in enumerate(self.regions, 1)}
        controls["maximum"] = self.maximum
        return {label: each for label, each in controls.items() if each is not None}

    def to_frame(self) -> pd.DataFrame:
        """Every region's loops, and then those of the region "maximum"."""
        return stacked([each.to_frame() for each in self._structures.values()], list(self._structures), LOOP_COLUMNS)

    def to_dict(self) -> Record:
        return {
            "plant": self._plant.name,
            "cost_unit": self._plant.cost_unit,
            "nominal": self.nominal,
            "partial": self.partial,
            "warnings": list(self.warnings),
            "recommendation": list(self.recommendation),
            "max_throughput": self._chart and self._chart.max_throughput,
            "scheme": self.scheme.to_dict(),
            "modes": [each.to_dict() for each in self._modes],
            "regions": [each.to_dict() for each in self._regions],
            "maximum": self.maximum and self.maximum.to_dict(),
            "valves": plain(self.valves),
            "missing": self.missing,
            "exergy": [each.to_dict() for each in self.exergy],
            "chart": self._chart and self._chart.to_dict(),
        }

    def plot(self) -> Figure:
        """Return the picture of the regions."""
        if self._chart is None:
            raise InputError("Nothing was varied in this design, so it has no regions to plot.")
        return self._chart.plot()

    def _sections(self) -> list[str | pd.DataFrame]:
        loops, shown = self.to_frame().drop(columns="reason"), [each.designed_in for each in self._modes]
        return [*self.recommendation, loops[loops["region"].isin([*shown, "maximum"])].set_index("region")]


def stacked(tables: Sequence[pd.DataFrame], labels: Sequence[object] = (), columns: Sequence[str] = ()) -> pd.DataFrame:
    """One table from one for each region, with the region's number or label in front."""
    labelled = zip(labels or range(1, len(tables) + 1), tables, strict=True)
    rows = [{"region": label} | row for label, table in labelled for row in table.to_dict("records")]
    names = dict.fromkeys([*columns, *(name for table in tables for name in table.columns)])
    return pd.DataFrame(rows, columns=["region", *names])


def design(
    plant: Plant,
    ranges: Mapping[str, tuple[float, float]] | None = None,
    at: Mapping[str, float] | None = None,
    *,
    best: int = 5,
    hold: Iterable[str] = (),
    pin: Mapping[str, str] | Iterable[tuple[str, str]] | None = None,
    forbid: Mapping[str, str] | Iterable[tuple[str, str]] | None = None,
    back_off: Mapping[str, float] | None = None,
    progress: Callable[[str], object] | None = None,
    quick: bool = False,
    prove_large: bool = False,
    time_limit: float | None = None,
    analyser_price: float | None = None,
    executor: Executor | None = None,
) -> Design:
    """Find the regions and their modes, rank the ``best`` controlled variables in each, and give every loop its valve.

    Parameters
    ----------
    plant
        The plant, with a cost, inputs and candidate measurements.
    ranges
        As for ``regions``; by default the throughput's own, or half to twice its value. A plant with no
        throughput gets a design at its optimum alone.
    at
        Disturbances and limit values that differ from the model's.
    best
        How many sets of controlled variables to rank in each mode.
    hold
        Measurements to hold, in order of preference, wherever there is freedom for them.
    pin, forbid
        Pairs of (held variable, valve), for every structure that holds that variable. Pairs that make a structure
        inconsistent raise InputError.
    back_off
        How far inside each limit the plant must stay unless its own valve holds it, in the limit's unit.
    progress
        Is called with a line of text before each step.
    quick
        Skip ``scheme`` and its proof, which ``to_dict`` and the report would otherwise make, and the report's plots
        of the losses.
    prove_large
        Make ``scheme`` even if the Jacobian has over 30,000 entries, where it is otherwise skipped.
    time_limit
        Seconds after which no more is searched, ranked or proved. What is finished is paired and returned, as
        ``partial``. With any limit, ``math.inf`` included, Ctrl-C does the same, and ``scheme`` is made at once.
    analyser_price
        What one analyser costs to own and run, in the plant's cost unit. A temperature or a ratio takes its place
        unless that loses more. By default it is 5 an hour in dollars, euros or pounds; 0 keeps every analyser.
    executor
        A ``concurrent.futures`` executor or a Dask client, which solves all the modes' scenarios and the runs of the
        proof side by side. The results are the same, and ``scheme`` is made at once.

    Returns
    -------
    Design
        The regions, their structures, and a recommendation in plain words.

    Raises
    ------
    InputError
        If a name is unknown, or the pinned and forbidden pairs leave no consistent structure.
    InfeasibleError
        If no operating point in the range meets the limits.
    ConvergenceError
        If the solver finds no optimum to start from.

    Examples
    --------
    >>> import plantopt as po, pyomo.environ as pyo
    >>> m = pyo.ConcreteModel()
    >>> m.u, m.d = pyo.Var(), pyo.Param(initialize=1.0, mutable=True)
    >>> plant = po.Plant(
    ...     m,
    ...     cost=(m.u - m.d) ** 2,
    ...     inputs={"u": m.u},
    ...     disturbances={"d": po.Disturbance(m.d, span=0.1)},
    ...     limits={"cap": po.Limit(m.u, upper=1.5)},
    ...     measurements={"u": po.Measurement(m.u, error=0.01), "gap": po.Measurement(m.u - m.d, error=0.01)},
    ... )
    >>> [sorted(each.optimum.active) for each in po.design(plant, {"d": (0.5, 2.0)}).regions]
    [[], ['cap']]
    """
    count, tell, deadline = whole_number(best, "best", 1), progress or str, Deadline(time_limit)
    spread = Spread(executor)
    tell("Compiling the model")
    graph = compiled(plant)
    if not plant.inputs:
        raise InputError(f"{plant.name} has no inputs, so there is nothing to control with.")
    nominal, wanted = graph.nominal(at), name_list(hold, "hold=")
    if unknown := [name for name in wanted if name not in plant.measurements]:
        raise unknown_name(unknown[0], plant.measurements, "measurement", "hold=")
    price = None if analyser_price is None else not_negative(analyser_price, "The price of an analyser")
    wishes = Wishes(checked_pairs(pin, "pin="), checked_pairs(forbid, "forbid="), checked_sizes(plant, back_off), price)

    with deadline.watched():
        if ranges is None and plant.throughput is None:
            tell("Optimising, and ranking controlled variables")
            chart, spans, optima = None, apart(range(1)), [optimize(plant, at)]
        else:
            ranges = default_range(plant, at) if ranges is None else ranges
            if isinstance(ranges, Mapping) and len(ranges) > 1:
                raise InputError("design takes the range of one disturbance. For a map over two, use regions.")
            tell("Following the optimum through its regions")
            chart = regions(plant, ranges, at)
            spans, optima = merged(chart, nominal[next(iter(chart.ranges))]), _points_of_design(chart, nominal)
        spans, procedure, leading = _decided(chart, optima, spans, count, wanted, wishes, spread, tell)
        designs = _region_designs(chart, optima, spans, leading)
        options: Record = {"best": count, "hold": wanted, "pin": wishes.pinned, "forbid": wishes.forbidden}
        make = partial(designed_scheme, optima[0], chart, dict(at or {}), wishes, bool(prove_large), tell, spread)
        if quick:
            make = partial(Scheme, status="skipped", note=_QUICK)
        options |= {"back_off": wishes.back_off, "analyser_price": price, "quick": bool(quick)}
        result = Design(procedure, chart, designs, nominal, options, make, spans)
        if time_limit is not None:
            result._finish(tell)
        elif executor is not None:  # it may be gone by the time the scheme is read
            _ = result.scheme
    result._deadline = deadline
    announce(result._findings)
    return result


def _decided(
    chart: RegionChart | None,
    optima: list[Optimum],
    spans: list[Span],
    count: int,
    wanted: list[str],
    wishes: Wishes,
    spread: Spread,
    tell: Callable[[str], object],
) -> tuple[list[Span], Procedure, list[RegionDesign]]:
    """Rank and pair each mode. If no structure serves the whole of a mode, its regions each get their own."""
    ranked: dict[int, Shortlist] = {}

    def starting(place: int) -> None:
        if chart is not None:
            word, number = "Mode" if len(spans) < len(optima) else "Region", leads.index(new[place]) + 1
            tell(f"{word} {number} of {len(spans)}: ranking controlled variables")

    while True:
        leads = [each.lead for each in spans]
        new = [k for k in leads if k not in ranked]
        ranked |= zip(new, shortlists([optima[k] for k in new], count, wanted, spread, starting), strict=True)
        tell("Pairing the loops, from the highest throughput down")
        procedure = Procedure(chart, [ranked[k] for k in leads], wishes, [each.members for each in spans])
        decided = list(zip(spans, procedure.decisions, strict=True))
        split = [x for span, decision in decided for x in ([span] if decision.control else apart(span.members))]
        if len(split) == len(spans) or why_stopped():
            return spans, procedure, [RegionDesign(ranked[x.lead], each, None, None, count) for x, each in decided]
        spans = split


def _region_designs(
    chart: RegionChart | None, optima: list[Optimum], spans: list[Span], leading: list[RegionDesign]
) -> list[RegionDesign]:
    if chart is None:
        return leading
    return [
        lead._shared_with(optima[k], chart.regions[k].lower, chart.regions[k].upper, number)
        for number, (span, lead) in enumerate(zip(spans, leading, strict=True), 1)
        for k in span.members
    ]


def _points_of_design(chart: RegionChart, nominal: Mapping[str, float]) -> list[Optimum]:
    points = []
    with stage(_POINTS, len(chart.regions)):
        for region in chart.regions:
            points.append(_point_of_design(chart, region, nominal))
            advance(_POINTS)
    return points


def _point_of_design(chart: RegionChart, region: Region, nominal: Mapping[str, float]) -> Optimum:
    (name,), margin = chart.ranges, _MARGIN * (region.upper - region.lower)
    is_inside = region.lower + margin < nominal[name] < region.upper - margin
    value = nominal[name] if is_inside else (region.lower + region.upper) / 2
    try:
        with chart._problem.budget(2 * HARD):
            return chart.optimum_at({name: value})
    except (ConvergenceError, InfeasibleError):  # the nearest point that the chart has solved will do
        return chart.optimum_at({name: min(region.cost.index, key=lambda each: abs(each - value))})
