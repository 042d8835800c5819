"""The slow loops tuned together, against the plant's own disturbances.

A loop that is tuned alone is made as quick as it can be. Where loops interact, a quick one can pass a disturbance on to
what matters more, as an analyser on a mixed feed does to the pressure.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.optimize import minimize

from plantopt.formulations._dynamics._numerics._linear import Complexes
from plantopt.formulations._scheme._elements import Element, rounded
from plantopt.formulations._scheme._synthesis import _rules as rules
from plantopt.formulations._scheme._synthesis._draft import Draft
from plantopt.formulations._scheme._synthesis._response import FREQUENCIES, Response, sensor
from plantopt.solvers._arrays import Floats

_PENALTY = 20.0  # on the log of the squared error, for a peak that is 1 too high: it leaves peaks about 1 % over
_UNSTABLE = 1e3  # more than any other merit
_REACH = np.log(30.0)  # how far a gain or an integral time may move from its first value
_SEARCH = {"maxiter": 60, "ftol": 1e-3}  # the settings are rounded to three digits


def disturbed(draft: Draft, response: Response, signals: list[str]) -> Complexes:
    """Frequencies by ``signals`` by disturbances, each of its span. The last is a change of the throughput."""
    rig = draft.rig
    moves = {name: rig.plant.disturbances[name].span for name in rig.upsets if name in response.inputs}
    if draft.lead is not None and (target := draft.target(draft.lead)) in response.inputs:
        moves[target] = rules.RATE_MOVE * draft.resting(target)
    rows, columns = [response.signals[each] for each in signals], [response.inputs[each] for each in moves]
    return np.asarray(response.matrix[:, rows][:, :, columns] * list(moves.values()))


def size(draft: Draft, signal: str) -> float:
    """An order's signal is zero while it is met, so its scale stands in."""
    own = draft.rig.dae.signals[signal]
    return max(abs(own.start), own.scale)


def tune_together(draft: Draft, trims: list[str]) -> None:
    """The least squared error after steps, within peaks that also hold while one of the ``trims`` is at an end.

    The inner loops, the temperatures and the levels that are free to swing keep their settings.
    """
    outer = (x for x in draft.elements.values() if x.is_feedback and x.integral_time and x.setpoint is not None)
    loops = [x for x in outer if x.kind != "TC" and not (x.kind == "LC" and draft.room(x.measures) is None)]
    response, held = draft.opened(*(each.moves for each in loops)), [each.measures for each in loops]
    if not (upsets := disturbed(draft, response, held)).any():
        return
    if draft.rig.throughput in held:  # then its change is one of a setpoint
        upsets[:, :, -1] = [rules.RATE_MOVE * draft.resting(x) * (x == draft.rig.throughput) for x in held]
    process = np.array([[response.between(x.moves, y) * sensor(x) for x in loops] for y in held]).transpose(2, 0, 1)
    swings = np.array([_swing(draft, each) for each in loops])[:, None]
    settings = np.array([(each.gain, each.integral_time) for each in loops]).T
    in_service = [[draft.plan.valve_of(each) != lost for each in loops] for lost in (None, *trims)]
    cases = np.vstack([np.ones(len(loops)), rules.SPREAD * draft.recipe.caution * np.array(in_service)])

    def judged(logs: Floats) -> tuple[float, float]:
        """Its merit, and the angle that Nyquist's plot sweeps."""
        gains, times = np.exp(logs.reshape(2, -1)) * settings
        around = process * (gains * (1 - 1j / np.outer(FREQUENCIES, times)))[:, None, :]
        differences = np.eye(len(loops)) + cases[:, None, None, :] * around
        sensitivity = np.linalg.inv(differences)
        errors = (np.abs(sensitivity[0] @ upsets / swings) ** 2).sum(axis=(1, 2))
        own = np.diagonal(sensitivity, axis1=2, axis2=3)
        excess = np.maximum(np.maximum(np.abs(own), np.abs(1 - own)) - rules.JOINT_PEAK, 0.0)
        angles = np.unwrap(np.angle(np.linalg.det(differences[0])))
        # By Parseval's theorem, on frequencies that are evenly spaced in their logarithm.
        return np.log((errors / FREQUENCIES).sum()) + _PENALTY * (excess**2).sum(), angles[-1] - angles[0]

    def merit(logs: Floats) -> float:
        own, angle = judged(logs)
        return own + _UNSTABLE * (abs(angle - first_angle) > np.pi)

    first, first_angle = judged(start := np.zeros(settings.size))
    found = minimize(merit, start, method="SLSQP", bounds=[(-_REACH, _REACH)] * len(start), options=_SEARCH)
    if found.fun < first:
        for each, gain, time in zip(loops, *(np.exp(found.x.reshape(2, -1)) * settings), strict=True):
            draft.elements[each.tag] = replace(each, gain=rounded(gain, 3), integral_time=rounded(time, 3))
        draft.response = draft.opened()


def _swing(draft: Draft, loop: Element) -> float:
    is_order = loop.measures in draft.rig.wiring.model.specified
    return rules.SWINGS["FC" if is_order else loop.kind] * size(draft, loop.measures)
