"""`condreg-nb fit`, from its arguments to its files."""

import csv
import json
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from oracles import correlated

from condreg_nb import CondReg, outputs, read_table
from condreg_nb.cli import main
from condreg_nb.report import METHODS

NAMES = ["=SUM(A1)", "+1", "-x;=2", "@me", r"$\bad$", "é"]


@pytest.fixture(autouse=True)
def data(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    frame = pd.DataFrame(correlated(30, 6), pd.date_range("2024-01-01", periods=30, name="day"), NAMES)
    frame.to_csv("in.csv")
    return frame


@pytest.mark.parametrize("method", METHODS)
def test_every_method(method, data, capsys):
    assert (
        main(["fit", "in.csv", "--method", method, "--json", "--plot", "fit.svg", "--output", "out.csv"])
        == 0
    )
    facts, fit = json.loads(capsys.readouterr().out), METHODS[method]().fit(data)
    assert (facts["n_samples"], facts["columns"], facts["row_labels"]) == (30, NAMES, ["day"])
    assert_allclose(
        [facts["condition_number"], facts["held_out_score"]],
        [fit.condition_number_, fit.cv_results_["mean_score"].max()],
    )
    assert_allclose(read_table("out.csv"), fit.covariance_, atol=1e-8)
    assert r"$\bad$" in Path("fit.svg").read_text("utf-8")
    assert sorted(os.listdir()) == ["fit.svg", "in.csv", "out.csv"]


def test_output_is_exact_and_stays_text(capsys):
    assert main(["fit", "in.csv", "--kappa", "3", "--precision", "--output", "out.csv"]) == 0
    assert "3 (given)" in capsys.readouterr().out
    header, *rows = csv.reader(Path("out.csv").read_text("utf-8-sig").splitlines())
    assert header[1:] == [row[0] for row in rows] == [f"'{name}" for name in NAMES[:4]] + NAMES[4:]
    assert_array_equal(
        np.array([row[1:] for row in rows], float), CondReg(3).fit(read_table("in.csv")).precision_
    )


def test_transpose_and_missing(data, capsys):
    data.iloc[0, 0] = np.nan
    data.T.to_csv("genes.csv")
    assert main(["fit", "genes.csv", "--transpose", "--missing", "drop", "--standardize"]) == 0
    out, err = capsys.readouterr()
    assert "29 rows x 6 columns" in out and "of the correlation" in out and "Dropped 1 of 30" in err
    assert main(["fit", "genes.csv", "--transpose"]) == 1
    assert "--missing em" in capsys.readouterr().err


@pytest.mark.parametrize(
    "flags, cause",
    [
        ("absent.csv", "No such file"),
        (". ", "directory"),
        ("in.csv --output in.csv", "overwrite"),
        ("in.csv --output link.csv", "overwrite"),
        ("in.csv --output a.png --plot a.png", "overwrite"),
        ("in.csv --output nowhere/out.csv", "does not exist"),
        ("in.csv --output out.xlsx", "plain CSV"),
        ("in.csv --plot out.txt", ".png"),
        ("in.csv --precision", "--output"),
        ("in.csv --method cernn --kappa 3", "does not apply"),
        ("in.csv --columns zzz", "no column"),
        ("in.csv --kappa much", "invalid float"),
        ("--transpose", "needs a FILE"),
    ],
)
def test_errors_are_one_line_and_lose_nothing(flags, cause, capsys):
    before = Path("in.csv").read_bytes()
    os.link("in.csv", "link.csv")
    try:
        status = main(["fit", *flags.split()])
    except SystemExit as stop:
        status = stop.code
    out, err = capsys.readouterr()
    assert status and not out and err.count("\n") == 1 and cause in err
    assert Path("in.csv").read_bytes() == before and len(os.listdir()) == 2


def test_a_failed_write_keeps_the_old_output():
    Path("out.csv").write_text("old")
    with pytest.raises(OSError), outputs.atomic(Path("out.csv")) as temporary:
        temporary.write_text("half")
        raise OSError
    assert Path("out.csv").read_text() == "old" and len(os.listdir()) == 2


def test_a_huge_output_is_refused_before_the_fit(capsys):
    np.save("wide.npy", np.zeros((2, 30_000)))
    assert main(["fit", "wide.npy", "--output", "out.csv"]) == 1
    assert "limit is 25000" in capsys.readouterr().err
