"""PaCE's time and memory, as ratios to standard operations on the same data."""

import warnings
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from common import peak_bytes, record, seconds
from pace_protocol import instance
from sklearn.ensemble import GradientBoostingRegressor

import panel_effects as pe
from panel_effects.reading.columns import Covariate


def counties() -> list[tuple]:
    times = []
    for seed in range(4):
        case = instance(
            "county", 0.5, seed % 2 == 1, ("sum", "product")[seed // 2], seed
        )
        table = case.covariates.assign(treated=case.panel.treated.ravel())
        y = case.panel.outcome.ravel()
        times.append(
            seconds(
                partial(GradientBoostingRegressor().fit, table, y),
                partial(pe.PaCE.paper().fit, case.panel),
                partial(pe.PaCE().fit, case.panel),
                repeats=2,
            )
        )
    boosting, paper, default = np.mean(times, axis=0)
    unit = "gradient boosting fits"
    return [
        ("counties, paper(), time", paper / boosting, 1 / 20, unit, paper),
        ("counties, default, time", default / boosting, 1 / 4, unit, default),
    ]


def large(varying: bool) -> list[tuple]:
    n, T, rng = 100_000, 100, np.random.default_rng(0)
    sim = pe.simulate.factor_panel(
        n, T, n_treated=n // 2, pattern="switching", rank=5, effect=0
    )
    X = [rng.random((n, T if varying else 1)) for _ in range(10)]
    panel = replace(
        sim.panel,
        outcome=sim.untreated + (X[0] + X[1]) * sim.panel.treated,
        covariates={f"x{j}": Covariate(x) for j, x in enumerate(X)},
    )
    fit = partial(pe.PaCE.paper().fit, panel)
    thin_svd = partial(np.linalg.svd, panel.outcome, full_matrices=False)
    (svd,), (paper,) = seconds(thin_svd), seconds(fit, repeats=1)
    arrays = sum(a.nbytes for a in (panel.outcome, panel.treated, *X))
    peak, table = peak_bytes(fit), n * T * 8 * 14
    name = f"large, covariates {'varying' if varying else 'fixed'} in time"
    return [
        (f"{name}, time", paper / svd, 40, "thin SVDs", paper),
        (f"{name}, memory", peak / table, 3, "long tables", np.nan),
        (f"{name}, memory", peak / arrays, np.nan, "panels' arrays", np.nan),
    ]


if __name__ == "__main__":
    warnings.simplefilter("ignore", pe.PanelEffectsWarning)
    rows = counties() + large(True) + large(False)
    record(
        "pace_speed",
        pd.DataFrame(
            rows, columns=["task", "ratio", "target", "of", "seconds"]
        ),
        """Counties: half the units treated, mean of four instances, against
        scikit-learn's default GradientBoostingRegressor on the same table.
        Large: `paper()` on 100,000 units by 100 periods with 10 covariates and
        half the units treated for a spell; memory is the peak allocated during
        the fit, against the input as a long table and as the panel's arrays.""",
    )
