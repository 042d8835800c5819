"""A scheme as a commented TOML file."""

from __future__ import annotations

import os
import textwrap
import tomllib
from collections import Counter
from itertools import pairwise
from pathlib import Path

import numpy as np
import tomlkit

from plantopt.formulations._dynamics._loops import not_negative, positive
from plantopt.formulations._scheme._elements import HAND, KINDS, LEG, RATIO, Curve, Element, Plan
from plantopt.formulations._scheme._narrative import sentence
from plantopt.formulations._scheme._rig import Rig
from plantopt.solvers._errors import InputError, finite_number, listing, unknown_name
from plantopt.solvers._types import Record

FORMAT = 1
_SHARED = ("tag", "kind", "moves", "setpoint", "purpose")
_MEASURING = (*_SHARED, "measures", "select", "limits", "lag", "dead_time")
_KEYS = {
    HAND: _SHARED,
    RATIO: _MEASURING,
    LEG: ("tag", "kind", "split", "between", "moves", "travel", "select", "purpose"),
}
_FEEDBACK = (*_MEASURING, "action", "gain", "integral_time", "derivative_time")
_GUIDE = """\
To prove an edited copy: plantopt dynamics PLANT --scheme FILE

kind      LC, PC, TC, AC, FC or XC is a controller. FF is a ratio station, whose output is its
          setpoint times what it measures. HC is a hand station, whose output is its setpoint.
          SR is one leg of the split range named in split. It goes through its travel = [from, to]
          while the split range's signal goes between = [start, end], in per cent.
moves     A valve; a split range; or the tag of another loop, whose setpoint it then gives.
setpoint  A number; or points [throughput asked for, setpoint], joined by straight lines.
select    "min" or "max" makes it an override: it competes with whatever else moves the same thing.
gain      In the unit of what it moves, for one unit of what it measures. With action = "direct"
          the output rises as the measurement rises. Without integral_time it is a P controller.
Times are in minutes. lag and dead_time are the sensor's."""


def plan_text(plan: Plan, rig: Rig, verdict: str) -> str:
    def commented(text: str) -> list[str]:
        printable = "".join(each if each.isprintable() else " " for each in text)
        return [f"# {line}" for line in textwrap.wrap(printable, 110)]

    lines = [*commented(f"A control scheme for {rig.plant.name}. {verdict}"), "#"]
    lines += [f"# {line}".rstrip() for line in _GUIDE.splitlines()]
    lines += ["", tomlkit.dumps({"format": FORMAT, "name": plan.name})]
    for each in plan.elements:
        table: Record = {"tag": each.tag, "kind": each.kind, "measures": each.measures, "moves": each.moves}
        table |= {"select": each.select, "action": each.action, "gain": abs(each.gain)}
        table |= {key: getattr(each, key) for key in ("integral_time", "derivative_time", "lag", "dead_time", "limits")}
        if each.kind == LEG:
            table |= {"split": each.split, "between": each.between, "travel": each.travel}
        table["purpose"] = each.purpose
        table = {key: value for key, value in table.items() if value}
        table |= {} if each.setpoint is None else {"setpoint": each.setpoint}
        lines += [*commented(sentence(each, plan, rig)), "[[loop]]", tomlkit.dumps(table)]
    return "\n".join(lines)


def read_plan(path: str | os.PathLike[str]) -> Plan:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Expected the path of a scheme file, not {type(path).__name__}.")
    try:
        raw = Path(path).read_bytes()
        document = tomllib.loads(raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}.") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not TOML in UTF-8: {error}.") from None
    version = document.get("format")
    if type(version) is not int or version != FORMAT:
        raise InputError(f"{path} must say format = {FORMAT}, the one that this plantopt reads, and has {version!r}.")
    for key in (key for key in document if key not in ("format", "name", "loop")):
        raise unknown_name(key, ("format", "name", "loop"), "key", str(path))
    tables = document.get("loop")
    if not isinstance(tables, list) or not tables or not all(isinstance(each, dict) for each in tables):
        raise InputError(f"{path} has no [[loop]] tables.")
    elements = tuple(_element(each, f"loop {number} of {path}") for number, each in enumerate(tables, 1))
    if twice := [tag for tag, count in Counter(each.tag for each in elements).items() if count > 1]:
        raise InputError(f"In {path}, two loops have the tag {twice[0]!r}.")
    return Plan(_text(document, "name", str(path), Path(path).stem), elements)


def _text(table: Record, key: str, where: str, default: str | None = None, choices: tuple[str, ...] = ()) -> str:
    if key not in table and default is not None:
        return default
    if not isinstance(value := table.get(key), str) or not value:
        raise InputError(f"{key} in {where} must be given as text" + (f": {listing(choices)}." if choices else "."))
    if choices and value not in choices:
        raise unknown_name(value, choices, key, where)
    return value


def _element(table: Record, where: str) -> Element:
    kind = _text(table, "kind", where, choices=tuple(KINDS))
    for key in (key for key in table if key not in _KEYS.get(kind, _FEEDBACK)):
        raise unknown_name(key, _KEYS.get(kind, _FEEDBACK), f"key of {kind}", where)
    if kind == LEG:
        return _leg(table, where)
    gain, time, limits = 0.0, table.get("integral_time"), table.get("limits")
    if limits is not None and not (isinstance(limits, list) and len(limits) == 2 and all(map(np.isscalar, limits))):
        raise InputError(f"limits in {where} must be [lower, upper].")
    if kind not in _KEYS:
        gain = positive(table.get("gain"), f"gain in {where}")
        gain *= 1 if _text(table, "action", where, choices=("direct", "reverse")) == "reverse" else -1
    return Element(
        _text(table, "tag", where),
        kind,
        _text(table, "moves", where),
        "" if kind == HAND else _text(table, "measures", where),
        setpoint=_setpoint(table.get("setpoint"), f"setpoint in {where}"),
        gain=gain,
        integral_time=None if time is None else positive(time, f"integral_time in {where}"),
        lag=not_negative(table.get("lag", 0.0), f"lag in {where}"),
        dead_time=not_negative(table.get("dead_time", 0.0), f"dead_time in {where}"),
        select=_text(table, "select", where, "", ("min", "max")),
        limits=None if limits is None else (limits[0], limits[1]),  # a Loop checks their values
        purpose=_text(table, "purpose", where, ""),
        derivative_time=not_negative(table.get("derivative_time", 0.0), f"derivative_time in {where}"),
    )


def _leg(table: Record, where: str) -> Element:
    between, travel = _two_numbers(table, "between", where), _two_numbers(table, "travel", where)
    if not 0 <= between[0] < between[1] <= 100:
        raise InputError(f"between in {where} must be two rising per cents from 0 to 100, such as [0, 50].")
    return Element(
        _text(table, "tag", where),
        LEG,
        _text(table, "moves", where),
        select=_text(table, "select", where, "", ("min", "max")),
        purpose=_text(table, "purpose", where, ""),
        split=_text(table, "split", where),
        between=between,
        travel=travel,
    )


def _two_numbers(table: Record, key: str, where: str) -> tuple[float, float]:
    if not isinstance(given := table.get(key), list) or len(given) != 2 or given[0] == given[1]:
        raise InputError(f"{key} in {where} must be two different numbers, [from, to].")
    return finite_number(given[0], f"{key} in {where}"), finite_number(given[1], f"{key} in {where}")


def _setpoint(given: object, what: str) -> float | Curve | None:
    if not isinstance(given, list):
        return None if given is None else finite_number(given, what)
    if not given or not all(isinstance(each, list) and len(each) == 2 for each in given):
        raise InputError(f"{what} must be a number, or points such as [[100, 350.0], [150, 352.5]].")
    points = tuple((finite_number(x, what), finite_number(y, what)) for x, y in given)
    if any(before[0] >= after[0] for before, after in pairwise(points)):
        raise InputError(f"The throughputs of the {what} must rise.")
    return points


def require_fit(plan: Plan, rig: Rig) -> None:
    """What the closed loop itself does not check. A loop with no setpoint and no master keeps today's optimum."""
    tags = [each.split or each.tag for each in plan.elements if each.kind != HAND]
    masters = {each.moves: each for each in plan.elements if not each.select}
    for each in plan.elements:
        valid = [*rig.valves, *(tags if each.kind != HAND else ())]
        if each.moves not in valid:
            raise unknown_name(
                each.moves, valid, "valve" if each.kind == HAND else "valve or tag", f"the loop {each.tag}"
            )
        if each.kind == LEG and each.split not in masters:
            raise InputError(f"No loop moves the split range {each.split}, which {each.tag} is a leg of.")
        for other in (other for other in plan.elements if other.kind == LEG and other.split == each.split):
            if other is not each and each.between[0] <= other.between[0] < each.between[1]:
                raise InputError(f"{each.tag} and {other.tag} overlap in the split range {each.split}.")
        if each.measures:
            rig.dae.signal(each.measures, f"the loop {each.tag}")
        if each.tag in masters and each.setpoint is not None:
            raise InputError(f"{each.tag} gets its setpoint from {masters[each.tag].tag}, so it takes no setpoint.")
        if not each.select and (other := masters[each.moves]) is not each:
            raise InputError(f"{each.tag} and {other.tag} both move {each.moves}. Give one of them a select.")
