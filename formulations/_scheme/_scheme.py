"""The scheme as a result: its loops, its candidates, its runs and its verdict."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from plantopt.formulations._base._result import Named, Result, cell_text, plain, quantity, records
from plantopt.formulations._base._result_files import write_files
from plantopt.formulations._scheme._elements import BOTTLENECK, CONVENTIONAL
from plantopt.formulations._scheme._file import FORMAT, plan_text
from plantopt.formulations._scheme._narrative import LOOP_COLUMNS, loop_table, paragraphs, unproved, worth_paragraphs
from plantopt.formulations._scheme._proof import Proof
from plantopt.formulations._scheme._search import CLEARLY_MORE, Candidate, chosen
from plantopt.solvers._errors import InputError
from plantopt.solvers._types import Record

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_RUN_COLUMNS = ["run", "status", "why", "throughput", "off_spec_hours"]
_CANDIDATE_COLUMNS = ["recommended", "proved", "reached", "earns", "loss", "tried", "why"]
_ANALYSER_COLUMNS = ["measures", "limit", "kept", "back_off", "loss", "price", "why"]
_THE_SAME = 1e-5  # of what a scheme earns: the runs do not tell less apart
_WORDS = {
    CONVENTIONAL: "the scheme with the throughput set at the feed",
    BOTTLENECK: "the scheme with the throughput set at the bottleneck",
}


class Scheme(Result):
    """One control scheme from the lowest throughput to the bottleneck, as `Design.scheme` and `prove_scheme` give it.

    `to_frame` is the loop list, `to_excel` writes it, and `write` saves the scheme as a file that can be edited.

    Attributes
    ----------
    proved : bool
        Whether every run of the proof was made, and passed.
    status : {"proved", "failed", "skipped", "unavailable"}
        A scheme that failed has loops, but is not recommended. The last two have none.
    verdict : str
        That in words, with the run that failed or the reason why there is no scheme.
    name : str
        ``"conventional"``, with the throughput set at the feed; ``"bottleneck"``; or the name in a file.
    loops, candidates, runs : DataFrame
        The loop list; how each candidate fared; and how each run of this scheme ended.
    analysers : DataFrame
        What each analyser on a specification saves beside its price, and whether it is kept.
    reached, earns, loss : float
        The throughput at the top of the ramp; the negative of the cost there; and the mean cost along the ramp over
        that of the optimum at the same throughput. They are NaN unless it is proved.
    back_off : Mapping
        How far inside each limit the setpoint would have to be for no run to cross it. It is empty unless proved.
    narrative : tuple of str
        The verdict, and then what each loop does, in plain words.

    Examples
    --------
    >>> import plantopt as po
    >>> scheme = po.design(po.load("benzene-toluene"), quick=True).scheme
    >>> scheme.proved, scheme.status
    (False, 'skipped')
    """

    def __init__(self, candidates: Sequence[Candidate] = (), status: str = "unavailable", note: str = "") -> None:
        self._candidates, self._status, self._note = list(candidates), status, note
        self._designed: Candidate | None = None  # what a file's scheme is compared with
        self._own = chosen(self._candidates) if len(candidates) > 1 else next(iter(candidates), Candidate(""))
        self._proof = self._own.proof

    @property
    def proved(self) -> bool:
        return self._own.passed

    @property
    def status(self) -> str:
        return self._status if self._proof is None else "proved" if self.proved else "failed"

    @property
    def name(self) -> str:
        return "" if self._proof is None else self._own.name

    reached = property(lambda self: _figure(self._own, "reached"), doc="The throughput at the top of the ramp.")
    earns = property(lambda self: _figure(self._own, "earns"), doc="The negative of the cost at the top of the ramp.")
    loss = property(lambda self: _figure(self._own, "loss"), doc="The mean cost along the ramp, over the optimum's.")

    @property
    def back_off(self) -> Mapping[str, float]:
        peaks = self._proof.peaks if self._proof and self.proved else {}
        return Named({name: peak + self._own.recipe.back_off.get(name, 0.0) for name, peak in peaks.items()}, "limit")

    @property
    def loops(self) -> pd.DataFrame:
        """By tag. ``setpoint`` is today's, and is missing where another loop gives it. Times are in minutes."""
        if self._proof is None:
            return pd.DataFrame(columns=LOOP_COLUMNS).rename_axis("tag")
        return loop_table(self._proof.plan, self._proof.rig)

    @property
    def candidates(self) -> pd.DataFrame:
        """``tried`` counts the variants that came to a nonlinear run, and ``why`` says what became of a failure."""
        rows = {}
        for each in self._candidates + ([self._designed] if self._designed else []):
            figures = (_figure(each, name) for name in ("reached", "earns", "loss"))
            rows[each.name] = (each is self._own and each.passed, each.passed, *figures, each.tried, _why(each))
        return pd.DataFrame.from_dict(rows, orient="index", columns=_CANDIDATE_COLUMNS).rename_axis("candidate")

    @property
    def analysers(self) -> pd.DataFrame:
        """Each analyser that a specification could have, by what it measures.

        Without it, the setpoint that it trims must move by ``back_off``, which by the linear model costs ``loss``.
        """
        rows = [(x.measures, x.limit, x.is_kept, x.shift, x.loss, x.price, x.why) for x in self._own.analysers]
        return pd.DataFrame(rows, columns=_ANALYSER_COLUMNS).set_index("measures")

    @property
    def runs(self) -> pd.DataFrame:
        """``throughput`` is at a run's end. ``off_spec_hours`` runs from the end of its change until limits are met."""
        runs = self._proof.runs if self._proof else []
        rows = [(each.name, each.status, each.why, each.throughput, each.off_spec / 60) for each in runs]
        return pd.DataFrame(rows, columns=_RUN_COLUMNS).set_index("run")

    def series(self, run: str) -> pd.DataFrame:
        """The valves, inventories, limits and measured values against minutes, in the run of this name in `runs`."""
        return Named({each.name: each.series for each in self._required().runs}, "run")[run].copy()

    @property
    def verdict(self) -> str:
        return self._own_verdict() + ("" if self._designed is None else f" {self._beside(self._designed)}")

    def _beside(self, designed: Candidate) -> str:
        if designed.proof is None:
            return f"No scheme could be designed to compare it with: {designed.note}."
        if not designed.passed:
            return f"The designed scheme {_why(designed)}."
        theirs, rig = designed.proof, designed.proof.rig
        money, text = rig.plant.cost_unit, "The designed scheme passed"
        if rig.lowest < rig.highest:
            text += f", runs to {quantity(theirs.reached, rig.state.units.get(str(rig.throughput), ''), 4)},"
        text += f" and loses {quantity(max(theirs.loss, 0.0), money, 2)} against the optimum."
        if not self.proved:
            return text
        more = theirs.earns - self.earns
        if abs(more) <= _THE_SAME * abs(self.earns):
            return f"{text} At full rate the two earn the same."
        return f"{text} At full rate it earns {quantity(abs(more), money, 2)} {'more' if more > 0 else 'less'}."

    def _own_verdict(self) -> str:
        if self._proof is None:
            reasons = "; ".join(f"for {_words(each)}, {each.note}" for each in self._candidates)
            return self._note or f"No control scheme could be made: {reasons}."
        if not self.proved:
            failures = (f"{_capital(_words(each))} {_why(each)}." for each in self._candidates if each.proof)
            return f"No control scheme passed its proof, so none is recommended. {' '.join(failures)}"
        rig, runs = self._proof.rig, self._proof.runs
        text = f"{_capital(_words(self._own))} passed all {len(runs)} closed-loop runs."
        money, rate = rig.plant.cost_unit, rig.state.units.get(str(rig.throughput), "")
        if rig.lowest < rig.highest:
            text += f" It runs from {cell_text(rig.lowest, 4)} to {quantity(self.reached, rate, 4)}, where the optimum"
            text += f" reaches {cell_text(rig.most, 4)}, and along that ramp it loses"
            text += f" {quantity(max(self.loss, 0.0), money, 2)} against the optimum at the same rate."
        if (longest := max(each.off_spec for each in runs)) > 0:
            text += f" Every limit is met again within {cell_text(longest / 60, 2)} h of a change."
        others = (self._comparison(each, money) for each in self._candidates if each is not self._own)
        return " ".join(filter(None, [text, unproved(rig), *others]))

    def _comparison(self, other: Candidate, money: str) -> str:
        if other.proof is None:
            return f"There is no {_words(other).removeprefix('the ')}: {other.note}."
        if not other.passed:
            return f"{_capital(_words(other))} {_why(other)}."
        more = other.proof.earns - self.earns
        text = f"{_capital(_words(other))} passed too, and at full rate earns {quantity(abs(more), money, 2)}"
        text += f" ({abs(more) / (abs(self.earns) or np.inf):.1%}) {'more' if more > 0 else 'less'}"
        return text + (f"; it is recommended only from {CLEARLY_MORE:.0%} more, net of its loss." if more > 0 else ".")

    @property
    def narrative(self) -> tuple[str, ...]:
        if self._proof is None:
            return (self.verdict,)
        rig = self._proof.rig
        return self.verdict, *paragraphs(self._proof.plan, rig), *worth_paragraphs(self._own.analysers, rig)

    def _required(self) -> Proof:
        if self._proof is None:
            raise InputError(self.verdict)
        return self._proof

    def to_toml(self) -> str:
        """The text of its file, headed by the verdict. It raises InputError if there are no loops."""
        proof = self._required()
        return plan_text(proof.plan, proof.rig, self.verdict)

    def write(self, path: str | os.PathLike[str]) -> Path:
        """Write `to_toml` at ``path``, for `prove_scheme` to read, and return that path."""
        write_files(Path(path).parent, {Path(path).name: self.to_toml()})
        return Path(path)

    def files(self) -> dict[str, str | bytes]:
        """The contents of ``scheme.toml``, ``scheme-loops.xlsx`` and ``scheme.txt``. With no loops, they say why."""
        from plantopt.formulations._scheme._exports import scheme_files

        return scheme_files(self.loops, self.runs, self.narrative, self.to_toml() if self._proof else None)

    def to_frame(self) -> pd.DataFrame:
        """The table of `loops`."""
        return self.loops

    def to_dict(self) -> Record:
        names = ("proved", "status", "verdict", "name", "reached", "earns", "loss", "back_off", "narrative")
        tables = {"loops": self.loops, "candidates": self.candidates, "runs": self.runs, "analysers": self.analysers}
        own = {"format": FORMAT, "time_unit": "min"} | {name: getattr(self, name) for name in names}
        return dict(plain(own)) | {name: records(table.reset_index()) for name, table in tables.items()}

    def plot(self, figure: Figure | None = None) -> Figure:
        """The throughput and the limits in the run that failed, or else in the ramp up; on ``figure`` if given."""
        from plantopt.formulations._scheme._exports import run_figure, shown_run

        if (run := shown_run(self._required().runs)) is None:
            raise InputError(f"There is no run to plot. {self.verdict}")
        return run_figure(run, self._required().rig, figure)

    def _sections(self) -> list[str | pd.DataFrame]:
        if self._proof is None:
            return [self.verdict]
        shown = ["measures", "moves", "select", "setpoint", "unit", "action", "gain", "integral_time"]
        compared = [self.candidates[["proved", "reached", "earns", "loss"]]] if self._designed else []
        return [self.verdict, self.loops[shown], self.runs, *compared]


def _figure(candidate: Candidate, name: str) -> float:
    return float(getattr(candidate.proof, name)) if candidate.passed else np.nan


def _words(candidate: Candidate) -> str:
    return _WORDS.get(candidate.name, f"the scheme {candidate.name!r}")


def _capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def _why(candidate: Candidate) -> str:
    if candidate.proof is None:
        return candidate.note
    failure = candidate.proof.failure
    return "" if failure is None else f'failed in the run "{failure.name}": {failure.why}'
