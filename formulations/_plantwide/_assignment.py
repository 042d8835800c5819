"""Steps 1 to 4: the cheapest consistent assignment of handles to what must be held."""

from __future__ import annotations

import heapq
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import islice, product

import numpy as np

from plantopt.formulations._pairing._rules import Pair
from plantopt.formulations._pairing._search import cheapest_assignments, keep_only
from plantopt.formulations._plantwide import _weights as weights
from plantopt.formulations._plantwide._consistency import SNOWBALL, SUSPECT, Closing, closing, elasticities, trapped
from plantopt.formulations._plantwide._never import cannot_hold, cannot_set_throughput, stand_ins
from plantopt.formulations._plantwide._targets import Target, Targets
from plantopt.solvers._arrays import Floats
from plantopt.solvers._errors import InputError, listing

_RESPONSIVE = 0.02  # the least relative move of a throughput manipulator, for a relative change of throughput
_TRIES = 150  # of the cheapest assignments; it bounds the search where none is consistent


@dataclass(frozen=True)
class Rules:
    pinned: tuple[Pair, ...] = ()
    forbidden: tuple[Pair, ...] = ()
    local_inventories: bool = False
    before: Mapping[Hashable, int] = field(default_factory=dict)  # the handles in the next region up, by target


@dataclass(frozen=True, eq=False)
class Assignment:
    """``rows`` are the targets, then the throughput if a handle is left to set it."""

    targets: Targets
    rows: list[Target]
    handles: list[int]
    closing: Closing
    merits: Floats
    cost: float

    @property
    def rate(self) -> Target | None:
        """The row that sets the throughput, if there is one."""
        return self.rows[-1] if len(self.rows) > len(self.targets.rows) else None

    @property
    def by_key(self) -> dict[Hashable, int]:
        return {each.key: j for each, j in zip(self.rows, self.handles, strict=True)}


class InconsistentError(InputError):
    """No pairing that the rules allow can work."""


def assign(targets: Targets, rules: Rules) -> Assignment:
    """The cheapest pairing that is consistent, with sound relative gains if any of the cheapest has them."""
    offers = [_pairings(targets, rows, extra, rules) for rows, extra in _with_a_manipulator(targets, rules)]
    fallback, fault, penalty = None, "", weights.UNSOUND * (weights.CARE if rules.local_inventories else 1.0)
    for cost, rows, columns, merits in islice(heapq.merge(*offers, key=lambda each: each[0]), _TRIES):
        if isinstance(closed := _closed(targets, rows, columns), str):
            fault = fault or closed
            continue
        is_unsound = closed.is_awkward or not (closed.relative_gains > weights.SOUND).all()
        found = Assignment(targets, rows, columns, closed, merits, cost + penalty if is_unsound else cost)
        if fallback is None or found.cost < fallback.cost:
            fallback = found
        if fallback.cost <= cost:
            break
    if fallback is None:
        raise InconsistentError(fault or "no pairing fits the pinned and forbidden pairs, and what can be built")
    return fallback


def _with_a_manipulator(targets: Targets, rules: Rules) -> Iterator[tuple[list[Target], float]]:
    """The targets with each handle that could set the throughput, and the cost of that choice.

    It is the throughput's own valve, the last region's, one that is now freed, or a flow that would else snowball.
    """
    rate, handles = targets.throughput, targets.model.handles
    if rate is None or targets.operation.floating:
        yield targets.rows, 0.0
        return
    rate, moves = replace(rate, kind="throughput"), np.abs(np.asarray(elasticities(targets)))
    kept = {rules.before[each.key] for each in targets.rows if each.key in rules.before} | targets.spent.keys()
    largest = max((move for move, each in zip(moves, handles, strict=True) if each.is_inside), default=1.0)
    wanted = [j for j, each in enumerate(handles) if (rate.name, each.name) in rules.pinned]
    is_freed = [j not in kept for j in range(len(handles))] if rules.before else moves > SUSPECT

    def touchiness(move: float) -> float:
        return weights.TOUCHY * max(float(np.log10(largest / move / SNOWBALL)), 0.0)

    if not wanted or rate.own in wanted:
        yield [*targets.rows, rate], touchiness(1.0)
    for j in wanted or np.flatnonzero(is_freed).tolist():
        if j != rate.own and moves[j] > _RESPONSIVE and (wanted or not cannot_set_throughput(targets, j)):
            alone, place = np.eye(len(handles))[j], handles[j].place
            row = replace(rate, row=handles[j], gains=alone, early=alone, own=j, places=(place,) if place else ())
            moving = 0.0 if rules.before.get(rate.key) == j else weights.SURPRISE
            yield [*targets.rows, row], touchiness(moves[j]) + moving


def _pairings(
    targets: Targets, rows: list[Target], extra: float, rules: Rules
) -> Iterator[tuple[float, list[Target], list[int], Floats]]:
    merits = _merits(targets, rows)
    free = [j for j in range(len(targets.model.handles)) if j not in targets.spent]
    cost = _costs(targets, rows, merits, rules)[:, free]
    for pairs in cheapest_assignments(cost):
        yield extra + float(sum(cost[pair] for pair in pairs)), rows, [free[column] for _, column in pairs], merits


def _merits(targets: Targets, rows: list[Target]) -> Floats:
    """How poor each pair would be on its own: its lag, its lack of an early gain, and its interaction."""
    gains = np.array([each.gains for each in rows])
    gains[:, sorted(targets.spent)] = 0.0
    gains /= np.abs(gains).max(axis=1, keepdims=True).clip(1e-300)
    relative = gains * np.linalg.pinv(gains, rcond=1e-14).T
    quick = np.array([each.early for each in rows])
    others = np.delete(quick, [*targets.spent, *(each.own for each in rows if each.own is not None)], axis=1)
    with np.errstate(divide="ignore", over="ignore"):
        weak = -np.log10(np.abs(quick) / np.abs(others).max(axis=1, keepdims=True, initial=1e-300))
        decades = np.abs(np.log10(np.abs(relative))).clip(0, weights.NO_GAIN)
    interaction = weights.PER_TENFOLD_RELATIVE_GAIN * np.where(relative > 0, decades, weights.NO_GAIN)
    weakness = np.fmin(weak.clip(0), weights.NO_GAIN)
    lags = np.array([np.where(each.near, each.lags, each.lags + weights.LONG) for each in rows])
    merits, economic = np.asarray(lags + weakness + interaction), [each.hold is None for each in rows]
    for small, reflux in stand_ins(targets).items():
        merits[economic, small] = merits[economic][:, [small, reflux]].min(axis=1)
    return merits


def _costs(targets: Targets, rows: list[Target], merits: Floats, rules: Rules) -> Floats:
    handles, is_local = targets.model.handles, rules.local_inventories
    priority = np.full(len(rows), weights.LAST_LOOP if is_local else weights.INVENTORY)
    priority[: targets.economic] = np.geomspace(weights.FIRST_LOOP, weights.LAST_LOOP, targets.economic)
    cost = merits * priority[:, None]
    movable = {each.moves for j, each in enumerate(handles) if each.moves and j not in targets.spent}
    is_heat_valve = [x.drains in movable and x.drains is not None and x.drains.kind == "temperature" for x in handles]
    is_indirect = np.array([not (handle.sources or handle.sinks) for handle in handles])
    feed = targets.throughput.own if targets.throughput else None
    for i, each in enumerate(rows):
        stays = np.arange(len(handles)) == rules.before.get(each.key, -1)
        if each.own is not None:
            cost[i, each.own] = 0.0
        if _may_give_way(each, rules):
            cost[i] = np.where(cost[i] > 0, priority[i] + weights.GIVING_WAY * cost[i], 0.0)
        elif is_local and each.kind == "limit":
            cost[i] *= weights.CARE
        if each.hold is not None:
            fragility = weights.LONG_INVENTORY * (1 + each.lags) + np.where(is_indirect, weights.UNSOUND, 0.0)
            cost[i, ~each.near] += np.inf if is_local else np.where(stays, 0.0, fragility)[~each.near]
            cost[i, [handle.moves is each.hold for handle in handles]] = np.inf
            stays |= [handle.drains is each.hold for handle in handles]
            if is_local:  # a loop that changes goes back to its usual valve
                cost[i, ~stays] += weights.UNSOUND
        elif each.own is None:  # it can move a temperature's setpoint, and need not take that loop's valve
            cost[i, is_heat_valve] += weights.UNSOUND
            if each.kind == "self-optimizing" and feed is not None and not stays[feed]:
                cost[i, feed] += weights.UNSOUND  # only a limit is worth moving the throughput for
        if each.key in rules.before and each.kind != "throughput":
            cost[i, ~stays] += weights.SURPRISE
        for j, handle in enumerate(handles):
            if cannot_hold(targets, each, j) and not is_among(each, handle.name, rules.pinned):
                cost[i, j] = np.inf
        cost[i, [is_among(each, handle.name, rules.forbidden) for handle in handles]] = np.inf
    for i, j in product(range(len(rows)), range(len(handles))):
        if not is_among(rows[i], handles[j].name, rules.pinned):
            continue
        if j not in targets.spent:
            keep_only(cost, i, j)
        elif handles[j].moves is not rows[i].hold:
            raise InconsistentError(
                f"{handles[j].name} is itself held here, and so cannot be moved for {targets.words(rows[i].name)}"
            )
    for i, each in enumerate(rows):
        if each.own is not None and np.isfinite(cost[i, each.own]) and not _may_give_way(each, rules):
            keep_only(cost, i, each.own)
    return cost


def _may_give_way(target: Target, rules: Rules) -> bool:
    """For local inventory loops, a flow that is held for profit can give up its own valve and be held from afar."""
    return rules.local_inventories and target.own is not None and target.kind in ("limit", "self-optimizing")


def is_among(target: Target, handle: str, pairs: tuple[Pair, ...]) -> bool:
    return any((name, handle) in pairs for name in names_of(target))


def names_of(target: Target) -> set[str]:
    return {target.name, *target.aliases, (target.hold or target).name}


def _first_layer(target: Target, handle: int) -> int:
    """Flows on their own valves and local inventories close first, then the economic loops, then the rest."""
    if target.own == handle or (target.hold and target.near[handle]):
        return 0
    return 1 if target.hold is None and target.own is None else 2


def _closed(targets: Targets, rows: list[Target], columns: list[int]) -> Closing | str:
    """How the loops close, or why they cannot work."""
    handles = [targets.model.handles[j] for j in columns]

    def loops(positions: list[int]) -> str:
        return listing(f"{targets.words(rows[i].name)} by {handles[i].name}" for i in positions)

    if holds := trapped(list(zip(rows, handles, strict=True))):
        circle = loops([i for i, each in enumerate(rows) if each.hold in holds])
        return f"the inventory loops ({circle}) only pass material to each other, which breaks the radiation rule"
    first = list(map(_first_layer, rows, columns))
    closed = closing(np.array([each.gains[columns] for each in rows]), first)
    if closed.stuck:
        return f"{loops(closed.stuck)} cannot act: a fixed flow lies between, which breaks the radiation rule"
    # The first loops are fast, so what the recycles bring round later is no part of their interaction.
    if fast := [i for i, layer in enumerate(closed.layers) if layer == 0]:
        early = closing(np.array([rows[i].early[[columns[k] for k in fast]] for i in fast]), [0] * len(fast))
        if not early.stuck:
            closed.relative_gains[fast] = early.relative_gains
    return closed
