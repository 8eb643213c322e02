"""The sparse solvers against their peers, at equal objective."""

import time
from functools import partial

import cvxpy as cp
import gconcord
import numpy as np
import pyconcord
from common import chain_data, ratio, save, seconds

from condreg_nb import Concord, DTrace
from condreg_nb.sparse.descent import Problem


def dense(matrix):
    return matrix.toarray() if hasattr(matrix, "toarray") else np.asarray(matrix)


def time_to_reach(solve, objective, goal, repeats=1):
    """The time at the loosest tolerance, in powers of ten, whose objective reaches the goal."""
    for tol in 10.0 ** -np.arange(2, 10):
        start = time.perf_counter()
        solution, elapsed = solve(tol), time.perf_counter() - start
        if objective(dense(solution)) <= goal:
            return elapsed if elapsed > 2 else min(elapsed, seconds(partial(solve, tol), repeats))
    return np.inf


def unconstrained(penalty):
    X = chain_data(500, 1000)
    X -= X.mean(axis=0)
    objective = Problem.of("concord", X.T @ X / 500, penalty).objective
    best = objective(Concord(penalty).fit(X).precision_)
    reach = partial(time_to_reach, objective=objective, goal=best + 1e-6 * abs(best))
    rows = np.ascontiguousarray(X)
    peers = {
        "pyconcord": reach(lambda tol: pyconcord.concord(rows, lambda1=penalty, epstol=tol), repeats=2),
        "gconcord": reach(
            lambda tol: gconcord.concord(data=X, lambda_param=penalty, tolerance=tol)["omega"], repeats=2
        ),
    }
    fastest = min(peers, key=peers.get)
    print(peers, flush=True)
    ours = reach(lambda tol: Concord(penalty, tol=tol).fit(X).precision_, repeats=5)
    return ratio(f"Concord({penalty}), 500 × 1000", ours, fastest, peers[fastest], "≥ 3")


def by_scs(X, penalty, kappa, tol):
    n, p = X.shape
    W = cp.Variable((p, p), symmetric=True)
    u = cp.Variable()
    root = np.linalg.qr(X / np.sqrt(n), mode="r")
    loss = (
        cp.sum_squares(root @ W) / 2
        - cp.trace(W)
        + penalty * cp.sum(cp.abs(cp.multiply(1 - np.eye(p), W)))
    )
    cp.Problem(cp.Minimize(loss), [u * np.eye(p) << W, kappa * u * np.eye(p) >> W]).solve(
        solver="SCS", eps=tol
    )
    return W.value


def bounded(n, penalty, kappa):
    X = chain_data(n, 100)
    X -= X.mean(axis=0)
    objective = Problem.of("dtrace", X.T @ X / n, penalty).objective
    best = objective(DTrace(penalty, kappa).fit(X).precision_)

    def reach(solve, repeats):
        # A conic solver's answer may be infeasible, so it must not be too low either.
        return time_to_reach(solve, lambda W: abs(objective(W) - best), 1e-6 * abs(best), repeats)

    ours, papers = (
        reach(lambda tol, s=s: DTrace(penalty, kappa, tol=tol, split=s).fit(X).precision_, 2)
        for s in ("auto", "paper")
    )
    work = f"DTrace({penalty}, κ = {kappa}), {n} × 100"
    yield ratio(work, ours, "cvxpy with SCS", reach(partial(by_scs, X, penalty, kappa), 1), "≥ 10")
    yield ratio(work, ours, 'split="paper"', papers)


def large(kappa, tol):
    X = chain_data(500, 1000)
    ours, direct = (
        seconds(partial(DTrace(0.2, kappa, tol=tol, split=s).fit, X), 1) for s in ("auto", "direct")
    )
    return ratio(f"DTrace(0.2, κ = {kappa}, tol = {tol:g}), 500 × 1000", ours, 'split="direct"', direct)


if __name__ == "__main__":
    free = [unconstrained(0.3), unconstrained(0.15)]
    small = [*bounded(200, 0.1, 10), *bounded(50, 0.05, 50)]
    save("graphs", [*free, *small, large(10, 1e-6), large(4, 1e-3)])
