"""CPU time and error of 30 networks on 1,000 rows, beside scikit-learn's bagged MLPRegressor.

With ``--coverage``, how often the 95 % bounds hold for new rows, over many fits.
"""

import sys
import time
import warnings

import numpy as np
import pandas as pd
from _support import print_table, print_text, timed
from sklearn.datasets import make_friedman1
from sklearn.ensemble import BaggingRegressor
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPRegressor
from threadpoolctl import threadpool_limits

import plantopt as po

INPUTS = list("abcde")
FITS, DATA_SETS = 30, 10


def friedman(rows: int, noise: float, seed: int) -> pd.DataFrame:
    x, y = make_friedman1(rows, len(INPUTS), noise=noise, random_state=seed)
    return pd.DataFrame(x, columns=INPUTS).assign(y=y)


def theirs(data: pd.DataFrame, **options: object) -> tuple[float, float]:
    """Seconds and validation error."""
    x, y = 2 * data[INPUTS].to_numpy() - 1, data["y"].to_numpy()
    scaled, start = (y - y.mean()) / y.std(), time.process_time()
    with warnings.catch_warnings(), threadpool_limits(1):
        warnings.simplefilter("ignore", ConvergenceWarning)
        model = BaggingRegressor(MLPRegressor(**options), 30, random_state=0).fit(x[:500], scaled[:500])
    seconds = time.process_time() - start
    return seconds, float(y.std() * np.sqrt(np.mean((model.predict(x[800:]) - scaled[800:]) ** 2)))


def both(noise: float, seed: int) -> tuple[float, float, float, float]:
    """Their seconds and ours, and their error and ours."""
    data = friedman(1000, noise, seed)
    fitted, seconds = timed(po.fit, data, shuffle=False)
    own = fitted.to_frame().iloc[-1]
    other_seconds, error = theirs(data, hidden_layer_sizes=(own["size"],), activation="tanh", solver="lbfgs")
    if max(error, own["rmse"]) > 0.4 * data["y"].std():
        raise SystemExit(f"One side has not learnt the function: errors {error:.3g} and {own['rmse']:.3g}")
    return other_seconds, seconds, error, own["rmse"]


def speed() -> None:
    po.fit(friedman(50, 1.0, 0), networks=2)  # loads the libraries
    rows = []
    for noise in (0.0, 1.0):
        other_seconds, seconds, *errors = np.mean([both(noise, seed) for seed in range(DATA_SETS)], axis=0)
        rows.append([f"{noise:g}", other_seconds, seconds, other_seconds / seconds, *errors])
    print_table(["Noise", "scikit-learn, s", "plantopt, s", "Ratio", "Its error", "plantopt's error"], rows)
    print_text(
        f"These are means over {DATA_SETS} seeded sets of 1,000 rows of Friedman's first function, in CPU time on one "
        "thread. Each side bags 30 tanh networks, and scikit-learn trains them by L-BFGS. Both train on the same 500 "
        "rows, and the error is the root mean square on the same 200 others. plantopt's time includes the search for "
        "the size, the linear models and the bounds; scikit-learn is given the size."
    )


def coverage() -> None:
    print("| Rows | Noise | Within the bounds | Least and most in one fit | Within 1.96 standard errors |")
    print("|---|---|---|---|---|")
    for rows, noise in ((50, 1.0), (200, 0.0), (200, 1.0), (1000, 1.0)):
        new = friedman(5000, noise, FITS)
        scores = pd.concat(po.fit(friedman(rows, noise, seed), seed=seed).score(new) for seed in range(FITS))
        own, thesis = 100 * scores["coverage"], 100 * scores["coverage_se"]
        spread = f"{own.min():.0f} to {own.max():.0f} %"
        print(f"| {rows} | {noise:g} | {own.mean():.1f} % | {spread} | {thesis.mean():.0f} % |", flush=True)
    print(f"\nMeans of {FITS} fits to Friedman's first function, each scored on 5,000 new rows.")


if __name__ == "__main__":
    coverage() if "--coverage" in sys.argv else speed()
