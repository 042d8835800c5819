"""The design of one region: its ranked controlled variables, and its control structure."""

from __future__ import annotations

import copy

import pandas as pd

from plantopt.formulations._base._result import Result, in_words, plain, records
from plantopt.formulations._design._holding import Holding
from plantopt.formulations._pairing._pairing import rga
from plantopt.formulations._plantwide._control_structure import LOOP_COLUMNS, ControlStructure
from plantopt.formulations._plantwide._procedure import Decision
from plantopt.formulations._selection._loss import Loss
from plantopt.formulations._selection._nonlinear_loss import LossProfile
from plantopt.formulations._selection._shortlist import Shortlist
from plantopt.formulations._steady._optimum import Optimum
from plantopt.solvers._types import Record


class RegionDesign(Result):
    """What to hold, and with which valve, around one optimum. ``Design.regions`` holds these.

    Where several regions make one mode, each has its own ends and ``optimum``, and the rest is the mode's.

    Attributes
    ----------
    lower, upper : float or None
        The region's ends; None if nothing was varied.
    mode : int
        The number of its operating mode, from 1.
    optimum : Optimum
        The point of design.
    cvs : tuple of str
        The recommended self-optimizing variables.
    ranking, scenarios : pandas.DataFrame
        The best sets of variables, and the recommended one's nonlinear losses.
    combination : Loss or None
        The best combination with one more measurement.
    profile : LossProfile or None
        The best sets' losses against each disturbance.
    unattended_loss : float
        The worst loss if the inputs stay put instead.
    gains, rga : pandas.DataFrame
        From the plant's inputs to what is held.
    control : ControlStructure or None
        The loops with their checks.
    note : str
        Why no structure could be chosen; empty if one was.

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
    >>> po.design(plant).regions[0].cvs
    ('gap',)
    """

    def __init__(
        self, shortlist: Shortlist, decision: Decision, lower: float | None, upper: float | None, count: int
    ) -> None:
        self._holding, self._list = Holding(shortlist, decision, count), shortlist
        self._best, self._lower, self._upper, self._mode = shortlist.best, lower, upper, 1

    def _shared_with(self, best: Optimum, lower: float, upper: float, mode: int) -> RegionDesign:
        """The same choice and structure, for any region of its mode."""
        other = copy.copy(self)
        other._best, other._lower, other._upper, other._mode = best, lower, upper, mode
        return other

    lower = property(lambda self: self._lower, doc="Where the region starts; None if nothing was varied.")
    upper = property(lambda self: self._upper, doc="Where the region ends; None if nothing was varied.")

    @property
    def mode(self) -> int:
        """The number of its operating mode, from 1."""
        return self._mode

    @property
    def optimum(self) -> Optimum:
        """The point of design: the nominal one if it lies well inside the region, else the region's middle."""
        return self._best

    @property
    def note(self) -> str:
        return self._holding.note

    @property
    def control(self) -> ControlStructure | None:
        """The loops with their checks; None if there is a ``note``."""
        return self._holding.control

    @property
    def cvs(self) -> tuple[str, ...]:
        """The recommended self-optimizing variables."""
        return self._holding.cvs

    @property
    def ranking(self) -> pd.DataFrame:
        """The recommended set, then the locally best: fewest broken scenarios first, then by their worst loss."""
        return self._holding.ranking.copy()

    @property
    def scenarios(self) -> pd.DataFrame:
        """The table of ``nonlinear_loss`` for the recommended set."""
        return self._holding.scenarios.copy()

    @property
    def combination(self) -> Loss | None:
        """The best combination with one measurement more than there are free inputs."""
        return self._holding.combination

    @property
    def unattended_loss(self) -> float:
        """The worst nonlinear loss if the inputs that ``rga`` pairs with ``cvs`` stay put.

        It is NaN if a limit breaks, or a scenario has no steady state nearby.
        """
        return self._holding.unattended[1]

    @property
    def profile(self) -> LossProfile | None:
        return self._holding.profile

    @property
    def gains(self) -> pd.DataFrame:
        """The gains from the plant's inputs to the limits and variables that are held."""
        return self._holding.gains.copy()

    @property
    def rga(self) -> pd.DataFrame:
        return rga(gains) if len(gains := self._holding.gains) else pd.DataFrame()

    def to_frame(self) -> pd.DataFrame:
        """The loops of ``control``."""
        return self.control.to_frame() if self.control else pd.DataFrame(columns=LOOP_COLUMNS)

    def to_dict(self) -> Record:
        names = ("lower", "upper", "mode", "cvs", "unattended_loss", "gains", "rga", "note")
        own = {name: getattr(self, name) for name in names}
        tables = {"loops": self.to_frame(), "ranking": self.ranking, "scenarios": self.scenarios}
        return {
            **plain(own | {"active": self._best.active, "free_dof": self._best.free_dof}),
            **{name: records(table) for name, table in tables.items()},
            "combination": self.combination and self.combination.to_dict(),
            "control": self.control and self.control.to_dict(),
            "optimum": self._best.to_dict(),
        }

    def _sections(self) -> list[str | pd.DataFrame]:
        if self.control is None:
            return [self.note]
        return [*self.control._sections(), *([in_words(self.ranking, self._best.plant.model)] if self.cvs else [])]
