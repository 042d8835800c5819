"""Small plants whose answers can be worked out by hand."""

import pyomo.environ as pyo

import plantopt as po


def model(variables, **parameters):
    m = pyo.ConcreteModel()
    for name in variables.split():
        m.add_component(name, pyo.Var(initialize=0.5))
    for name, number in parameters.items():
        m.add_component(name, pyo.Param(initialize=number, mutable=True))
    return m


def plant(m, cost, inputs="u", measurements=None, **limits):
    """Every Param is a disturbance with a span of 0.1, and every variable a measurement."""
    variables = {each.name: each for each in m.component_objects(pyo.Var)}
    return po.Plant(
        m,
        cost=cost,
        inputs={name: variables[name] for name in inputs.split()},
        disturbances={each.name: po.Disturbance(each, span=0.1) for each in m.component_objects(pyo.Param)},
        limits=limits,
        measurements=measurements or {name: po.Measurement(each, 0.01) for name, each in variables.items()},
    )


def halvorsen(**limits):
    """J = (u - d)^2, with the four measurements of Halvorsen et al. (2003)."""
    m = model("u", d=0.0)
    candidates = {"y1": 0.1 * (m.u - m.d), "y2": 20 * m.u, "y3": 10 * m.u - 5 * m.d, "y4": m.u}
    return po.Plant(
        m,
        cost=(m.u - m.d) ** 2,
        inputs={"u": m.u},
        disturbances={"d": po.Disturbance(m.d, span=1.0)},
        limits={name: po.Limit(m.u, **bounds) for name, bounds in limits.items()},
        measurements={name: po.Measurement(each, error=1.0) for name, each in candidates.items()},
    )


def curved(units=(1.0, 1.0, 1.0)):
    """Three inputs, two states and one active limit, with nothing linear. ``units`` rescales a, s and the cost."""
    m = model("a b c s t", d=1.0, e=0.5)
    m.a.value *= units[0]
    m.s.value *= units[1]
    a, s = m.a / units[0], m.s / units[1]
    m.first = pyo.Constraint(expr=s + 0.2 * s**3 == a * m.d + pyo.sin(m.b))
    m.second = pyo.Constraint(expr=pyo.exp(m.t) == 1 + m.c**2 + s**2 * m.e + 0.3 * m.b)
    cost = (a - 1) ** 2 + (m.b - m.d) ** 2 + (m.c - 2 * m.e) ** 2 + 0.3 * a * m.c + 0.2 * m.t * m.d - 0.5 * s
    return plant(m, units[2] * cost, "a b c", cap=po.Limit(s * m.e + m.t, upper=1.0))
