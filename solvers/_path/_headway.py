"""Whether a walk is still getting anywhere. Every solve has its own end, but a walk could creep on for ever."""

from __future__ import annotations

from dataclasses import dataclass

_STRIDE = 1 / 256  # of the range: covering this much clears the account
_MOST_SETBACKS = 8  # a few degenerate points close together are usual, and cost little


@dataclass
class Headway:
    """The work and the setbacks since the walk last covered a stride, of a range that has this ``width``."""

    width: float
    most_work: float
    _mark: float = float("inf")
    _work: int = 0
    _setbacks: int = 0

    def note(self, value: float, *, work: int = 0, setbacks: int = 0) -> None:
        """The walk is at ``value``, and has had these on the way."""
        self._work, self._setbacks = self._work + work, self._setbacks + setbacks
        if abs(value - self._mark) >= _STRIDE * self.width:
            self._mark, self._work, self._setbacks = value, 0, 0

    @property
    def is_lost(self) -> bool:
        return self._work > self.most_work or self._setbacks > _MOST_SETBACKS
