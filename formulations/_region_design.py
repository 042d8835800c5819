"""The control structure for one region: ranked controlled variables, then their pairing with the inputs."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from plantopt.formulations._local_derivatives import local_model
from plantopt.formulations._loss import Loss, loss
from plantopt.formulations._nonlinear_loss import LossProfile, loss_table, profile_of
from plantopt.formulations._optimum import Optimum
from plantopt.formulations._pairing import best_pairing, rga
from plantopt.formulations._result import Result, plain, records
from plantopt.formulations._scenarios import Scenario, error_name
from plantopt.formulations._selection import select
from plantopt.formulations._slopes import Slopes
from plantopt.formulations._structure import Optima, Structure
from plantopt.solvers._arrays import indices
from plantopt.solvers._errors import InputError

LOOP_COLUMNS = ["controlled", "kind", "setpoint", "unit", "input", "relative_gain"]
RANKING_COLUMNS = [
    "cvs",
    "worst_case",
    "average",
    "nonlinear_worst",
    "infeasible",
    "failed",
    "broken",
    "proved",
]
_SEARCH_SECONDS = 20.0


@dataclass(frozen=True)
class _Choice:
    """What the ranking of a region's candidates found."""

    ranking: pd.DataFrame
    structure: Structure
    trials: pd.DataFrame
    combination: Loss | None = None
    unattended_loss: float = np.nan
    profile: LossProfile | None = None


class RegionDesign(Result):
    """What to hold, and with which input, around one optimum. ``note`` says why, if that could not be decided."""

    def __init__(self, best: Optimum, lower: float | None, upper: float | None, count: int) -> None:
        self._best, self._lower, self._upper, self._note = best, lower, upper, ""
        self._choice: _Choice | None = None
        self._gains = pd.DataFrame()
        self._loops = pd.DataFrame(columns=LOOP_COLUMNS)
        try:
            self._choice = _choose(best, count) if best.free_dof else _limits_only(best)
            self._gains = _gains(self._choice.structure)
            self._loops = _loops(self._choice.structure, self._gains)
        except InputError as error:
            self._note = str(error)

    lower = property(lambda self: self._lower, doc="Where the region starts; None if nothing was varied.")
    upper = property(lambda self: self._upper, doc="Where the region ends; None if nothing was varied.")

    @property
    def optimum(self) -> Optimum:
        """The point of design: the nominal one if it lies well inside the region, else the region's middle."""
        return self._best

    @property
    def note(self) -> str:
        return self._note

    @property
    def cvs(self) -> tuple[str, ...]:
        """The recommended self-optimizing variables."""
        return tuple(self._choice.structure.H.index) if self._choice else ()

    @property
    def ranking(self) -> pd.DataFrame:
        """The locally best sets: fewest broken scenarios first, then by their worst nonlinear loss."""
        return self._choice.ranking.copy() if self._choice else pd.DataFrame(columns=RANKING_COLUMNS)

    @property
    def scenarios(self) -> pd.DataFrame:
        """The table of ``nonlinear_loss`` for the recommended set."""
        return self._choice.trials.copy() if self._choice else pd.DataFrame()

    @property
    def combination(self) -> Loss | None:
        """The best combination with one measurement more than there are free inputs."""
        return self._choice.combination if self._choice else None

    @property
    def unattended_loss(self) -> float:
        """The worst nonlinear loss if the inputs paired with ``cvs`` just stay put; NaN if that breaks a limit."""
        return self._choice.unattended_loss if self._choice else np.nan

    @property
    def profile(self) -> LossProfile | None:
        return self._choice.profile if self._choice else None

    @property
    def gains(self) -> pd.DataFrame:
        """The gains from the inputs to all that is held."""
        return self._gains.copy()

    @property
    def rga(self) -> pd.DataFrame:
        return rga(self._gains) if len(self._gains) else pd.DataFrame()

    def to_frame(self) -> pd.DataFrame:
        """The loops. Their ``kind`` is limit, saturated (an input at its own limit) or self-optimizing."""
        return self._loops.copy()

    def to_dict(self) -> dict[str, Any]:
        own = {
            name: getattr(self, name) for name in ("lower", "upper", "cvs", "unattended_loss", "gains", "rga", "note")
        }
        tables = {"loops": self._loops, "ranking": self.ranking, "scenarios": self.scenarios}
        return {
            **plain(own | {"active": self._best.active, "free_dof": self._best.free_dof}),
            **{name: records(table) for name, table in tables.items()},
            "combination": self.combination and self.combination.to_dict(),
            "optimum": self._best.to_dict(),
        }

    def _sections(self) -> list[str | pd.DataFrame]:
        if self._note:
            return [self._note]
        return [self._loops.set_index("controlled"), *([self.ranking] if self.cvs else [])]


def _limits_only(best: Optimum) -> _Choice:
    return _Choice(pd.DataFrame(columns=RANKING_COLUMNS), Structure(best, []), pd.DataFrame())


def _choose(best: Optimum, count: int) -> _Choice:
    local, optima = local_model(best), Optima(best)
    ranking = select(local, best=2 * count, time_limit=_SEARCH_SECONDS)
    ranges = _ranges_inside_the_region(best, optima)
    moves = [{name: end} for name, ends in ranges.items() for end in ends if end != best[name]]
    structures = [Structure(best, cvs) for cvs in ranking["cvs"]]
    tables = [loss_table(each, moves + _errors(each) or [{}], optima) for each in structures]
    ranking = ranking.assign(
        nonlinear_worst=[table["loss"].max() for table in tables],
        infeasible=[int((table["status"] == "infeasible").sum()) for table in tables],
        failed=[int((table["status"] == "failed").sum()) for table in tables],
        broken=[tuple(sorted(set().union(*table["broken"]))) for table in tables],
    )
    # Losses that differ by rounding alone keep the local order.
    rounded = ranking["nonlinear_worst"].map(lambda number: float(f"{number:.4g}"))
    order = np.lexsort((rounded, ranking["infeasible"] + ranking["failed"]))[:count]
    winner = structures[order[0]]

    combination = None
    if len(local.measurements) > best.free_dof:
        combination = loss(local, select(local, best.free_dof + 1, 1, time_limit=_SEARCH_SECONDS)["cvs"][0])
    unattended, unattended_loss = _unattended(winner, moves, optima)
    shown = [structures[position] for position in order[:3]] + unattended
    profile = profile_of(shown, ranges, 7, optima) if ranges else None
    ranking = ranking.iloc[order][RANKING_COLUMNS].reset_index(drop=True)
    return _Choice(ranking, winner, tables[order[0]], combination, unattended_loss, profile)


def _unattended(winner: Structure, moves: list[Scenario], optima: Optima) -> tuple[list[Structure], float]:
    """The structure that leaves the winner's inputs at rest, and its worst loss; nothing if it breaks a limit."""
    pairing, worst = best_pairing(rga(_gains(winner))), 0.0
    try:
        resting = Structure(winner.best, [pairing[name] for name in winner.H.index])
    except InputError:  # the other inputs cannot hold the limits
        return [], np.nan
    for scenario in moves + _errors(resting):
        if (outcome := resting.run(scenario, optima)).status != "ok":
            return [], np.nan
        worst = max(worst, outcome.cost - outcome.optimal_cost)
    return [resting], worst


def _errors(structure: Structure) -> list[Scenario]:
    box = structure.box
    names = [name for name in map(error_name, structure.H.columns) if name in box and box[name][1] > 0]
    return [{name: sign * box[name][1]} for name in names for sign in (-1, 1)]


def _ranges_inside_the_region(best: Optimum, optima: Optima) -> dict[str, tuple[float, float]]:
    """Each disturbance's span, halved on either side until it ends well short of another region."""

    def stays_inside(name: str, value: float) -> bool:
        graph = best._compiled
        is_possible = graph.clipped(name, value) == value
        return is_possible and optima.in_same_region(graph.moved(best._start.z, {name: value})) is not None

    def end(name: str, span: float) -> float:
        steps = (span / 2**halvings for halvings in range(5))
        return best[name] + next((step for step in steps if stays_inside(name, best[name] + 1.25 * step)), 0.0)

    ends = {
        name: (end(name, -each.span), end(name, each.span))
        for name, each in best.plant.disturbances.items()
        if each.span
    }
    return {name: (lower, upper) for name, (lower, upper) in ends.items() if lower < upper}


def _gains(structure: Structure) -> pd.DataFrame:
    best = structure.best
    inputs = list(best.plant.inputs)
    slopes = Slopes(best._kkt.point, indices([]))
    moves = slopes.holding(best._compiled.holdable_rows(inputs, "the inputs"), inputs)
    rows = [
        np.fromiter(held.values(), float) @ slopes.of(indices(list(held)), *moves) for held in structure.held.values()
    ]
    return pd.DataFrame(rows, structure.names, inputs)


def _loops(structure: Structure, gains: pd.DataFrame) -> pd.DataFrame:
    best, relative = structure.best, rga(gains)
    pairing, setpoints = best_pairing(relative), structure.setpoints(structure.targets)
    bounded = dict(zip(structure.limits, best._kkt.problem.bound_column[best._kkt.binding], strict=True))
    loops = []
    for name, paired in pairing.items():
        kind, unit, setpoint = "self-optimizing", best.units.get(name, ""), setpoints[name]
        if name in best.plant.limits and name in bounded:
            is_own = best.plant.limits[name].expression is best.plant.inputs[paired].variable
            kind, unit = "saturated" if is_own else "limit", best._compiled.limit_units[name]
        elif name in bounded and bounded[name] == list(best.plant.inputs).index(paired):
            kind, unit, setpoint = "saturated", best.units[paired], best[paired]
        elif name in bounded:
            kind, setpoint = "limit", setpoint if bounded[name] >= 0 else np.nan
        loops.append((name, kind, setpoint, unit, paired, relative.loc[name, paired]))
    return pd.DataFrame(loops, columns=LOOP_COLUMNS)
