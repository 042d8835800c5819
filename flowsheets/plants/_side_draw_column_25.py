"""The taller design of the column with a side draw: Osuolale (2015), section 5.5.3."""

from plantopt.flowsheets.plants._side_draw_column import side_draw_column
from plantopt.formulations._plant import Plant


def build() -> Plant:
    return side_draw_column("side-draw-column-25", stages=25, feed_stage=7, draw_stage=17)  # published
