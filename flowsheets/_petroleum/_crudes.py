"""The assays of the built-in plants."""

from __future__ import annotations

import numpy as np

from plantopt.flowsheets._petroleum._assay import Assay

# Second-hand, after Ledezma-Martinez (2019): the boiling point in K and the volume percent of each of twelve cuts.
_LIGHT_ENDS = {"ethane": 0.04, "propane": 0.37, "butane": 1.16}
_BOILING_POINTS = (315.8, 345.6, 383.5, 419.4, 456.1, 504.5, 553.5, 602.4, 651.0, 709.0, 823.0, 1036.0)
_YIELDS = np.array([6.15, 3.37, 6.91, 3.85, 8.18, 8.23, 8.13, 8.05, 7.77, 9.82, 17.81, 10.14])

TIA_JUANA_LIGHT = Assay(
    zip(sum(_LIGHT_ENDS.values()) + np.cumsum(_YIELDS) - _YIELDS / 2, _BOILING_POINTS, strict=True),
    density=867.6,
    light_ends=_LIGHT_ENDS,
    name="Tia Juana Light",
)

# Osuolale (2015), tables 6.10 and 6.11. The Watson factor is chosen, and so is the curve's basis.
OSUOLALE = Assay(
    zip(
        (2.68, 7.2, 15, 24.5, 33.31, 44.70, 49.60, 59.14, 75.22, 84.46, 95.81),
        (309, 366.5, 422, 477.6, 533.1, 588.7, 616.5, 672, 783, 866.5, 1023),
        strict=True,
    ),
    watson_factor=11.9,
    light_ends={
        "propane": 0.7595,
        "isobutane": 0.5622,
        "butane": 0.1567,
        "isopentane": 1.173,
        "pentane": 0.2167,
        "hexane": 4.203,
        "heptane": 1.308,
        "octane": 5.475,
        "nonane": 2.939,
    },
    light_ends_basis="mass",
    name="Osuolale's crude",
)


def heavier(assay: Assay, loss: float = 0.2) -> Assay:
    """A made-up crude of the same kind, with the share ``loss`` less of the lightest ends, and more residue."""

    def moved(percent: float) -> float:
        return percent * (1 - loss * (1 - percent / 100))

    front = sum(assay.light_ends.values())
    return Assay(
        {moved(percent): assay.temperature(percent) for percent in np.linspace(front, 100, 101)},
        watson_factor=assay.watson_factor,
        light_ends={name: percent * moved(front) / front for name, percent in assay.light_ends.items()},
        name=f"{assay.name}, heavier",
    )
