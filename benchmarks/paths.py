"""The elasso's path, the condition number curve, ridge tuning, and an iteration of the mixture."""

import warnings
from functools import partial

import numpy as np
from common import ratio, save, seconds
from scipy.optimize import minimize_scalar
from sklearn.mixture import GaussianMixture

import condreg_nb as cn
from condreg_nb.course import spiked_data
from condreg_nb.rules.ridge import alternative_root


def elasso():
    def path(q):
        values = np.random.default_rng(0).lognormal(size=q)
        weights = cn.elasso_weights("marchenko-pastur", q, 4 * q)
        return seconds(partial(cn.elasso_path, values, weights), 9)

    yield ratio(
        "Elasso path, 100,000 eigenvalues", path(100_000), "10,000 eigenvalues", path(10_000), "≥ 1/15"
    )


def curves():
    S, penalties = np.cov(spiked_data(100, 200).T), np.geomspace(1e-5, 100, 1000)
    eigh = seconds(partial(np.linalg.eigh, S), 50)
    scalar = seconds(partial(cn.condition_curve, S, penalties), 50)
    yield ratio(
        "Condition curve, scalar target, p = 200, 1000 penalties",
        scalar,
        "2 eigendecompositions",
        2 * eigh,
        "≥ 1",
    )
    target = np.linalg.inv(np.cov(spiked_data(600, 200, seed=1).T))
    general = seconds(partial(cn.condition_curve, S, penalties, target=target), 3)
    yield ratio("The same, general target", general, "1000 eigendecompositions", 1000 * eigh, "≥ 3")
    yield ratio(
        "The same, general target",
        general,
        "the same without eigenvectors",
        1000 * seconds(partial(np.linalg.eigvalsh, S), 50),
    )


def ridge_tuning():
    X = spiked_data(100, 100)
    target = 1 / X.var(axis=0).mean()

    def refitting(log_penalty):
        penalty, total = np.exp(log_penalty), 0
        for j, row in enumerate(X):
            rest = np.delete(X, j, axis=0)
            values, vectors = np.linalg.eigh(np.cov(rest.T, bias=True))
            moved = alternative_root(values - penalty * target, penalty)
            total += np.sum(np.log(moved) + ((row - rest.mean(axis=0)) @ vectors) ** 2 / moved)
        return total

    brent = partial(minimize_scalar, refitting, bounds=np.log([1e-4, 1e4]))
    np.testing.assert_allclose(cn.RidgeCovariance().fit(X).penalty_, np.exp(brent().x), rtol=1e-3)
    ours = seconds(partial(cn.RidgeCovariance().fit, X), 20)
    yield ratio(
        "Ridge, leave-one-out, 100 × 100",
        ours,
        "refits inside Brent's method",
        seconds(brent, 3),
        "≥ 100",
    )


def mixtures():
    for n, p, count, steps, target in [(5000, 20, 5, 40, "≥ 1"), (200, 2000, 3, 6, "≥ 10")]:
        rng = np.random.default_rng(0)
        X = spiked_data(n, p) + 0.7 * rng.standard_normal((count, p))[np.arange(n) % count]
        times = []
        for family in (cn.RegularizedMixture, GaussianMixture):
            short, long = (
                family(count, n_init=1, tol=0, max_iter=k, random_state=0).fit for k in (1, 1 + steps)
            )
            times.append((seconds(partial(long, X), 3) - seconds(partial(short, X), 3)) / steps)
        yield ratio(
            f"An EM iteration, {n} × {p}, {count} components",
            times[0],
            "GaussianMixture",
            times[1],
            target,
        )


if __name__ == "__main__":
    warnings.filterwarnings("ignore", ".*(max_iter|did not converge)")  # The iterations are counted out
    save("paths", [*elasso(), *curves(), *ridge_tuning(), *mixtures()])
