"""Optima along a path, and what their slacks and multipliers do between them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from plantopt.solvers._arrays import Floats, Ints, Mask, largest
from plantopt.solvers._methods._active_set import sign_tolerance
from plantopt.solvers._methods._kkt import Kkt

_FRACTIONS = np.linspace(0.0, 1.0, 33)[:, None]


@dataclass(frozen=True)
class Sample:
    """An optimum on the path. ``margins`` and their ``slopes`` in the parameter are those of Kkt."""

    value: float
    z: Floats
    tangent: Floats
    working: Ints
    independent: Ints
    multipliers: Floats
    margins: Floats
    slopes: Floats
    margin_scale: Floats
    tolerance: Floats
    at_limit: Ints
    is_limit: Mask  # rather than a state's own bound
    scale: Floats | float = 1.0  # of ``z``

    @property
    def is_optimal(self) -> bool:
        return bool((self.margins >= -self.tolerance).all())


def sample_of(column: int, kkt: Kkt | None) -> Sample | None:
    """None unless ``kkt`` is a point at which the cost curves upwards."""
    if kkt is None or kkt.downhill_direction() is not None:
        return None
    change = kkt.sensitivity(column)
    return Sample(
        float(kkt.point.z[column]),
        kkt.point.z,
        change.z,
        kkt.working,
        kkt.linear.independent,
        kkt.multipliers,
        kkt.margins,
        kkt.margin_slopes(change),
        kkt.margin_scale,
        2 * sign_tolerance(kkt) * kkt.margin_scale,
        kkt.at_limit,
        kkt.problem.bound_column < len(kkt.problem.model.decision_columns),
        kkt.point.scale,
    )


def predicted(origin: Sample, other: Sample | None, value: float) -> Floats:
    """``z`` at a value: on the cubic through two samples, where that only corrects the tangent of the first."""
    step = value - origin.value
    along = step * origin.tangent
    if other is None or abs(step) > 2.5 * abs(span := other.value - origin.value) or not span:
        return origin.z + along
    s, miss, turn = step / span, other.z - origin.z - span * origin.tangent, span * (other.tangent - origin.tangent)
    bend = s**2 * ((3 - 2 * s) * miss + (s - 1) * turn)
    is_gentle = largest(bend / origin.scale) < 0.5 * largest(along / origin.scale)
    return origin.z + along + bend if is_gentle else origin.z + along


def nearest_event(sample: Sample, direction: float) -> float:
    """How far ahead the first slack or multiplier of a limit reaches zero, by its slope; infinite if none falls."""
    falling = sample.is_limit & (sample.slopes * direction < 0) & (sample.margins > sample.tolerance)
    with np.errstate(over="ignore"):
        return float((sample.margins[falling] / np.abs(sample.slopes[falling])).min(initial=np.inf))


def has_strayed(a: Sample, b: Sample) -> bool:
    """Whether a step has ended so far from where its two tangents lead that it may be on another branch."""
    scale, change = np.minimum(a.scale, b.scale), b.z - a.z
    miss = change - (b.value - a.value) * (a.tangent + b.tangent) / 2
    return largest(miss / scale) > max(0.05, 0.5 * largest(change / scale))


def _cubic(a: Sample, b: Sample, s: Floats) -> Floats:
    """Every margin at the fractions ``s`` of the way between two samples, by Hermite interpolation."""
    step = b.value - a.value
    from_a, from_b = (1 + 2 * s) * a.margins + s * step * a.slopes, (3 - 2 * s) * b.margins - (1 - s) * step * b.slopes
    return (1 - s) ** 2 * from_a + s**2 * from_b


def may_hide_an_event(a: Sample, b: Sample) -> bool:
    """Whether a margin that is positive at both samples could dip below zero between them."""
    step = b.value - a.value
    # The cubic's third-order term bounds what it misses, as long as that term is small itself.
    doubt = np.abs(b.margins - a.margins - step * (a.slopes + b.slopes) / 2)
    movement = np.abs(step) * (np.abs(a.slopes) + np.abs(b.slopes))
    if (a.is_limit & (doubt > 0.2 * movement + 1e-7 * np.maximum(a.margin_scale, a.margins))).any():
        return True
    turns = (a.slopes * step < 0) & (b.slopes * step > 0)
    turning_point = np.divide(a.slopes, a.slopes - b.slopes, out=np.zeros(len(turns)), where=turns)
    fractions = np.vstack([_FRACTIONS + 0 * turning_point, turning_point])
    lowest = (_cubic(a, b, fractions) - 16 * doubt * (fractions * (1 - fractions)) ** 2).min(axis=0)
    tolerance = 2 * np.maximum(a.tolerance, b.tolerance)
    return bool(((lowest < -tolerance) & (b.margins >= -b.tolerance)).any())


def first_zero(a: Sample, b: Sample, rows: Mask) -> float:
    """The fraction of the way from ``a`` to ``b`` at which the first of these margins turns negative."""
    low, high = 0.0, 1.0
    for _ in range(8):
        fractions = low + (high - low) * _FRACTIONS
        below = np.flatnonzero((_cubic(a, b, fractions[1:])[:, rows] < 0).any(axis=1))
        first = below[0] if len(below) else len(fractions) - 2
        low, high = fractions[first : first + 2, 0]
    return float(low + high) / 2
