"""Kiatpiriya's (2007) four control structures for the HDA plant (section 4.5, tables C.1 to C.4)."""

import numpy as np
import pandas as pd

import plantopt as po

_SHARED = {"T_quench": "F_quench", "h2_ratio": "F_gas", "x_CH4_gas": "W"}
PAIRS = {"REF1": {"T_quench": "F_quench", "x_CH4_mixer": "F_gas", "h2_ratio": "W", "x_T_quench": "T_inlet"}}
PAIRS |= dict.fromkeys(("CS1", "CS2", "CS3"), _SHARED)

# Published, in % for each % of the sensor's span. The output's span is taken to be the inlet sensor's, 210 °F.
# REF1's settings, read in that way, can swing without end here, so its outer loop is among the pairs.
OUTER = {
    "CS1": po.Loop("conversion", "T_inlet", 0.208 * 210 / 100, 2.01, derivative_time=0.446),
    "CS2": po.Loop("x_B_liquid", "T_inlet", 0.191 * 210 / 0.2, 7.39),
    "CS3": po.Loop("T_outlet", "T_inlet", 0.112 * 210 / 200, 5.59, derivative_time=1.24),
}

SEPARATOR = po.HoldUp(kmol=12.5)  # half of its published 80 ft3
RANGES = {"W": (0.5, 1000.0), "Q_furnace": (0.02, 70.0)}  # chosen, so that neither saturates


def model_at(state: po.State) -> po.DynamicModel:
    return po.dynamics(state, valves=True, ranges=RANGES, hold_ups={"separator.liquid": SEPARATOR})


def loops(model: po.DynamicModel, structure: str) -> list[po.Loop | po.Manual | po.Selector]:
    """The thesis gives no spans for the valves, so plantopt tunes the pairs."""
    tuned = list(model.loops_for(PAIRS[structure], lag=0.5, dead_time=0))
    return [*tuned, OUTER[structure]] if structure in OUTER else tuned


def integral(signal: pd.Series) -> float:
    return float(np.trapezoid(signal, signal.index))


def drift(record: po.DynamicRun, name: str) -> float:
    """The integral of the absolute deviation from the start, in the signal's unit times minutes."""
    return integral((record[name] - record[name].iloc[0]).abs())
