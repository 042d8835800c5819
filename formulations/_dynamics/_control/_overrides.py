"""Overrides that cut the throughput when a loop asks more of its valve than the plant's limit allows.

Such a loop has lost its variable, and in a recycle that can run away: a furnace at its limit lets the reactor cool,
which sends round more for it to heat. The override measures the loop's demand. That is the limit plus the loop's gain
times its error, so the throughput takes over the loop's own job, and neither needs a back-off.
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from plantopt.formulations._dynamics._closed_loop import DEMAND
from plantopt.formulations._dynamics._control._in_turn import Wanted, responses, tuned_last
from plantopt.formulations._dynamics._loops import Loop, Manual, Selector
from plantopt.formulations._dynamics._plant._inventory_loops import QUICKEST
from plantopt.formulations._dynamics._plant._valves import ValveWiring

_AT_ITS_LIMIT = 1e-4  # of a valve's scale


def with_overrides(
    wiring: ValveWiring, blocks: tuple[Loop | Manual, ...], throughput: str, given_up: Collection[str]
) -> tuple[Loop | Manual | Selector, ...]:
    """``throughput`` is the valve to cut. The loops that are ``given_up`` may lose their variables."""
    dae, loops = wiring.plant.dae, [each for each in blocks if isinstance(each, Loop)]
    setter = next((each for each in loops if each.manipulated == throughput), None)
    loops = [each for each in loops if each is not setter]
    limited = [k for k, x in enumerate(loops) if x.manipulated in wiring.limits_on and x.name not in given_up]
    limited = [k for k in limited if loops[k].manipulated in wiring.valves]
    if not limited or throughput not in dae.commands:
        return blocks
    found, overrides = responses(dae, [*loops, Loop(throughput, throughput, 1.0)]), []
    for k in limited:
        loop, rest = loops[k], [j for j in range(len(loops)) if j != k]
        wanted = Wanted(replace(loop, manipulated=throughput), QUICKEST, np.inf)
        instead = tuned_last([loops[j] for j in rest], wanted, found[:, [*rest, k]][:, :, [*rest, len(loops)]])
        if instead is None:
            continue
        gain, valve = -instead.gain / loop.gain, dae.signals[loop.manipulated]
        limit = dae.ranges[valve.name][gain > 0]
        if abs(limit) > abs(valve.start) + _AT_ITS_LIMIT * valve.scale:
            overrides.append(Loop(valve.name + DEMAND, throughput, gain, instead.integral_time, setpoint=limit))
    if not overrides:
        return blocks
    selector = Selector("min", [setter or Selector("min", [overrides.pop(0)]), *overrides])
    return (*(each for each in blocks if each is not setter), selector)
