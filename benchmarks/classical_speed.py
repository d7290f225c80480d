"""Speed of the classical estimators beside their peers, and memory at scale."""

import resource
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from statistics import median

import classical_peers as peers
import pandas as pd
from classical_accuracy import METHODS, proposition_99
from common import record, seconds
from trop_design import draw

import panel_effects as pe
from panel_effects.core.estimator import fit_quietly

ROLES = {"unit": "unit", "time": "time", "outcome": "y", "treatment": "on"}


def simulated(n, T, n_treated):
    return pe.simulate.factor_panel(
        n, T, n_treated=n_treated, pattern="block", rank=5
    ).panel


def large_fit(method):
    """Seconds to fit, and the peak memory of the whole process in GB."""
    panel = simulated(600_000, 22, 60_000)
    table = peers.long_table(panel.outcome, panel.treated)
    panel = pe.Panel.from_frame(table, **ROLES)
    [time] = seconds(lambda: fit_quietly(method, panel).att, repeats=1)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return (
        method.title,
        time,
        peak / (1e9 if sys.platform == "darwin" else 1e9 / 1024),
    )


def memory():
    rows = []
    for method in (pe.DiD(), pe.SyntheticDiD()):
        with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
            rows.append(fresh.submit(large_fit, method).result())
    record(
        "classical_memory",
        pd.DataFrame(rows, columns=["method", "seconds", "peak_gb"]),
        """600,000 units by 22 periods, a tenth of them treated. Peak resident
        memory of a fresh process that simulates the data, holds the long table,
        builds the panel and fits; seconds are for the fit.""",
    )


def race(method, data, panel, peer, task, **settings):
    table = peers.long_table(panel.outcome, panel.treated)

    def ours():
        return fit_quietly(method, pe.Panel.from_frame(table, **ROLES)).att

    time, answer = min(peers.cpu_seconds(ours) for _ in range(3))
    peer_time, peer_answer = peers.run_peer(peer, task, panel, **settings)
    return {
        "method": method.title,
        "data": data,
        "peer": peer,
        "att": answer,
        "peer_att": peer_answer,
        "seconds": time,
        "peer_seconds": peer_time,
        "times_faster": peer_time / time,
    }


def speed():
    large = "500 by 70", simulated(500, 70, 100)
    completion = "causaltensor", peers.causaltensor_completion
    rows = [race(pe.MatrixCompletion(), *large, *completion, repeats=1)]
    for data in (("Proposition 99", proposition_99()), large):
        sdid = pe.SyntheticDiD(), *data
        rows += [
            race(*sdid, "causaltensor", peers.causaltensor_sdid),
            race(
                *sdid,
                "diff-diff",
                peers.diff_diff_sdid,
                variance_method="jackknife",
            ),
        ]
    record(
        "classical_speed",
        pd.DataFrame(rows),
        """Processor time, best of three runs (one for causaltensor's
        cross-validation), without imports. Ours includes building the panel
        from a long table. diff-diff always computes a standard error, so it is
        given its cheapest, the jackknife with fixed weights. Peers:
        causaltensor 0.1.12, diff-diff 3.13.0.""",
    )


def costs():
    small = [draw("wages", 10, seed) for seed in range(10)]
    large = simulated(100_000, 20, 10)
    rows = []
    for method in METHODS[:-1]:
        fit_quietly(method, small[0])  # loads its libraries
        fits = [
            peers.cpu_seconds(partial(fit_quietly, method, p)) for p in small
        ]
        refits = [
            peers.cpu_seconds(partial(fit_quietly, method._fixed(r), r.panel))
            for _, r in fits
        ]
        tuned, refit = (
            1e3 * median(t for t, _ in runs) for runs in (fits, refits)
        )
        whole = peers.cpu_seconds(partial(fit_quietly, method, large))[0]
        rows.append((method.title, tuned, refit, whole))
    record(
        "classical_costs",
        pd.DataFrame(
            rows, columns=["method", "tuned_ms", "refit_ms", "large_s"]
        ),
        """Processor time on one thread. Small: the median over ten panels of 50
        by 40 with at most ten treated units, with tuning and with the chosen
        settings. Large: one fit with tuning to 100,000 by 20, ten treated.""",
    )


if __name__ == "__main__":
    for part in sys.argv[1:] or ["memory", "speed", "costs"]:
        {"memory": memory, "speed": speed, "costs": costs}[part]()
