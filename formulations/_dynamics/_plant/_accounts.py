"""What a run of a plant means for its limits, its utilities and its exergy."""

from __future__ import annotations

from functools import cached_property

import casadi as ca
import numpy as np
import pandas as pd

from plantopt.formulations._dynamics._numerics._dae import Dae, stacked
from plantopt.formulations._dynamics._numerics._integrator import Samples
from plantopt.formulations._dynamics._plant._wiring import Wiring
from plantopt.formulations._exergy._objectives import exergy_system
from plantopt.formulations._exergy._system import PER_HOUR
from plantopt.solvers._types import Record, Symbol

DESTROYED = "exergy destroyed"
LIMIT_COLUMNS = ["hard", "bound", "worst", "time", "beyond", "back_off", "unit"]
_SECONDS = 60.0  # in a minute
_SETTLED = 0.01  # of its excursion: a limit that ends a run no further than this beyond its bound is held
_NOISE = 10  # times the integrator's tolerance, of a quantity's scale: what that leaves
_AT_THE_BOUND = 1e-5  # a saturated input can seem this far beyond its limit, between the integrator's steps


class Accounts:
    def __init__(self, wiring: Wiring) -> None:
        self._plant, self._state = wiring.plant, wiring.plant.state
        self._limits_on, self._bodies = wiring.limits_on, wiring.limits

    @cached_property
    def _powers(self) -> tuple[dict[str, Symbol], Symbol]:
        """In kW; and in kJ, what the hold-ups' entropy adds to the exergy destroyed where its rate is not known."""
        system = exergy_system(self._state._compiled)
        inside = {each.name for each in system.units}
        held = [each for each in self._plant.held if each.store.unit in inside]
        wanted = [*(each.energy / PER_HOUR for each in system.utilities), system.destruction()]
        found = self._plant.expressions([*wanted, *(x.store.entropy if x.entropy is None else 0.0 for x in held)])[0]
        (*powers, steady), molar = found[: len(wanted)], found[len(wanted) :]
        named = dict(zip([each.name for each in system.utilities], powers, strict=True))
        if (rate := self._plant.entropy_rate(held)) is None:
            stored = (x.amount * own if x.entropy is None else x.entropy for x, own in zip(held, molar, strict=True))
            return named | {DESTROYED: steady}, system.T0 * ca.sum1(stacked(stored))
        return named | {DESTROYED: steady + system.T0 * rate / _SECONDS}, 0.0

    def powers(self, dae: Dae, samples: Samples) -> pd.DataFrame:
        """What the hold-ups gain in entropy was generated too."""
        powers, stored = self._powers
        *values, totals = samples.evaluated(dae.function(stacked([*powers.values(), stored])))
        if len(times := samples.times) > 2:
            # Centred over both neighbours, so that the trapezoid rule gives back the whole change.
            change, span = (np.diff(np.pad(each, 1, "edge")) for each in (totals, times))
            values[-1] = values[-1] + (change[1:] + change[:-1]) / (span[1:] + span[:-1]) / _SECONDS
        return pd.DataFrame(np.transpose(values), pd.Index(times, name="time"), list(powers))

    def contents(self, dae: Dae, samples: Samples) -> pd.DataFrame:
        totals = self._plant.contents
        values = samples.evaluated(dae.function(stacked(totals.values())))
        return pd.DataFrame(values.T, pd.Index(samples.times, name="time"), list(totals))

    def limits(self, dae: Dae, samples: Samples, manipulated: set[str]) -> pd.DataFrame:
        """A row for each limit. Of two sides, the one that needs more back-off."""
        model, declared, plant = self._plant.model, self._state.plant.limits, self._plant
        first = len(model.equations)
        sides = [(first + i, each) for i, each in enumerate(model.inequalities) if isinstance(each.source, str)]
        bodies = [self._bodies[each.source] for _, each in sides]
        rows = [*(plant.rows[row] for row, _ in sides), *(each.value for each in bodies)]
        excesses, values = np.split(samples.evaluated(dae.function(stacked(rows))), 2)
        clipped = {name for each in manipulated for name in self._limits_on.get(each, ())}
        table: dict[str, Record] = {}
        for (_, side), body, excess, value in zip(sides, bodies, excesses, values, strict=True):
            peak, limit = int(excess.argmax()), declared[side.source]
            noise = _NOISE * dae.tolerance * body.scale
            excursion = excess[peak] - excess[0]
            # Where the run comes to rest within the limit, the move to that new steady state needs no back-off.
            needed = excursion if excess[-1] > _SETTLED * excursion else excess[peak] - max(excess[0], excess[-1])
            is_clipped = excess[peak] <= _AT_THE_BOUND * body.scale and side.source in clipped
            row = {
                "hard": limit.hard,
                "bound": value[peak] - side.sign * excess[peak],
                "worst": value[peak],
                "time": samples.times[peak],
                "beyond": excess[peak] if excess[peak] > noise and not is_clipped else 0.0,
                "back_off": needed if needed > noise and not is_clipped else 0.0,
                "unit": body.unit,
            }
            other = table.get(side.source)
            if other is None or (row["back_off"], row["beyond"]) > (other["back_off"], other["beyond"]):
                table[side.source] = row
            if other is not None and abs(other["bound"] - row["bound"]) <= noise:
                table[side.source]["back_off"] = np.nan  # equal bounds leave no room
        return pd.DataFrame(list(table.values()), pd.Index(list(table), name="limit"), LIMIT_COLUMNS)
