"""The sparse chain rule, which large models get, against CasADi's own derivatives."""

import pickle

import numpy as np
import pyomo.environ as pyo
import pytest
from numpy.testing import assert_allclose
from scipy.sparse import coo_matrix

from plantopt.solvers._model import _graph
from plantopt.solvers._model._compile import CompiledModel

COUNT = 7
UNARY = [
    lambda a: -a,
    lambda a: a**3,
    lambda a: 0 * a + 1,
    lambda a: abs(a - 0.3),
    lambda a: pyo.exp(pyo.sin(a)),
    lambda a: pyo.log(1 + a * a),
    lambda a: pyo.sqrt(2 + pyo.cos(a)),
    lambda a: pyo.acos(pyo.tanh(a) / 2),
]
BINARY = [
    lambda a, b: a + b,
    lambda a, b: a - b,
    lambda a, b: a * b,
    lambda a, b: a / (1 + b * b),
    lambda a, b: (1 + a * a) ** pyo.tanh(b),
    lambda a, b: pyo.Expr_if(a <= b, a * b, pyo.sin(a)),
    lambda a, b: pyo.expr.MaxExpression((a, b)) * pyo.expr.MinExpression((a, 2 * b)),
]


def variables():
    m = pyo.ConcreteModel()
    m.x, m.p = pyo.Var(range(COUNT)), pyo.Param(initialize=0.7, mutable=True)
    return m, list(m.x.values())


def derivatives(monkeypatch, many_nodes, x, rows, z, travels=False):
    monkeypatch.setattr(_graph, "_MANY_NODES", many_nodes)
    model = CompiledModel([], decisions=x, outputs=[("row", each) for each in rows])
    graph, passive = pickle.loads(pickle.dumps(model.graph)) if travels else model.graph, model.current_passive()
    first, second = graph.jacobian, graph.hessian(tuple(range(len(rows))))
    jacobian = coo_matrix((first.nonzeros(z, passive), (first.rows, first.columns)), graph.shape)
    curvatures = second.nonzeros(z, passive, np.cos(np.arange(len(rows))))
    return jacobian, coo_matrix((curvatures, (second.rows, second.columns)), (COUNT, COUNT)).toarray()


@pytest.mark.parametrize("seed", range(12))
def test_random_expressions_that_share_their_parts(monkeypatch, seed):
    random, (m, x) = np.random.default_rng(seed), variables()
    made = [*x, m.p * x[0], sum(x)]
    for _ in range(60):
        a, b = (made[i] for i in random.choice(len(made), 2, replace=False))
        made.append(pyo.sin(random.choice(UNARY)(a)) if random.random() < 0.4 else random.choice(BINARY)(a, b))
    rows, z = [*made[-25:], made[-1], x[2], m.p, 3.0], random.uniform(0.1, 0.9, COUNT)
    own = derivatives(monkeypatch, 0, x, rows, z, travels=bool(seed % 2))
    theirs = derivatives(monkeypatch, 10**9, x, rows, z)
    assert np.array_equal(own[0].coords, theirs[0].coords)
    assert np.abs(theirs[1]).max() > 0.1
    assert_allclose(own[0].data, theirs[0].data, rtol=1e-10, atol=1e-12, equal_nan=False)
    assert_allclose(own[1], theirs[1], rtol=1e-10, atol=1e-11, equal_nan=False)


def test_an_undefined_branch_that_is_not_taken_does_not_spoil_the_jacobian(monkeypatch):
    _, x = variables()
    shared = sum(pyo.sqrt(each) for each in x)
    row = pyo.Expr_if(x[0] >= 0, shared * pyo.exp(shared), 3 * x[0] + x[1] ** 2)
    jacobian, _ = derivatives(monkeypatch, 0, x, [row], np.full(COUNT, -1.0))
    assert jacobian.toarray().tolist() == [[3, -2, 0, 0, 0, 0, 0]]


def test_a_function_with_no_rule_is_left_to_casadi(monkeypatch):
    _, x = variables()
    jacobian, hessian = derivatives(monkeypatch, 0, x, [pyo.atan(x[0])], np.ones(COUNT))
    assert (jacobian.data.tolist(), hessian[0, 0]) == ([0.5], -0.5)
