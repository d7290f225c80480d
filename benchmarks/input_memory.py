"""A hundred million orders in Parquet to a panel, by each of three engines."""

import json
import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from common import record

import panel_effects as pe

SHOPS, WEEKS, FILES, ROWS = 100_000, 20, 100, 1_000_000
ROLES = {"unit": "shop", "time": "week", "outcome": "value", "aggregate": "sum"}
WORKER = "1.4GB"


def write(folder):
    """Orders in no order at all, and the sum that each cell should have."""
    random, truth = np.random.default_rng(0), np.zeros(SHOPS * WEEKS)
    for k in range(FILES):
        cell = random.integers(SHOPS * WEEKS, size=ROWS)
        value = random.exponential(30, ROWS)
        truth += np.bincount(cell, value, len(truth))
        rows = {"order": k * ROWS + np.arange(ROWS), "value": value}
        rows["shop"], rows["week"] = np.divmod(cell, WEEKS)
        path = folder / f"{k:03}.parquet"
        pd.DataFrame(rows).to_parquet(path, use_dictionary=["week"])
    np.save(folder / "_truth.npy", truth.reshape(SHOPS, WEEKS))


def usage():
    """This process's peak resident bytes and its CPU seconds, on Linux."""
    status = Path("/proc/self/status").read_text()
    used = resource.getrusage(resource.RUSAGE_SELF)
    peak = 1024 * int(status.split("VmHWM:")[1].split()[0])
    return peak, used.ru_utime + used.ru_stime


def read(engine, folder):
    """The panel, and the usage of any workers."""
    if engine == "read_panel":
        return pe.read_panel(folder, **ROLES), []
    if engine == "polars":
        import polars as pl

        lazy = pl.scan_parquet(folder / "*.parquet")
        return pe.Panel.from_frame(lazy, **ROLES), []
    import dask.dataframe as dd
    from distributed import Client, LocalCluster

    size = {"n_workers": 2, "threads_per_worker": 1, "memory_limit": WORKER}
    with LocalCluster(**size, dashboard_address=None) as c, Client(c) as client:
        workers = client.run(os.getpid)
        panel = pe.Panel.from_frame(dd.read_parquet(folder), **ROLES)
        assert client.run(os.getpid) == workers
        return panel, list(client.run(usage).values())


def measure(engine, folder):
    panel, workers = read(engine, folder)
    peaks, seconds = zip(usage(), *workers)
    error = abs(panel.outcome - np.load(folder / "_truth.npy")).max()
    assert error < 1e-8
    return {
        "engine": engine,
        "peak_gb": max(peaks) / 1e9,
        "cpu_s": sum(seconds),
    }


if __name__ == "__main__" and len(sys.argv) == 3:
    print(json.dumps(measure(sys.argv[1], Path(sys.argv[2]))))
elif __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        write(Path(name))
        table = [
            json.loads(
                subprocess.check_output([sys.executable, __file__, e, name])
            )
            for e in ("read_panel", "polars", "dask")
        ]
    record(
        "input_memory",
        pd.DataFrame(table),
        f"""100 million orders in random order, in 100 Parquet files (3.2 GB in
        memory), summed to 100,000 shops by 20 weeks and checked against the true
        sums. One run of each engine in a fresh process; Dask has a `LocalCluster`
        of two workers with {WORKER} each. Memory is the highest resident size of
        any process, and CPU time is added over all of them.""",
    )
