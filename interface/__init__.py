"""Bottlenecks, self-optimizing variables and pairings of a process plant, from one Pyomo model.

Each name loads its libraries when it is first used, so that importing plantopt costs next to nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from plantopt._load import load, plant_names, read_local_model
    from plantopt._report import write_report
    from plantopt.flowsheets.thermo import NRTL, SRK, ConstantVolatility, Ideal, PengRobinson, Water, hypothetical
    from plantopt.flowsheets.units import (
        CSTR,
        PFR,
        Column,
        ComponentSplitter,
        Compressor,
        Exchanger,
        Feed,
        Flash,
        Furnace,
        Heater,
        Mixer,
        Pump,
        Reaction,
        Splitter,
        Valve,
        initialize,
    )
    from plantopt.formulations._across import select_across
    from plantopt.formulations._declarations import Disturbance, Input, Limit, Measurement
    from plantopt.formulations._design import Design, RegionDesign, design
    from plantopt.formulations._eco_efficiency import EcoEfficiency, compare_configurations, eco_efficiency
    from plantopt.formulations._exergy import Exergy, exergy
    from plantopt.formulations._exergy_basis import ExergyBasis
    from plantopt.formulations._gains import gains
    from plantopt.formulations._goals import Attainment, attain_goals
    from plantopt.formulations._local_derivatives import local_model
    from plantopt.formulations._local_model import LocalModel
    from plantopt.formulations._loss import Loss, loss
    from plantopt.formulations._nonlinear_loss import LossProfile, loss_profile, nonlinear_loss
    from plantopt.formulations._optimum import Optimum, optimize
    from plantopt.formulations._pairing import Pairing, pairing, rga
    from plantopt.formulations._pareto import ParetoFront, pareto
    from plantopt.formulations._plant import Plant
    from plantopt.formulations._region_map import RegionMap
    from plantopt.formulations._regions import Gap, Region, RegionChart, regions
    from plantopt.formulations._scaled_gains import ScaledGains, scaled_gains, screen_and_pair
    from plantopt.formulations._selection import LossCurve, loss_curve, select
    from plantopt.formulations._setpoints import Setpoints, optimize_setpoints
    from plantopt.formulations._simulate import simulate
    from plantopt.formulations._state import State
    from plantopt.solvers import ConvergenceError, InfeasibleError, InputError, PlantoptError

_MODULES = {
    "_load": ("load", "plant_names", "read_local_model"),
    "_report": ("write_report",),
    "flowsheets.thermo": ("NRTL", "SRK", "ConstantVolatility", "Ideal", "PengRobinson", "Water", "hypothetical"),
    "flowsheets.units": (
        "CSTR",
        "PFR",
        "Column",
        "ComponentSplitter",
        "Compressor",
        "Exchanger",
        "Feed",
        "Flash",
        "Furnace",
        "Heater",
        "Mixer",
        "Pump",
        "Reaction",
        "Splitter",
        "Valve",
        "initialize",
    ),
    "formulations._across": ("select_across",),
    "formulations._declarations": ("Disturbance", "Input", "Limit", "Measurement"),
    "formulations._design": ("Design", "RegionDesign", "design"),
    "formulations._eco_efficiency": ("EcoEfficiency", "compare_configurations", "eco_efficiency"),
    "formulations._exergy": ("Exergy", "exergy"),
    "formulations._exergy_basis": ("ExergyBasis",),
    "formulations._gains": ("gains",),
    "formulations._goals": ("Attainment", "attain_goals"),
    "formulations._local_derivatives": ("local_model",),
    "formulations._local_model": ("LocalModel",),
    "formulations._loss": ("Loss", "loss"),
    "formulations._nonlinear_loss": ("LossProfile", "loss_profile", "nonlinear_loss"),
    "formulations._optimum": ("Optimum", "optimize"),
    "formulations._pairing": ("Pairing", "pairing", "rga"),
    "formulations._pareto": ("ParetoFront", "pareto"),
    "formulations._plant": ("Plant",),
    "formulations._region_map": ("RegionMap",),
    "formulations._regions": ("Gap", "Region", "RegionChart", "regions"),
    "formulations._scaled_gains": ("ScaledGains", "scaled_gains", "screen_and_pair"),
    "formulations._selection": ("LossCurve", "loss_curve", "select"),
    "formulations._setpoints": ("Setpoints", "optimize_setpoints"),
    "formulations._simulate": ("simulate",),
    "formulations._state": ("State",),
    "solvers": ("ConvergenceError", "InfeasibleError", "InputError", "PlantoptError"),
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names}

__all__ = [
    "CSTR",
    "NRTL",
    "PFR",
    "SRK",
    "Attainment",
    "Column",
    "ComponentSplitter",
    "Compressor",
    "ConstantVolatility",
    "ConvergenceError",
    "Design",
    "Disturbance",
    "EcoEfficiency",
    "Exchanger",
    "Exergy",
    "ExergyBasis",
    "Feed",
    "Flash",
    "Furnace",
    "Gap",
    "Heater",
    "Ideal",
    "InfeasibleError",
    "Input",
    "InputError",
    "Limit",
    "LocalModel",
    "Loss",
    "LossCurve",
    "LossProfile",
    "Measurement",
    "Mixer",
    "Optimum",
    "Pairing",
    "ParetoFront",
    "PengRobinson",
    "Plant",
    "PlantoptError",
    "Pump",
    "Reaction",
    "Region",
    "RegionChart",
    "RegionDesign",
    "RegionMap",
    "ScaledGains",
    "Setpoints",
    "Splitter",
    "State",
    "Valve",
    "Water",
    "attain_goals",
    "compare_configurations",
    "design",
    "eco_efficiency",
    "exergy",
    "gains",
    "hypothetical",
    "initialize",
    "load",
    "local_model",
    "loss",
    "loss_curve",
    "loss_profile",
    "nonlinear_loss",
    "optimize",
    "optimize_setpoints",
    "pairing",
    "pareto",
    "plant_names",
    "read_local_model",
    "regions",
    "rga",
    "scaled_gains",
    "screen_and_pair",
    "select",
    "select_across",
    "simulate",
    "write_report",
]


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("plantopt")
    if name in ("flowsheets", "formulations", "solvers"):
        return import_module(f"plantopt.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'plantopt' has no attribute {name!r}")
    globals()[name] = found = getattr(import_module(f"plantopt.{_HOMES[name]}"), name)
    return found


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
