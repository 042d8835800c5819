"""A loop for each level, pressure and temperature of a whole plant, by the rules that a plant starts up with."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from plantopt.formulations._dynamics._loops import Loop
from plantopt.formulations._dynamics._numerics._linear import Complexes, frequency_response
from plantopt.formulations._dynamics._plant._valves import ValveWiring
from plantopt.formulations._plantwide._topology import Hold
from plantopt.solvers._arrays import Floats
from plantopt.solvers._errors import InputError, unknown_name

QUICKEST = 1.0  # rad/min: where a loop with a quick sensor crosses over, a decade below its valve's lag
_SLOWEST_LEVEL = 0.05  # rad/min: a large tank's level matters to the steady state, and is held at least so tightly
BANDS = {"pressure": 0.1, "temperature": 0.03}  # of its absolute value: the least error that takes a valve's range
_LEAST_RESET, _MOST_RESET = np.radians(10), np.radians(75)  # the phase lag of the integral action at crossover
_LOOP_LAG = np.radians(105)  # of a whole loop at crossover


def pi_settings(response: complex | Complexes, frequency: float | Floats, sign: float | Floats) -> Floats:
    """The gain and the integral time with which a loop crosses over at this frequency; or a row of each."""
    reset = np.clip(_LOOP_LAG + np.angle(sign * response), _LEAST_RESET, _MOST_RESET)
    return np.array([sign * np.cos(reset) / abs(response), 1 / (frequency * np.tan(reset))])


def level_frequency(wiring: ValveWiring, hold: Hold, level_gain: float) -> float:
    held = wiring.held(hold)
    frequency = level_gain * held.outflow / held.kmol if held else 0.0
    return min(frequency if hold.quantity is None else max(frequency, _SLOWEST_LEVEL), QUICKEST)


def inventory_loop(wiring: ValveWiring, hold: Hold, valve: str, response: complex, level_gain: float) -> Loop:
    """From the ``response`` at the quickest frequency. Only a level that the steady state does not feel is P alone."""
    dae, name = wiring.plant.dae, wiring.measured[hold]
    if not abs(response) > 0:
        raise InputError(f"{valve} does not move {hold.name}, so it cannot hold it.")
    sign = float(np.sign((response * np.exp(0.25j * np.pi)).real))
    if hold.kind == "level":
        frequency = level_frequency(wiring, hold, level_gain)
        gain, time = pi_settings(response * QUICKEST / frequency, frequency, sign).tolist()
        return Loop(name, valve, gain, None if hold.quantity is None else time)
    gain, time = pi_settings(response, QUICKEST, sign).tolist()
    lower, upper = dae.ranges[valve]
    slowing = max(abs(gain) * BANDS[hold.kind] * dae.signals[name].scale / (upper - lower), 1.0)
    return Loop(name, valve, gain / slowing, time * slowing)


def usual_loops(wiring: ValveWiring, chosen: Mapping[str, str | None], level_gain: float) -> list[Loop]:
    """Each inventory has the valve that is ``chosen`` for it, or none; or else the one that drains it."""
    holds = {
        name: hold for hold, own in wiring.measured.items() for name in wiring.aliases if wiring.aliases[name] == own
    }
    valves: dict[Hold, str | None] = {each.drains: name for name, each in wiring.valves.items() if each.drains}
    for hold in (each for each in wiring.holds if each not in valves):
        valves[hold] = _spare_valve(wiring, hold, valves)
    for name, valve in chosen.items():
        if name not in holds:
            raise unknown_name(name, holds, "inventory", "levels=")
        if valve is not None and (not isinstance(valve, str) or valve not in wiring.valves):
            raise unknown_name(valve, wiring.valves, "valve", "levels=")
        valves[holds[name]] = valve
    pairs = {hold: valve for hold in wiring.holds if (valve := valves[hold]) is not None}
    for hold, valve in pairs.items():
        if (first := next(other for other in pairs if pairs[other] == valve)) is not hold:
            raise InputError(f"{valve} would hold both {first.name} and {hold.name}. Give each a valve in levels=.")
    if not pairs:
        return []
    seen = [wiring.measured[hold] for hold in pairs]
    (response,) = frequency_response(wiring.plant.dae, list(pairs.values()), seen, np.array([QUICKEST]))
    return [inventory_loop(wiring, *pair, response[k, k], level_gain) for k, pair in enumerate(pairs.items())]


def _spare_valve(wiring: ValveWiring, hold: Hold, taken: Mapping[Hold, str | None]) -> str | None:
    """For an inventory with no valve on its own drain: the largest free one that empties it, or else fills it."""
    free = [name for name in wiring.valves if name not in taken.values()]
    emptying = [name for name in free if hold in wiring.valves[name].sources]
    if hold.kind == "temperature":
        emptying = [name for name in free if (place := wiring.valves[name].place) and place[0] == hold.place[0]]
    choices = emptying or [name for name in free if hold in wiring.valves[name].sinks]
    # A stream that comes back to the inventory would only pass its contents round.
    leaving = [name for name in choices if not _returns(wiring, hold, name)]
    return max(leaving or choices, key=lambda name: abs(wiring.plant.dae.signals[name].start), default=None)


def _returns(wiring: ValveWiring, hold: Hold, valve: str) -> bool:
    return any(each is not None and each.place[0] == hold.place[0] for each in wiring.valves[valve].sinks) and (
        None not in wiring.valves[valve].sinks
    )
