"""The atmospheric crude tower's temperatures and flows, beside those of Ledezma-Martinez (2019)."""

import pandas as pd

import plantopt as po
from plantopt.studies._crude import held
from plantopt.studies._tables import show

__all__ = ["run"]

# Second-hand, from wormzjl/CreateChemE, in °C, m3/h and kmol/h. It lists 341.3 both for the end of one section and for
# the start of the next.
TEMPERATURES = {
    1: 93.7,
    9: 146.5,
    10: 147.4,
    17: 227.5,
    18: 238.6,
    27: 304.9,
    28: 310.9,
    36: 341.3,
    37: 341.3,
    41: 335.1,
}
VOLUMES = {"naphtha": 102, "kerosene": 87, "diesel": 128, "gas_oil": 54, "residue": 292}
FLOWS = {"distillate": 833, "kerosene": 491, "diesel": 515, "gas_oil": 165, "bottoms": 565}
HELD_TRAYS = {"naphtha": 10, "kerosene": 18, "diesel": 28, "gas_oil": 41}  # each in place of a product's volume


def run() -> dict[str, pd.DataFrame]:
    """The plant starts at the published volumes, steam and duties, so the volumes test nothing until they are freed."""
    base = po.simulate(po.load("crude-atmospheric"))
    instead = {name: f"T[{tray}]" for name, tray in HELD_TRAYS.items()} | {f"PA{n}": f"Q_PA{n}" for n in (1, 2, 3)}
    hold = held(base, instead) | {f"T[{tray}]": TEMPERATURES[tray] for tray in HELD_TRAYS.values()}
    freed, tower = po.simulate(base.plant, hold, start=base), base.plant.model.fs.tower
    temperatures = {"published": TEMPERATURES, "plantopt": {tray: base[f"T[{tray}]"] for tray in TEMPERATURES}}
    products = {
        "flow_published": list(FLOWS.values()),
        "flow_at_published_volumes": [base.value(tower.component(port).flow_mol) for port in FLOWS],
        "volume_published": list(VOLUMES.values()),
        "volume_at_published_temperatures": [freed[name] for name in VOLUMES],
    }
    return {
        "temperatures": pd.DataFrame(temperatures).rename_axis("tray"),
        "products": pd.DataFrame(products, index=list(VOLUMES)).rename_axis("product"),
    }


if __name__ == "__main__":
    show(run())
