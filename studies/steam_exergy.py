"""The exergy of steam by three property models, beside IAPWS-95 as the package chemicals has it."""

import pandas as pd
from chemicals.iapws import iapws95_MW, iapws95_properties

import plantopt as po
from plantopt.studies._tables import show

__all__ = ["run"]

DEAD_STATE = (298.15, 101.325)  # K and kPa, as are the states
STATES = [(380, 101.325), (530, 300), (470, 300), (460, 1000), (620, 1000), (490, 2000), (670, 4000), (810, 10_000)]
CHEMICAL = 900.0  # kJ/kmol, of liquid water


def by_iapws(T: float, P: float) -> float:
    """The physical exergy in kJ/kmol."""
    (s, h), (s0, h0) = (iapws95_properties(at[0], 1e3 * at[1])[2:4] for at in ((T, P), DEAD_STATE))
    return float(h - h0 - DEAD_STATE[0] * (s - s0)) * float(iapws95_MW) / 1000


def by_model(thermo: po.Mixture, T: float, P: float) -> pd.Series:
    """Each form of exergy in kJ/kmol, which at 3,600 kmol/h is its figure in kW."""
    fs = po.new_flowsheet()
    fs.feed = po.Feed(thermo=thermo, flow=3600, composition={"water": 1}, temperature=T, pressure=P, phase="vapor")
    fs.heater = po.Heater(thermo=thermo, temperature=T, phase="vapor")
    po.connect(fs.feed.outlet, fs.heater.inlet)
    po.initialize(fs)
    return po.exergy(po.simulate(po.Plant(fs.model()))).streams.iloc[0]


def run() -> dict[str, pd.DataFrame]:
    """A cubic equation's cold water is off, which moves exergy between the forms. So its total is compared."""
    water, ideal, cubic = po.Water(), po.Ideal(["water"]), po.PengRobinson(["water"])
    rows = {}
    for T, P in STATES:
        reference = by_iapws(T, P)
        rows[f"{T} K, {P:,.0f} kPa"] = {
            "Water": by_model(water, T, P)["physical"] / reference,
            "Ideal": by_model(ideal, T, P)["physical"] / reference,
            "PengRobinson": by_model(cubic, T, P)["total"] / (reference + CHEMICAL),
        }
    return {"excess-percent": 100 * (pd.DataFrame.from_dict(rows, orient="index").rename_axis("state") - 1)}


if __name__ == "__main__":
    show(run())
