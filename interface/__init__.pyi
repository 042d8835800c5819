# The public names. Editors and type checkers read this file, and __init__.py loads each name from it on first use.

from ._calibrating._calibrate import calibrate as calibrate
from ._load import load as load, plant_names as plant_names, read_local_model as read_local_model
from ._output._report import write_report as write_report
from ._readers._assay_reader import read_assay as read_assay
from ._readers._data_reader import read_data as read_data
from ._readers._scenario_reader import read_scenarios as read_scenarios
from ._readers._surrogate_files import read_surrogate as read_surrogate, write_surrogate as write_surrogate
from .flowsheets._building._flowsheet import (
    connect as connect,
    new_flowsheet as new_flowsheet,
    usual_measurements as usual_measurements,
    utility_cost as utility_cost,
)
from .flowsheets._idaes._adapters import FromIdaes as FromIdaes, ToIdaes as ToIdaes
from .flowsheets._petroleum import Assay as Assay, Cuts as Cuts, Quality as Quality
from .flowsheets.thermo import (
    NRTL as NRTL,
    SRK as SRK,
    UNIFAC as UNIFAC,
    UNIQUAC as UNIQUAC,
    Component as Component,
    ConstantVolatility as ConstantVolatility,
    Critical as Critical,
    EquilibriumData as EquilibriumData,
    FreeWater as FreeWater,
    Ideal as Ideal,
    Mixture as Mixture,
    PengRobinson as PengRobinson,
    Petroleum as Petroleum,
    Phase as Phase,
    Properties as Properties,
    Water as Water,
    Wilson as Wilson,
    find_component as find_component,
    hypothetical as hypothetical,
    properties as properties,
)
from .flowsheets.units import (
    CSTR as CSTR,
    PFR as PFR,
    Column as Column,
    ComponentSplitter as ComponentSplitter,
    Compressor as Compressor,
    Exchanger as Exchanger,
    Feed as Feed,
    Flash as Flash,
    Furnace as Furnace,
    Heater as Heater,
    Mixer as Mixer,
    Pump as Pump,
    Reaction as Reaction,
    Splitter as Splitter,
    Valve as Valve,
    initialize as initialize,
)
from .flowsheets.units._base._declarations import Freedom as Freedom, Keyword as Keyword, UtilityUse as UtilityUse
from .flowsheets.units._base._state import StreamState as StreamState
from .flowsheets.units._base._unit import UnitData as UnitData, unit_class as unit_class
from .flowsheets.units._base._vessel import VesselData as VesselData
from .flowsheets.units._charge import Charge as Charge
from .flowsheets.units._heaters import Decanter as Decanter
from .flowsheets.units._machines import Expander as Expander
from .flowsheets.units._reactions._conditions import RateConditions as RateConditions
from .flowsheets.units._reactions._reaction import Adsorption as Adsorption
from .flowsheets.units._reactors._equilibrium import EquilibriumReactor as EquilibriumReactor
from .flowsheets.units._reactors._stated import ConversionReactor as ConversionReactor, YieldReactor as YieldReactor
from .flowsheets.units._staged_compressor import StagedCompressor as StagedCompressor
from .formulations._base._findings import (
    Finding as Finding,
    FluidCondition as FluidCondition,
    UnphysicalError as UnphysicalError,
)
from .formulations._base._result_workbook import write_workbook as write_workbook
from .formulations._calibration._result import Calibration as Calibration
from .formulations._contracts._declared import declare_control as declare_control, declare_dynamics as declare_dynamics
from .formulations._contracts._equipment import (
    ControlValve as ControlValve,
    Equipment as Equipment,
    Inventory as Inventory,
)
from .formulations._contracts._exergy_network import EnergyFlow as EnergyFlow
from .formulations._contracts._storage import HoldUp as HoldUp, Storage as Storage
from .formulations._design._closed_loop_check import (
    ClosedLoopCheck as ClosedLoopCheck,
    check_closed_loop as check_closed_loop,
)
from .formulations._design._design import Design as Design, RegionDesign as RegionDesign, design as design
from .formulations._design._mode import OperatingMode as OperatingMode
from .formulations._dynamics._changes import Bias as Bias, Ramp as Ramp, Step as Step, Stiction as Stiction
from .formulations._dynamics._control._relay import RelayTest as RelayTest, relay_test as relay_test
from .formulations._dynamics._control._tuning import Tuning as Tuning, tune as tune
from .formulations._dynamics._loops import (
    Loop as Loop,
    Manual as Manual,
    Ratio as Ratio,
    Selector as Selector,
    SplitRange as SplitRange,
)
from .formulations._dynamics._model import DynamicModel as DynamicModel, dynamics as dynamics
from .formulations._dynamics._responses import FrequencyRGA as FrequencyRGA, fit_first_order as fit_first_order
from .formulations._dynamics._run import DynamicRun as DynamicRun, RunStoppedError as RunStoppedError
from .formulations._dynamics._transfer_matrix import StepResponses as StepResponses, TransferMatrix as TransferMatrix
from .formulations._exergy._accounts import Exergy as Exergy, exergy as exergy
from .formulations._exergy._eco_efficiency import (
    EcoEfficiency as EcoEfficiency,
    compare_configurations as compare_configurations,
    eco_efficiency as eco_efficiency,
)
from .formulations._pairing._pairing import Pairing as Pairing, pairing as pairing, rga as rga
from .formulations._plant._check import Check as Check, check as check
from .formulations._plant._declarations import (
    Disturbance as Disturbance,
    Input as Input,
    Limit as Limit,
    Measurement as Measurement,
)
from .formulations._plant._exergy_basis import ExergyBasis as ExergyBasis
from .formulations._plant._plant import Plant as Plant
from .formulations._plant._state import State as State
from .formulations._plantwide._back_off import back_off_cost as back_off_cost
from .formulations._plantwide._control_structure import ControlStructure as ControlStructure
from .formulations._plantwide._flowsheet_tables import (
    FlowsheetTables as FlowsheetTables,
    flowsheet_tables as flowsheet_tables,
)
from .formulations._regions._chart import Gap as Gap, Region as Region, RegionChart as RegionChart, regions as regions
from .formulations._regions._map import RegionMap as RegionMap
from .formulations._scheme._making import prove_scheme as prove_scheme
from .formulations._scheme._scheme import Scheme as Scheme
from .formulations._selection._across import select_across as select_across
from .formulations._selection._local_derivatives import local_model as local_model
from .formulations._selection._local_model import LocalModel as LocalModel
from .formulations._selection._loss import Loss as Loss, loss as loss
from .formulations._selection._nonlinear_loss import (
    LossProfile as LossProfile,
    loss_profile as loss_profile,
    nonlinear_loss as nonlinear_loss,
)
from .formulations._selection._scaled_gains import (
    ScaledGains as ScaledGains,
    scaled_gains as scaled_gains,
    screen_and_pair as screen_and_pair,
)
from .formulations._selection._select import LossCurve as LossCurve, loss_curve as loss_curve, select as select
from .formulations._selection._setpoints import Setpoints as Setpoints, optimize_setpoints as optimize_setpoints
from .formulations._steady._gains import gains as gains
from .formulations._steady._goals import Attainment as Attainment, attain_goals as attain_goals
from .formulations._steady._optimum import Optimum as Optimum, optimize as optimize
from .formulations._steady._pareto import ParetoFront as ParetoFront, pareto as pareto
from .formulations._steady._simulate import simulate as simulate
from .formulations._surrogates._fit import fit as fit
from .formulations._surrogates._optima import SurrogateOptima as SurrogateOptima
from .formulations._surrogates._sample import Sample as Sample, sample as sample
from .formulations._surrogates._surrogate import Surrogate as Surrogate
from .solvers import (
    ConvergenceError as ConvergenceError,
    InfeasibleError as InfeasibleError,
    InputError as InputError,
    PlantoptError as PlantoptError,
)
from .solvers._methods._branches import Ignition as Ignition
from .solvers._plugin._stand_in import as_ipopt as as_ipopt

__version__: str
