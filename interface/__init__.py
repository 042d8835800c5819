"""Bottlenecks, self-optimizing variables and pairings of a process plant, from one Pyomo model.

Each name loads its libraries when it is first used, so that importing plantopt costs next to nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from plantopt._assay_reader import read_assay
    from plantopt._data_reader import read_data
    from plantopt._load import load, plant_names, read_local_model
    from plantopt._report import write_report
    from plantopt._scenario_reader import read_scenarios
    from plantopt._surrogate_files import read_surrogate, write_surrogate
    from plantopt.flowsheets._petroleum import Assay, Cuts, Quality
    from plantopt.flowsheets.thermo import (
        NRTL,
        SRK,
        ConstantVolatility,
        Ideal,
        PengRobinson,
        Petroleum,
        Water,
        hypothetical,
    )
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
    from plantopt.formulations._check import Check, check
    from plantopt.formulations._declarations import Disturbance, Input, Limit, Measurement
    from plantopt.formulations._design import Design, RegionDesign, design
    from plantopt.formulations._dynamics._changes import Ramp, Step
    from plantopt.formulations._dynamics._inventory import HoldUp
    from plantopt.formulations._dynamics._loops import Loop, Ratio, Selector
    from plantopt.formulations._dynamics._model import DynamicModel, dynamics
    from plantopt.formulations._dynamics._relay import RelayTest, relay_test
    from plantopt.formulations._dynamics._responses import FrequencyRGA, StepResponses, fit_first_order
    from plantopt.formulations._dynamics._run import DynamicRun, RunStoppedError
    from plantopt.formulations._dynamics._transfer_matrix import TransferMatrix
    from plantopt.formulations._dynamics._tuning import Tuning, tune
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
    from plantopt.formulations._plantwide._back_off import back_off_cost
    from plantopt.formulations._plantwide._control_structure import ControlStructure
    from plantopt.formulations._region_map import RegionMap
    from plantopt.formulations._regions import Gap, Region, RegionChart, regions
    from plantopt.formulations._result_workbook import write_workbook
    from plantopt.formulations._scaled_gains import ScaledGains, scaled_gains, screen_and_pair
    from plantopt.formulations._selection import LossCurve, loss_curve, select
    from plantopt.formulations._setpoints import Setpoints, optimize_setpoints
    from plantopt.formulations._simulate import simulate
    from plantopt.formulations._state import State
    from plantopt.formulations._surrogates._fit import fit
    from plantopt.formulations._surrogates._optima import SurrogateOptima
    from plantopt.formulations._surrogates._sample import Sample, sample
    from plantopt.formulations._surrogates._surrogate import Surrogate
    from plantopt.solvers import ConvergenceError, InfeasibleError, InputError, PlantoptError
    from plantopt.solvers._plugin_stand_in import as_ipopt

_MODULES = {
    "_assay_reader": ("read_assay",),
    "_data_reader": ("read_data",),
    "_load": ("load", "plant_names", "read_local_model"),
    "_report": ("write_report",),
    "_scenario_reader": ("read_scenarios",),
    "_surrogate_files": ("read_surrogate", "write_surrogate"),
    "flowsheets._petroleum": ("Assay", "Cuts", "Quality"),
    "flowsheets.thermo": (
        "NRTL",
        "SRK",
        "ConstantVolatility",
        "Ideal",
        "PengRobinson",
        "Petroleum",
        "Water",
        "hypothetical",
    ),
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
    "formulations._check": ("check", "Check"),
    "formulations._declarations": ("Disturbance", "Input", "Limit", "Measurement"),
    "formulations._design": ("Design", "RegionDesign", "design"),
    "formulations._dynamics._changes": ("Step", "Ramp"),
    "formulations._dynamics._inventory": ("HoldUp",),
    "formulations._dynamics._loops": ("Loop", "Ratio", "Selector"),
    "formulations._dynamics._model": ("dynamics", "DynamicModel"),
    "formulations._dynamics._relay": ("relay_test", "RelayTest"),
    "formulations._dynamics._responses": ("StepResponses", "FrequencyRGA", "fit_first_order"),
    "formulations._dynamics._run": ("DynamicRun", "RunStoppedError"),
    "formulations._dynamics._transfer_matrix": ("TransferMatrix",),
    "formulations._dynamics._tuning": ("tune", "Tuning"),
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
    "formulations._plantwide._back_off": ("back_off_cost",),
    "formulations._plantwide._control_structure": ("ControlStructure",),
    "formulations._region_map": ("RegionMap",),
    "formulations._regions": ("Gap", "Region", "RegionChart", "regions"),
    "formulations._result_workbook": ("write_workbook",),
    "formulations._scaled_gains": ("ScaledGains", "scaled_gains", "screen_and_pair"),
    "formulations._selection": ("LossCurve", "loss_curve", "select"),
    "formulations._setpoints": ("Setpoints", "optimize_setpoints"),
    "formulations._simulate": ("simulate",),
    "formulations._state": ("State",),
    "formulations._surrogates._fit": ("fit",),
    "formulations._surrogates._optima": ("SurrogateOptima",),
    "formulations._surrogates._sample": ("Sample", "sample"),
    "formulations._surrogates._surrogate": ("Surrogate",),
    "solvers": ("ConvergenceError", "InfeasibleError", "InputError", "PlantoptError"),
    "solvers._plugin_stand_in": ("as_ipopt",),
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names}

__all__ = [
    "CSTR",
    "NRTL",
    "PFR",
    "SRK",
    "Assay",
    "Attainment",
    "Check",
    "Column",
    "ComponentSplitter",
    "Compressor",
    "ConstantVolatility",
    "ControlStructure",
    "ConvergenceError",
    "Cuts",
    "Design",
    "Disturbance",
    "DynamicModel",
    "DynamicRun",
    "EcoEfficiency",
    "Exchanger",
    "Exergy",
    "ExergyBasis",
    "Feed",
    "Flash",
    "FrequencyRGA",
    "Furnace",
    "Gap",
    "Heater",
    "HoldUp",
    "Ideal",
    "InfeasibleError",
    "Input",
    "InputError",
    "Limit",
    "LocalModel",
    "Loop",
    "Loss",
    "LossCurve",
    "LossProfile",
    "Measurement",
    "Mixer",
    "Optimum",
    "Pairing",
    "ParetoFront",
    "PengRobinson",
    "Petroleum",
    "Plant",
    "PlantoptError",
    "Pump",
    "Quality",
    "Ramp",
    "Ratio",
    "Reaction",
    "Region",
    "RegionChart",
    "RegionDesign",
    "RegionMap",
    "RelayTest",
    "RunStoppedError",
    "Sample",
    "ScaledGains",
    "Selector",
    "Setpoints",
    "Splitter",
    "State",
    "Step",
    "StepResponses",
    "Surrogate",
    "SurrogateOptima",
    "TransferMatrix",
    "Tuning",
    "Valve",
    "Water",
    "as_ipopt",
    "attain_goals",
    "back_off_cost",
    "check",
    "compare_configurations",
    "design",
    "dynamics",
    "eco_efficiency",
    "exergy",
    "fit",
    "fit_first_order",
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
    "read_assay",
    "read_data",
    "read_local_model",
    "read_scenarios",
    "read_surrogate",
    "regions",
    "relay_test",
    "rga",
    "sample",
    "scaled_gains",
    "screen_and_pair",
    "select",
    "select_across",
    "simulate",
    "tune",
    "write_report",
    "write_surrogate",
    "write_workbook",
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
