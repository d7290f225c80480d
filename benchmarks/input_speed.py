"""A panel from a CSV file and from a frame, beside pandas, at two sizes."""

import tempfile
import time as clock
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from common import peak_bytes, record
from pyarrow import compute, csv

import panel_effects as pe

ROLES = {"unit": "shop", "time": "week", "outcome": "y", "treatment": "ad"}
PERIODS = 100
ARROW = pa.default_memory_pool()
POOLS = []  # a pool must outlive whatever was allocated from it


def cpu(*tasks, repeats=2):
    """Each task's best CPU time. They take turns, to meet the same load."""
    best = [np.inf] * len(tasks)
    for _ in range(repeats):
        for k, task in enumerate(tasks):
            start = clock.process_time()
            task()
            best[k] = min(best[k], clock.process_time() - start)
    return best


def write(path, rows, style):
    """Ids, periods, an outcome with some blanks, a treatment, a covariate."""
    unit, time = np.divmod(np.arange(rows), PERIODS)
    weeks = pd.date_range("2020-01-06", periods=PERIODS, freq="7D")
    ids = pa.array([f"{i:07}" for i in range(unit[-1] + 1)])
    dates = pa.array(list(weeks.strftime("%Y-%m-%d")))
    separator, decimal = ";," if style == "decimal commas" else ",."
    random = np.random.default_rng(0)

    def numbers(mask):
        values = pa.array(random.normal(500, 100, rows).round(4), mask=mask)
        return compute.replace_substring(values.cast("string"), ".", decimal)

    columns = {
        "shop": unit if style == "all numbers" else ids.take(unit),
        "week": time if style == "all numbers" else dates.take(time),
        "y": numbers(unit % 997 == time),
        "ad": ((unit % 10 == 0) & (time >= 60)).astype(int),
        "x": numbers(None),
    }
    options = csv.WriteOptions(
        include_header=False, delimiter=separator, quoting_style="none"
    )
    with open(path, "wb") as file:
        file.write(f"{separator.join(columns)}\n".encode())
        csv.write_csv(pa.table(columns), file, options)
    return {"sep": separator, "decimal": decimal}


def measure(path, rows, style):
    theirs = partial(pd.read_csv, path, **write(path, rows, style))
    ours = partial(pe.read_panel, path, **ROLES, covariates="x")
    time, reference = cpu(ours, theirs)
    POOLS.append(pool := pa.proxy_memory_pool(ARROW))
    pa.set_memory_pool(pool)
    peak = peak_bytes(ours) + pool.max_memory()
    pa.set_memory_pool(ARROW)
    return {
        "file": style,
        "rows": rows,
        "read_panel_s": time,
        "read_csv_s": reference,
        "ratio": time / reference,
        "peak_mb": peak / 1e6,
    }


def from_memory(units):
    """A staggered panel of 20 periods as three frames and as matrices."""
    random = np.random.default_rng(0)
    shop, week = np.divmod(np.arange(20 * units), 20)
    start = random.choice([8, 12, 15, 99], units)[shop]
    y = random.normal(size=len(shop))
    rows = pd.DataFrame({"shop": shop, "week": week, "y": y, "start": start})
    rows["ad"] = (week >= start).astype(int)
    names = pd.Index([f"shop {i:07}" for i in range(units)])
    matrices = y.reshape(units, 20), (week >= start).reshape(units, 20)
    for style, make in {
        "sorted rows": lambda: rows,
        "sorted rows, text ids": lambda: rows.assign(shop=names.repeat(20)),
        "shuffled rows": lambda: rows.sample(frac=1, random_state=0),
    }.items():
        frame = make()
        ours = partial(pe.Panel.from_frame, frame, **ROLES)
        pivot = partial(frame.pivot, index="shop", columns="week", values="y")
        yield style, units, *cpu(ours, pivot)
    yield (
        "matrices",
        units,
        *cpu(partial(pe.Panel.from_matrix, *matrices)),
        None,
    )


if __name__ == "__main__":
    pa.set_cpu_count(1)
    table = [row for units in (10**5, 10**6) for row in from_memory(units)]
    record(
        "input_frames",
        pd.DataFrame(table, columns=["input", "units", "panel_s", "pivot_s"]),
        """`Panel.from_frame` and `Panel.from_matrix` on 20 periods, beside
        `DataFrame.pivot` of the outcome alone. CPU time on one thread, best of
        two, taking turns.""",
    )
    with tempfile.TemporaryDirectory() as folder:
        table = [
            measure(Path(folder, "panel.csv"), rows, style)
            for style in ("all numbers", "text ids, dates", "decimal commas")
            for rows in (10**6, 10**7)
        ]
    record(
        "input_speed",
        pd.DataFrame(table),
        """`read_panel` from a CSV file of five columns to a checked panel,
        beside `pandas.read_csv` told the separator and decimal mark. CPU time
        on one thread, best of two, taking turns. Memory adds the peaks of
        Python and Arrow.""",
    )
