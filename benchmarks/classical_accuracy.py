"""The classical estimators: published answers, and errors on fake treatments."""

import numpy as np
import pandas as pd
from common import record
from trop_design import tidy

import panel_effects as pe
from panel_effects.baselines.kriging import Kriging
from panel_effects.core.estimator import fit_quietly

METHODS = [
    pe.DiD(),
    pe.SyntheticControl(),
    pe.AugmentedSyntheticControl(),
    pe.RobustSyntheticControl(),
    pe.SyntheticDiD(),
    pe.MatrixCompletion(),
    pe.FactorModel(),
    pe.TROP(),
    Kriging(),
    pe.ClusterSC(),
]
DRAWS = 40


def wide(table, unit, time, outcome):
    return table.pivot(index=unit, columns=time, values=outcome).to_numpy()


def faked(outcome, seed):
    """A tenth of the units, treated to no effect in the last fifth of time."""
    n, T = outcome.shape
    picked = np.random.default_rng(seed).permutation(n) < max(n // 10, 1)
    on = picked[:, None] & (np.arange(T) >= T - T // 5)
    return pe.Panel(outcome, {"on": on}, pd.RangeIndex(n), pd.RangeIndex(T))


def proposition_99():
    return pe.Panel.from_frame(
        pe.datasets.fetch_prop99(),
        unit="State",
        time="Year",
        outcome="PacksPerCapita",
        treatment="treated",
    )


def references():
    prop99 = proposition_99()
    kansas = pe.Panel.from_frame(
        tidy("kansas"),
        unit="state",
        time="year_qtr",
        outcome="lngdpcapita",
        treatment="treated",
    )
    published = {
        ("Proposition 99", "did"): (-27.349, "R synthdid"),
        ("Proposition 99", "synthetic-control"): (-19.49, "R Synth"),
        ("Proposition 99", "synthetic-did"): (-15.604, "R synthdid"),
        ("Proposition 99", "matrix-completion"): (
            -20.27,
            "causaltensor 0.1.12",
        ),
        ("Kansas", "synthetic-control"): (-0.029435, "Ben-Michael et al."),
        ("Kansas", "augmented-synthetic-control"): (
            -0.040063,
            "Ben-Michael et al.",
        ),
    }
    rows = [
        (
            study,
            m.title,
            fit_quietly(m, panel).att,
            *published.get((study, m.name), (None, None)),
        )
        for study, panel in {"Proposition 99": prop99, "Kansas": kansas}.items()
        for m in METHODS
    ]
    columns = ["study", "method", "ours", "reference", "source"]
    record(
        "classical_references",
        pd.DataFrame(rows, columns=columns),
        """The effect of Proposition 99 in packs a head, and of the Kansas tax
        cuts on log GDP a head, with default settings and outcomes alone.""",
    )


def placebos():
    data = pe.datasets
    smoking = data.fetch_prop99().query("State != 'California'")
    real = {
        "cigarettes": wide(smoking, "State", "Year", "PacksPerCapita"),
        "wages": wide(data.fetch_cps(), "state", "year", "log_wage"),
        "GDP": wide(data.fetch_penn(), "country", "year", "log_gdp"),
    }
    panels = {k: [faked(Y, s) for s in range(DRAWS)] for k, Y in real.items()}
    for name, confounding in [("factors", 0), ("factors, confounded", 3)]:
        panels[name] = [
            pe.simulate.factor_panel(
                effect=0, confounding=confounding, seed=1000 + s
            ).panel
            for s in range(DRAWS)
        ]
    rows = []
    for name, draws in panels.items():
        for method in METHODS:
            fits = [fit_quietly(method, panel) for panel in draws]
            att = np.mean([fit.att**2 for fit in fits])
            cells = np.nanmean([fit.cell_effects**2 for fit in fits])
            rows.append((name, method.title, att**0.5, cells**0.5))
    record(
        "classical_placebos",
        pd.DataFrame(rows, columns=["data", "method", "att", "cells"]),
        f"""Root mean square error of the mean effect (att) and of single cells,
        over {DRAWS} treatments with no effect. On real data a random tenth of
        the units is treated for the last fifth of the periods. The simulated
        panels are 60 by 24 with two factors and 15 staggered starts.""",
    )


if __name__ == "__main__":
    references()
    placebos()
