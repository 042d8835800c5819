"""The two ways to a Scheme: from a design, and from a file."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from plantopt.formulations._base._findings import listening
from plantopt.formulations._plant._plant import Plant, compiled
from plantopt.formulations._plantwide._back_off import checked_sizes
from plantopt.formulations._plantwide._procedure import Wishes
from plantopt.formulations._regions._chart import RegionChart, checked_range, regions
from plantopt.formulations._scheme._file import read_plan, require_fit
from plantopt.formulations._scheme._proof import Proof
from plantopt.formulations._scheme._rig import Rig
from plantopt.formulations._scheme._scheme import Scheme
from plantopt.formulations._scheme._search import Candidate, Search, chosen
from plantopt.formulations._steady._optimum import Optimum, optimize
from plantopt.solvers._errors import InputError
from plantopt.solvers._parallel._spread import HERE, Spread

LARGE = 30_000  # entries in the steady state's Jacobian: beyond this a proof takes many minutes


def default_range(plant: Plant, at: Mapping[str, float] | None) -> dict[str, tuple[float, float]]:
    name, nominal = plant.throughput, compiled(plant).nominal(at)
    if name is None:
        raise InputError(f"{plant.name} declares no throughput, so give the range of a disturbance to vary.")
    if (declared := plant.disturbances[name].range) is not None:
        lower, upper = checked_range(name, declared)
        return {name: (min(lower, nominal[name]), max(upper, nominal[name]))}
    if not nominal[name] > 0:
        raise InputError(f"The throughput {name!r} is {nominal[name]:g}, so give the range to vary it over.")
    return {name: (nominal[name] / 2, nominal[name] * 2)}


def _today(plant: Plant, chart: RegionChart | None, at: Mapping[str, float]) -> Optimum:
    """The optimum at today's throughput; or, if that cannot be run, in the middle of the nearest region."""
    with listening():  # what is doubtful about the optimum is for the design to say
        if chart is None or (name := str(plant.throughput)) not in chart.ranges:
            return optimize(plant, at)
        now = compiled(plant).nominal(at)[name]
        own = min(chart.regions, key=lambda each: max(each.lower - now, now - each.upper))
        nearest = float(np.clip(now, own.lower, own.upper))
        return chart.optimum_at({name: nearest if np.isclose(now, nearest) else (own.lower + own.upper) / 2})


def designed_scheme(
    best: Optimum,
    chart: RegionChart | None,
    at: Mapping[str, float],
    wishes: Wishes,
    any_size: bool,
    tell: Callable[[str], object],
    spread: Spread = HERE,
) -> Scheme:
    """``best`` is any optimum of the design. It raises nothing, so that no fault here costs the user the rest."""
    if (size := best._point.graph_jacobian.nnz) > LARGE and not any_size:
        return Scheme(
            status="skipped",
            note=f"The control scheme and its proof were skipped, since they would take long: the model has {size:,} "
            f"terms, and the rule is {LARGE:,}. To have them, give --prove-large, or prove_large=True.",
        )
    try:
        tell("Building the dynamic model")
        try:
            rig = Rig(best if chart is None else _today(best.plant, chart, at), chart)
        except InputError as error:
            return Scheme(note=f"No control scheme was made, since the plant has no dynamic model. {error}")
        return Scheme(Search(rig, wishes, tell, spread).candidates())
    except Exception as error:
        return Scheme(note=f"No control scheme could be made. {type(error).__name__}: {error}")


def prove_scheme(
    plant: Plant,
    path: str | os.PathLike[str],
    ranges: Mapping[str, tuple[float, float]] | None = None,
    at: Mapping[str, float] | None = None,
    *,
    progress: Callable[[str], object] | None = None,
    compare: bool = False,
) -> Scheme:
    """Put a scheme file through the runs that `design` proves its own with.

    Parameters
    ----------
    plant : Plant
        The plant, with a cost and a dynamic model.
    path : str or Path
        A file as `Scheme.write` gives it, edited or not.
    ranges, at, progress
        As for `design`.
    compare : bool
        Design and prove a scheme too. The verdict and ``candidates`` then give its figures beside the file's.

    Returns
    -------
    Scheme
        Its runs and its verdict. A scheme that fails raises nothing.

    Raises
    ------
    InputError
        If the file cannot be read, its names or loops do not fit the plant, or the plant has no dynamic model.

    Examples
    --------
    >>> import plantopt as po, pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "by-hand.toml")
    ...     _ = path.write_text('format = 1\\n[[loop]]\\ntag = "HC1"\\nkind = "HC"\\nmoves = "Q"\\nsetpoint = 0\\n')
    ...     po.prove_scheme(po.load("cstr"), path).proved
    False
    """
    plan, tell = read_plan(path), progress or str
    tell("Following the optimum through its regions")
    if ranges is None and plant.throughput is not None:
        ranges = default_range(plant, at)
    if ranges is not None and (not isinstance(ranges, Mapping) or list(ranges) != [plant.throughput]):
        raise InputError("A scheme is proved over the range of the throughput, and of nothing else.")
    chart = None if ranges is None else regions(plant, ranges, at)
    require_fit(plan, rig := Rig(_today(plant, chart, at or {}), chart))
    proof = Proof(rig, plan)
    proof.run(tell, to_the_end=True)
    scheme = Scheme([Candidate(plan.name, proof, tried=1)])
    if compare:
        designed = chosen(Search(rig, Wishes(back_off=checked_sizes(plant, None)), tell).candidates())
        scheme._designed = replace(designed, name="designed" if plan.name != "designed" else "designed anew")
    return scheme
