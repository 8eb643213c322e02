"""Data as people have it: the right answer, or an error that names the cause."""

import warnings

import numpy as np
import pandas as pd
import polars as pl
import pytest
import scipy.sparse
from numpy.testing import assert_allclose
from oracles import ALL, FIXED, SPECTRAL, correlated
from scipy.stats import multivariate_normal
from sklearn.base import clone

import condreg_nb as cn

pytestmark = pytest.mark.filterwarnings("error", "ignore:Concord estimates a graph")
X, NAMES = correlated(40, 5), list("abcde")
every_family = pytest.mark.parametrize("family", ALL)
every_fixed = pytest.mark.parametrize("model", FIXED, ids=repr)
DEGENERATE = {
    "constant columns": lambda Z: np.column_stack([Z, np.full(len(Z), 0.1)]),
    "duplicate columns": lambda Z: np.column_stack([Z, Z[:, :2]]),
    "sum to zero": lambda Z: Z - Z.mean(axis=1, keepdims=True),
    "same constant": lambda Z: (abs(Z) / abs(Z).sum(axis=1, keepdims=True)).astype(np.float32),
}


@pytest.mark.parametrize("options", [{}, {"cv": 5}, {"standardize": True}], ids=str)
@pytest.mark.parametrize("shape", [(60, 6), (15, 30)])
@pytest.mark.parametrize("cause", DEGENERATE)
@pytest.mark.parametrize("family", SPECTRAL)
def test_directions_that_never_vary(family, cause, shape, options):
    with pytest.warns(cn.DataWarning, match=cause):
        fit = family(**options).fit(DEGENERATE[cause](correlated(*shape)))
    assert fit.condition_number_ < 300


@pytest.mark.parametrize(
    "model", [*(f() for f in SPECTRAL), cn.RidgeCovariance(target=np.diag(range(1, 7)))], ids=repr
)
def test_a_constant_column_does_not_drive_the_choice(model):
    with pytest.warns(cn.DataWarning, match=r"constant columns \(5\)"):
        padded = clone(model).fit(DEGENERATE["constant columns"](X))
    if np.ndim(getattr(model, "target", 0)):
        model = cn.RidgeCovariance(target=model.target[:5, :5])
    assert_allclose(padded.covariance_[:5, :5], model.fit(X).covariance_, atol=1e-6)


@pytest.mark.parametrize("family", [cn.Concord, cn.DTrace])
def test_duplicate_columns_in_a_sparse_fit(family):
    with pytest.warns(cn.DataWarning, match="duplicate"):
        assert family(kappa=10).fit(DEGENERATE["duplicate columns"](X)).condition_number_ < 10.001
        with pytest.raises(ValueError, match="dependent"):
            family().fit(DEGENERATE["duplicate columns"](X))


def test_wide_data_that_were_centred_beforehand():
    wide = correlated(15, 40)
    declared = cn.CondReg(assume_centered=True).fit(wide - wide.mean(axis=0))
    assert_allclose(declared.covariance_, cn.CondReg().fit(wide).covariance_, atol=1e-6)


@every_family
def test_any_array_gives_the_float64_result(family):
    warnings.filterwarnings("ignore", "X has .* duplicate row")  # Few binary rows are distinct
    frozen = np.asfortranarray(X)
    frozen.flags.writeable = False
    for data in [(X + 1e4).astype(np.float32), (10 * X).astype(np.int8), X > 0, X.tolist(), frozen]:
        before = np.array(data, dtype=float, order="C")
        assert_allclose(
            family().fit(data).covariance_, family().fit(before.copy()).covariance_, rtol=1e-6, atol=1e-9
        )
        assert (before == np.asarray(data)).all()


@every_family
def test_mixed_units(family):
    units = np.array([1e-6, 1, 1e3, 1, 1e7])
    plain, mixed = (family(standardize=True).fit(data) for data in (X, X * units))
    assert_allclose(mixed.covariance_ / np.outer(units, units), plain.covariance_, atol=1e-6)
    with pytest.warns(cn.DataWarning, match="standardize=True"):
        family(*[] if family in SPECTRAL else [1e9]).fit(X * [1, 1, 1, 1, 1e4])


@every_family
def test_missing_values_raise_or_drop(family):
    frame = pd.DataFrame(X, columns=NAMES).copy()
    frame.iloc[:3, 1] = frame.iloc[2:4, 4] = np.nan
    with pytest.raises(ValueError, match=r"'b' \(3\), 'e' \(2\)"):
        family().fit(frame)
    with pytest.warns(cn.DataWarning, match="Dropped 4 of 40"):
        assert_allclose(
            family(missing="drop").fit(frame).covariance_, family().fit(X[4:]).covariance_, atol=1e-6
        )


@every_family
def test_em_keeps_the_variance_of_a_late_listing(family):
    rng = np.random.default_rng(0)
    returns = 0.01 * (rng.standard_normal((600, 1)) + rng.standard_normal((600, 8)))
    late = returns.copy()
    late[:450, 0] = np.nan
    assert_allclose(
        family(missing="em").fit(late).gaussian_matrix().covariance[0, 0], returns[:, 0].var(), rtol=0.2
    )


@pytest.mark.parametrize(
    "options", [{}, {"standardize": True}, {"assume_centered": True}, {"kappa": 5}], ids=str
)
def test_em_on_wide_data_with_scattered_gaps(options):
    wide = correlated(20, 30)
    holed = np.where(np.random.default_rng(0).random(wide.shape) < 0.05, np.nan, wide)
    ours, complete = (cn.CondReg(missing="em", **options).fit(data) for data in (holed, wide))
    assert np.linalg.norm(ours.covariance_ - complete.covariance_) < 0.5 * np.linalg.norm(
        complete.covariance_
    )


def test_em_names_a_column_that_it_cannot_use():
    with pytest.raises(ValueError, match="Fewer than 2 values are observed in: 5"):
        cn.CondReg(missing="em").fit(np.column_stack([X, np.full(40, np.nan)]))


@every_fixed
def test_integer_weights_equal_repeated_rows(model):
    counts = np.arange(40) % 4
    weighted = clone(model).fit(X, sample_weight=counts)
    repeated = clone(model).fit(np.repeat(X, counts, axis=0))
    assert_allclose(weighted.covariance_, repeated.covariance_, atol=1e-8)


def test_exponential_weights_may_underflow():
    long = correlated(3000, 5)
    whole, recent = (
        cn.CondReg().fit(long[-n:], sample_weight=0.7 ** np.arange(n)[::-1]) for n in (3000, 100)
    )
    assert_allclose(whole.covariance_, recent.covariance_, rtol=1e-4)


@every_fixed
def test_fit_covariance(model):
    frame = pd.DataFrame(X, columns=NAMES)
    fit = clone(model).fit_covariance(frame.cov(ddof=0), 40)
    assert_allclose(fit.to_frame().loc[NAMES, NAMES], clone(model).fit(X).covariance_, atol=1e-8)
    with pytest.raises(ValueError, match="not symmetric"):
        clone(model).fit_covariance(np.triu(frame.cov()), 40)
    with pytest.warns(cn.DataWarning, match="indefinite"):
        repaired = clone(model).fit_covariance([[1, 0.9, 0.5], [0.9, 1, -0.9], [0.5, -0.9, 1]], 3)
    assert repaired.eigenvalues_[-1] > 0


@every_family
@pytest.mark.parametrize(
    "frame",
    [
        pd.DataFrame(X, columns=NAMES),
        pl.DataFrame(X, schema=NAMES),
        pd.DataFrame(X, columns=range(5, 10)),
    ],
    ids=["pandas", "polars", "numbered"],
)
def test_frames_keep_their_names(family, frame):
    fit, names = family().fit(frame), list(frame.columns)
    assert list(fit.to_frame("precision").columns) == list(cn.min_variance_weights(fit).index) == names
    with pytest.raises(ValueError, match="order"):
        fit.score(frame[names[::-1]])
    with pytest.raises(ValueError, match="'z'"):
        fit.score(pd.DataFrame(X, columns=[*names[:4], "z"]))
    with pytest.raises(ValueError, match="order"):
        fit.solve(pd.Series(1.0, names[::-1]))


@every_family
@pytest.mark.parametrize(
    "data, cause",
    [
        (np.where(X > 2, np.nan, X), "NaN"),
        (np.where(X > 2, np.inf, X), "infinity"),
        (np.ma.masked_greater(X, 2), "missing"),
        (X[:1], "at least 2 rows"),
        (X[:2], "too few rows|constant in its training rows"),
        (np.full((9, 3), 0.1), "constant"),
        (X.astype(str), "text"),
        (pl.DataFrame({"a": [1, 2], "b": ["x", "y"]}), "Column 'b'"),
        (X + 0j, "Complex"),
        (scipy.sparse.csr_array(X), "sparse"),
        (X.reshape(4, 10, 5), "3-D"),
        ([[1, 2], [3]], "different lengths"),
        (X * 1e200, "too extreme"),
        (X * 1e-200, "too extreme"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_data(family, data, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        family().fit(data)


@pytest.mark.parametrize(
    "options, fitting, cause",
    [
        ({"kappa": 0.5}, {}, "kappa"),
        ({"kappa": "3"}, {}, "kappa"),
        ({"grid": [0.5, 2]}, {}, "grid"),
        ({"cv": 1}, {}, "cv"),
        ({"cv": 41}, {}, "more folds"),
        ({"cv": [([0, 1], [99])]}, {}, "row numbers"),
        ({"missing": "zero"}, {}, "missing"),
        ({}, {"sample_weight": -np.ones(40)}, "negative"),
        ({}, {"sample_weight": np.ones(3)}, "40 rows"),
        ({}, {"groups": np.ones(40)}, "only 1 group"),
        ({}, {"groups": [1, 2]}, "one label"),
    ],
)
def test_bad_options(options, fitting, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        cn.CondReg(**options).fit(X, **fitting)


@pytest.mark.parametrize("cause", ["duplicate columns", "sum to zero"])
@pytest.mark.parametrize("family", SPECTRAL)
def test_a_gap_does_not_hide_a_dead_direction(family, cause):
    complete = DEGENERATE[cause](correlated(60, 6))
    gappy = np.where(np.random.default_rng(0).random(complete.shape) < 0.03, np.nan, complete)
    with pytest.warns(cn.DataWarning, match=cause):
        fits = family(missing="em").fit(gappy), family(cv=10).fit(complete)
    assert fits[0].condition_number_ < 2 * fits[1].condition_number_


@pytest.mark.parametrize("family", SPECTRAL)
def test_a_rounded_total(family):
    total = np.column_stack([X, X.sum(axis=1)])
    with pytest.warns(cn.DataWarning, match="linearly dependent"):
        exact, single = family().fit(total), family().fit(total.astype(np.float32))
    assert_allclose(single.covariance_, exact.covariance_, atol=1e-3)
    with pytest.warns(cn.DataWarning, match="nearly dependent"):
        family().fit(total.round(3))


def test_wide_rows_that_all_have_twins_keep_their_scale():
    wide = correlated(10, 50)
    with pytest.warns(cn.DataWarning, match="duplicate row"):
        doubled = cn.CondReg().fit(np.tile(wide, (2, 1)))
    assert_allclose(doubled.covariance_, cn.CondReg().fit(wide).covariance_, atol=1e-5)


def test_decaying_weights_with_contiguous_folds():
    rows, weights = correlated(600, 30), 0.5 ** (np.arange(250)[::-1] / 5)
    loo, folded = (cn.CERNN(cv=cv).fit(rows[:250], sample_weight=weights) for cv in ("loo", 5))
    assert folded.score(rows[250:]) > loo.score(rows[250:]) - 0.1 * 30


@pytest.mark.parametrize("missing", ["drop", "em"])
def test_rows_with_gaps_are_scored_on_what_they_have(missing):
    fit, row = cn.CondReg(5, missing=missing).fit(X), np.r_[X[0, :3], np.nan, np.nan]
    marginal = multivariate_normal(fit.location_[:3], fit.covariance_[:3, :3]).logpdf(row[:3])
    assert_allclose(fit.score_samples([row, X[0]]), [marginal, cn.CondReg(5).fit(X).score(X[:1])])


def test_labels_in_another_order_are_never_used_by_position():
    frame = pd.DataFrame(X, columns=NAMES)
    turned = frame.cov().iloc[::-1, ::-1]
    for call in (
        lambda: cn.RidgeCovariance(1, target=turned).fit(frame),
        lambda: cn.entropy_loss(frame.cov(), turned),
        lambda: cn.CondReg().fit(frame, sample_weight=pd.Series(np.arange(40.0))[::-1]),
    ):
        with pytest.raises(ValueError, match="order"):
            call()


def test_two_levels_of_names_are_kept():
    frame = pd.DataFrame(X[:, :4], columns=pd.MultiIndex.from_product([["x", "y"], [1, 2]]))
    fit = cn.CondReg().fit(frame)
    assert fit.to_frame().loc["x", "y"].shape == (2, 2) and len(cn.min_variance_weights(fit)["x"]) == 2


def test_lazy_frames_are_refused_by_name():
    with pytest.raises(TypeError, match="LazyFrame"):
        cn.CondReg().fit(pl.DataFrame(X).lazy())


def test_doubtful_numbers_are_announced():
    with pytest.warns(cn.DataWarning, match="approximate"):
        cn.RidgeCovariance(approximate=True).fit(correlated(10, 20))
    fit = cn.Concord(0.1).fit(X)
    for call in (lambda: fit.covariance_, lambda: fit.score(X), fit.sample):
        with pytest.warns(cn.DataWarning, match="not on the scale"):
            call()


def test_a_stream_keeps_the_options_that_it_was_given():
    assert cn.CondReg(2).partial_fit(X).set_params(kappa=50).condition_number_ == pytest.approx(2)
    with pytest.raises(ValueError, match="missing label"):
        cn.CondReg().partial_fit(X, groups=np.r_[np.nan, np.arange(39)])


def test_a_column_that_varies_only_in_incomplete_rows_is_not_constant():
    early = np.arange(200) < 100
    gappy = np.column_stack([correlated(200, 4), early])
    gappy[early, 0] = np.nan
    assert_allclose(cn.CondReg(missing="em").fit(gappy).covariance_[4, 4], 0.25, rtol=0.5)
