"""What a scheme is put through: the ramp, a change of rate, every disturbance, and biased meters."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from plantopt.formulations._base._result import cell_text
from plantopt.formulations._scheme._rig import Rig

RAMP_MINUTES = 1440.0  # across the whole range
METER_BIAS = 0.05
BIAS = "meter bias"
START, RAMP_DOWN, RAMP_UP = "start at today's rate", "ramp down to the lowest rate", "ramp up to the highest rate"

_LEGS = 4  # of the way down, after each of which the plant comes to rest and is priced
_UPSET_MINUTES, _RATE_MINUTES = 10.0, 60.0  # over which a disturbance comes, and an operator moves the throughput


@dataclass(frozen=True)
class Trial:
    """It starts where the trial ``after`` ended. The rate ``asked`` and the ``moves`` change ``over`` some minutes."""

    name: str
    after: str
    asked: tuple[float, float]
    over: float
    moves: Mapping[str, float] = field(default_factory=dict)
    is_priced: bool = False


def trials(rig: Rig, upsets: Mapping[str, list[float]], has_meters: bool) -> list[Trial]:
    """In the order in which they are reported."""
    low, now, top = rig.lowest, rig.today, rig.highest
    found = [Trial(START, "", (now, now), _RATE_MINUTES, is_priced=low == top)]
    rests = [("today's rate", START, now)]
    if low < top:
        down = max(RAMP_MINUTES * (now - low) / (top - low), _RATE_MINUTES)
        found.append(Trial(RAMP_DOWN, START, (now, low), down))
        found.append(Trial(RAMP_UP, RAMP_DOWN, (low, top), RAMP_MINUTES, is_priced=True))
        for leg in pairwise(np.linspace(top, low, _LEGS + 1).tolist()):
            name = f"ramp back down to {_distinct(leg[1], top - low)}"
            found.append(Trial(name, found[-1].name, leg, RAMP_MINUTES / _LEGS, is_priced=True))
        rests.insert(0, ("the highest rate", RAMP_UP, top))
    for rest in rests:
        found += _changes(rig, upsets, *rest)
    where, after, asked = rests[0]
    for bias in (METER_BIAS, -METER_BIAS) if has_meters else ():
        name = f"flow meters read {bias:+.0%} at {where}"
        found.append(Trial(name, after, (asked, asked), _UPSET_MINUTES, {BIAS: bias}))
    return found


def _changes(rig: Rig, upsets: Mapping[str, list[float]], where: str, after: str, asked: float) -> Iterator[Trial]:
    span = rig.plant.disturbances[str(rig.throughput)].span if rig.lowest < rig.highest else 0.0
    for end in dict.fromkeys((min(asked + span, rig.highest), max(asked - span, rig.lowest))):
        if span and end != asked:
            name = f"{rig.throughput} to {_distinct(end, span)} from {where}"
            yield Trial(name, after, (asked, end), _RATE_MINUTES)
    for upset, ends in upsets.items():
        for end in ends:
            name = f"{upset} to {_distinct(end, rig.plant.disturbances[upset].span)} at {where}"
            yield Trial(name, after, (asked, asked), _UPSET_MINUTES, {upset: end})


def _distinct(number: float, change: float) -> str:
    """With digits enough to tell it from its neighbours, since a run is known by its name."""
    digits = int(np.ceil(np.log10(abs(number) / change))) + 2 if number else 0
    return cell_text(number, max(digits, 4))
