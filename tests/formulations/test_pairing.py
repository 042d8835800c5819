import numpy as np
import pandas as pd
import pytest
from pytest import approx

import plantopt as po
from plantopt.formulations._pairing import best_pairing


@pytest.mark.parametrize(
    ("gains", "published"),
    [
        ([[0.259, -1.109], [0.114, -2.196]], 1.2858),
        ([[-2.42, 1.36], [-1.19, -1.0]], 0.5992),
        ([[1.45, 1.08], [-1.1, 2.19]], 0.7277),
        ([[1.34, 2.16], [1.07, 2.83]], 2.5606),
    ],
)
def test_osuolales_relative_gains(gains, published):
    assert po.rga(gains).iloc[0, 0] == approx(published, abs=5e-5)


def test_the_rga_keeps_labels_and_ignores_units():
    G = pd.DataFrame(np.random.default_rng(0).normal(size=(3, 3)), list("abc"), list("uvw"))
    rescaled = po.rga(G.mul([1e-9, 1, 1e9], axis=0).mul([1e7, 1e-7, 1], axis=1))
    assert rescaled.loc["b", "w"] == approx(po.rga(G).loc["b", "w"])
    assert [*rescaled.sum(axis=0), *rescaled.sum(axis=1)] == approx([1] * 6)


def test_a_matrix_that_is_not_square():
    assert po.rga([[3.0, 4.0]]).iloc[0].to_list() == approx([9 / 25, 16 / 25])
    assert po.rga([[3.0], [4.0]]).iloc[:, 0].to_list() == approx([9 / 25, 16 / 25])


def test_pairing_avoids_negative_relative_gains():
    # Skogestad and Postlethwaite's example, whose second row has one positive relative gain.
    G = [[10.2, 5.6, 1.4], [15.5, -8.4, -0.7], [18.1, 0.4, 1.8]]
    assert best_pairing(po.rga(G)) == {"y1": "u2", "y2": "u1", "y3": "u3"}
    assert best_pairing(po.rga([[1.0, 2.0], [3.0, 4.0]])) == {"y1": "u2", "y2": "u1"}


@pytest.mark.parametrize(
    ("gains", "message"),
    [
        ([[1, 2], [2, 4]], "singular: y1, y2 move together"),
        ([[1, 2], [0, 0]], "singular: y2 has no gain"),
        ([[1, np.nan], [2, 4]], r"blank or infinite entry at \(1, 2\)"),
        ([[1, "x"], [2, 4]], "real numbers"),
        ([1, 2], "rows and columns"),
    ],
)
def test_bad_matrices(gains, message):
    with pytest.raises(po.InputError, match=message):
        po.rga(gains)
