"""Draw the manual's pictures with plantopt itself, from the files on the guide's pages.

python docs/tools/draw_pictures.py                  # all of them
python docs/tools/draw_pictures.py crude splitter   # some groups; that of the report needs Chromium
"""

from __future__ import annotations

import contextlib
import io
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import matplotlib
from _pages import DOCS
from matplotlib.figure import Figure
from PIL import Image
from run_guide import GUIDE, follow

import plantopt as po
from plantopt.formulations._design._loop_list import loops_of_scheme
from plantopt.formulations._plantwide._drawing import diagram_figure

PICTURES = DOCS / "pictures"
DOTS_PER_INCH, COLOURS = 90, 128  # enough to read, in files of some tens of kB
SCREEN = (1240, 960)

Pictures = Iterator[tuple[str, Figure | Image.Image]]


def ideas() -> Pictures:
    column = po.load("column-a")
    yield "column-a-regions", po.regions(column, {"F": (0.5, 1.6)}).plot()
    yield "column-a-map", po.regions(column, {"F": (0.5, 1.6), "pV": (0.001, 0.03)}).plot()
    yield "column-a-loss", po.loss_profile(po.optimize(column), [["V"], ["V/F"], ["T10"]]).plot()
    yield "column-exergy", po.exergy(po.optimize(po.load("benzene-toluene"))).plot()


def splitter() -> Pictures:
    plant = po.load("splitter.toml")
    yield "splitter-regions", po.regions(plant, {"feed.mass_flow": (6, 24)}).plot()
    model = po.dynamics(po.optimize(plant))
    pairs = {"top_purity": "column.reflux", "column.T[22]": "column.boilup"}
    run = model.run(po.tune(model, pairs, "blt", dead_time=1), po.Step("feed.mass_flow", 1.2, time=10), duration=300)
    yield "splitter-step", run.plot([*pairs, *pairs.values()])


def plant() -> Pictures:
    design = po.design(po.load("plant.toml"))
    loops = loops_of_scheme(design.scheme)
    yield "plant-regions", design.chart.plot()
    yield "plant-scheme", diagram_figure(loops.topology, loops.instruments)
    yield "plant-ramp", design.scheme.plot()


def crude() -> Pictures:
    yield "crude-cuts", po.read_assay("examples/assay.csv").characterize(10).plot()
    yield "crude-exergy", po.exergy(po.optimize(po.load("crude.toml"))).plot()


def drum() -> Pictures:
    yield "drum-regions", po.regions(po.load("drum.py"), {"F": (20, 100)}).plot()


def report() -> Pictures:
    browser = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if browser is None:
        raise SystemExit("The picture of the report needs Chromium on the PATH.")
    page, shot = po.write_report(po.design(po.load("splitter.toml")), "report").resolve(), Path("report.png").resolve()
    options = ["--headless", "--no-sandbox", "--hide-scrollbars", f"--user-data-dir={shot.parent / 'browser'}"]
    options += ["--disable-background-networking", "--window-size={},{}".format(*SCREEN), f"--screenshot={shot}"]
    subprocess.run([browser, *options, page.as_uri()], check=True, capture_output=True)
    yield "report", Image.open(shot)


GROUPS = {group.__name__: group for group in (ideas, splitter, plant, crude, drum, report)}


def save(name: str, picture: Figure | Image.Image) -> None:
    if isinstance(picture, Figure):
        picture.savefig(drawn := io.BytesIO(), format="png", dpi=DOTS_PER_INCH, facecolor="white")
        picture = Image.open(drawn)
    few_colours = picture.convert("RGB").quantize(COLOURS, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE)
    few_colours.save(path := PICTURES / f"{name}.png", optimize=True)
    print(f"{path.name}: {path.stat().st_size // 1000} kB", flush=True)


def main(groups: list[str]) -> None:
    if unknown := set(groups) - GROUPS.keys():
        raise SystemExit(f"No group is called {', '.join(sorted(unknown))}. The groups are {', '.join(GROUPS)}.")
    matplotlib.use("agg")
    PICTURES.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        for page in GUIDE:
            list(follow(page, Path(scratch), run=False))
        for group in groups or GROUPS:
            for name, picture in GROUPS[group]():
                save(name, picture)


if __name__ == "__main__":
    main(sys.argv[1:])
