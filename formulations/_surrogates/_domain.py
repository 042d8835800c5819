"""Where the data lie, and so where a surrogate may be trusted."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from plantopt.solvers._arrays import Floats, Mask
from plantopt.solvers._errors import InputError, listing

_THIN = 0.2  # the variance of standardised inputs along a direction, below which they are said to move together
_DEPENDENT = 1e-12
_MARGIN = 0.02  # of a range: new rows from the same source pass the old extremes by a little


@dataclass(frozen=True)
class Domain:
    """Each input's range, and the range of each combination that hardly varies.

    Where inputs move together, as they do in a running plant, most of the box around them holds no data.
    """

    names: tuple[str, ...]
    lower: Floats
    upper: Floats
    mean: Floats
    ties: Floats  # a row of weights on the scaled inputs for each combination
    tie_lower: Floats
    tie_upper: Floats

    def scaled(self, x: Floats) -> Floats:
        """With each range from -1 to 1."""
        return _scaled(x, self.lower, self.upper)

    def tied_names(self, tie: int) -> list[str]:
        return [name for name, weight in zip(self.names, self.ties[tie], strict=True) if weight]

    def _beyond(self, x: Floats) -> Mask:
        """Rows by inputs, and then by combinations."""
        scaled = self.scaled(x)
        along = _scaled(scaled @ self.ties.T, self.tie_lower, self.tie_upper)
        return np.abs(np.hstack([scaled, along])) > 1 + 2 * _MARGIN

    def is_outside(self, x: Floats) -> Mask:
        return np.asarray(self._beyond(x).any(axis=1))

    def why_outside(self, row: Floats) -> str:
        first = int(np.argmax(self._beyond(row[None])[0]))
        if first < len(self.names):
            return self.range_text(first, row[first])
        tied = listing(self.tied_names(first - len(self.names)))
        return f"{tied} move together in the data, which hold nothing like these values of them"

    def range_text(self, position: int, value: float) -> str:
        ends = f"{self.lower[position]:.6g} to {self.upper[position]:.6g}"
        return f"{self.names[position]!r} is {value:.6g}, and the data cover {ends}"


def _scaled(x: Floats, lower: Floats, upper: Floats) -> Floats:
    return (x - (lower + upper) / 2) / ((upper - lower) / 2)


def _pruned(direction: Floats, correlation: Floats) -> Floats:
    """Without the inputs that have a weight by chance alone, which would seem able to hold the combination."""
    allowed = 1.1 * direction @ correlation @ direction
    for position in np.argsort(np.abs(direction))[:-2]:
        trial = np.where(np.arange(len(direction)) == position, 0.0, direction)
        if trial @ correlation @ trial <= allowed * (trial @ trial):
            direction = trial
    return direction


def domain_of(names: list[str], x: Floats) -> Domain:
    lower, upper = x.min(axis=0), x.max(axis=0)
    scaled = _scaled(x, lower, upper)
    correlation = np.atleast_2d(np.corrcoef(scaled.T))
    variances, directions = np.linalg.eigh(correlation)
    if variances[0] < _DEPENDENT:
        tied = [name for name, weight in zip(names, directions[:, 0], strict=True) if abs(weight) > 1e-4]
        raise InputError(
            f"The inputs {listing(tied)} follow exactly from each other, so the data cannot tell their effects "
            "apart. Leave one of them out."
        )
    thin = [_pruned(each, correlation) for each in directions[:, variances < _THIN].T]
    ties = np.reshape(thin, (-1, len(names))) / scaled.std(axis=0)
    along = scaled @ ties.T
    return Domain(tuple(names), lower, upper, x.mean(axis=0), ties, along.min(axis=0), along.max(axis=0))
