"""Dask arrays larger than the workers' memory, with one worker ended part-way through."""

import logging
import time
from concurrent.futures import ThreadPoolExecutor

import dask.array as da
import numpy as np
from common import save
from distributed import Client, LocalCluster
from joblib import Parallel, delayed, parallel_config

from condreg_nb import CondReg, RegularizedMixture, sphericity_eta
from condreg_nb.course import spiked_data

WORKERS, LIMIT = 2, 600e6


def lazy_data(shape, chunks):
    spread = np.sqrt(np.concatenate([[25, 10, 5], np.ones(shape[1] - 3)]))
    return (
        da.random.default_rng(0).standard_normal(shape, chunks=chunks) * da.from_array(spread, chunks[1])
        + 1e6
    )


def fit_with_a_failure(client, X, cv):
    """Fit X, and close a worker once it holds results, without letting it hand them over."""
    client.wait_for_workers(WORKERS)
    start = time.perf_counter()
    with ThreadPoolExecutor(1) as thread:
        fitting = thread.submit(CondReg(cv=cv).fit, X)
        time.sleep(2)
        while not (busy := [worker for worker, keys in client.has_what().items() if keys]):
            assert not fitting.done(), "The fit ended before a worker could be stopped."
            time.sleep(0.01)
        client.restart_workers(busy[:1])
        model = fitting.result()
    elapsed, b = time.perf_counter() - start, np.cos(np.arange(X.shape[1]))
    ours, data = model.solve(b), X.compute(scheduler="threads")
    start = time.perf_counter()
    expected = CondReg(cv=cv).fit(data)
    return {
        "work": f"{X.shape[0]:,} × {X.shape[1]:,}",
        "data / workers' memory": X.nbytes / (WORKERS * LIMIT),
        "cluster (s)": elapsed,
        "in memory (s)": time.perf_counter() - start,
        "relative difference": abs(ours - expected.solve(b)).max() / abs(ours).max(),
    }


def through_joblib():
    X = spiked_data(500, 5)

    def work():
        etas = Parallel(-1)(delayed(sphericity_eta)(200, 50, random_state=seed) for seed in range(8))
        return np.append(etas, RegularizedMixture(3, n_init=8, n_jobs=-1).fit(X).lower_bound_)

    with parallel_config(backend="dask"):
        spread = work()
    return {
        "work": "simulations and restarts, by joblib",
        "relative difference": abs(spread / work() - 1).max(),
    }


if __name__ == "__main__":
    options = {
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    }
    cluster = LocalCluster(
        n_workers=WORKERS,
        threads_per_worker=1,
        memory_limit=LIMIT,
        host="127.0.0.1",
        silence_logs=logging.CRITICAL,
        **options,
    )
    with cluster, Client(cluster) as client:
        rows = [fit_with_a_failure(client, lazy_data((3_000_000, 100), (20_000, 100)), 10)]
        rows.append(fit_with_a_failure(client, lazy_data((150, 2_000_000), (150, 10_000)), "loo"))
        rows.append(through_joblib())
    save("cluster", rows)
