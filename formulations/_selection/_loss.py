"""The local loss of holding single measurements, or combinations of them, constant."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from plantopt.formulations._base._matrices import finite_array, labels_of
from plantopt.formulations._base._result import Result, plain, quantity
from plantopt.formulations._selection._local_model import LocalModel, require_local
from plantopt.formulations._selection._loss_kernel import RANK_TOLERANCE, ROUNDED_ZERO, losses_of
from plantopt.solvers._arrays import Floats, Ints
from plantopt.solvers._errors import InputError, listing, unknown_name
from plantopt.solvers._types import Record

METHODS = ("exact", "nullspace")
_SINGULAR = 1e-3 * RANK_TOLERANCE  # looser than the search's test, so that no set that it ranks is refused here
_NO_EFFECT = 1e-12  # of a disturbance or an error, on rows that are scaled to about 1


class Loss(Result):
    """The local loss of holding ``c = H y``, in the cost's unit, from `loss`.

    Attributes
    ----------
    cvs : tuple of str
        The measurements that are held or combined.
    worst_case, average, average_uniform : float
        The largest loss; its mean for normal disturbances and errors; and the average of Kariwala and Cao.
    H : DataFrame
        Controlled variables by measurements, in the measurements' own units.
    formulas : tuple of str
        Each controlled variable as text.
    setpoints : Series or None
        The controlled variables at the optimum, if that is known.
    contributions : Series
        How much of the average loss each disturbance and each error causes.

    Raises
    ------
    InputError
        If holding these does not fix the free inputs.

    Examples
    --------
    >>> import plantopt as po
    >>> toy = po.LocalModel([0.1, 20, 10, 1], [-0.1, 0, -5, 0], Juu=2, Jud=-2, Wd=[1], Wn=[1, 1, 1, 1])
    >>> po.loss(toy, ["y3"]).contributions.round(6).to_dict()
    {'d1': 0.25, 'y3.error': 0.01}
    """

    def __init__(self, local: LocalModel, rows: Ints, H: Floats) -> None:
        self._local, self._rows, self._H = local, rows, H
        kernel = local._kernel
        scaled = H * kernel.row_scale[rows]
        scaled /= np.linalg.norm(scaled, axis=1, keepdims=True).clip(1e-300)
        gain = scaled @ kernel.gain[rows]
        if not np.linalg.svd(gain, compute_uv=False)[-1] > _SINGULAR * np.abs(kernel.gain[rows]).max():
            raise _singular(self.cvs)
        self._M = np.linalg.solve(gain, scaled @ kernel.uncertainty(rows[None])[0])

    @property
    def cvs(self) -> tuple[str, ...]:
        """The measurements that are held or combined."""
        return tuple(self._local.measurements[row] for row in self._rows)

    @property
    def worst_case(self) -> float:
        """The largest loss for scaled disturbances and errors whose 2-norm is at most 1."""
        return float(losses_of(self._M)[0])

    @property
    def average(self) -> float:
        """The mean loss for normal disturbances and errors, with their spans as standard deviations."""
        return float(losses_of(self._M)[1])

    @property
    def average_uniform(self) -> float:
        """The average that Kariwala and Cao report: ``||M||_F^2 / (6 (n + nd))``."""
        return self.average / (3 * self._M.shape[1])

    @property
    def H(self) -> pd.DataFrame:
        """Controlled variables by measurements, in the measurements' own units."""
        is_single = self._H.shape[0] == self._H.shape[1] and np.array_equal(self._H, np.eye(len(self._H)))
        names = self.cvs if is_single else [f"c{i + 1}" for i in range(len(self._H))]
        return pd.DataFrame(self._H.copy(), list(names), list(self.cvs))

    @property
    def setpoints(self) -> pd.Series | None:
        """The controlled variables at the optimum; None if the local model has no optimal values."""
        values = self._local._optimal_values
        return self.H @ pd.Series(values)[list(self.cvs)] if set(self.cvs) <= values.keys() else None

    @property
    def formulas(self) -> tuple[str, ...]:
        """Each controlled variable as text, such as ``"T10 - 0.41372 T20"``."""
        return tuple(formula(row, self.cvs) for row in self._H)

    @property
    def contributions(self) -> pd.Series:
        """How much of the average loss each disturbance and each measurement's error causes."""
        causes = [*self._local.disturbances, *(f"{name}.error" for name in self.cvs)]
        return pd.Series(np.sum(self._M**2, axis=0) / 2, causes)

    def to_frame(self) -> pd.DataFrame:
        names = ("cvs", "worst_case", "average", "average_uniform")
        return pd.DataFrame([{name: getattr(self, name) for name in names}])

    def to_dict(self) -> Record:
        names = ("cvs", "worst_case", "average", "average_uniform", "H", "formulas", "setpoints", "contributions")
        return dict(plain({name: getattr(self, name) for name in names} | {"cost_unit": self._local.cost_unit}))

    def _sections(self) -> list[str | pd.DataFrame]:
        unit, setpoints = self._local.cost_unit, self.setpoints
        worst, mean, normal = (quantity(each, unit) for each in (self.worst_case, self.average_uniform, self.average))
        lines = [f"Local loss: worst case {worst}, average {mean}, for upsets within their spans."]
        lines.append(f"If the spans are standard deviations, which upsets often exceed, the average is {normal}.")
        for position, text in enumerate(self.formulas):
            lines.append(f"Hold {text}" + ("" if setpoints is None else f" at {setpoints.iloc[position]:.6g}"))
        return ["\n".join(lines), self.contributions.to_frame("average loss from")]


def formula(weights: Floats, names: Iterable[str], digits: int = 6) -> str:
    words = []
    for weight, name in sorted(zip(weights, names, strict=True), key=lambda term: term[0] != 1):
        if weight:
            size = "" if abs(weight) == 1 else f"{abs(weight):.{digits}g} "
            words.append(f"{'-' if weight < 0 else '+'} {size}{name}")
    return " ".join(words).removeprefix("+ ")


def loss(
    local: LocalModel, cvs: Iterable[str] | None = None, *, method: str = "exact", H: ArrayLike | None = None
) -> Loss:
    """The local loss of holding measurements constant, or combinations of them if there are more than free inputs.

    Combinations are scaled so that each has one measurement of its own, with weight 1.

    Parameters
    ----------
    local : LocalModel
        From `local_model`, or of your own matrices.
    cvs : list of str, optional
        The measurements; by default the columns of ``H``, or else all.
    method : {"exact", "nullspace"}
        ``"exact"`` finds the combinations with the least loss (Alstad et al. 2009). ``"nullspace"`` finds those
        that no disturbance moves at the optimum, ``H F = 0``, and among them the least upset by errors.
    H : DataFrame or array_like, optional
        Your own combinations, with a row for each free input.

    Returns
    -------
    Loss
        The worst-case and average loss, with the combinations and their setpoints.

    Raises
    ------
    InputError
        If the measurements are too few, do not fix the free inputs, or have no null-space solution.

    Examples
    --------
    >>> import plantopt as po
    >>> toy = po.LocalModel([0.1, 20, 10, 1], [-0.1, 0, -5, 0], Juu=2, Jud=-2, Wd=[1], Wn=[1, 1, 1, 1])
    >>> round(po.loss(toy, ["y3"]).worst_case, 6)
    0.26
    >>> po.loss(toy, ["y2", "y3"], method="nullspace").formulas
    ('y3 - 0.25 y2',)
    """
    require_local(local)
    if method not in METHODS:
        raise unknown_name(method, METHODS, "method")
    inputs = len(local.inputs)
    if cvs is None:
        cvs = labels_of(H, 1) or local.measurements
    rows = local._positions(cvs, "the controlled variables")
    names = [local.measurements[row] for row in rows]
    if len(rows) < inputs:
        raise InputError(
            f"Too few controlled variables: {len(rows)} ({listing(names)}) for {inputs} free degrees of freedom."
        )
    if H is not None:
        return Loss(local, rows, _given_combinations(H, names, inputs))
    (best,), (is_regular,) = local._kernel.combinations(rows[None])
    if not is_regular:
        raise _singular(names)
    if method == "nullspace":
        best = _null_space_combinations(local, rows)
    if len(rows) == inputs:
        return Loss(local, rows, np.eye(inputs))
    return Loss(local, rows, _implementable(best, local._kernel.gain[rows], local._kernel.row_scale[rows]))


def _singular(names: Iterable[str]) -> InputError:
    return InputError(
        f"Holding {listing(names)} does not fix the free inputs: the gain matrix is singular. A measurement that "
        "repeats another one or an active limit has that effect."
    )


def _given_combinations(H: ArrayLike, names: list[str], inputs: int) -> Floats:
    array = np.atleast_2d(finite_array(H, "H"))
    if array.shape != (inputs, len(names)):
        raise InputError(f"H has the shape {array.shape}, and needs {inputs} rows and {len(names)} columns.")
    labels = labels_of(H, np.ndim(H) - 1) or names
    if sorted(labels) != sorted(names):
        raise InputError(f"The columns of H ({listing(labels)}) are not the measurements given ({listing(names)}).")
    return array[:, [labels.index(name) for name in names]]


def _null_space_combinations(local: LocalModel, rows: Ints) -> Floats:
    kernel, inputs = local._kernel, len(local.inputs)
    gain, variation, error = kernel.gain[rows], kernel.variation[rows], kernel.error[rows]
    sizes = np.linalg.norm(variation, axis=0)
    matters = sizes > _NO_EFFECT
    left, singular, _ = np.linalg.svd(variation[:, matters] / sizes[matters])
    unmoved = left[:, np.count_nonzero(singular > RANK_TOLERANCE) :].T  # the combinations with H F = 0
    seen_left, seen, seen_right = np.linalg.svd(unmoved @ gain)
    if len(seen) < inputs or seen[-1] <= RANK_TOLERANCE * np.linalg.norm(gain, 2):
        is_unseen = matters & ~local._arrays["Gyd"][rows].any(axis=0)
        unseen = [local.disturbances[k] for k in np.flatnonzero(is_unseen)]
        cause = f"It needs {inputs + matters.sum()} independent measurements, one for each input and disturbance."
        if unseen:
            cause = f"None of these measurements responds to {listing(unseen)}; give that a span of 0 to leave it out."
        raise InputError(f"The null-space method has no solution here. {cause} The exact method always has one.")
    H = (seen_right.T / seen) @ seen_left[:, :inputs].T @ unmoved
    spare = seen_left[:, inputs:].T @ unmoved
    return np.asarray(H - (H * error) @ np.linalg.pinv(spare * error, rcond=_NO_EFFECT) @ spare)


def _implementable(H: Floats, gain: Floats, row_scale: Floats) -> Floats:
    """The same combinations in the measurements' units, each led by the measurement that weighs most in it."""
    from scipy.linalg import qr

    leaders = np.sort(qr(H * np.linalg.norm(gain, axis=1), mode="r", pivoting=True)[1][: len(H)])
    H = np.linalg.solve(H[:, leaders], H)
    H[np.abs(H) < ROUNDED_ZERO] = 0.0
    H = H / row_scale * row_scale[leaders, None]
    H[:, leaders] = np.eye(len(H))
    return H
