"""Property models."""

from plantopt.flowsheets.thermo._activity import NRTL, ConstantVolatility, Ideal
from plantopt.flowsheets.thermo._cubic import SRK, PengRobinson
from plantopt.flowsheets.thermo._hypothetical import hypothetical
from plantopt.flowsheets.thermo._mixture import Mixture
from plantopt.flowsheets.thermo._oil import Petroleum
from plantopt.flowsheets.thermo._water import Water

__all__ = [
    "NRTL",
    "SRK",
    "ConstantVolatility",
    "Ideal",
    "Mixture",
    "PengRobinson",
    "Petroleum",
    "Water",
    "hypothetical",
]
