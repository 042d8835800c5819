"""Units as data sheets write them, in the words that the quantity reader knows."""

from __future__ import annotations

import re

_NORMAL = 101.325 / (8.314462618 * 273.15)  # kmol of ideal gas in a m3, at 0 degC and 1 atm
_STANDARD = _NORMAL * 491.67 / 519.67 * 0.3048**3 / 0.45359237  # lbmol in a ft3, at 60 degF and 1 atm
_PER_HOUR = {"d": 1 / 24, "h": 1.0, "m": 60.0}
# Sm3 is left out: it is as often a volume of oil.
_GAS_VOLUME = re.compile(r"(?<!\w)(?:Nm\^?[3³]|(M{0,2})(?i:scf([dhm])?))(?!\w)")
_JOINED = re.compile(r"(?:(?<=m[2²])|(?<=ft[2²]))[-.]?(?=(?:°|deg)?[KCFR]\b)|(?:(?<=/h)|(?<=/hr))[-.](?=ft[2²])")


def respelled(number: float, unit: str) -> tuple[float, str]:
    """A standard volume of gas becomes moles, and W/m2K or Btu/hr-ft2-F gets its spaces."""
    unit = _JOINED.sub(" ", unit)
    if (found := _GAS_VOLUME.search(unit)) is None:
        return number, unit
    size, moles = (_NORMAL, "kmol") if found[1] is None else (_STANDARD * 1000 ** len(found[1]), "lbmol")
    before, after = unit[: found.start()], unit[found.end() :]
    if found[2]:
        size, moles = size * _PER_HOUR[found[2].lower()], f"({moles}/h)" if before else f"{moles}/h"
    return number / size if "/" in before else number * size, before + moles + after
