import csv
import errno
import json
import os
from html.parser import HTMLParser

import pytest
from toys import halvorsen, model

import plantopt as po

HOSTILE = ["<script>alert(1)</script>", "=1+1", "$\\oops{$", "@温度"]


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.addresses, self.text = [], [], ""
        self.anchors, self.plots = set(), []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]
        self.anchors |= {value for name, value in attributes if name == "id"}
        self.plots += [json.loads(value) for name, value in attributes if name == "data-plot"]

    def handle_data(self, data):
        self.text += data


@pytest.fixture(scope="module")
def design():
    m = model("u", d=1.0)
    plant = po.Plant(
        m,
        name=HOSTILE[0],
        cost=(m.u - m.d) ** 2,
        cost_unit="$ or $",
        inputs={HOSTILE[2]: m.u},
        disturbances={HOSTILE[3]: po.Disturbance(m.d, 0.2)},
        limits={HOSTILE[0]: po.Limit(m.u, upper=1.5)},
        measurements={HOSTILE[1]: po.Measurement(m.u - 0.9 * m.d, 0.01, description=HOSTILE[0])},
        throughput=HOSTILE[3],
    )
    return po.design(plant)


def test_the_page_is_offline_and_opens_with_the_recommendation(design, tmp_path):
    page = Page(po.write_report(design, tmp_path))
    assert all(address.startswith(("data:", "#")) or (tmp_path / address).is_file() for address in page.addresses)
    assert {address[1:] for address in page.addresses if address.startswith("#")} <= page.anchors
    assert page.tags.index("section") < page.tags.index("nav") < page.tags.index("figure")
    assert all(paragraph in page.text for paragraph in design.recommendation)


def test_users_text_stays_text(design, tmp_path):
    page = Page(po.write_report(design, tmp_path))
    assert page.tags.count("script") == 1 and all(name in page.text for name in HOSTILE)
    labels = [plot[key] for plot in page.plots for key in ("title", "xlabel", "ylabel")]
    drawn = " ".join(labels + [line["name"] for plot in page.plots for line in plot["lines"]])
    assert all(name in drawn for name in HOSTILE)
    cells = [
        cell
        for path in tmp_path.glob("*.csv")
        for row in csv.reader(path.read_text("utf-8-sig").splitlines())
        for cell in row
    ]
    assert {"'=1+1", "'@温度"} <= set(cells) and not [cell for cell in cells if cell.startswith(("=", "@"))]
    assert "<script>" not in design._repr_html_()


def test_the_page_has_a_section_for_each_mode_and_a_row_for_each_region(tmp_path):
    """Each input follows d up to its cap, so the regions change at the caps. The two that are close share a mode."""
    m = model("u0 u1 u2 u3", d=1.0)
    inputs = {f"u{k}": m.component(f"u{k}") for k in range(4)}
    plant = po.Plant(
        m,
        cost=sum((u - m.d) ** 2 for u in inputs.values()) - 100 * m.d,
        inputs=inputs,
        disturbances={"d": po.Disturbance(m.d)},
        limits={f"cap{k}": po.Limit(inputs[f"u{k}"], upper=cap) for k, cap in enumerate([2, 3, 3.1, 4.2])},
        measurements={f"gap_{name}": po.Measurement(u - m.d, error=0.01) for name, u in inputs.items()},
    )
    page = Page(po.write_report(po.design(plant, {"d": (0.5, 5)}, best=1), tmp_path))
    assert "4 operating modes for its 5 regions, and changes at 2, 3.1 and 4.2" in page.text
    assert {each for each in page.anchors if each.startswith("mode")} == {f"mode-{n}" for n in (1, 2, 3, 4)}
    assert [number for _, number in page.plots[0]["above"]] == ["1", "2", "3", "4"]
    assert len((tmp_path / "regions.csv").read_text("utf-8-sig").splitlines()) == 1 + 5


def test_a_second_report_replaces_its_own_files_only(design, tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    po.write_report(design, tmp_path)
    names = sorted(os.listdir(tmp_path))
    assert "y3" in po.write_report(po.design(halvorsen()), tmp_path).read_text(encoding="utf-8")
    assert sorted(os.listdir(tmp_path)) == names and (tmp_path / "notes.txt").read_text() == "mine"


@pytest.mark.parametrize(
    ("step", "error", "raised"),
    [
        ("fsync", OSError(errno.ENOSPC, "No space left on device"), po.InputError),
        ("replace", PermissionError(errno.EACCES, "In use"), po.InputError),
        ("replace", KeyboardInterrupt(), KeyboardInterrupt),
    ],
)
def test_a_failure_while_writing_leaves_the_folder_as_it_was(design, tmp_path, monkeypatch, step, error, raised):
    (tmp_path / "report.html").write_text("earlier")
    real, calls = getattr(os, step), []

    def fails_the_third_time(*arguments):
        calls.append(arguments)
        if len(calls) == 3:
            raise error
        return real(*arguments)

    monkeypatch.setattr(os, step, fails_the_third_time)
    with pytest.raises(raised):
        po.write_report(design, tmp_path)
    assert {each.name: each.read_text() for each in tmp_path.iterdir()} == {"report.html": "earlier"}
