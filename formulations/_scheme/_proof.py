"""A scheme's proof on the nonlinear plant: its runs, and the verdict on each."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace

import casadi as ca
import numpy as np
import pandas as pd

from plantopt.formulations._base._result import cell_text, quantity
from plantopt.formulations._dynamics._closed_loop import ClosedLoop
from plantopt.formulations._dynamics._numerics._dae import Signal, scales, stacked
from plantopt.formulations._dynamics._numerics._integrator import Integrator, Samples
from plantopt.formulations._scheme._elements import HAND, LEG, RATIO, Plan, blocks, reading
from plantopt.formulations._scheme._rig import Rig
from plantopt.formulations._scheme._runner import MET, SAMPLES, STEPS_A_SAMPLE, Course, Runner, Track
from plantopt.formulations._scheme._trials import BIAS, RAMP_DOWN, RAMP_UP, START, Trial, trials
from plantopt.solvers._arrays import Floats
from plantopt.solvers._parallel import _spread
from plantopt.solvers._parallel._spread import HERE, Spread
from plantopt.solvers._parallel._stages import advance, stage

LONGEST_RECOVERY = 2880.0  # min, from the end of a change until every limit is met for good
PASSED, HARD_LIMIT = "passed", "hard limit broken"

_STEPS_A_PROOF = 30_000  # one that passes takes about 6,000 to 15,000
_TOLERANCE = 1e-6  # of the integration
_HARD_MET = 0.02  # of a limit's size: how far beyond it a hard one may peak
_AT_REST = 2e-3  # of a valve's range or an inventory: the most that it moves in the last half of a wait
_GROWING = 1e-5  # 1/min: a slower mode takes seven weeks to double
_NEAR_TODAY = 0.1  # of today's throughput: one that makes at most so much less is never starved
_STARVED = 0.5  # of the throughput asked for: a scheme that keeps its limits by making less has not coped


@dataclass
class Run:
    name: str
    status: str = PASSED
    why: str = ""
    asked: float = np.nan  # the throughput that is asked for at its end
    throughput: float = np.nan  # at its end
    off_spec: float = np.nan  # min, from the end of its change until no limit is missed by more than its size
    peaks: dict[str, float] = field(default_factory=dict)  # how far beyond each limit it goes
    series: pd.DataFrame = field(default_factory=pd.DataFrame)
    end: Samples | None = None
    is_at_the_top: bool = False  # whether it starts or ends at the highest throughput


class Proof:
    """``steps`` counts the integrator's work. It raises InputError if the scheme does not fit the plant."""

    def __init__(self, rig: Rig, plan: Plan) -> None:
        self.rig, self.plan, self.steps = rig, plan, 0
        self.runs: list[Run] = []
        self.acted: set[str] = set()
        self.is_complete = False
        self.reached = self.earns = self.loss = np.nan
        process = rig.dae.extended()
        process.tolerance = max(_TOLERANCE, process.tolerance)
        process.commands[BIAS] = bias = Signal.symbol(BIAS, 0.0, 1.0)
        for each in (each for each in plan.elements if each.kind == RATIO):
            meter = process.signal(each.measures, f"the ratio {each.tag}")
            process.signals[reading(each.measures)] = replace(meter, value=meter.value * (1 + bias.value))
        self._closed = ClosedLoop(process, blocks(plan.elements))
        self._dae, self._commands = self._closed.dae, {n: k for k, n in enumerate(self._closed.dae.commands)}
        self._set = [each for each in plan.elements if each.setpoint is not None]
        self._overrides = [each for each in plan.elements if each.select and each.kind != LEG]

    @property
    def passed(self) -> bool:
        return self.is_complete and self.failure is None

    @property
    def work(self) -> int:
        """Integration steps times equations, which stands for its time but is the same on every machine."""
        return self.steps * (len(self.rig.dae.states) + len(self.rig.dae.unknowns))

    @property
    def failure(self) -> Run | None:
        """The first that no back-off could mend, or else the first that broke a hard limit."""
        failed = [each for each in self.runs if each.status != PASSED]
        return min(failed, key=lambda each: each.status == HARD_LIMIT, default=None)

    @property
    def peaks(self) -> dict[str, float]:
        """How far beyond each limit the worst run goes."""
        names = dict.fromkeys(each.name for each in self.rig.sides if not each.is_equality)
        return {name: max((run.peaks.get(name, 0.0) for run in self.runs), default=0.0) for name in names}

    def screen(self) -> bool:
        """Whether the linear model is stable at today's optimum. If not, that is the one run."""
        if why := self._growth(Samples.at(0.0, *self._dae.start)):
            self.runs.append(Run("linear model at today's rate", "unstable", why))
        return not why

    def _growth(self, at: Samples) -> str:
        dae, count = self._dae, len(self._dae.states)
        jacobian = dae.jacobian(at.x[:, -1], at.z[:, -1], at.u[:, -1]).sparse().tocsr()
        try:
            moves = dae.algebraic_solve(jacobian, jacobian[count:, :count].toarray())
            rates = jacobian[:count, :count].toarray() - jacobian[:count, count : count + len(dae.unknowns)] @ moves
            sizes = scales(dae.states)
            fastest = np.linalg.eigvals(rates * sizes / sizes[:, None]).real.max(initial=0.0)
        except (RuntimeError, np.linalg.LinAlgError):
            return "the equations are singular with these loops"
        return f"a deviation doubles every {np.log(2) / fastest:.3g} min" if fastest > _GROWING else ""

    def _runner(self) -> Runner:
        rig, dae, closed = self.rig, self._dae, self._closed
        inventories = list(rig.wiring.measured.values())
        extra = [name for name in (rig.rate, "cost") if name in dae.signals]
        measured = [each.measures for each in self.plan.elements if each.measures]
        limits = [*(each.signal for each in rig.sides), *rig.specifications]
        given = [f"{each.moves}.setpoint" for each in self.plan.elements if each.moves in closed.setpoints]
        self._names = list(dict.fromkeys([*rig.valves, *inventories, *measured, *limits, *given, *map(str, extra)]))
        spans = {name: float(np.ptp(dae.ranges[name])) for name in rig.valves}
        spans |= {name: dae.signals[name].scale for name in inventories}
        gaps = (ca.fabs(closed._demands[each.tag] - closed._output(each.moves)) for each in self._overrides)
        return Runner(
            Integrator(dae, SAMPLES, STEPS_A_SAMPLE),
            signals=dae.function(stacked(dae.signals[name].value for name in self._names)),
            excesses=dae.function(stacked(each.excess for each in rig.sides)),
            gaps=dae.function(stacked(gaps)),
            guard_excesses=dae.function(stacked(each.excess for each in dae.guards)),
            guards=[replace(each, excess=None) for each in dae.guards],
            still=_AT_REST * np.array([spans.get(name, np.inf) for name in self._names]),
            sizes=np.array([each.size for each in rig.sides]),
        )

    def run(
        self,
        tell: Callable[[str], object],
        spread: Spread = HERE,
        suspects: Collection[str] = (),
        to_the_end: bool = False,
    ) -> None:
        """Unless ``to_the_end``, it stops at the first failure that a back-off could not mend.

        The runs named in ``suspects`` come as early as they can, so that a scheme which will fail costs little.
        """
        upsets = {name: ends for name, ends in self.rig.upsets.items() if self._holders(name)}
        planned = trials(self.rig, upsets, any(each.kind == RATIO for each in self.plan.elements))
        runner, title = self._runner(), f"Proving the {self.plan.name} scheme"
        work, done = _spread.Run(runner, spread), {"": Run("", end=self._first(runner.integrator))}
        with stage(title, len(planned)):
            for trial, track in self._tracks(planned, done, work, suspects, title, tell):
                done[trial.name] = run = self._judged(trial, track)
                if run.status not in (PASSED, HARD_LIMIT) and not (to_the_end and self.steps <= _STEPS_A_PROOF):
                    break
        self.runs = [done[each.name] for each in planned if each.name in done]
        self.is_complete = len(self.runs) == len(planned) and all(each.end is not None for each in self.runs)
        if self.is_complete:
            self._price([done[each.name] for each in planned if each.is_priced])

    def _tracks(
        self,
        planned: list[Trial],
        done: Mapping[str, Run],
        work: _spread.Run,
        suspects: Collection[str],
        title: str,
        tell: Callable[[str], object],
    ) -> Iterator[tuple[Trial, Track]]:
        """In an order that workers do not change. They make all the runs that can start, before those are asked for."""
        needed = {RAMP_UP, RAMP_DOWN, *suspects}
        waiting, ahead = sorted(planned, key=lambda each: each.name not in needed), dict[str, Track]()
        while ready := [each for each in waiting if each.after in done and done[each.after].end is not None]:
            trial = ready[0]
            tell(f"{title}: {trial.name}")
            if trial.name not in ahead:
                is_shared = work.has_workers and trial.name not in (START, *needed)
                batch = [each for each in ready if each.name not in ahead] if is_shared else [trial]
                courses = [self._course(each, done[each.after]) for each in batch]
                tracks = work.map(courses, title) if len(batch) > 1 else [work(courses[0])]
                advance(title, len(batch) == 1)
                ahead |= {each.name: track for each, track in zip(batch, tracks, strict=True)}
            waiting.remove(trial)
            yield trial, ahead.pop(trial.name)

    def _first(self, integrator: Integrator) -> Samples:
        """Today's optimum. The overrides have their setpoints at once, and the others are brought there."""
        start = Samples.at(0.0, *self._dae.start)
        commands = start.u[:, -1].copy()
        for each in (each for each in self._overrides if each.setpoint is not None):
            commands[self._commands[each.tag]] = each.setpoint_at(self.rig.today)
        return integrator.jump(start, commands) or start

    def _price(self, rests: list[Run]) -> None:
        """From the highest rest to the lowest. While the rate moves, what the vessels take up would swamp the loss."""
        rig, ends = self.rig, [each.series.iloc[-1] for each in rests]
        costs = np.array([each["cost"] for each in ends])
        self.earns, best = -float(costs[0]), np.full(len(ends), rig.state.cost)
        if rig.rate is not None:
            self.reached = float(ends[0][rig.rate])
            best = np.interp([each[rig.rate] for each in ends], rig.path(rig.rate), rig.path("cost"))
        weights = np.ones(len(ends))
        weights[[0, -1]] = 0.5
        self.loss = float(np.average(costs - best, weights=weights))

    def _commands_at(self, request: float, before: Floats, moves: Mapping[str, float]) -> Floats:
        commands, rig = before.copy(), self.rig
        if rig.throughput in self._commands:
            commands[self._commands[str(rig.throughput)]] = request
        for each in self._set:
            commands[self._commands[each.command]] = each.setpoint_at(request)
            if each.kind == HAND:
                commands[self._commands[each.moves]] = np.clip(each.setpoint_at(request), *rig.dae.ranges[each.moves])
        for name, value in moves.items():
            commands[self._holders(name)] = value
        return commands

    def _holders(self, name: str) -> list[int]:
        """The commands that give a disturbance its value: its own, or the setpoint of the loop that holds it."""
        held = [each.tag for each in self._set if each.measures == name and each.is_feedback and not each.select]
        return [self._commands[each] for each in ([name] if name in self._commands else held)]

    def _course(self, trial: Trial, before: Run) -> Course:
        """It turns wherever a setpoint's schedule does."""
        assert before.end is not None
        (first, last), start = trial.asked, before.end
        knots = [x for each in self._set if isinstance(each.setpoint, tuple) for x, _ in each.setpoint]
        inside = [(each - first) / (last - first) for each in knots if min(first, last) < each < max(first, last)]
        shares = sorted({*np.round(inside, 3).tolist(), 1.0} - {0.0})
        commands = [self._commands_at(first + each * (last - first), start.u[:, -1], trial.moves) for each in shares]
        return Course(start, tuple(each * trial.over for each in shares), np.array(commands), not trial.moves)

    def _judged(self, trial: Trial, track: Track) -> Run:
        series = pd.DataFrame(track.signals.T, pd.Index(track.times, name="time"), self._names)
        run = Run(trial.name, track.cause or PASSED, track.why, trial.asked[1], series=series, end=track.end)
        run.is_at_the_top = max(trial.asked) == self.rig.highest > self.rig.lowest
        self.steps += track.steps
        self.acted |= {each.tag for each, gaps in zip(self._overrides, track.gaps, strict=True) if (gaps == 0).any()}
        if run.end is None:
            return run
        self._judge_limits(run, track, trial.over)
        if trial.name == START:  # the optimum lies on its limits, and the scheme has only just taken over
            run.peaks = {}
            run.status, run.why = (PASSED, "") if run.status == HARD_LIMIT else (run.status, run.why)
        # An implicit integrator can come to rest on an unstable state.
        if trial.name in (RAMP_DOWN, RAMP_UP) and (why := self._growth(run.end)):
            run.status, run.why, run.end = "unstable", f"at its end {why}", None
        elif self.steps > _STEPS_A_PROOF and run.status in (PASSED, HARD_LIMIT):
            run.status, run.why = "unfinished", "the proof ran out of steps, as it does if the loops swing for long"
        return run

    def _judge_limits(self, run: Run, track: Track, over: float) -> None:
        rig, times = self.rig, track.times
        run.throughput = float(run.series[rig.rate].iloc[-1]) if rig.rate else np.nan
        run.off_spec, faults = 0.0, []
        for side, excess in zip(rig.sides, track.excesses, strict=True):
            unit = rig.wiring.limits[side.name].unit
            if (peak := float(excess.max())) > _HARD_MET * side.size:
                run.peaks[side.name] = max(peak, run.peaks.get(side.name, 0.0))
                if side.is_hard and not side.is_equality:
                    faults.append((HARD_LIMIT, f"{side.name} is passed by {peak:.3g} {unit}".rstrip()))
            late = max(float(times[excess > side.size].max(initial=0.0)) - over, 0.0)
            run.off_spec = max(run.off_spec, late)
            if excess[-1] > MET * side.size:
                faults.insert(
                    0, ("off specification", f"{side.name} ends {excess[-1]:.3g} {unit}".rstrip() + " beyond")
                )
            elif late > LONGEST_RECOVERY:
                faults.insert(0, ("off specification", f"{side.name} is not met for {late / 60:.0f} h"))
        for name, size in rig.specifications.items():
            if (miss := abs(float(run.series[name].iloc[-1]))) > MET * size:
                faults.insert(0, ("off specification", f"{name} ends {miss:.3g} off"))
        for name, size in rig.conditions.items():
            if abs(miss := run.series[name].iloc[-1] - np.interp(run.asked, rig.requests, rig.path(name))) > size:
                why = f"{name} ends {quantity(abs(miss), rig.dae.signals[name].unit, 3)} from its value in the model"
                faults.insert(0, ("off specification", why))
        if run.throughput < min(_STARVED * min(run.asked, rig.most), (1 - _NEAR_TODAY) * rig.today):
            faults.insert(0, ("starved", f"the throughput falls to {cell_text(run.throughput, 4)}"))
        run.status, run.why = faults[0] if faults else (PASSED, "")
