"""The layout of the tables on the page of whole plants in closed loop. Our own figures are never typed here."""

from __future__ import annotations

import pandas as pd
from _pages import markdown_table
from _study_tables import Results, cell, table, written

PAGE = "dynamic-studies.md"
RAMPED = {  # and the feed in the paper
    "recycle": ("V2, in 1000 min", "100 to 188.7"),
    "isomerization": ("Furnace, T37 - T32, then V2/B1, in 33 h", "263.1 to about 334"),
    "ethylbenzene": ("V1, at 40 kmol/h per hour", "630 to 970"),
}
TOTALS = [
    ("Benzene", "benzene", "Dyn2"),
    ("Furnace", "Q_furnace", "Dyn2"),
    ("Cooler", "Q_cooler", "Dyn2"),
    ("Compressor", "W", "Dyn2"),
    ("Furnace", "Q_furnace", "Dyn4"),
]
CHOICES = {"BP1": "Hot, hot", "BP2": "Hot, cold", "BP3": "Cold, cold", "BP4": "Cold, hot"}
TESTS = ["Cold test", "Hot test", "Flow test"]


def pairs(frame: pd.DataFrame, form: str) -> list[str]:
    """A cell for each row, with the thesis's figure and then ours."""
    return [f"{cell(theirs, form)}, {cell(ours, form)}" for theirs, ours in frame.to_numpy()]


@table("recycle_dynamics", page=PAGE)
def bottleneck_ramps(found: Results) -> str:
    header = ["Plant", "Ramped", "Feed in the paper, kmol/h", "In the run", "Steady bottleneck"]
    rows = []
    for name, row in found["ramps"].iterrows():
        feeds = f"{row.first_feed:.1f} to {row.feed_at_the_top:.1f}", f"{row.steady_bottleneck:.1f}"
        rows.append([f"`{name}`", *RAMPED[name], *feeds, cell(row.worst_impurity, 2)])
    return markdown_table([*header, "Worst impurity, over its limit"], rows)


@table("recycle_dynamics", page=PAGE)
def staggered_overrides(found: Results) -> str:
    rows = ([event, *(f"{each / 60:.1f}" for each in row)] for event, row in found["overrides"].iterrows())
    return written(["", "From, h", "Until, h"], rows)


@table("recycle_dynamics", page=PAGE)
def bottleneck_upsets(found: Results) -> str:
    upsets = {"recycle": "Fresh B's meter", "isomerization": "Isobutane in the feed"}
    rows = []
    for (name, size), row in found["upsets"].iterrows():
        figures = f"{row.level_swing:.1f}", f"{row.worst_impurity:.2f}", f"{row.last_feed:.1f}"
        rows.append([f"`{name}`", f"{upsets[name]}, {size}", *figures])
    header = ["Plant", "Upset", "Level's swing, %", "Worst impurity, over its limit", "Last feed, kmol/h"]
    return markdown_table(header, rows)


@table("recycle_dynamics", page=PAGE)
def cost_at_the_feed(found: Results) -> str:
    rows = []
    for name, row in found["throughput-at-the-feed"].iterrows():
        own = row.filter(like="_back_off_percent").dropna()
        back_offs = ", ".join(f"{valve.partition('_')[0]} {size:.1f}" for valve, size in own.items())
        lost = f"{row.throughput_lost_percent:.1f}", f"{row.profit_lost_percent:.1f}"
        rows.append([f"`{name}`", back_offs, *lost, row.paper])
    return markdown_table(["Plant", "Back-offs, %", "Throughput lost, %", "Profit lost, %", "Paper"], rows)


@table("hda_dynamics", page=PAGE)
def hda_drift(found: Results) -> str:
    frame = found["drift"]["T_inlet"]
    rows = ([step, *pairs(own, ".0f")] for step, own in frame.groupby("step"))
    return written(["Drift", *frame.index.unique("structure")], rows)


@table("hda_dynamics", page=PAGE)
def hda_totals(found: Results) -> str:
    frame = found["totals"]
    rows = ([f"{words}, {step}", *pairs(frame[name].xs(step, level="step"), ".2f")] for words, name, step in TOTALS)
    return written(["Change in the five-hour total, %", *frame.index.unique("structure")], rows)


@table("hda_dynamics", page=PAGE)
def hda_rankings(found: Results) -> str:
    sums = {"loops": "Loops' own errors", "nominal": "Deviations from the start"}
    orders = found["rankings"][["thesis", "thesis_without_flow_loops", "plantopt"]]
    rows = ([sums[kind], step, *(each.replace(" ", ", ") for each in row)] for (kind, step), row in orders.iterrows())
    return markdown_table(["Best first, by the sum of", "Step", "Thesis", "Thesis, less its flow loops", "Ours"], rows)


@table("hda_bypass", page=PAGE)
def hda_bypass_sums(found: Results) -> str:
    designs = found["bypasses"][["thesis_sum", "sum"]].groupby("design")
    rows = ([name, CHOICES[name], *pairs(own, ".0f")] for name, own in designs)
    return written(["Choice", "Bypasses, holds", *TESTS], rows)


@table("hda_bypass", page=PAGE)
def hda_size_sums(found: Results) -> str:
    designs = found["sizes"][["thesis_sum", "sum"]].groupby("design")
    return written(["Size, with BP3", *TESTS], ([name, *pairs(own, ".0f")] for name, own in designs))
