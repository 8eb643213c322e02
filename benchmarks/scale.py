"""Time and memory against size, and the cost of the first call."""

import os
import subprocess
import sys
import tempfile
import tracemalloc
from functools import partial

from common import save, seconds

from condreg_nb import CondReg
from condreg_nb.course import spiked_data

FIRST_CALL = """
import time, numpy as np, condreg_nb as cn
X, models = np.random.default_rng(0).standard_normal((80, 70)), [{}]
start = time.perf_counter()
for model in models:
    model.fit(X)
print(time.perf_counter() - start)
"""


def work(X, cv):
    model = CondReg(cv=cv).fit(X)
    return model.score(X), model.solve(X[0])


def sizes():
    series = {
        "p = 200, 10-fold": [(n, 200, 10) for n in (2000, 6000, 20_000, 60_000, 200_000)],
        "p = 200, leave-one-out": [(n, 200, "loo") for n in (2000, 6000, 20_000, 60_000, 200_000)],
        "n = 200, leave-one-out": [(200, p, "loo") for p in (1000, 3000, 10_000, 30_000, 100_000)],
    }
    for name, shapes in series.items():
        for n, p, cv in shapes:
            X = spiked_data(n, p)
            time = seconds(partial(work, X, cv), 4)
            tracemalloc.start()
            work(X, cv)
            peak = X.nbytes + tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            yield {
                "series": name,
                "long side": max(n, p),
                "seconds": time,
                "peak MB": peak / 1e6,
                "peak / data": peak / X.nbytes,
            }


def first_calls():
    everything = "cn.CondReg(), cn.Elasso(), cn.CERNN(), cn.RidgeCovariance(), cn.Concord(0.2)"
    for name, models in {"CondReg": "cn.CondReg()", "every family in turn": everything}.items():
        with tempfile.TemporaryDirectory() as cache:
            command = [sys.executable, "-c", FIRST_CALL.format(models)]
            environment = os.environ | {"NUMBA_CACHE_DIR": cache}
            cold, warm = (float(subprocess.check_output(command, env=environment)) for _ in range(2))
        yield {"first call of": name, "in a new install (s)": cold, "in later processes (s)": warm}
    help_command = [sys.executable, "-c", "from condreg_nb.cli import main; main(['fit', '--help'])"]
    time = seconds(partial(subprocess.check_output, help_command))
    yield {"first call of": "condreg-nb fit --help", "in later processes (s)": time}


if __name__ == "__main__":
    save("scale", list(sizes()))
    save("first_call", list(first_calls()))
