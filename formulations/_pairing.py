"""The relative gain array, and the pairing that it favours."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from plantopt.formulations._matrices import gain_frame
from plantopt.solvers._arrays import Floats


def rga(gains: Any) -> pd.DataFrame:
    """The relative gain array (Bristol 1966) of a table or array; by the pseudo-inverse if not square.

    Examples
    --------
    >>> rga([[1.0, 2.0], [3.0, 4.0]]).round(9)
         u1   u2
    y1 -2.0  3.0
    y2  3.0 -2.0
    """
    frame = gain_frame(gains)
    return pd.DataFrame(relative_gains(frame.to_numpy()), frame.index, frame.columns)


def relative_gains(gains: Floats) -> Floats:
    rows, columns = gains.shape
    if rows == columns:
        return gains * np.linalg.inv(gains).T + 0.0
    # The result does not depend on the units along the shorter side, so even those out first.
    gains = gains / np.linalg.norm(gains, axis=int(rows < columns), keepdims=True)
    return gains * np.linalg.pinv(gains, rcond=0).T + 0.0


def best_pairing(relative: pd.DataFrame) -> dict[str, str]:
    """Each output's input, for the least RGA number among pairings with the fewest relative gains not above 0."""
    from scipy.optimize import linear_sum_assignment

    array = relative.to_numpy()
    cost = np.abs(array - 1) - np.abs(array)  # what pairing here adds to the RGA number; between -1 and 1
    rows, columns = linear_sum_assignment(cost + 2 * len(array) * (array <= 1e-12))
    return {relative.index[row]: relative.columns[column] for row, column in zip(rows, columns, strict=True)}
