"""The errors that plantopt raises, and the wording they share."""

from __future__ import annotations

import difflib
import math
from collections.abc import Iterable
from typing import Any


class PlantoptError(Exception):
    """Base of every error that plantopt raises on purpose."""

    exit_code = 1


class InputError(PlantoptError, ValueError):
    """A name, value, unit, file, matrix or model that plantopt cannot use."""

    exit_code = 2


class InfeasibleError(PlantoptError, RuntimeError):
    """No operating point meets the limits. ``limits`` names those in conflict."""

    exit_code = 3

    def __init__(self, message: str, limits: Iterable[str] = ()) -> None:
        super().__init__(message)
        self.limits = frozenset(limits)


class ConvergenceError(PlantoptError, RuntimeError):
    """The solver gave up. ``residuals`` holds the largest scaled residuals, by equation."""

    exit_code = 4

    def __init__(self, message: str, residuals: Iterable[tuple[str, float]] = ()) -> None:
        super().__init__(message)
        self.residuals = dict(residuals)


class UnknownNameError(InputError, KeyError):
    """An InputError that is also what a mapping is expected to raise."""

    def __str__(self) -> str:
        return str(self.args[0])


def listing(names: Iterable[object], most: int = 12) -> str:
    """Join names for a message, cutting a long list short."""
    words = [str(name) for name in names]
    if len(words) > most:
        return f"{', '.join(words[:most])} and {len(words) - most} more"
    return ", ".join(words) or "none"


def unknown_name(name: object, valid: Iterable[str], kind: str, where: str = "") -> UnknownNameError:
    """The error for a name that is not among ``valid``, with the nearest one that is."""
    choices = list(valid)
    by_lower_case = {choice.lower(): choice for choice in reversed(choices)}
    nearest = difflib.get_close_matches(str(name).lower(), by_lower_case, n=1, cutoff=0.5)
    hint = f" Did you mean {by_lower_case[nearest[0]]!r}?" if nearest else ""
    place = f" in {where}" if where else ""
    return UnknownNameError(f"Unknown {kind} {name!r}{place}.{hint} Valid names: {listing(choices)}.")


def finite_number(value: Any, what: str) -> float:
    """``value`` as a float, or an InputError that names ``what``."""
    try:
        number = math.nan if isinstance(value, str | bytes | bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f"{what} must be a finite number, not {value!r}.")
    return number


def whole_number(value: Any, what: str, least: int) -> int:
    """``value`` as an int of at least ``least``, or an InputError that names ``what``."""
    if isinstance(value, bool) or not hasattr(value, "__index__") or value < least:
        raise InputError(f"{what} must be a whole number of at least {least}, not {value!r}.")
    return int(value)
