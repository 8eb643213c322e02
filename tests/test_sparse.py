"""Concord and DTrace against a conic solver, and their failure modes."""

import cvxpy as cp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from oracles import correlated
from sklearn.exceptions import ConvergenceWarning

from condreg_nb import Concord, DataWarning, DTrace
from condreg_nb.core.sample import Sample
from condreg_nb.sparse.tuning import PathSolver

pytestmark = pytest.mark.filterwarnings("error")
both = pytest.mark.parametrize("family", [Concord, DTrace])


def objective(family, X, penalty, W):
    root, off = (X - X.mean(axis=0)) / np.sqrt(len(X)), 1 - np.eye(X.shape[1])
    diagonal = cp.sum(cp.log(cp.diag(W))) if family is Concord else cp.trace(W)
    return cp.sum_squares(root @ W) / 2 - diagonal + penalty * cp.sum(cp.abs(cp.multiply(off, W)))


@both
@pytest.mark.parametrize("split", ["direct", "paper"])
@pytest.mark.parametrize("n, kappa", [(40, 1), (40, 3), (40, 1e3), (6, 1.05), (6, 8)])
def test_bounded_objective(family, split, n, kappa):
    X, W, u = correlated(n, 9), cp.Variable((9, 9), symmetric=True), cp.Variable()
    bounds = [u * np.eye(9) << W, kappa * u * np.eye(9) >> W] if kappa > 1 else [u * np.eye(9) == W]
    best = cp.Problem(cp.Minimize(objective(family, X, 0.3, W)), bounds).solve(solver="SCS", eps=1e-9)
    fit = family(0.3, kappa, split=split).fit(X)
    assert_allclose(objective(family, X, 0.3, fit.precision_).value, best, atol=1e-6)
    assert (
        np.linalg.cond(fit.precision_) <= kappa * (1 + 1e-12)
        and (fit.precision_ == fit.precision_.T).all()
    )
    assert (fit.precision_ == 0).any() and abs(W.value[fit.precision_ == 0]).max() < 1e-5
    assert len(fit.history_["residual"]) == fit.n_iter_


@both
@pytest.mark.parametrize("kappa", [None, 4])
@pytest.mark.parametrize("unit", [1e4, 1e-6])
def test_any_units(family, kappa, unit):
    X, power = correlated(40, 8), 1 if family is Concord else 2
    plain, scaled = family(kappa=kappa).fit(X), family(kappa=kappa).fit(unit * X)
    assert_allclose(scaled.precision_ * unit**power, plain.precision_, atol=1e-7)
    assert family(0.1, kappa).fit(unit * X).converged_


@both
def test_the_path_is_exposed(family):
    fit = family().fit(correlated(60, 10))
    chosen = fit.path_["penalty"].tolist().index(fit.penalty_)
    assert fit.path_["n_edges"][0] == 0 and 0 < chosen < len(fit.path_["penalty"]) - 1
    assert_allclose(fit.path_["precision"][chosen].toarray(), fit.precision_, atol=1e-3)
    assert ((fit.partial_correlations_ == 0) == (fit.precision_ == 0)).all()


@both
def test_errors_and_warnings(family):
    X = correlated(30, 5)
    with pytest.raises(ValueError, match=r"constant columns \(5\)"):
        family(0.1).fit(np.column_stack([X, np.ones(30)]))
    with pytest.raises(ValueError, match="not symmetric"):
        family(0.1).fit_covariance(np.triu(np.ones((3, 3))), 10)
    with pytest.raises(ValueError, match="unbounded"):
        family(0).fit(X[:4])
    with pytest.warns(ConvergenceWarning, match="max_iter"):
        assert not family(0.01, 2, max_iter=2).fit(X).converged_


def test_an_indefinite_estimate_is_reported_and_cured():
    X = np.array([[-3, 8, 0, 0], [3, 4, 4, 1], [2, -8, 12, 3], [2, -4, -12, 1], [2, -12, 8, 3]])
    with pytest.warns(DataWarning, match="indefinite"):
        fit = DTrace(1).fit(X)
    assert np.linalg.eigvalsh(fit.precision_)[0] < 0
    for method in (fit.score, fit.whiten, fit.mahalanobis):
        with pytest.raises(ValueError, match="indefinite"):
            method(X)
    assert np.linalg.eigvalsh(DTrace(1, 10).fit(X).precision_)[0] > 0


def test_a_large_path_changes_cut_as_the_graph_fills():
    root = Sample(np.random.default_rng(0).standard_normal((300, 200))).root()
    solver, cuts = PathSolver("concord", root, 3), []
    for penalty in (0.15, 0.03):
        solution = solver.solve(penalty, 1e-7, None)
        cuts.append(type(solver.splitter.split).__name__)
        fixed = PathSolver("concord", root, 3, "direct").solve(penalty, 1e-7, None)
        assert solution.converged
        assert_allclose(solution.W, fixed.W, atol=1e-5)
    assert cuts == ["PapersSplit", "DirectSplit"]
