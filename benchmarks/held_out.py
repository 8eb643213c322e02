"""Held-out likelihood on real data, beside Ledoit-Wolf, OAS and analytical nonlinear shrinkage."""

import warnings

import nonlinshrink
import numpy as np
import pandas as pd
from common import read_data, save
from joblib import Parallel, delayed
from sklearn import datasets
from sklearn.covariance import OAS, LedoitWolf
from tqdm import tqdm

import condreg_nb as cn
from condreg_nb.course import load_bank_calls, load_nci60, load_tecator

OURS = {
    "CondReg": cn.CondReg,
    "Elasso": cn.Elasso,
    "CERNN": cn.CERNN,
    "Ridge": cn.RidgeCovariance,
    "Isotonic": cn.IsotonicShrinkage,
}
FILES = {
    "seeds.csv": 1,
    "ecoli.csv": 2,
    "sonar.csv": 1,
    "bike_hourly.csv": 2,
    "condreg_weekly_returns.csv.gz": 1,
}
FILES |= {
    "ad_metabolites.csv.gz": 2,
    "khan_srbct.csv.gz": 2,
}  # With the number of leading columns that are labels


def data_sets():
    for name in ("wine", "breast_cancer", "digits", "diabetes"):
        yield name, getattr(datasets, f"load_{name}")().data
    yield "tecator", load_tecator().drop_duplicates().to_numpy()
    yield "nci60", load_nci60().to_numpy()
    yield "bank_calls", np.sqrt(load_bank_calls().to_numpy() + 0.25)
    for name, labels in FILES.items():
        if (table := read_data(name)) is not None:
            yield (
                name.split(".")[0].removeprefix("condreg_"),
                table.iloc[:, labels:].dropna().to_numpy(float),
            )


def nonlinear_score(train, test):
    try:
        factor = np.linalg.cholesky(nonlinshrink.shrink_cov(train))
    except (np.linalg.LinAlgError, AssertionError, ValueError):  # It refuses singular data
        return -np.inf
    white = np.linalg.solve(factor, (test - train.mean(axis=0)).T)
    return -np.log(np.sqrt(2 * np.pi) * np.diag(factor)).sum() - (white**2).sum(axis=0).mean() / 2


def scores(X, n, seed):
    warnings.simplefilter("ignore")
    train, test = np.split(np.random.default_rng(seed).permutation(X), [n])
    fits = {"LedoitWolf": LedoitWolf, "OAS": OAS} | OURS
    return {name: fit().fit(train).score(test) for name, fit in fits.items()} | {
        "nonlinear": nonlinear_score(train, test)
    }


def compare(name, X, n):
    means = (
        pd.DataFrame(Parallel(-1)(delayed(scores)(X, n, seed) for seed in range(100, 150))).mean()
        / X.shape[1]
    )
    peer = means[["LedoitWolf", "OAS", "nonlinear"]].idxmax()
    return {
        "data": name,
        "n": n,
        "p": X.shape[1],
        "best peer": peer,
        **(means[list(OURS)] - means[peer]),
    }


if __name__ == "__main__":
    halves, few = [], []
    for name, X in tqdm(list(data_sets()), disable=None):
        X = X[:, X.std(axis=0) > 0][:, :400]
        X = (X - X.mean(axis=0)) / X.std(axis=0)
        halves.append(compare(name, X, len(X) // 2))
        few.append(compare(name, X, 30))
    save("held_out", halves)
    save("held_out_small", few)
