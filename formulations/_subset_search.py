"""The best sets of measurements by branch and bound, on plain arrays."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from time import monotonic
from typing import Literal

import numpy as np

from plantopt.formulations._loss_kernel import RANK_TOLERANCE, LossKernel
from plantopt.formulations._subset_algebra import generic_rotation, inverse_qr_factor
from plantopt.formulations._subset_bounds import Bounds
from plantopt.formulations._subset_leaders import Leaders, twin_labels
from plantopt.formulations._subset_tree import Tree
from plantopt.solvers._arrays import Floats, Ints, indices

# The bounds divide by the errors, so they take none below this part of its row. That adds 1e-20 |H|^2 to
# a loss. A smaller floor would let the rounding in duplicated rows pass for information.
ERROR_FLOOR = 1e-10


@dataclass(frozen=True)
class Ranking:
    """The best sets that a search found. Singular sets are left out, so there may be few or none."""

    sets: list[tuple[int, ...]]  # sorted row indices, best set first
    values: list[float]
    proved: bool  # False only if the time limit cut the search short
    nodes: int


def least_loss(
    kernel: LossKernel,
    size: int,
    best: int,
    criterion: Literal["worst_case", "average"],
    *,
    include: Sequence[int] = (),
    exclude: Sequence[int] = (),
    time_limit: float | None = None,
) -> Ranking:
    """The ``best`` sets of ``size`` measurements, with their losses as ``kernel.losses`` gives them.

    Every set holds the rows in ``include`` and none in ``exclude``. ``time_limit`` is in seconds.
    """
    worst_case = criterion == "worst_case"
    # The kernel's rows have length 1 once the inputs are in the unit that balances signal against noise.
    unit = kernel.input_unit
    rows = np.hstack([kernel.gain * unit, kernel.variation])
    rows /= np.maximum(np.abs(kernel.error), ERROR_FLOOR)[:, None]

    def loss(sets: Ints) -> Floats:
        return kernel.losses(sets)[0 if worst_case else 1] / unit**2

    found = _search(rows, kernel.gain, loss, worst_case, size, best, include, exclude, time_limit)
    return Ranking(found.sets, [value * unit**2 for value in found.values], found.proved, found.nodes)


def largest_minimum_gain(
    scaled_gain: Floats,
    size: int,
    best: int,
    *,
    include: Sequence[int] = (),
    exclude: Sequence[int] = (),
    time_limit: float | None = None,
) -> Ranking:
    """The ``best`` sets of ``size`` rows, with their smallest singular values.

    A set counts as singular by the directions of its rows alone, however much their lengths differ.
    """
    lengths = np.linalg.norm(scaled_gain, axis=1)
    directions = scaled_gain / np.where(lengths > 0, lengths, 1.0)[:, None]
    unit = float(lengths.max()) or 1.0
    rows = scaled_gain / unit
    rotated = rows @ generic_rotation(rows.shape[1])

    def loss(sets: Ints) -> Floats:
        """``1 / (2 sigma_min^2)``: the worst-case loss with unit errors and no disturbances."""
        singular = np.linalg.svd(directions[sets], compute_uv=False)
        regular = singular[:, -1] > RANK_TOLERANCE * singular[:, 0]
        # A plain SVD would lose the smallest singular value in the rounding of the longest row.
        longest_first = np.take_along_axis(sets, np.argsort(-lengths[sets], axis=1), axis=1)
        inverse = inverse_qr_factor(rotated[longest_first[regular]])
        losses = np.full(len(sets), np.inf)
        losses[regular] = np.linalg.svd(inverse, compute_uv=False)[:, 0] ** 2 / 2
        return losses

    found = _search(rows, directions, loss, True, size, best, include, exclude, time_limit)
    return Ranking(
        found.sets, [unit / (2 * value) ** 0.5 for value in found.values], found.proved, found.nodes
    )


def _search(
    rows: Floats,
    gain: Floats,
    loss: Callable[[Ints], Floats],
    worst_case: bool,
    size: int,
    best: int,
    include: Sequence[int],
    exclude: Sequence[int],
    time_limit: float | None,
) -> Ranking:
    """Rank by ``loss``, which ``rows`` bound and which is infinite where ``gain`` fails the rank test."""
    deadline = monotonic() + (np.inf if time_limit is None else time_limit)
    kept = np.delete(np.arange(len(rows)), indices(exclude))
    included = np.isin(kept, indices(include))
    inputs = gain.shape[1]
    twins = twin_labels(rows[kept], inputs, ~included)
    leaders = Leaders(lambda sets: loss(kept[sets]), best, twins)
    bounds = Bounds(rows[kept], inputs, worst_case)
    tree = Tree(bounds, leaders, gain[kept], included, size, lambda: monotonic() >= deadline)
    proved = tree.search()
    sets = [tuple(kept[list(members)].tolist()) for members in leaders.losses]
    return Ranking(sets, list(leaders.losses.values()), proved, tree.nodes)
