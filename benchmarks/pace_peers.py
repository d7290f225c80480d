"""EconML's learners on instances of the protocol; with `ours`, PaCE on them."""

import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from common import HERE, peer_python, record
from pace_accuracy import ESTIMATORS
from pace_protocol import PAPER, Instance, instance, settings

import panel_effects as pe

CHOSEN = {"state": settings(PAPER, 1), "county": settings(PAPER, 1)[::3]}


def econml(cases: list[Instance]) -> Iterator[tuple[str, float, float]]:
    """Each learner's error and CPU time on each case."""
    python = peer_python("econml==0.17.1")
    with tempfile.TemporaryDirectory() as folder:
        given, back = Path(folder, "in.npz"), Path(folder, "out.npz")
        np.savez(
            given,
            X=cases[0].covariates.to_numpy(float),
            y=[case.panel.outcome.ravel() for case in cases],
            w=[case.panel.treated.ravel() for case in cases],
        )
        script = HERE / "pace_econml.py"
        subprocess.run([python, script, given, back], check=True)
        answers = dict(np.load(back))
    for k, case in enumerate(cases):
        for name, answer in answers.items():
            yield name, case.nmae(answer[k, 1:]), answer[k, 0]


def ours(cases: list[Instance]) -> Iterator[tuple[str, float, float]]:
    """The same for PaCE."""
    for case in cases:
        for name, estimator in ESTIMATORS.items():
            start = time.process_time()
            effect = estimator.fit(case.panel).predict(case.covariates)
            yield name, case.nmae(effect.estimate), time.process_time() - start


def table(methods) -> pd.DataFrame:
    """The summary of `methods` on both panels."""
    rows = [
        (level, *row)
        for level, some in CHOSEN.items()
        for row in methods([instance(level, *setting) for setting in some])
    ]
    runs = pd.DataFrame(rows, columns=["panel", "estimator", "nmae", "seconds"])
    return runs.groupby(["panel", "estimator"], sort=False, as_index=False).agg(
        mean_nmae=("nmae", "mean"),
        median_nmae=("nmae", "median"),
        cpu_seconds=("seconds", "mean"),
        instances=("nmae", "size"),
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", pe.PanelEffectsWarning)
    if sys.argv[1:] == ["ours"]:
        method = "PaCE on the same instances, in a run of its own."
        record("pace_beside_peers", table(ours), method)
    else:
        record(
            "pace_peers",
            table(econml),
            """The first instances of the protocol, with EconML 0.17.1 set up as
            in the paper's appendix: gradient boosting for outcomes and
            propensities, and a cross-validated Lasso as DML's last stage (on
            standardised covariates).""",
        )
