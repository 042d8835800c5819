import pyomo.environ as pyo
import pytest
from pytest import approx
from toys import curved, halvorsen, model, plant

import plantopt as po


def loops(region):
    return region.to_frame()[["controlled", "kind", "input"]].to_numpy().tolist()


def test_column_a(column_a):
    lines = []
    design = po.design(column_a, progress=lines.append)
    free, saturated = design.regions
    assert free.optimum["F"] == approx(1.2) and len(lines) == 5
    assert loops(saturated)[:2] == [["V_max", "saturated", "V"], ["xD_min", "limit", "L"]]
    top = free.ranking.iloc[0]
    assert top["worst_case"] == approx(po.loss(po.local_model(free.optimum), free.cvs).worst_case)
    by_hand = po.nonlinear_loss(free.optimum, free.cvs, free.scenarios[["F", "zF", "pV", f"{free.cvs[0]}.error"]])
    assert top["nonlinear_worst"] == approx(by_hand["loss"].max()) and top["infeasible"] == 0
    assert free.scenarios["F"].max() < free.upper
    assert free.rga.to_numpy() == approx(po.rga(po.gains(free.optimum, outputs=["xD", *free.cvs])).to_numpy())
    assert "bottleneck is at F = 1.466 kmol/min, 22% above" in design.recommendation[2]


def test_a_nominal_throughput_beyond_the_bottleneck_is_said_to_be(column_a):
    assert "BELOW its present value" in po.design(column_a, at={"F": 1.6}, best=1).recommendation[2]


def test_the_advice_says_where_more_throughput_stops_paying():
    m = model("u", d=2.0)
    design = po.design(
        plant(m, (m.u - m.d) ** 2 - 2 * m.d, cap=po.Limit(m.u, upper=2), need=po.Limit(m.d, upper=3.5)), {"d": (0, 4)}
    )
    assert design.recommendation[-2].endswith("The cost is least before that, near 3.")


def test_the_advice_passes_over_a_sliver_of_a_region():
    m = model("u v", d=1.0)
    limits = {"first": po.Limit(m.u, upper=2), "second": po.Limit(m.v, upper=2.001)}
    design = po.design(plant(m, (m.u - m.d) ** 2 + (m.v - m.d) ** 2, "u v", **limits), {"d": (1, 3)})
    assert design.recommendation[1].endswith("This region is too narrow to need a structure of its own.")
    assert "Keep u at its limit, 2." in design.recommendation[2] and len(design.regions[1].to_frame()) == 2


def test_a_plant_with_no_throughput_is_designed_at_its_optimum():
    design = po.design(halvorsen())
    (region,) = design.regions
    assert design.chart is None and region.cvs == ("y3",)
    assert region.ranking["nonlinear_worst"].to_list() == approx([0.25, 1, 1, 100])
    assert region.unattended_loss == approx(1)
    assert "Use u to hold y3 at 0" in design.recommendation[0]


def test_every_structure_is_square_and_uses_each_input_once():
    (region,) = po.design(curved(), {"d": (0.5, 2)}, best=2).regions
    assert sorted(region.to_frame()["input"]) == ["a", "b", "c"] and (region.to_frame()["relative_gain"] > 0).all()


def test_bounds_and_the_models_own_inequalities_are_paired_too():
    m = model("u v x", d=1.0)
    m.u.setub(0.25)
    m.link = pyo.Constraint(expr=m.x == m.u + 2 * m.v)
    m.cap = pyo.Constraint(expr=m.x <= 1)
    (region,) = po.design(plant(m, (m.u - 3) ** 2 + (m.v - m.d) ** 2, "u v")).regions
    assert loops(region) == [["u.ub", "saturated", "u"], ["cap", "limit", "v"]]


@pytest.mark.parametrize(
    ("cost", "note"), [(lambda m: (m.u - m.d) ** 2, "not unique"), (lambda m: m.u**2 + m.v**2, "no measurements")]
)
def test_a_region_that_cannot_be_decided_says_why(cost, note):
    m = model("u v", d=1.0)
    measurements = {"u": m.u, "v": m.v} if note == "not unique" else {}
    design = po.design(po.Plant(m, cost(m), {"u": m.u, "v": m.v}, measurements=measurements))
    assert note in design.regions[0].note and note in design.recommendation[0] and design.to_frame().empty
