"""PI settings for all of a plant's loops, closed one at a time with the quickest first.

Each is made as quick as leaves it, and those before it, robust. Frequencies lie just to the right of the imaginary
axis, so the turns of ``1 + L`` round the origin count the unstable poles that a loop adds or removes.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from plantopt.formulations._dynamics._loops import Loop
from plantopt.formulations._dynamics._numerics._dae import Dae
from plantopt.formulations._dynamics._numerics._linear import Complexes, frequency_response
from plantopt.formulations._dynamics._plant._inventory_loops import pi_settings
from plantopt.solvers._arrays import Floats
from plantopt.solvers._errors import InputError

FREQUENCIES = np.r_[0.0, np.logspace(-6, -3.25, 12), np.logspace(-3.1, 1, 50)]  # rad/min
_SHIFT = 1e-5  # 1/min: a mode that takes months to grow counts as an integrator
_S = _SHIFT + 1j * FREQUENCIES
_SLOWEST = 3e-4  # rad/min
_PEAK = 1.4  # of any loop's sensitivity or its complement: a gain margin above 3, and little overshoot
_WORSENING = 1.1  # a loop may raise the peak of an earlier one by this factor
_NO_EFFECT = 1e-9  # of a loop's greatest gain: below this its response is rounding


@dataclass(frozen=True)
class Wanted:
    """A loop to tune. It crosses over at ``frequency`` at most, and its gain is at most ``gain``."""

    loop: Loop
    frequency: float
    gain: float
    has_integral: bool = True
    is_inventory: bool = False


@dataclass(frozen=True)
class _Choice:
    loop: Loop
    unstable: int  # the poles that it adds; negative if it removes some
    excess: float  # of the sensitivity peaks over what is allowed; zero if it is robust
    frequency: float


def responses(dae: Dae, loops: list[Loop]) -> Complexes:
    """From each loop's output to each one's sensor less its setpoint, with all of them open."""
    valves = [each.manipulated for each in loops if each.manipulated in dae.commands]
    found = frequency_response(dae, valves, [each.measured for each in loops], FREQUENCIES - 1j * _SHIFT)
    result = np.zeros((len(FREQUENCIES), len(loops), len(loops)), dtype=complex)
    result[:, :, [each.manipulated in dae.commands for each in loops]] = found
    return result


def tuned_in_turn(wanted: list[Wanted], open_responses: Complexes) -> list[Loop]:
    """In the order of ``wanted``."""
    loops = [each.loop for each in wanted]
    around, done = _around(loops, open_responses), dict[int, Loop]()
    controllers = np.zeros(around.shape[:2], dtype=complex)
    while waiting := [k for k in range(len(loops)) if k not in done]:
        choices = {k: found for k in waiting if (found := _best(wanted[k], k, around, controllers))}
        if not choices:
            loop = loops[waiting[0]]
            raise InputError(f"{loop.manipulated} does not move {loop.measured}, so that loop cannot be tuned.")
        k = min(choices, key=lambda k: _rank(wanted[k], choices[k]))
        done[k] = choices[k].loop
        around = _closing(k, done[k], around, controllers)
    return [done[k] for k in range(len(loops))]


def tuned_last(closed: list[Loop], wanted: Wanted, open_responses: Complexes) -> Loop | None:
    """One more loop after these, which keep their settings. None if it does nothing, or only harm."""
    around = _around([*closed, wanted.loop], open_responses)
    controllers = np.zeros(around.shape[:2], dtype=complex)
    for k, loop in enumerate(closed):
        around = _closing(k, loop, around, controllers)
    choice = _best(wanted, len(closed), around, controllers)
    return choice.loop if choice is not None and choice.unstable <= 0 else None


def _around(loops: list[Loop], open_responses: Complexes) -> Complexes:
    """With the sensors, and with each outer loop moving the setpoint of its inner one."""
    lags, delays = np.array([(each.lag, each.dead_time + each.sample_time / 2) for each in loops]).T
    around = open_responses * (np.exp(-_S[:, None] * delays) / (1 + _S[:, None] * lags))[:, :, None]
    return around - np.array([[outer.manipulated == inner.name for outer in loops] for inner in loops])


def _closing(k: int, loop: Loop, around: Complexes, controllers: Complexes) -> Complexes:
    """The responses once this loop is closed too. Its controller is entered in ``controllers``."""
    controllers[:, k] = loop.gain * (1 + (1 / (loop.integral_time * _S) if loop.integral_time else 0.0))
    share = controllers[:, k] / (1 + controllers[:, k] * around[:, k, k])
    return around - around[:, :, k, None] * share[:, None, None] * around[:, None, k, :]


def _rank(wanted: Wanted, choice: _Choice) -> tuple[bool, bool, bool, float]:
    """Inventories that can be held as usual come first, since the plant has no steady state without them."""
    is_usual = wanted.is_inventory and choice.frequency > wanted.frequency / 5
    return choice.unstable > 0, choice.excess > 0, not is_usual, -choice.frequency


def _peaks(complementary: Complexes) -> Floats:
    return np.maximum(np.abs(complementary), np.abs(1 - complementary)).max(axis=-2)


def _best(wanted: Wanted, k: int, around: Complexes, controllers: Complexes) -> _Choice | None:
    """Of a crossover at each frequency, with either sign. The arrays are choices by frequencies by loops."""
    own, closed = around[:, k, k], controllers.any(axis=0)
    reachable = (FREQUENCIES >= _SLOWEST) & (FREQUENCIES <= 1.1 * wanted.frequency)
    if not len(at := np.repeat(np.flatnonzero(reachable & (np.abs(own) * wanted.gain > _NO_EFFECT)), 2)):
        return None
    gains, times = pi_settings(own[at], FREQUENCIES[at], np.resize([1.0, -1.0], len(at)))
    tried = gains[:, None] * (1 + wanted.has_integral / (times[:, None] * _S))
    closing = 1 + tried * own
    before = (controllers * np.diagonal(around, axis1=1, axis2=2))[:, closed]
    after = before - (controllers * around[:, :, k] * around[:, k, :])[:, closed] * (tried / closing)[:, :, None]
    others = (_peaks(after) / np.maximum(_WORSENING * _peaks(before), _PEAK)).max(axis=1, initial=1.0)
    excess = np.max([others, _peaks((1 - 1 / closing).T) / _PEAK, np.abs(gains) / wanted.gain], axis=0) - 1
    turns = np.unwrap(np.angle(closing))
    unstable = np.rint((turns[:, 0] - turns[:, -1]) / np.pi)
    best = np.lexsort((-FREQUENCIES[at], excess, unstable))[0]
    loop = replace(
        wanted.loop, gain=float(gains[best]), integral_time=float(times[best]) if wanted.has_integral else None
    )
    return _Choice(loop, int(unstable[best]), float(excess[best]), FREQUENCIES[at[best]])
