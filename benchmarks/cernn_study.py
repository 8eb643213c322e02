"""The full design of Tables 1 and 2 of the CERNN paper. It takes about a quarter of an hour."""

from itertools import product

import numpy as np
from common import save
from joblib import Parallel, delayed
from sklearn.covariance import LedoitWolf
from tqdm import tqdm

from condreg_nb import CERNN, CondReg, entropy_loss, quadratic_loss
from condreg_nb.course import spiked_data

SAMPLES, SIZES, RATIOS = 100, (125, 250, 500), (4, 2, 1.25)
HIGH = {"one": 0, "10%": 0.1, "20%": 0.2, "30%": 0.3, "40%": 0.4}
# The printed means. Each line is one share of high eigenvalues, by p / n and then by p.
PRINTED = {
    ("quadratic", "CondReg"): """0.42 0.19 0.12 0.36 0.23 0.20 0.37 0.29 0.27
        1.15 1.80 2.77 1.18 1.66 1.84 1.46 1.39 1.81
        4.28 8.52 18.5 1.97 2.51 5.25 1.45 1.95 4.90
        11.9 37.8 128 3.97 6.65 13.6 2.15 3.76 10.6
        25.6 83.2 304 11.0 28.2 68.9 3.66 6.39 18.9""",
    ("quadratic", "LedoitWolf"): """12.4 17.9 33.2 9.28 18.1 31.7 8.87 16.9 26.7
        4.91 8.01 17.0 4.42 6.85 12.3 4.14 6.08 10.3
        8.72 23.5 78.5 6.10 12.9 31.1 4.98 9.42 20.9
        16.9 62.6 244 10.7 31.4 95.0 7.71 18.6 51.8
        28.3 105 407 20.1 66.9 234 13.5 38.6 119""",
    ("entropy", "CondReg"): """0.83 0.56 0.40 0.78 0.59 0.49 0.79 0.66 0.56
        1.11 1.34 1.62 1.04 1.08 1.16 1.13 0.96 1.26
        1.90 2.71 3.74 1.19 1.20 1.97 0.92 1.03 2.14
        2.50 4.04 6.49 1.50 1.72 2.39 0.96 1.24 2.64
        2.80 4.44 7.29 2.09 3.04 4.23 1.13 1.33 2.66""",
    ("entropy", "LedoitWolf"): """5.38 9.20 18.7 5.24 11.9 24.6 5.75 12.8 24.4
        1.43 1.83 3.19 1.29 1.34 1.81 1.29 1.20 1.38
        2.16 4.16 8.27 1.73 2.93 5.57 1.42 2.18 4.05
        2.69 5.06 9.06 2.44 4.58 8.53 2.11 3.78 7.13
        2.79 4.91 8.45 2.81 4.91 8.51 2.67 4.79 8.64""",
}


def ratios(share, ratio, p, seed):
    """Each loss in PRINTED over CERNN's, and over that of CERNN refitted with alpha = 1/2."""
    truth = np.where(np.arange(p) < max(1, round(share * p)), 0.9 + 0.1 * p, 0.9)
    X = spiked_data(round(p / ratio), p, truth, seed)
    fits = {
        "CondReg": CondReg(cv=10).fit(X),
        "LedoitWolf": LedoitWolf(store_precision=False).fit(X),
        "CERNN": CERNN(cv=10).fit(X),
    }
    fits["refitted"] = CERNN(fits["CERNN"].penalty_, alpha=0.5).fit(X)
    losses = {"quadratic": quadratic_loss, "entropy": entropy_loss}
    loss = {
        (kind, name): losses[kind](fit, np.diag(truth)) for kind in losses for name, fit in fits.items()
    }
    return [
        [loss[kind, name] / loss[kind, divisor] for divisor in ("CERNN", "refitted")]
        for kind, name in PRINTED
    ]


if __name__ == "__main__":
    rows = []
    for cell, (high, ratio, p) in enumerate(tqdm(list(product(HIGH, RATIOS, SIZES)), disable=None)):
        draws = np.array(
            Parallel(-1)(delayed(ratios)(HIGH[high], ratio, p, seed) for seed in range(SAMPLES))
        )
        for (kind, name), mean, spread in zip(PRINTED, draws.mean(axis=0), draws.std(axis=0)):
            design = {"loss": kind, "estimator": name, "high": high, "p/n": ratio, "p": p}
            printed = float(PRINTED[kind, name].split()[cell])
            rows.append(
                design
                | {"measured": mean[0], "sd": spread[0], "in print": printed, "alpha = 1/2": mean[1]}
            )
    save("cernn_study", rows)
