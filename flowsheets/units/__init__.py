"""Unit operations, as IDAES blocks that are joined by Arcs and initialise themselves."""

from plantopt.flowsheets.units._column import Column
from plantopt.flowsheets.units._feed import Feed

__all__ = ["Column", "Feed"]
