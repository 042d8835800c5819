import re
from dataclasses import replace

import pandas as pd
import pytest
from pytest import approx
from toys import model

import plantopt as po
from plantopt.formulations._design._loop_list import setpoint_text
from plantopt.formulations._design._summary import summary

CASE = """
format = 1
properties = "constant-volatility"
components = { A = { volatility = 3 }, B = { volatility = 1 } }
[units.feed]
type = "feed"
flow = "100 kmol/h"
composition = { A = 0.5, B = 0.5 }
vapor_fraction = 0
[units.still]
type = "column"
trays = 10
feeds = { feed = 5 }
[limits]
top = "still.distillate.x[A] >= 95 %"
bottom = "still.bottoms.x[A] <= 5 %"
flooding = "still.boilup <= 200 kmol/h"
[prices]
still.distillate = "2 $/kmol"
steam = "5 $/GJ"
cooling = 0
"""


@pytest.fixture(scope="module")
def column(column_a):
    return summary(po.design(column_a, best=1, quick=True))


def test_the_bottleneck_and_its_worth_by_hand():
    """Each unit of feed earns 5 - 2 and takes 2 of a capacity of 3. So the most is 1.5, and 0.03 more earns 0.045."""
    m = model("u", d=1.0)
    plant = po.Plant(
        m,
        cost=m.u - 5 * m.d,
        cost_unit="$/h",
        inputs={"u": m.u},
        disturbances={"feed": po.Disturbance(m.d, 0.1)},
        limits={"cap": po.Limit(m.u, upper=3, description="steam"), "spec": po.Limit(m.u - 2 * m.d, lower=0)},
        throughput="feed",
    )
    text = " ".join(" ".join(each) for each in summary(po.design(plant, quick=True)).facts)
    assert "when feed is 1.5, 50 % above today's." in text
    assert "It is set by the limit on the steam (3), along with the limit spec." in text
    assert "profit is 4.5 $/h, against 3 today" in text
    assert "Easing that limit by 0.03 adds about 0.015 and gains 0.045 $/h" in text


def test_loops_have_plain_names_and_an_unproved_structure_says_so(column):
    assert {"column reflux drum level", "column base level", "column pressure"} <= set(column.loops.table["Holds"])
    assert column.facts[-1][0] == "Not proved:" and "for 1.2 kmol/min alone" in column.facts[-1][1]


def test_a_long_list_of_loops_is_cut_and_a_warning_never_is(column):
    loops = replace(column.loops, table=pd.concat([column.loops.table] * 10), instruments=column.loops.instruments * 10)
    text = "\n".join(replace(column, loops=loops, warnings=("A price is a guess.",)).text(80))
    assert len(text.split()) == approx(235, abs=10) and max(map(len, text.splitlines())) <= 80
    assert "more loops." in text and text.endswith("Warning: A price is a guess.")


def test_many_warnings_lose_their_remedies_and_are_then_counted(column):
    warning = "Tray 3 is dry. " + "Raise the reflux. " * 9
    few, many = ("\n".join(replace(column, warnings=(warning,) * count).text(100)) for count in (4, 40))
    assert few.count("Warning: Tray 3 is dry.") == 4 and "Raise" not in few
    assert f"Read the report for {40 - many.count('Warning:')} more warnings." in many and len(many.split()) < 245


def test_a_case_files_dotted_names_are_put_into_words(tmp_path):
    (path := tmp_path / "case.toml").write_text(CASE)
    design = po.design(po.load(path), best=1, quick=True)
    text = " ".join(" ".join(summary(design).text(200)).split())
    assert "when the feed flow is" in text and "the limit on the still boil-up flow (200 kmol/h)" in text
    assert "mole fraction of A in still distillate" in text and not re.search(r"(feed|still)\.\w", text)


@pytest.mark.parametrize(
    ("number", "unit", "text"),
    [
        (96.8734, "°C", "96.9 °C"),
        (0.99951234, "", "0.99951"),
        (0.95, "", "0.95"),
        (0.0041412, "", "0.00414"),
        (99.987, "%", "99.987 %"),
        (101325.0, "Pa", "101.3 kPa"),
        (480.2345, "kmol/h", "480.2 kmol/h"),
    ],
)
def test_setpoints_have_an_instruments_digits(number, unit, text):
    assert setpoint_text(number, unit) == text
