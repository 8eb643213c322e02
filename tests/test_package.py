"""The package as plain Python: its layers, its face, and its promises."""

import ast
import graphlib
import inspect
import json
import pickle
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose
from oracles import ROOT

import condreg_nb
from condreg_nb.cli import build_parser

LAYERS = ["inputs", "core", "rules", "selection", "sparse", "estimators", "applications", "plots"]
RELEASED = sorted((ROOT / "tests/released").iterdir())


def test_imports_run_one_way_and_leave_private_names_alone():
    graph = {}
    for path in (ROOT / "condreg_nb").rglob("*.py"):
        name = path.relative_to(ROOT / "condreg_nb").with_suffix("").parts
        imports = [
            n for n in ast.walk(ast.parse(path.read_text("utf-8"))) if isinstance(n, ast.ImportFrom)
        ]
        graph[name] = []
        for node in (node for node in imports if node.level and node.module):
            target = (*name[: -node.level], *node.module.split("."))
            graph[name].append(target)
            assert not any(alias.name.startswith("_") for alias in node.names), path
            if name[0] in LAYERS:
                assert LAYERS.index(target[0]) <= LAYERS.index(name[0]), path
        if name[0] in LAYERS[:-1]:
            assert "matplotlib" not in path.read_text("utf-8"), path
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(graph)


def test_import_and_help_are_silent_and_light():
    code = "import sys, condreg_nb.cli as c; c.build_parser(); assert 'numpy' not in sys.modules"
    run = subprocess.run([sys.executable, "-c", code], capture_output=True)
    assert (run.returncode, run.stdout, run.stderr) == (0, b"", b"")


def test_every_public_name_is_on_the_api_page():
    page = (ROOT / "nbs/reference/api.ipynb").read_text("utf-8")
    assert [name for name in condreg_nb.__all__ if f"`{name}" not in page] == []


@pytest.mark.parametrize("release", RELEASED, ids=lambda path: path.name)
def test_released_calls_still_work(release):
    promised = json.loads((release / "api.json").read_text())
    for name, (positional, keywords) in promised["signatures"].items():
        module = condreg_nb.compat if name.startswith("compat.") else condreg_nb
        parameters = list(inspect.signature(getattr(module, name.split(".")[-1])).parameters)
        assert parameters[: len(positional)] == positional and set(keywords) <= set(parameters), name
    for flags in promised["flags"]:
        assert build_parser().parse_args(["fit", *flags.split()]).command == "fit"


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
@pytest.mark.parametrize("release", RELEASED, ids=lambda path: path.name)
def test_released_files_still_open(release):
    rows, stored = pickle.loads((release / "estimators.pickle").read_bytes())
    for estimator, method, expected in stored:
        assert_allclose(getattr(estimator, method)(np.array(rows)), expected, rtol=1e-6, atol=1e-12)
    matrix = condreg_nb.read_table(release / "covariance.csv")
    assert list(matrix.index) == list(matrix.columns) == ["a", "b", "c", "d"]
    assert_allclose(matrix, stored[0][0].covariance_, rtol=1e-12)


def test_a_pickle_from_the_future_is_refused():
    with pytest.raises(ValueError, match="newer"):
        condreg_nb.CondReg().__setstate__({"_format": 10**6})
