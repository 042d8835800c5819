"""Made-up assays with the spread of real crudes."""

import numpy as np
from scipy.optimize import brentq

import plantopt as po

_PERCENTS = np.array([5, 10, 20, 30, 40, 50, 60, 70, 80])
_LIGHT_SHARES = {"ethane": 0.03, "propane": 0.22, "isobutane": 0.17, "butane": 0.58}


def random_assay(seed):
    """Any 20 seeds in a row run evenly from 22 to 45 API. The shape and the Watson factor are random.

    The curve is Riazi's (1989) distribution, with a wobble, stretched until the crude has its gravity.
    """
    random = np.random.default_rng(seed)
    api = 22 + 23 * (seed % 20) / 19
    watson_factor = 11.6 + 0.55 * (api - 22) / 23 + random.uniform(-0.12, 0.12)  # light crudes are more paraffinic
    light = (0.7 + 2.8 * (api - 22) / 23) * random.uniform(0.7, 1.3)
    light_ends = {name: light * share * random.uniform(0.7, 1.3) for name, share in _LIGHT_SHARES.items()}
    front = sum(light_ends.values())
    shape = (-np.log(1 - (_PERCENTS - front) / (100 - front))) ** (1 / random.uniform(1.35, 1.7))
    shape = np.cumsum(np.diff(shape, prepend=0) * random.uniform(0.88, 1.12, len(shape)))

    def stretched(width):
        curve = {front: 285.0, **dict(zip(_PERCENTS, 285 + width * shape, strict=True))}
        return po.Assay(curve, watson_factor=watson_factor, light_ends=light_ends, name=f"seed {seed}")

    return stretched(brentq(lambda width: stretched(width).api - api, 100, 850 / shape[-1], xtol=1e-6))
