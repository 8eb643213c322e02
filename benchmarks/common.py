"""Timing, data and the results files that the benchmarks page reads."""

import json
import os
import platform
import time
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pandas as pd

HERE = Path(__file__).resolve().parent
DATA = Path(os.environ.get("CONDREG_NB_DATA", HERE.parent.parent / "shared/data"))


def seconds(work, repeats=5):
    """The least time of several runs. With more than one, the first also absorbs any compilation."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def read_data(name):
    """One of the data sets that cannot be shipped, or None if it is not in DATA."""
    if not (DATA / name).exists():
        print(f"Skipping {name}: put it in the folder that CONDREG_NB_DATA names.")
        return None
    return pd.read_csv(DATA / name)


def chain_data(n, p, seed=0):
    """Gaussian rows in which each variable depends only on its two neighbours."""
    precision = np.eye(p) - 0.45 * (np.eye(p, k=1) + np.eye(p, k=-1))
    return np.linalg.solve(
        np.linalg.cholesky(precision).T, np.random.default_rng(seed).standard_normal((p, n))
    ).T


def machine():
    info = Path("/proc/cpuinfo")
    names = (
        [line.split(":")[1].strip() for line in info.read_text().splitlines() if "model name" in line]
        if info.exists()
        else []
    )
    libraries = ", ".join(
        f"{name} {version(name)}" for name in ("numpy", "scipy", "numba", "scikit-learn")
    )
    processor = (names or [platform.processor()])[0]
    return f"{os.cpu_count()} cores of {processor}, Python {platform.python_version()}, {libraries}"


def save(name, rows):
    """Print a table and store it."""
    table = pd.DataFrame(rows)
    print(f"\n{name}\n{table.to_string(index=False, float_format='{:.4g}'.format)}", flush=True)
    rounded = [
        {key: float(f"{v:.4g}") if isinstance(v, float) else v for key, v in row.items()}
        for row in json.loads(table.to_json(orient="records", double_precision=15))
    ]
    lines = ",\n".join(json.dumps(row) for row in rounded)
    (HERE / "results" / f"{name}.json").write_text(
        f'{{"machine": {json.dumps(machine())}, "rows": [\n{lines}\n]}}\n'
    )


def ratio(work, ours, baseline, theirs, target=""):
    """A row that compares our time with a baseline's from the same run."""
    return {
        "work": work,
        "ours (s)": ours,
        "baseline": baseline,
        "baseline (s)": theirs,
        "speed-up": theirs / ours,
        "target": target,
    }
