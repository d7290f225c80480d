"""The size of a saved result with intervals, against its outcome matrix."""

import tempfile
import time
import warnings
from pathlib import Path

import pandas as pd
from common import record

import panel_effects as pe

UNITS, PERIODS = 25_000, 20


def panel(always_treated):
    """Half of the units are treated, and one may have to be left out."""
    study = pe.simulate.factor_panel(UNITS, PERIODS, n_treated=UNITS // 2).panel
    treated = study.treated.copy()
    treated[0] |= always_treated
    return pe.Panel.from_matrix(study.outcome, treated)


def measure(estimator, data, path):
    result = estimator.fit(data).infer()
    result.effects("unit")  # intervals that were left for later
    start = time.process_time()
    result.save(path)
    saved = time.process_time()
    loaded = pe.load(path)
    opened = time.process_time()
    assert loaded.effects("unit").equals(result.effects("unit"))
    return {
        "method": estimator.title,
        "left_out": len(result.left_out),
        "megabytes": path.stat().st_size / 1e6,
        "times_outcome": path.stat().st_size / data.outcome.nbytes,
        "seconds_to_save": saved - start,
        "seconds_to_load": opened - saved,
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore", pe.PanelEffectsWarning)
    cases = (pe.DiD(), False), (pe.DiD(), True), (pe.Ensemble(), False)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "result.pe")
        rows = [measure(method, panel(lose), path) for method, lose in cases]
    record(
        "saved_size",
        pd.DataFrame(rows),
        f"""A factor panel of {UNITS:,} units by {PERIODS} periods, half of the
        units treated, with outcomes to full precision, which do not compress.
        Each result has the intervals of every table. One run; seconds are CPU
        time on one thread.""",
    )
