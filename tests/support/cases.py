"""A small case file, and ways to vary it."""

COLUMN = """\
format = 1
components = ["benzene", "toluene"]
properties = "ideal"

[units.feed]
type = "feed"
flow = "350 kmol/h"
composition = { benzene = 0.44, toluene = 0.56 }
temperature = "105 degC"
pressure = "101.3 kPa"

[units.column]
type = "column"
trays = 11
feeds = { feed = 7 }
pressure = "101.3 kPa"

[limits]
xD_min = "column.xD[benzene] >= 0.95"
xB_max = "column.bottoms.x[benzene] <= 5 %"
V_max = "column.boilup <= 490 kmol/h"
Qc_max = "column.condenser_duty <= 34 GJ/h"

[prices]
feed = "68 $/kmol"
column.distillate = "78 $/kmol"
column.bottoms = "66 $/kmol"
steam = "8 $/GJ"
cooling = "0.4 $/GJ"
"""


def written(folder, *changes, text=COLUMN, more=""):
    """The path of the case, with each (old, new) replaced once."""
    for old, new in changes:
        assert old in text
        text = text.replace(old, new, 1)
    (path := folder / "case.toml").write_text(text + more, encoding="utf-8")
    return path
