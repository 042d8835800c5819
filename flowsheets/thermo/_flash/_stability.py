"""Michelsen's (1982) tangent-plane test, and the split at a given temperature that follows from it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from plantopt.flowsheets.thermo._flash._fluid import Fluid, normalised
from plantopt.solvers._arrays import Floats

UNSTABLE = -1e-5  # the distance below the tangent plane, in RT, that a stream's smoothing cannot explain
_SAME = 0.01  # in the logarithms of mole fractions: a trial this near a phase is on its way to it
_PRESENT = 1e-12  # a smaller mole fraction decides nothing
_MOST_STEPS, _LEAP_EVERY = 300, 5  # of successive substitution, which is slow only near a critical point


class Part(NamedTuple):
    """One phase of a stream, with its share of the moles."""

    kind: str
    x: Floats
    share: float = 1.0


class Trial(NamedTuple):
    """A phase that is not there. It would form if its ``distance`` from the tangent plane is negative."""

    kind: str
    x: Floats
    distance: float


def _leap(step: Floats, earlier: Floats) -> float:
    """How many more such steps a slowly converging iteration has to go, by its dominant eigenvalue."""
    along = float(np.vdot(step, earlier))
    ratio = float(np.vdot(step, step)) / along if along > 0 else 0.0
    return min(ratio / (1 - ratio), 1 / max(np.abs(step).max(), 1e-3)) if 0.5 < ratio < 1 else 0.0


def stationary(fluid: Fluid, T: float, P: float, plane: Floats, start: Part, known: Sequence[Part]) -> Trial:
    """Where the distance from the ``plane`` of ``ln(f/P)`` is least, near ``start``; or on the way to one ``known``."""
    x, present, step = start.x, plane > np.log(_PRESENT) + plane.max() - 30, plane
    logs = [np.log(each.x) for each in known]
    for count in range(1, _MOST_STEPS):
        log_x, wanted = np.log(x), plane - fluid.log_phi(start.kind, T, P, x)
        found = Trial(start.kind, x, float(x @ (log_x - wanted)))
        if not np.isfinite(found.distance):
            return found._replace(distance=np.inf)
        wanted -= wanted.max()
        wanted -= np.log(np.exp(wanted).sum())
        earlier, step = step, (wanted - log_x) * present
        if np.abs(step).max() < 1e-6:
            break
        if found.distance > UNSTABLE and any(np.abs((log_x - each) * present).max() < _SAME for each in logs):
            break
        x = normalised(np.exp(wanted + (0.0 if count % _LEAP_EVERY else _leap(step, earlier)) * step))
    return found


def _starts(fluid: Fluid, T: float, P: float, plane: Floats, parts: Sequence[Part], thorough: bool) -> Iterator[Part]:
    kinds = [each.kind for each in parts]
    if "vapor" not in kinds or fluid.is_equation_of_state:
        yield Part("vapor", normalised(np.exp(plane - plane.max())))
    if fluid.is_equation_of_state and len(parts) == 1:
        yield Part("vapor", normalised(parts[0].x * fluid.rough_k(T, P, parts[0].x)))
    if "liquid" not in kinds or fluid.is_equation_of_state:
        yield Part("liquid", normalised(parts[0].x / fluid.rough_k(T, P, parts[0].x)))
    if not fluid.is_ideal_solution:
        for i in range(fluid.size) if thorough else fluid.immiscible:
            if max(each.x[i] for each in parts) > _PRESENT:
                yield Part("liquid", normalised(np.eye(fluid.size)[i]))


def trials(fluid: Fluid, T: float, P: float, parts: Sequence[Part], thorough: bool = False) -> list[Trial]:
    """The phases that might join ``parts``, which are in equilibrium, the likeliest first."""
    main = max(parts, key=lambda each: each.share)
    plane = np.log(main.x) + fluid.log_phi(main.kind, T, P, main.x)
    if not np.isfinite(plane).all():
        return []
    # A solve tests each stream, and its audit does so twice more.
    state = (T, P, plane.tobytes(), *(each.x.tobytes() for each in parts))
    found = [
        fluid.remembered((*state, each.kind, each.x.tobytes()), partial(stationary, fluid, T, P, plane, each, parts))
        for each in _starts(fluid, T, P, plane, parts, thorough)
    ]
    real = [each for each in found if each.kind == "liquid" or fluid.can_be_vapor(T, P, each.x)]
    return sorted(real, key=lambda each: each.distance)


def missing(fluid: Fluid, T: float, P: float, parts: Sequence[Part], thorough: bool = False) -> list[Trial]:
    """The phases that would form, each under its true kind."""
    found = (each for each in trials(fluid, T, P, parts, thorough) if each.distance < UNSTABLE)
    return [each._replace(kind=fluid.true_kind(each.kind, T, P, each.x)) for each in found]


def _shares(z: Floats, log_phi: Floats, shares: Floats) -> tuple[Floats, Floats]:
    """The phases' shares and mole fractions at fixed fugacity coefficients, by Michelsen's (1994) convex function."""
    affinity = np.exp(np.maximum(log_phi.min(axis=0) - log_phi, -200.0))

    def objective(each: Floats) -> float:
        return float(each.sum() - z @ np.log(each @ affinity + 1e-300))

    for _ in range(100):
        ratios = affinity / (shares @ affinity)
        slope = 1 - ratios @ z
        free = (shares > 0) | (slope < 0)
        if np.abs(slope[free]).max() < 1e-11:
            break
        curvature = (ratios * z) @ ratios.T * (1 + 1e-11 * np.eye(len(shares)))
        for _ in shares:
            step = np.zeros(len(shares))
            step[free] = -np.linalg.solve(curvature[np.ix_(free, free)], slope[free])
            if not (stuck := (shares <= 0) & (step < 0)).any():
                break
            free &= ~stuck
        length, before = min([1.0, *(-shares[step < 0] / step[step < 0])]), objective(shares)
        while (
            objective(moved := np.where(shares + length * step > 1e-15, shares + length * step, 0.0)) > before + 1e-13
        ):
            length /= 2
            if length < 1e-30:
                return shares, z * ratios
        shares = moved
    return shares, z * ratios


def equilibrated(fluid: Fluid, T: float, P: float, z: Floats, parts: Sequence[Part]) -> list[Part]:
    """These phases brought to equilibrium, less those that vanish or become another."""
    kinds, shares = [each.kind for each in parts], np.array([each.share for each in parts])
    log_phi = step = np.array([fluid.log_phi(each.kind, T, P, each.x) for each in parts])
    x = np.array([each.x for each in parts])
    for count in range(1, _MOST_STEPS):
        if not np.isfinite(log_phi).all():
            break
        shares, x = _shares(z, log_phi, shares)
        x = np.array([normalised(each) for each in x])
        following = np.array([fluid.log_phi(kind, T, P, each) for kind, each in zip(kinds, x, strict=True)])
        earlier, step = step, (following - log_phi) * (z > _PRESENT)
        if np.abs(step[shares > 0]).max() < 1e-8 and (count > 8 or np.abs(step).max() < 1e-5):
            break
        log_phi = following + (0.0 if count % _LEAP_EVERY else _leap(step, earlier)) * step
    return merged(fluid, T, P, [Part(*each) for each in zip(kinds, x, shares.tolist(), strict=True) if each[2] > 0])


def is_same(fluid: Fluid, T: float, P: float, one: Part, other: Part) -> bool:
    if np.abs(np.log((one.x + 1e-7) / (other.x + 1e-7))).max() > _SAME:
        return False
    return one.kind == other.kind or fluid.has_one_root(T, P, one.x)


def merged(fluid: Fluid, T: float, P: float, parts: Sequence[Part]) -> list[Part]:
    result: list[Part] = []
    for part in parts:
        for i, each in enumerate(result):
            if is_same(fluid, T, P, part, each):
                share = each.share + part.share
                x = (each.share * each.x + part.share * part.x) / share if share > 0 else each.x
                result[i] = Part(each.kind, x, share)
                break
        else:
            result.append(part)
    return result


def _named(fluid: Fluid, T: float, P: float, parts: list[Part], liquids: int) -> list[Part]:
    """Each under its true kind. Of an equation of state's phases, only the loosest can be the vapour."""
    parts = [each._replace(kind=fluid.true_kind(each.kind, T, P, each.x)) for each in parts]
    if len(parts) == 1 or not fluid.is_equation_of_state:
        return parts
    loosest, *rest = sorted(parts, key=lambda each: -fluid.looseness(each.kind, T, P, each.x))
    if (len(parts) > liquids or not fluid.immiscible) and fluid.has_one_root(T, P, loosest.x):
        is_near_critical = not fluid.immiscible or fluid.looseness(loosest.kind, T, P, loosest.x) > 0.55
        loosest = loosest._replace(kind="vapor") if is_near_critical else loosest
    return [loosest, *(each._replace(kind="liquid") for each in rest)]


def _grown(fluid: Fluid, T: float, P: float, z: Floats, parts: list[Part], new: Trial) -> list[Part]:
    return equilibrated(fluid, T, P, z, [*parts, Part(new.kind, new.x, 0.05)])


def isothermal(fluid: Fluid, T: float, P: float, z: Floats, liquids: int = 2, thorough: bool = False) -> list[Part]:
    """The stable phases. If they hold more than this many ``liquids``, the equilibrium with just as many."""
    gibbs = {kind: z @ fluid.log_phi(kind, T, P, z) for kind in ("liquid", "vapor")}
    is_liquid = gibbs["liquid"] < gibbs["vapor"] or not fluid.can_be_vapor(T, P, z)
    parts = [Part(fluid.true_kind("liquid" if is_liquid else "vapor", T, P, z), z)]
    for _ in range(4):  # a phase that is added can drive another out
        if not (new := missing(fluid, T, P, parts, thorough)):
            break
        parts = _grown(fluid, T, P, z, parts, new[0])
    parts = _named(fluid, T, P, parts, liquids)
    wet = sorted((each for each in parts if each.kind == "liquid"), key=lambda each: -each.share)
    if len(wet) <= liquids:
        return parts
    kept, dry = wet[: liquids - 1], [each for each in parts if each.kind == "vapor"]
    parts = [*dry, *kept, together(wet[liquids - 1 :])]
    if not dry:
        dry = [Part(*each[:2], 0.05) for each in missing(fluid, T, P, parts[-1:]) if each.kind == "vapor"][:1]
        parts = [*dry, *parts]
    return _named(fluid, T, P, equilibrated(fluid, T, P, z, parts), liquids)


def together(parts: Sequence[Part]) -> Part:
    """Phases of one kind as one. If they have no share, the first."""
    share = sum(each.share for each in parts)
    return Part(parts[0].kind, normalised(np.sum([p.share * p.x for p in parts], axis=0)), share) if share else parts[0]


def two_liquids(fluid: Fluid, T: float, P: float, x: Floats) -> tuple[Part, Part, float] | None:
    """A liquid's lighter and heavier phase, and the distance of one that has no share. None if it has no second."""
    whole = Part("liquid", x)
    for new in trials(fluid, T, P, [whole]):
        other = Part(new.kind, new.x, 0.0)
        if new.kind != "liquid" or not np.isfinite(new.distance) or is_same(fluid, T, P, whole, other):
            continue
        parts = _grown(fluid, T, P, x, [whole], new) if new.distance < 0 else [whole, other]
        if len(parts) == 2 and are_two_liquids(fluid, T, P, *parts):
            light, heavy = sorted(parts, key=lambda each: fluid.mass_density(T, P, each.x))
            return light, heavy, max(new.distance, 0.0)
    return None


def are_two_liquids(fluid: Fluid, T: float, P: float, one: Part, other: Part) -> bool:
    if np.abs(one.x - other.x).max() < 2 * _SAME:
        return False
    return not fluid.is_equation_of_state or all(fluid.looseness("liquid", T, P, p.x) < 1 for p in (one, other))
