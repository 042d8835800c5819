"""The taller design of the column with a side draw: Osuolale (2015), section 5.5.3."""

from plantopt.flowsheets.plants import _parts as parts
from plantopt.flowsheets.plants._side_draw_column import side_draw_column
from plantopt.formulations._plant import Plant


def build(trays: int = 23, feed_tray: int | None = None, draw_tray: int | None = None) -> Plant:
    feed_tray, draw_tray = parts.tray(feed_tray, trays, 6, of=23), parts.tray(draw_tray, trays, 16, of=23)  # published
    return side_draw_column("side-draw-column-25", trays + 2, feed_tray + 1, draw_tray + 1)
