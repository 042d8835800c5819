"""Property models."""

from plantopt.flowsheets.thermo._mixture import NRTL, ConstantVolatility, Ideal, Mixture

__all__ = ["NRTL", "ConstantVolatility", "Ideal", "Mixture"]
