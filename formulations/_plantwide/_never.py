"""The pairs that an engineer would never build, whatever their gains. Only a pin brings one back."""

from __future__ import annotations

from plantopt.formulations._plantwide._targets import Target, Targets
from plantopt.formulations._plantwide._topology import Handle, Hold
from plantopt.formulations._plantwide._weights import SMALL_SHARE


def _has(holds: list[Hold | None], kind: str) -> bool:
    return any(each is not None and each.kind == kind for each in holds)


def cannot_hold(targets: Targets, target: Target, position: int) -> bool:
    hold, handle = target.hold, targets.model.handles[position]
    if hold is None or hold.kind == "temperature":
        return False
    is_own = handle.place is not None and handle.place[0] == hold.place[0]
    if hold.kind == "pressure":
        return not _moves_vapor(handle, hold, is_own, target.early[position] > 0)
    if handle.kind == "inner" and not is_own and hold not in (*handle.sources, *handle.sinks):
        return True  # another unit's steam, cooling or reflux
    drains_its_unit = handle.drains is not None and handle.drains.place[0] == hold.place[0]
    is_anothers = _has(handle.sources, "level") and hold not in (*handle.sources, *handle.sinks)
    if is_anothers and (drains_its_unit or not handle.is_inside):
        return True  # the product at the other end of its column, or one that leaves the plant from another vessel
    outflows = [each for each in targets.model.handles if hold in each.sources]
    is_boiled = any(each.kind == "inner" and _has(each.sinks, "pressure") for each in outflows)
    if is_boiled or not any(map(is_reflux, outflows)):
        return False
    if handle not in outflows:  # a reflux drum empties long before a valve elsewhere is felt
        return hold not in handle.sinks
    flows = targets.gains.values
    return abs(flows[handle]) < SMALL_SHARE * sum(abs(flows[each]) for each in outflows)


def stand_ins(targets: Targets) -> dict[int, int]:
    """Each product that is too small to hold its drum, and the reflux through whose level loop it then acts."""
    handles, found = targets.model.handles, {}
    for row in (each for each in targets.rows if each.hold is not None):
        for j in (j for j, each in enumerate(handles) if each.drains is row.hold and cannot_hold(targets, row, j)):
            found[j] = next((k for k, each in enumerate(handles) if is_reflux(each) and row.hold in each.sources), j)
    return found


def _moves_vapor(handle: Handle, hold: Hold, is_own: bool, raises_it: bool) -> bool:
    if hold is handle.drains or hold in handle.sources:
        return True
    if handle.kind == "inner":
        return hold in handle.sinks or (is_own and not handle.sources)
    return hold in handle.sinks and raises_it and not _has(handle.sources, "level")


def is_reflux(handle: Handle) -> bool:
    ends = [*handle.sources, *handle.sinks]
    is_between_levels = _has(handle.sources, "level") and _has(handle.sinks, "level")
    return handle.kind == "inner" and is_between_levels and len({x.place[0] for x in ends if x is not None}) == 1


def cannot_set_throughput(targets: Targets, position: int) -> bool:
    """A reflux; or a purge or make-up: a flow out of or into the plant that is a small share of the feeds."""
    handles, flows = targets.model.handles, targets.gains.values
    handle = handles[position]
    fed = sum(abs(flows[each]) for each in handles if each.kind == "stream" and None in each.sources)
    is_outer = handle.kind == "stream" and (None in handle.sources or not handle.is_inside)
    return (is_outer and abs(flows[handle]) < SMALL_SHARE * fed) or is_reflux(handle)
