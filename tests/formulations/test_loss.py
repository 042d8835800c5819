"""Local loss, combinations, selection and scaled gains."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.linalg import sqrtm
from toys import curved, halvorsen

import plantopt as po


def matrices(seed, ny=7, nu=2, nd=3):
    rng = np.random.default_rng(seed)
    root = rng.normal(size=(nu, nu))
    return {
        "Gy": rng.normal(size=(ny, nu)),
        "Gyd": rng.normal(size=(ny, nd)),
        "Juu": root @ root.T + 0.1 * np.eye(nu),
        "Jud": rng.normal(size=(nu, nd)),
        "Wd": rng.uniform(0.5, 2, nd),
        "Wn": rng.uniform(0.05, 0.5, ny),
    }


def by_the_book(m, rows):
    """The formulas of Alstad et al. (2009), as they are written."""
    F = m["Gyd"] - m["Gy"] @ np.linalg.solve(m["Juu"], m["Jud"])
    Y, G = np.hstack([F[rows] * m["Wd"], np.diag(m["Wn"][rows])]), m["Gy"][rows]
    H = np.linalg.solve(Y @ Y.T, G).T
    M = sqrtm(m["Juu"]) @ np.linalg.inv(H @ G) @ H @ Y
    return np.linalg.norm(M, 2) ** 2 / 2, np.sum(M**2) / 2, np.sum(M**2) / (6 * Y.shape[1])


@pytest.fixture(scope="module")
def toy():
    return po.local_model(po.optimize(halvorsen()))


def test_halvorsens_published_losses(toy):
    table = po.select(toy)
    assert table["cvs"].to_list() == [("y3",), ("y2",), ("y4",), ("y1",)]
    assert table["worst_case"].to_list() == approx([0.26, 1.0025, 2, 100])
    assert po.loss(toy, ["y2", "y3"]).worst_case == approx(0.0406, abs=5e-5)
    assert po.loss(toy, ["y2", "y3"], method="nullspace").worst_case == approx(0.0425)
    assert po.loss(toy, ["y3"]).contributions.to_dict() == approx({"d": 0.25, "y3.error": 0.01})


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("size", [2, 3, 6])
def test_loss_and_selection_against_the_formulas(seed, size):
    m = matrices(seed)
    local = po.LocalModel(**m)
    book = {tuple(f"y{i + 1}" for i in rows): by_the_book(m, list(rows)) for rows in combinations(range(7), size)}
    for position, criterion in enumerate(("worst_case", "average")):
        table = po.select(local, size, 4, criterion)
        assert table["cvs"].to_list() == sorted(book, key=lambda cvs: book[cvs][position])[:4] and table["proved"].all()
        for row in table.itertuples():
            found = po.loss(local, row.cvs)
            assert (row.worst_case, row.average, row.average_uniform) == approx(book[row.cvs])
            assert (found.worst_case, found.average, found.average_uniform) == approx(book[row.cvs])
            assert po.loss(local, H=found.H.iloc[:, ::-1]).average == approx(found.average)


@pytest.mark.parametrize("seed", range(10))
def test_loss_is_unchanged_by_units_and_by_the_input_basis(seed):
    m, rng = matrices(seed), np.random.default_rng(100 + seed)
    m["Wn"][seed % 7] = 0.0
    y, d = 10 ** rng.uniform(-6, 6, 7), 10 ** rng.uniform(-6, 6, 3)
    T = rng.normal(size=(2, 2)) * 10 ** rng.uniform(-4, 4, 2)
    other = po.LocalModel(
        y[:, None] * m["Gy"] @ T,
        y[:, None] * m["Gyd"] / d,
        T.T @ m["Juu"] @ T,
        T.T @ m["Jud"] / d,
        m["Wd"] * d,
        m["Wn"] * y,
    )
    for criterion, size in (("worst_case", 2), ("average", 4), ("min_singular_value", 3)):
        first, second = (po.select(local, size, 5, criterion) for local in (po.LocalModel(**m), other))
        assert first["cvs"].to_list() == second["cvs"].to_list()
        assert second[criterion].to_list() == approx(first[criterion].to_list(), rel=1e-7)


def test_loss_does_not_depend_on_which_inputs_hold_the_limits():
    best = po.optimize(curved())
    losses = [
        po.loss(po.local_model(best, free), ["a", "c", "s"]).worst_case for free in (["a", "b"], ["b", "c"], ["s", "a"])
    ]
    assert losses == approx([po.loss(po.local_model(best), ["a", "c", "s"]).worst_case] * 3, rel=1e-9)


@pytest.mark.parametrize("size", [5, 7])
def test_the_null_space_method(size):
    m = matrices(1)
    local, names = po.LocalModel(**m), [f"y{i + 1}" for i in range(size)]
    found = po.loss(local, names, method="nullspace")
    assert (found.H @ local.F.loc[names]).to_numpy() == approx(0, abs=1e-12)
    # As the disturbances dwarf the errors, the exact method tends to it.
    assert found.average == approx(po.loss(po.LocalModel(**m | {"Wd": 1e4 * m["Wd"]}), names).average, rel=1e-5)
    assert found.average > po.loss(local, names).average
    assert po.loss(po.LocalModel(**m | {"Wn": np.zeros(7)}), names).worst_case == approx(0, abs=1e-20)
    assert all(1.0 in row for row in found.H.to_numpy())
    with pytest.raises(po.InputError, match="needs 5 independent measurements"):
        po.loss(local, names[:4], method="nullspace")


def test_a_price_is_beyond_the_null_space_method(column_a):
    with pytest.raises(po.InputError, match="responds to pV"):
        po.loss(po.local_model(po.optimize(column_a)), ["T5", "T10", "T30", "L", "D"], method="nullspace")


def test_a_measurement_that_repeats_an_active_limit_is_never_chosen(column_a):
    local = po.local_model(po.optimize(column_a))
    chosen = {cvs[0] for cvs in po.select(local, best=100)["cvs"]}
    assert set(local.measurements) - chosen == {"xD", "T41", "T40"}  # a total condenser ties both to xD
    with pytest.raises(po.InputError, match="singular"):
        po.loss(local, ["xD"])


def test_required_and_barred_measurements_and_the_time_limit():
    local = po.LocalModel(**matrices(2, ny=30))
    everything = po.select(local, 3, 5000)
    allowed = [cvs for cvs in everything["cvs"] if "y9" in cvs and not {"y1", "y2"} & set(cvs)]
    assert po.select(local, 3, 4, include=["y9"], exclude=["y1", "y2"])["cvs"].to_list() == allowed[:4]
    hurried = po.select(local, 12, time_limit=0)
    assert len(hurried) and not hurried["proved"].any()


def test_the_loss_curve_falls_to_the_loss_of_all_measurements():
    m = matrices(3, ny=10)
    table = po.loss_curve(po.LocalModel(**m)).to_frame()
    assert table.index.to_list() == [2, 3, 4, 5, 6, 7, 10] and table["worst_case"].is_monotonic_decreasing
    assert table.loc[10, "worst_case"] == approx(by_the_book(m, list(range(10)))[0])


def test_skogestads_spans_and_scaled_gains(toy):
    table = po.scaled_gains(toy).to_frame()
    assert table["span"].to_dict() == approx({"y1": 1, "y2": 21, "y3": 6, "y4": 2})
    published = {"y3": 10 / 6, "y2": 20 / 21, "y4": 0.5, "y1": 0.1}
    assert (table["scaled_gain"] * np.sqrt(2)).to_dict() == approx(published) and list(table.index) == list(published)
    ranking = po.select(toy, criterion="min_singular_value", use_hessian=False)
    assert ranking["min_singular_value"].to_list() == approx(list(published.values()))
    assert po.screen_and_pair(po.scaled_gains(toy))["cv"].to_list() == ["y3"]
    assert po.screen_and_pair(po.scaled_gains(toy), threshold=0.5)["cv"].to_list() == ["y2"]


def test_kiatpiriyas_screening_and_pairing():
    """Each candidate's largest entry in table 4.11 of the thesis, and its table 4.12."""
    kept = {"Y8": -0.571, "Y21": -0.101, "Y24": -0.497, "Y25": 0.809, "Y28": 0.182, "Y35": -0.504, "Y41": 0.141}
    kept |= {"Y48": -0.495, "Y60": 0.899}
    dropped = {"Y23": 1.060, "Y26": -2.595, "Y27": 2.015, "Y29": 2.423, "Y34": 1.051, "Y42": -3.347, "Y43": 1.223}
    dropped |= {"Y47": 1.063, "Y49": -3.083, "Y50": -2.729, "Y51": -3.613}
    gains = pd.DataFrame(
        {
            "U3": [-0.246, 0.776, 0.007, 0.623, 2.239, -0.028, 1.307, -0.268, -0.003],
            "U5": [0.195, -0.033, 0.107, -0.320, -0.144, 0.121, -0.110, 0.142, 0.076],
        },
        list(kept),
    ).reindex([*kept, *dropped], fill_value=9.0)  # not published, and large enough to win if they were kept
    loops = po.screen_and_pair(gains, pd.Series(kept | dropped).to_frame("d"))
    assert loops.attrs["kept"] == tuple(kept)
    assert loops[["input", "cv"]].to_numpy().tolist() == [["U3", "Y28"], ["U5", "Y25"]]


def test_the_examples_of_kiatpiriyas_appendix():
    def structures(gains, **options):
        loops = po.screen_and_pair(np.array(gains).T, **options)
        return [tuple(part["cv"]) for _, part in loops.groupby("alternative")]

    assert structures([[5, 5, 2], [1, 3, 4]]) == [("y1", "y3")]
    assert {("y1", "y2"), ("y2", "y1")} <= set(structures([[5, 4, 2], [4, 4, 3]], near=0.2))
    assert structures([[5, 5, 2], [2, 3, 4]], near=0.01) == [("y1", "y3"), ("y2", "y3")]


def labelled():
    m, y, u, d = matrices(4), list("abcdefg"), ["L", "V"], ["F", "z", "q"]
    axes = {"Gy": (y, u), "Gyd": (y, d), "Juu": (u, u), "Jud": (u, d), "Wd": (d,), "Wn": (y,)}
    return {key: (pd.DataFrame if len(axes[key]) == 2 else pd.Series)(m[key], *axes[key]) for key in m}


def test_labels_are_matched_whatever_their_order():
    m = labelled()
    turned = {key: each.iloc[::-1, ::-1] if each.ndim == 2 else each.iloc[::-1] for key, each in m.items()}
    mixed = po.LocalModel(**turned | {"Gy": m["Gy"], "Wd": m["Wd"].to_dict()})
    assert po.loss(mixed, ["a", "c", "f"]).average == approx(by_the_book(matrices(4), [0, 2, 5])[1])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda m: {"Juu": -m["Juu"]}, "Juu is indefinite"),
        (lambda m: {"Juu": [[1, 2], [2, 1]]}, "indefinite.*along L, V"),
        (lambda m: {"Juu": [[1, 0], [0, 0]]}, "singular.*flat along V"),
        (lambda m: {"Juu": [[2, 1], [0, 2]]}, "not symmetric"),
        (lambda m: {"Jud": m["Jud"].rename(columns={"z": "zF"})}, "Jud and Gyd do not match.*Did you mean 'z'"),
        (lambda m: {"Wn": m["Wn"].rename({"b": "a"})}, "label 'a' more than once"),
        (lambda m: {"Gyd": m["Gyd"].T}, "Gyd has the shape .3, 7.*7 measurements by 3 disturbances"),
        (lambda m: {"Wn": -m["Wn"]}, "negative for a"),
        (lambda m: {"Gy": m["Gy"].mask(m["Gy"] == m["Gy"].loc["c", "V"])}, r"blank or infinite entry at \(c, V\)"),
        (lambda m: {"Gy": np.zeros((7, 0))}, "no free degrees of freedom"),
    ],
)
def test_bad_matrices(change, message):
    with pytest.raises(po.InputError, match=message):
        po.LocalModel(**labelled() | change(labelled()))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda local: po.select(local, 1), "need at least 2"),
        (lambda local: po.select(local, 8), "8 measurements from 7"),
        (lambda local: po.select(local, best=0), "best must be a whole number"),
        (lambda local: po.select(local, criterion="worst"), "Did you mean 'worst_case'"),
        (lambda local: po.select(local, include=["a"], exclude=["a"]), "in both"),
        (lambda local: po.select(local, include=["a", "b", "c"]), "more than the size"),
        (lambda local: po.select(local, exclude=["A"]), "Did you mean 'a'"),
        (lambda local: po.loss(local, ["a"]), "Too few"),
        (lambda local: po.loss(local, ["a", "a"]), "more than once"),
        (lambda local: po.loss(local, ["a", "b"], H=[[1, 1], [2, 2]]), "singular"),
    ],
)
def test_bad_questions(call, message):
    with pytest.raises(po.InputError, match=message):
        call(po.LocalModel(**labelled()))
