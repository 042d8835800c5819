"""Crude oil: assays, their cuts, and the quality of products."""

from plantopt.flowsheets._petroleum._assay import Assay
from plantopt.flowsheets._petroleum._cuts import Cuts
from plantopt.flowsheets._petroleum._quality import Quality

__all__ = ["Assay", "Cuts", "Quality"]
