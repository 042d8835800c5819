"""An operating mode: neighbouring regions that are run with one control structure."""

from __future__ import annotations

from collections.abc import Sequence

import pandas as pd

from plantopt.formulations._base._result import in_words, plain, records
from plantopt.formulations._design._merging import Span
from plantopt.formulations._design._region_design import RegionDesign
from plantopt.formulations._regions._chart import RegionChart
from plantopt.solvers._types import Record

_PASSING_COLUMNS = ["worth", "lower", "upper", "held"]


class OperatingMode(RegionDesign):
    """Neighbouring regions that share one structure, since the limits that come and go in them are worth little.

    ``Design.modes`` holds these. A mode has all the attributes of a `RegionDesign`. Its ``lower`` and ``upper`` are
    its own ends, and the rest are those of the region that it was designed in.

    Attributes
    ----------
    regions : tuple of int
        The numbers of its regions, from 1.
    designed_in : int
        The number of the region whose active limits it holds, and in which its variables were ranked.
    passing : pandas.DataFrame
        The limits that bind in only part of it: what each is ``worth``, the ``lower`` and ``upper`` end of where it
        binds, and whether it is ``held`` throughout. One that is not needs an override.
    worth : float
        What they are worth together, in the plant's cost unit.

    Examples
    --------
    >>> import plantopt as po, pyomo.environ as pyo
    >>> m = pyo.ConcreteModel()
    >>> m.u, m.d = pyo.Var(range(4)), pyo.Param(initialize=1.0, mutable=True)
    >>> plant = po.Plant(
    ...     m,
    ...     cost=sum((u - m.d) ** 2 for u in m.u.values()) - 100 * m.d,
    ...     inputs={f"u{k}": u for k, u in m.u.items()},
    ...     disturbances={"d": po.Disturbance(m.d)},
    ...     limits={f"cap{k}": po.Limit(m.u[k], upper=cap) for k, cap in enumerate([2, 3, 3.1, 4.2])},
    ...     measurements={f"gap{k}": po.Measurement(u - m.d, error=0.01) for k, u in m.u.items()},
    ... )
    >>> [mode.regions for mode in po.design(plant, {"d": (0.5, 5)}, best=1).modes]
    [(1,), (2, 3), (4,), (5,)]
    """

    def __init__(self, designs: Sequence[RegionDesign], span: Span, chart: RegionChart | None) -> None:
        first, lead, last = (designs[k] for k in (span.members[0], span.lead, span.members[-1]))
        vars(self).update(vars(lead))
        self._lower, self._upper = first.lower, last.upper
        self._span, self._members = span, [chart.regions[k] for k in span.members] if chart else []

    @property
    def regions(self) -> tuple[int, ...]:
        """The numbers of its regions, from 1."""
        return tuple(k + 1 for k in self._span.members)

    @property
    def designed_in(self) -> int:
        """The number of the region whose active limits it holds, and in which its variables were ranked."""
        return self._span.lead + 1

    @property
    def worth(self) -> float:
        """What the limits that come and go are worth together; 0 for a mode of one region."""
        return float(sum(self._span.worth.values()))

    @property
    def passing(self) -> pd.DataFrame:
        """The limits that bind in only part of it, the dearest first."""
        rows = {}
        for name, worth in self._span.worth.items():
            binding = [each for each in self._members if name in each.active]
            rows[name] = (worth, binding[0].lower, binding[-1].upper, name in self.optimum.active)
        table = pd.DataFrame.from_dict(rows, orient="index", columns=_PASSING_COLUMNS)
        return table.astype({"held": bool}).rename_axis("limit")

    def to_dict(self) -> Record:
        """Its own facts and its loops. The rest stands with the region that it was ``designed_in``."""
        names = ("mode", "lower", "upper", "regions", "designed_in", "worth", "cvs", "note")
        own = plain({name: getattr(self, name) for name in names} | {"active": self.optimum.active})
        return {**own, "passing": records(self.passing.reset_index()), "loops": records(self.to_frame())}

    def _sections(self) -> list[str | pd.DataFrame]:
        passing = [in_words(self.passing, self.optimum.plant.model)] if self._span.worth else []
        return [*super()._sections(), *passing]
