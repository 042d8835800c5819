"""How far the long steps of a job have come, for whoever shows it. With nobody watching, this costs nothing."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

_OPEN: ContextVar[list[Stage] | None] = ContextVar("stages", default=None)


@dataclass(eq=False)
class Stage:
    name: str
    total: float
    done: float = 0.0
    started: float = field(default_factory=time.monotonic)
    advanced: float = 0.0  # when ``done`` last grew

    @property
    def share(self) -> float:
        return min(self.done / self.total, 1.0) if self.total > 0 else 0.0

    def seconds_left(self, now: float) -> float | None:
        """At the pace so far. None before there is a pace, and when all that was counted is done."""
        if not 0 < self.share < 1:
            return None
        rest = (1 - self.share) / self.share
        # It counts down between steps, but not below half: an overdue step shows that the pace has fallen.
        return max((self.advanced - self.started) * rest - (now - self.advanced), (now - self.started) * rest / 2)


@contextmanager
def watching() -> Iterator[list[Stage]]:
    """A list that always holds the open stages, the outermost first. Another thread may read a copy of it."""
    stages: list[Stage] = []
    token = _OPEN.set(stages)
    try:
        yield stages
    finally:
        _OPEN.reset(token)


@contextmanager
def stage(name: str, total: float) -> Iterator[None]:
    """A long step of ``total`` parts, which ``advance`` counts off. A user reads the name beside its bar."""
    if (stages := _OPEN.get()) is None:
        yield
        return
    stages.append(own := Stage(name, total))
    try:
        yield
    finally:
        stages.remove(own)


def advance(name: str, amount: float = 1.0) -> None:
    """Count towards the innermost open stage of this name, if there is one."""
    for each in reversed(_OPEN.get() or ()):
        if each.name == name:
            each.done, each.advanced = each.done + amount, time.monotonic()
            return
