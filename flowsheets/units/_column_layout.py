"""A column's stages, and what enters and leaves each of them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from plantopt.solvers._errors import InputError, finite_number, unknown_name, whole_number


@dataclass(frozen=True)
class Layout:
    """The condenser is stage 0, the trays count down from 1, and the reboiler comes after the last tray."""

    trays: int
    condenser: str | None
    reboiler: bool
    feeds: dict[str, int]
    draws: dict[str, tuple[int, str]]
    duty_stages: tuple[int, ...]
    efficiency: dict[int, float]

    @property
    def stages(self) -> range:
        return range(0 if self.condenser else 1, self.trays + 1 + self.reboiler)

    def feeds_on(self, stage: int) -> list[str]:
        return [name for name, place in self.feeds.items() if place == stage]

    def draws_on(self, stage: int, phase: str) -> list[str]:
        return [name for name, place in self.draws.items() if place == (stage, phase)]


def checked_layout(config: Any, name: str) -> Layout:
    trays = whole_number(config.trays, f"trays= of {name}", 1)
    if config.condenser not in ("total", "partial", None):
        raise unknown_name(config.condenser, ("total", "partial"), "condenser (or None)", name)

    def stage(number: Any, what: str, first: int = 1, last: int = trays) -> int:
        if whole_number(number, f"The stage of {what} of {name}", 0) not in range(first, last + 1):
            raise InputError(f"The stage of {what} of {name} is {number}, outside {first} to {last} (from the top).")
        return int(number)

    if not isinstance(config.feeds, Mapping) or not config.feeds:
        raise InputError(f"{name} needs feeds=, a dict of port names and stages such as {{'feed': 7}}.")
    ends = (0 if config.condenser else 1, trays + bool(config.reboiler))
    feeds = {port: stage(number, f"the feed {port!r}", *ends) for port, number in config.feeds.items()}
    for end, lacking, part in (
        (1, not config.condenser, "condenser"),
        (trays, not config.reboiler, "reboiler"),
    ):
        if lacking and end not in feeds.values():
            raise InputError(f"{name} has no {part}, so it needs a feed on tray {end}, which would else run dry.")
    draws = {}
    for port, place in dict(config.side_draws or {}).items():
        if not isinstance(place, tuple | list) or len(place) != 2 or place[1] not in ("liquid", "vapor"):
            raise InputError(f"The side draw {port!r} of {name} must be (tray, 'liquid' or 'vapor'), not {place!r}.")
        draws[port] = (stage(place[0], f"the side draw {port!r}"), place[1])
    duty_stages = tuple(sorted({stage(number, "a duty") for number in config.duty_stages}))

    efficiency = dict.fromkeys(range(1, trays + 1), 1.0)
    given = (
        config.efficiency if isinstance(config.efficiency, Mapping) else dict.fromkeys(efficiency, config.efficiency)
    )
    for tray, number in given.items():
        if not 0 < finite_number(number, f"The efficiency of {name}") <= 1:
            raise InputError(f"The efficiency of {name} is {number:g}, and must be above 0 and at most 1.")
        efficiency[stage(tray, "an efficiency")] = float(number)
    return Layout(trays, config.condenser, bool(config.reboiler), feeds, draws, duty_stages, efficiency)
