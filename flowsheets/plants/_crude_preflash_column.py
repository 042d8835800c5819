"""The crude unit with a preflash column before its furnace (Osuolale 2015, section 6.5)."""

from __future__ import annotations

from plantopt.flowsheets._petroleum import Assay
from plantopt.flowsheets._petroleum._crudes import OSUOLALE
from plantopt.flowsheets.plants._crude_unit import crude_unit
from plantopt.formulations._plant import Plant


def build(assay: Assay = OSUOLALE, cuts: int = 25, blend: Assay | None = None, blend_fraction: float = 0.0) -> Plant:
    return crude_unit("crude-preflash-column", "column", assay, cuts, blend, blend_fraction)
