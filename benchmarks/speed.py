"""Tuned fits against plain eigendecompositions and against Ledoit-Wolf."""

from functools import partial

import numpy as np
from common import ratio, save, seconds
from sklearn.covariance import LedoitWolf

from condreg_nb import CERNN, CondReg, Elasso, IsotonicShrinkage, RidgeCovariance
from condreg_nb.course import spiked_data

FAMILIES = [CondReg, Elasso, CERNN, RidgeCovariance, IsotonicShrinkage]


def one_eigh(X):
    return seconds(partial(np.linalg.eigh, np.cov(X.T)), 10)


def tall():
    X = spiked_data(2000, 500)
    eigh, times = one_eigh(X), {family: seconds(partial(family().fit, X), 7) for family in FAMILIES}
    work = "CondReg, leave-one-out, 2000 × 500"
    yield ratio(work, times[CondReg], "2000 eigendecompositions", 2000 * eigh, "≥ 150")
    yield ratio(
        work,
        times[CondReg],
        "one fit at a fixed κ",
        seconds(partial(CondReg(5).fit, X)),
        "≥ 1/3, in the long run",
    )
    for family in FAMILIES[1:]:
        yield ratio(f"{family.__name__}, the same", times[family], "CondReg", times[CondReg], "≥ 1/3")
    yield ratio(
        "CondReg, 10-fold, 2000 × 500",
        seconds(partial(CondReg(cv=10).fit, X), 7),
        "11 eigendecompositions",
        11 * eigh,
        "≥ 1/1.6",
    )
    yield ratio(work, times[CondReg], "LedoitWolf", seconds(partial(LedoitWolf().fit, X)))


def wide():
    X = spiked_data(100, 1000)
    yield ratio(
        "CondReg, 10-fold, 100 × 1000",
        seconds(partial(CondReg(cv=10).fit, X)),
        "11 eigendecompositions",
        11 * one_eigh(X),
        "≥ 50",
    )
    X = spiked_data(100, 5000)
    full = seconds(partial(LedoitWolf().fit, X), 1)
    bare = seconds(partial(LedoitWolf(store_precision=False).fit, X), 3)
    times = {family: seconds(lambda family=family: family().fit(X).solve(X[0])) for family in FAMILIES}
    for family, ours in times.items():
        yield ratio(
            f"{family.__name__}, tuned, and a solve, 100 × 5000", ours, "LedoitWolf", full, "≥ 100"
        )
    yield ratio("The slowest of those five", max(times.values()), "LedoitWolf, no precision", bare)


def small():
    trials = [spiked_data(64, 32, seed=seed) for seed in range(1000)]

    def each(model):
        return seconds(lambda: [model.fit(X).covariance_ for X in trials], 3) / len(trials)

    theirs = each(LedoitWolf())
    for model in (CondReg(10), Elasso(0.5), CERNN(10), RidgeCovariance(0.1)):
        yield ratio(
            f"{type(model).__name__}, fixed strength, 64 × 32",
            each(model),
            "LedoitWolf",
            theirs,
            "≥ 1/2",
        )
    for family in (CondReg, IsotonicShrinkage):
        yield ratio(f"{family.__name__}, tuned, 64 × 32", each(family()), "LedoitWolf", theirs)


if __name__ == "__main__":
    save("speed", [*tall(), *wide(), *small()])
