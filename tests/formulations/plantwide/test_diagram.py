from xml.etree import ElementTree

import pytest
from matplotlib.figure import Figure
from overlaps import crowded_instruments, overlaps

from plantopt.formulations._plantwide._diagram._grid import Box, Grid, Terminal
from plantopt.formulations._plantwide._diagram._instruments import LIMIT, Instrument
from plantopt.formulations._plantwide._diagram._sheet import Sheet
from plantopt.formulations._plantwide._drawing import diagram, diagram_figure
from plantopt.formulations._plantwide._topology import Topology

LARGER = ("recycle", "isomerization", "ethylbenzene", "hda", "heat-network-bypass", "side-draw-column")


@pytest.mark.parametrize("name", ["column-a", "cstr", *(pytest.param(each, marks=pytest.mark.slow) for each in LARGER)])
def test_every_loop_is_drawn_and_nothing_overlaps(built_in, name):
    topology = Topology(built_in(name))
    instruments = crowded_instruments(topology)
    sheet = Sheet(topology, instruments)
    assert not sheet.unrouted and len(sheet.signals) == len(instruments) and len(sheet.valves) == len(topology.valves)
    assert overlaps(diagram_figure(topology, instruments, Figure())) == []


def test_the_check_sees_an_overlap(column_a):
    figure = diagram_figure(Topology(column_a), (), Figure())
    first, second = figure.axes[0].texts[:2]
    second.set_position(first.get_position())
    assert overlaps(figure) == [f"{first.get_text()} over {second.get_text()}"]


def test_a_column_has_its_condenser_drum_and_reboiler(column_a):
    assert sorted(shape for shape, _ in Sheet(Topology(column_a), ()).bodies) == ["column", "heater", "heater", "tube"]


def test_overrides_reach_their_valve_through_selectors_with_the_low_one_last(column_a):
    topology = Topology(column_a)
    valve = topology.valves[0]
    selects = ["", "max", "min", "min", "min"]
    own = [Instrument(f"TC{n}", "TC", LIMIT, valve, ("column", 8 * n), each) for n, each in enumerate(selects)]
    sheet = Sheet(topology, own)

    def passed(tag):
        moved = sheet.bubbles[tag][0].moves
        return "" if moved is valve else sheet.bubbles[moved][0].letters + passed(moved)

    assert [passed(each.tag) for each in own] == ["><<", "><<", "<<", "<<", "<"] and not sheet.unrouted
    assert overlaps(diagram_figure(topology, own, Figure())) == []


def test_users_words_are_drawn_as_they_are(column_a):
    topology, words = Topology(column_a), ["$\\oops{$", "<b>WWWWWWWWWWWW</b>"]
    own = [Instrument(f"FF{n}", "FF", LIMIT, topology.valves[n], caption=each) for n, each in enumerate(words)]
    figure = diagram_figure(topology, own, Figure())
    assert overlaps(figure) == []
    assert set(words) <= {each.get_text().replace("\\$", "$") for each in figure.axes[0].texts}


def test_a_line_goes_round_a_wall_and_gives_up_at_a_closed_one():
    grid = Grid(20, 20)
    grid.fill(Box(10, 0, 10, 15))
    path, _ = grid.route([Terminal(3, 5, 1, 0)], [Terminal(16, 5, -1, 0)])
    assert (path[0], path[-1], len(path)) == ((3, 5), (16, 5), 6) and max(y for _, y in path) > 15
    grid.fill(Box(10, 0, 10, 19))
    assert grid.route([Terminal(3, 2, 1, 0)], [Terminal(16, 2, -1, 0)]) is None


def test_a_split_range_has_a_line_to_each_leg(column_a):
    topology = Topology(column_a)
    legs = [Instrument(f"SR{n}", "SR", LIMIT, topology.valves[n], caption="0 to 50 %") for n in (1, 2)]
    own = [Instrument("TC1", "TC", LIMIT, ("SR1", "SR2"), ("column", 20)), *legs]
    sheet = Sheet(topology, own)
    centres = {sheet.bubbles[each.tag][1] for each in legs}
    assert {end.out(-2) for *_, end in sheet.signals} >= centres and len(sheet.signals) == 4
    assert overlaps(diagram_figure(topology, own, Figure())) == []


def test_the_svg_is_well_formed_and_has_users_words_as_text(column_a):
    topology = Topology(column_a)
    own = [Instrument("FF1", "FF", LIMIT, topology.valves[0], caption="<script>&\x07</text>")]
    found = ElementTree.fromstring(diagram(topology, own).svg())
    assert {each.tag.rpartition("}")[2] for each in found} == {"path", "text"}
    assert "<script>& </text>" in [each.text for each in found]
