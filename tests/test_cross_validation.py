"""Cross-validation scores equal those of refitting from scratch, and the search finds their peak."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from oracles import correlated, refit_score, slow_condreg
from scipy.linalg import hadamard
from sklearn.model_selection import GroupKFold, KFold, LeaveOneOut, ShuffleSplit, TimeSeriesSplit
from threadpoolctl import threadpool_limits

import condreg_nb as cn
from condreg_nb.course import load_tecator, spiked_data
from condreg_nb.selection import secular

pytestmark = pytest.mark.filterwarnings("ignore::condreg_nb.DataWarning")
KAPPAS = [1, 1.5, 4, 30, 1e4]


def awkward_data():
    for shape, (n, p) in {"tall": (30, 6), "wide": (10, 25)}.items():
        X = correlated(n, p)
        yield shape, X
        yield f"{shape} duplicates", np.vstack([X, X[:3]])
        yield f"{shape} row at the mean", np.vstack([X, X.mean(axis=0)])
        yield f"{shape} outlier", X * np.r_[1, 1e4, np.ones(n - 2)][:, None]
        yield f"{shape} one wild cell", X + 1e4 * (np.arange(X.size).reshape(n, p) == 7)
        yield (
            f"{shape} binary",
            np.random.default_rng(1).integers(0, 2, (n, p + 20 * (p > n))).astype(float),
        )
    yield "n = p + 1", correlated(9, 8)
    yield "n = p", correlated(8, 8)
    yield "equal eigenvalues", hadamard(16)[:, 1:8] * np.array([1.0, 1, 1, 2, 2, 3, 3])
    yield "all equal, wide", hadamard(16)[:8, 1:] * 1.0 + np.eye(8, 15)
    yield "one variable", correlated(9, 1)
    yield "far field", correlated(90, 70)


DATA = dict(awkward_data())


@pytest.mark.parametrize("center", [True, False])
@pytest.mark.parametrize("cv", [LeaveOneOut(), KFold(4)], ids=["loo", "4"])
@pytest.mark.parametrize("name", DATA)
def test_condreg_scores(name, cv, center):
    X = DATA[name]
    ours = cn.CondReg(cv=cv, grid=KAPPAS, assume_centered=not center).fit(X).cv_results_["mean_score"]
    slow = [refit_score(X, cv.split(X), lambda v, n, k=k: slow_condreg(v, k), center) for k in KAPPAS]
    assert_allclose(ours, slow, rtol=1e-9)


@pytest.mark.parametrize(
    "cv",
    [LeaveOneOut(), KFold(3), TimeSeriesSplit(2), ShuffleSplit(3, test_size=3, random_state=0)],
    ids=str,
)
@pytest.mark.parametrize("shape", [(20, 5), (12, 20)])
def test_other_rules_with_weights(shape, cv):
    X, w = correlated(*shape), np.random.default_rng(0).uniform(1, 3, shape[0])
    mean = np.trace(np.cov(X.T, aweights=w, bias=True)) / shape[1]
    weights = cn.elasso_weights("pairwise", shape[1])
    cases = [
        (cn.CERNN(grid=[7]), lambda v, n: cn.cernn_eigenvalues(v, n, 7, 1 / (1 + mean**2))),
        (
            cn.Elasso(weights="pairwise", grid=[0.4]),
            lambda v, n: cn.elasso_path(v, weights).eigenvalues(0.4),
        ),
        (
            cn.RidgeCovariance(grid=[2]),
            lambda v, n: np.sqrt(2 + (v - 2 / mean) ** 2 / 4) + (v - 2 / mean) / 2,
        ),
    ]
    for model, rule in cases:
        ours = model.set_params(cv=cv).fit(X, sample_weight=w).cv_results_["mean_score"]
        assert_allclose(ours, refit_score(X, cv.split(X), rule, weights=w), rtol=1e-10)


def test_ill_conditioned_spectra():
    X = load_tecator().drop_duplicates().to_numpy()[:, ::2]
    for rows, cv in [(X[:70], LeaveOneOut()), (X[:30], LeaveOneOut()), (X, KFold(5))]:
        ours = cn.CondReg(cv=cv, grid=[1e12]).fit(rows).cv_results_["mean_score"]
        assert_allclose(
            ours, refit_score(rows, cv.split(rows), lambda v, n: slow_condreg(v, 1e12)), rtol=1e-8
        )


def test_threads_and_tiles_change_nothing_and_need_no_fallback(monkeypatch):
    monkeypatch.setattr(secular, "_by_svd", None)
    X = spiked_data(300, 230)
    with threadpool_limits(2):
        ours = cn.CERNN(alpha=0.5, grid=[50]).fit(X).cv_results_["mean_score"]
    slow = refit_score(X, LeaveOneOut().split(X), lambda v, n: cn.cernn_eigenvalues(v, n, 50, 0.5))
    assert_allclose(ours, slow, rtol=1e-11)


@pytest.mark.parametrize(
    "family, name",
    [
        (cn.CondReg, "kappa_"),
        (cn.CERNN, "penalty_"),
        (cn.RidgeCovariance, "penalty_"),
        (cn.Elasso, "eta_"),
    ],
)
@given(st.integers(6, 40), st.integers(2, 30), st.integers(0, 1000))
def test_search_is_not_beaten_by_a_dense_grid(family, name, n, p, seed):
    X = correlated(n, p, seed)
    fit = family().fit(X)
    grid, best = fit.cv_results_["grid"], fit.cv_results_["mean_score"].max()
    assert getattr(fit, name) == grid[fit.cv_results_["mean_score"].argmax()]
    dense = np.geomspace(max(grid[0], 1e-6), grid[-1], 300)
    assert family(grid=dense).fit(X).cv_results_["mean_score"].max() <= best + 1e-3 * p


def test_a_grid_is_kept_as_given_and_its_edge_is_reported():
    X = correlated(40, 8)
    assert cn.CondReg(grid=[8, 2, 300, 1]).fit(X).cv_results_["grid"].tolist() == [8, 2, 300, 1]
    with pytest.warns(cn.DataWarning, match="edge of grid"):
        assert cn.CondReg(grid=[1.1, 1.2]).fit(X).kappa_ == 1.2


def test_groups_keep_replicates_together():
    X, groups = np.repeat(correlated(15, 20), 2, axis=0), np.repeat(range(15), 2)
    with pytest.warns(cn.DataWarning, match="15 duplicate row"):
        cn.CondReg().fit(X)
    grouped = cn.CondReg(cv="loo").fit(X, groups=groups)
    assert_allclose(grouped.kappa_, cn.CondReg().fit(X[::2]).kappa_, rtol=1e-4)
    assert (
        cn.CondReg(cv=3).fit(X, groups=groups).kappa_
        == cn.CondReg(cv=GroupKFold(3)).fit(X, groups=groups).kappa_
    )


@given(st.integers(1, 25), st.integers(0, 1000))
def test_rank_one_downdate(p, seed):
    rng = np.random.default_rng(seed)
    values, vectors = rng.integers(-2, 4, p) * 1.0, np.linalg.qr(rng.standard_normal((p, p)))[0]
    x = vectors @ (rng.standard_normal(p) * 10.0 ** rng.integers(-17, 1, p))
    new_values, new = cn.rank_one_downdate(values, vectors, x)
    assert_allclose(new.T @ new, np.eye(p), atol=1e-13)
    assert_allclose(
        (new * new_values) @ new.T, (vectors * values) @ vectors.T - np.outer(x, x), atol=1e-12
    )
