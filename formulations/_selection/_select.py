"""The best sets of measurements to hold or combine."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from plantopt.formulations._base._result import Result, records
from plantopt.formulations._selection._local_model import LocalModel, require_local
from plantopt.formulations._selection._scaled_gains import by_span
from plantopt.formulations._selection._search._search import largest_minimum_gain, least_loss
from plantopt.solvers._arrays import indices
from plantopt.solvers._errors import InputError, finite_number, listing, unknown_name, whole_number
from plantopt.solvers._types import Record

if TYPE_CHECKING:
    from matplotlib.figure import Figure

CRITERIA = ("worst_case", "average", "average_uniform", "min_singular_value")


def select(
    local: LocalModel,
    size: int | None = None,
    best: int = 5,
    criterion: str = "worst_case",
    *,
    include: Iterable[str] = (),
    exclude: Iterable[str] = (),
    time_limit: float | None = None,
    use_hessian: bool = True,
) -> pd.DataFrame:
    """The best sets of measurements to hold or combine, by branch and bound.

    Parameters
    ----------
    local : LocalModel
        From `local_model`, or of your own matrices.
    size : int, optional
        The measurements in a set; by default one for each free input. A larger set stands for its best
        combinations, which `loss` gives.
    best : int
        How many sets to list.
    criterion : {"worst_case", "average", "average_uniform", "min_singular_value"}
        The least of one of the losses, or the largest smallest singular value of ``S1 Gy Juu^(-1/2)``.
    include, exclude : list of str
        The measurements that every set must have, and those that none may have.
    time_limit : float, optional
        After so many seconds the best sets so far are returned, with ``proved`` False.
    use_hessian : bool
        If False, the singular values are those of ``S1 Gy``.

    Returns
    -------
    DataFrame
        A row for each set, best first: its ``cvs``, its value by each criterion, and ``proved``. Sets with
        singular gains are left out.

    Raises
    ------
    InputError
        If no set of that size meets the rules and fixes the free inputs.

    Examples
    --------
    >>> import plantopt as po
    >>> toy = po.LocalModel([0.1, 20, 10, 1], [-0.1, 0, -5, 0], Juu=2, Jud=-2, Wd=[1], Wn=[1, 1, 1, 1])
    >>> po.select(toy, best=2)[["cvs", "worst_case"]]
         cvs  worst_case
    0  (y3,)      0.2600
    1  (y2,)      1.0025
    """
    require_local(local)
    inputs = len(local.inputs)
    size = inputs if size is None else whole_number(size, "size", 1)
    count = whole_number(best, "best", 1)
    if criterion not in CRITERIA:
        raise unknown_name(criterion, CRITERIA, "criterion")
    if time_limit is not None and finite_number(time_limit, "time_limit") < 0:
        raise InputError(f"time_limit cannot be negative: {time_limit!r}.")
    wanted, barred = local._positions(include, "include="), local._positions(exclude, "exclude=")
    if both := [local.measurements[row] for row in np.intersect1d(wanted, barred)]:
        raise InputError(f"{listing(both)} is in both include= and exclude=.")
    candidates = len(local.measurements) - len(barred)
    if size < inputs:
        raise InputError(f"size is {size}, and {inputs} free degrees of freedom need at least {inputs} measurements.")
    if size > candidates:
        raise InputError(f"Cannot choose {size} measurements from {candidates} candidates.")
    if size < len(wanted):
        raise InputError(f"include= names {len(wanted)} measurements, which is more than the size of {size}.")

    scaled = by_span(local, local._gain if use_hessian else local._arrays["Gy"])
    rules: Record = {"include": wanted.tolist(), "exclude": barred.tolist(), "time_limit": time_limit}
    if criterion == "min_singular_value":
        ranking = largest_minimum_gain(scaled, size, count, **rules)
    else:
        ranking = least_loss(local._kernel, size, count, criterion, **rules)
    if not ranking.sets:
        cause = "the gains of every one are singular" if ranking.proved else "none was found within the time limit"
        raise InputError(f"No set of {size} measurements fixes the {inputs} free inputs: {cause}.")
    sets = indices(ranking.sets)
    worst_case, average = local._kernel.losses(sets)
    table = {
        "cvs": [tuple(local.measurements[row] for row in rows) for rows in sets],
        "worst_case": worst_case,
        "average": average,
        "average_uniform": average / (3 * (size + len(local.disturbances))),
        "min_singular_value": np.linalg.svd(scaled[sets], compute_uv=False)[:, -1],
        "proved": ranking.proved,
    }
    frame = pd.DataFrame(table)
    frame.attrs["cost_unit"] = local.cost_unit
    return frame


class LossCurve(Result):
    """The least loss for each number of measurements, from `loss_curve`.

    Attributes
    ----------
    to_frame() : DataFrame
        The best set of each size, with the columns of `select`.
    plot() : Figure
        The losses against the size.

    Examples
    --------
    >>> import plantopt as po
    >>> toy = po.LocalModel([0.1, 20, 10, 1], [-0.1, 0, -5, 0], Juu=2, Jud=-2, Wd=[1], Wn=[1, 1, 1, 1])
    >>> po.loss_curve(toy).to_frame().loc[2, "cvs"]
    ('y2', 'y3')
    """

    def __init__(self, table: pd.DataFrame, criterion: str, cost_unit: str) -> None:
        self._table, self._criterion, self._cost_unit = table, criterion, cost_unit

    def to_frame(self) -> pd.DataFrame:
        """The best set of each size, with the columns of ``select``."""
        return self._table.copy()

    def to_dict(self) -> Record:
        sizes = records(self._table.reset_index())
        return {"criterion": self._criterion, "cost_unit": self._cost_unit, "sizes": sizes}

    def plot(self) -> Figure:
        """A figure of the least worst-case and average loss against the number of measurements."""
        from plantopt.formulations._selection._plots import loss_curve_figure

        return loss_curve_figure(self._table, self._cost_unit)

    def _sections(self) -> list[str | pd.DataFrame]:
        table = self._table.assign(cvs=[listing(cvs, 6) for cvs in self._table["cvs"]])
        losses = ["average"] if self._criterion == "average" else ["worst_case", "average_uniform"]
        return [f"The best set of each size, by {self._criterion}", table[["cvs", *losses, "proved"]]]


def loss_curve(
    local: LocalModel,
    sizes: Iterable[int] | None = None,
    criterion: str = "worst_case",
    *,
    include: Iterable[str] = (),
    exclude: Iterable[str] = (),
    time_limit: float | None = None,
) -> LossCurve:
    """What further measurements buy: the best set of each size.

    Parameters
    ----------
    local : LocalModel
        From `local_model`, or of your own matrices.
    sizes : list of int, optional
        By default from the fewest possible to five more, and then all of the candidates.
    criterion, include, exclude, time_limit
        As for `select`. The time limit is for each size.

    Returns
    -------
    LossCurve
        The sets and their losses, as a table or a plot.

    Raises
    ------
    InputError
        If ``sizes`` is empty, or one of them has no set.

    Examples
    --------
    >>> import plantopt as po
    >>> toy = po.LocalModel([0.1, 20, 10, 1], [-0.1, 0, -5, 0], Juu=2, Jud=-2, Wd=[1], Wn=[1, 1, 1, 1])
    >>> po.loss_curve(toy, [1, 2]).to_frame()["worst_case"].round(4).tolist()
    [0.26, 0.0406]
    """
    require_local(local)
    wanted = [local.measurements[row] for row in local._positions(include, "include=")]
    barred = [local.measurements[row] for row in local._positions(exclude, "exclude=")]
    fewest, most = max(len(local.inputs), len(wanted)), len(local.measurements) - len(barred)
    if sizes is None:
        sizes = [*range(fewest, min(fewest + 6, most)), max(most, fewest)]
    if not (sizes := sorted({whole_number(size, "Each size", 1) for size in sizes})):
        raise InputError("sizes is empty.")
    rows = [select(local, size, 1, criterion, include=wanted, exclude=barred, time_limit=time_limit) for size in sizes]
    return LossCurve(pd.concat(rows).set_axis(pd.Index(sizes, name="size")), criterion, local.cost_unit)
