"""The plant's frequency response as one loop after another is closed, and the tuning of the next."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from plantopt.formulations._dynamics._numerics._linear import Complexes, frequency_response
from plantopt.formulations._scheme._elements import RATIO, Element, rounded
from plantopt.formulations._scheme._rig import Rig
from plantopt.formulations._scheme._synthesis._rules import SLOW

FREQUENCIES = np.logspace(-5, 1.2, 63)  # rad/min: from a recycle's weeks to beyond a valve's lag
_INTEGRAL_TIMES = np.geomspace(0.25, 4096.0, 15)  # min
_SHORTEST = 0.2  # the least integral time, times the quickest frequency
_GAINS = 70  # that are tried, about six in a decade
_PEAKS = (1.5, 2.0, 3.0)  # of the sensitivity: the first means a gain margin of 3; an unstable process may need more
_ACTING = 2.0  # the least loop gain at the lowest frequency
_ROLLED_OFF = 0.7  # the most loop gain above the quickest frequency that a loop may work at


@dataclass(frozen=True, eq=False)
class Response:
    """``matrix`` is frequencies by ``signals`` by ``inputs``. A closed loop's setpoint takes its valve's place."""

    matrix: Complexes
    signals: dict[str, int]
    inputs: dict[str, int]

    @classmethod
    def of(cls, rig: Rig) -> Response:
        """Its inputs are the valves and the disturbances."""
        signals = rig.dae.signals
        inputs = list(dict.fromkeys([*rig.valves, *(n for n, x in rig.upsets.items() if x and n in rig.dae.commands)]))
        names = [n for n, each in signals.items() if np.isfinite(each.start) and not n.endswith(".position")]
        matrix = np.nan_to_num(frequency_response(rig.dae, inputs, names, FREQUENCIES))
        return cls(matrix, {n: k for k, n in enumerate(names)}, {n: k for k, n in enumerate(inputs)})

    def between(self, moved: str, measured: str) -> Complexes:
        return self.matrix[:, self.signals[measured], self.inputs[moved]]

    def at(self, moved: str, measured: str, frequency: float) -> complex:
        return complex(self.between(moved, measured)[np.abs(FREQUENCIES - frequency).argmin()])

    def closed(self, element: Element, ratio: float = 0.0, meter: float = 0.0) -> Response:
        """A ratio station needs its ``ratio``, and the flow at its ``meter``."""
        seen = sensor(element)
        if element.kind == RATIO:
            forward, back = np.full(len(seen), meter + 0j), -ratio * seen
        else:
            forward = element.gain * _reset(element.integral_time)
            back = forward * seen
        column, row = self.inputs[element.moves], self.signals[element.measures]
        moved = self.matrix[:, :, column] / (1 + back * self.matrix[:, row, column])[:, None]
        matrix = self.matrix - moved[:, :, None] * (back[:, None] * self.matrix[:, row, :])[:, None, :]
        matrix[:, :, column] = moved * forward[:, None]
        inputs = {element.tag if name == element.moves else name: k for name, k in self.inputs.items()}
        return Response(matrix, self.signals, inputs)

    def opened(self, tag: str, valve: str) -> Response:
        """With this loop open again, as it is while a selector gives its valve to another."""
        column, row = self.inputs[tag], self.signals[valve]
        moved = self.matrix[:, :, column] / self.matrix[:, row, column][:, None]
        matrix = self.matrix - moved[:, :, None] * self.matrix[:, row, :][:, None, :]
        matrix[:, :, column] = moved
        return Response(matrix, self.signals, {valve if name == tag else name: k for name, k in self.inputs.items()})


def sensor(element: Element) -> Complexes:
    s = 1j * FREQUENCIES
    return np.asarray(np.exp(-s * element.dead_time) / (1 + s * element.lag))


def _reset(integral_time: float | None) -> Complexes:
    return np.asarray(1 - 1j / (FREQUENCIES * (integral_time or np.inf)))


def is_calm(loop: Element, process: Complexes) -> bool:
    """Whether a quick loop round a stable process is stable itself, and its sensitivity is under the highest peak."""
    difference = (1 + loop.gain * _reset(loop.integral_time) * sensor(loop) * process)[FREQUENCIES >= SLOW]
    return bool(
        np.abs(difference).min() > 1 / _PEAKS[-1] and np.abs(np.unwrap(np.angle(difference[::-1]))).max() < np.pi
    )


def share_of_gain(loop: Element, process: Complexes, usual: Complexes) -> float | None:
    """How far a second valve should move for one unit of the usual one, for the loop to keep its tuning.

    It is the most that gives no more loop gain at the usual crossover, and keeps the sensitivity under its peak.
    """
    controller = loop.gain * _reset(loop.integral_time) * sensor(loop)
    crossing = int(np.flatnonzero(np.abs(controller * usual) > 1).max(initial=0))
    if not abs(process[crossing]) > 0 or (process[crossing] / usual[crossing]).real < 0:
        return None
    slopes = abs(usual[crossing] / process[crossing]) * np.geomspace(1.0, 0.1, 7)
    return next((float(x) for x in slopes if np.abs(1 + x * controller * process).min() > 1 / _PEAKS[1]), None)


def tuned(
    element: Element, process: Complexes, quickest: float, spread: float, most_gain: float, integral: bool = True
) -> Element | None:
    """The most integral action whose sensitivity stays under its peak, also with ``spread`` times the process gain.

    That is the rule of Astrom, Panagopoulos and Hagglund (1998). Of the settings of either sign, only those count
    that by Nyquist's criterion leave the fewest unstable poles. None if there are none.
    """
    seen = process * sensor(element)
    sizes = np.abs(seen[FREQUENCIES <= quickest])
    if not sizes.max() > 0:
        return None
    least = 1e-4 / sizes.max() if integral else 1 / sizes.max()
    most = min(most_gain, 1 / max(sizes.min(), 1e-8 * sizes.max()))
    gains = np.geomspace(min(least, most), most, _GAINS)
    shortest = max(element.lag + element.dead_time, _SHORTEST / quickest)  # else it is integral action alone
    gains, times = np.r_[gains, -gains], _INTEGRAL_TIMES[_INTEGRAL_TIMES >= shortest].tolist() if integral else [None]
    around = gains[:, None, None] * np.array([_reset(each) * seen for each in times])
    is_fit = np.abs(around[..., 0]) > _ACTING
    is_fit &= np.abs(around[..., FREQUENCIES > quickest]).max(axis=-1) < _ROLLED_OFF
    last = len(FREQUENCIES) - 1 - (np.abs(around[..., ::-1]) > 1).argmax(axis=-1)
    is_fit &= np.take_along_axis(around, last[..., None], axis=-1)[..., 0].imag < 0  # else its quick answer is wrong
    differences = np.array([1 + around, 1 + spread * around])
    peaks, angles = 1 / np.abs(differences).min(axis=(0, -1)), np.angle(differences)
    turns = (np.unwrap(angles)[..., -1] - angles[..., 0]).min(axis=0)
    if not (is_fit := is_fit & (peaks < _PEAKS[-1])).any():
        return None
    is_fit &= turns > turns[is_fit].max() - 0.6 * np.pi  # each unstable pole more takes away half a turn
    is_fit &= peaks < next(each for each in _PEAKS if (peaks[is_fit] < each).any())
    merit = np.where(is_fit, np.abs(gains)[:, None] / np.array([each or 1.0 for each in times]), -1.0)
    i, j = np.unravel_index(merit.argmax(), merit.shape)
    time = times[int(j)]
    return replace(element, gain=rounded(gains[i], 3), integral_time=rounded(time, 3) if time else None)
