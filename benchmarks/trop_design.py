"""The simulation design of the TROP paper, which is that of synthetic DiD.

Athey, Imbens, Qu and Viviano (arXiv:2508.21536), after Arkhangelsky, Athey,
Hirshberg, Imbens and Wager (2021). A real panel's rank-4 part is the signal,
and its residuals set the size and the AR(2) correlation of fresh noise. The
treatment has no effect, so an estimate of the ATT is its own error.
"""

import os
from functools import cache

import numpy as np
import pandas as pd
from scipy.linalg import toeplitz
from sklearn.linear_model import LogisticRegression

import panel_effects as pe

RANK = 4
# Table 2 of the paper: RMSE by data set and by the size of the treated block.
PUBLISHED = pd.DataFrame(
    [
        ("wages", 10, 0.025, 0.029, 0.049),
        ("unemployment", 10, 0.203, 0.214, 0.384),
        ("penn", 10, 0.023, 0.036, 0.198),
        ("germany", 10, 0.025, 0.037, 0.073),
        ("smoking", 10, 0.085, 0.108, 0.192),
        ("wages", 1, 0.111, 0.121, 0.156),
        ("unemployment", 1, 0.637, 0.713, 0.629),
        ("penn", 1, 0.052, 0.056, 0.294),
        ("germany", 1, 0.037, 0.044, 0.136),
        ("smoking", 1, 0.200, 0.190, 0.464),
    ],
    columns=["data", "size", "trop", "synthetic-did", "did"],
).set_index(["data", "size"])
DATA = list(PUBLISHED.index.unique("data"))


def tidy(name):
    """A table that has no loader, from the folder tidy in PANEL_EFFECTS_DATA.

    germany.csv is the GDP of 17 countries (Abadie, Diamond and Hainmueller
    2015), and kansas.csv the state panel of the R package augsynth.
    """
    return pd.read_csv(f"{os.environ['PANEL_EFFECTS_DATA']}/tidy/{name}.csv")


def real(data):
    """The outcome matrix, and which units have the real policy, if any."""
    if data == "germany":
        table = tidy("germany").pivot(
            index="country", columns="year", values="gdp"
        )
        return np.log(table.to_numpy(float)), None
    if data == "smoking":
        table = pe.datasets.fetch_prop99().set_index(["State", "Year"])
        return table.PacksPerCapita.unstack().to_numpy(), None
    fetch, unit, outcome, policy = {
        "wages": (pe.datasets.fetch_cps, "state", "log_wage", "min_wage"),
        "unemployment": (pe.datasets.fetch_cps, "state", "urate", "min_wage"),
        "penn": (pe.datasets.fetch_penn, "country", "log_gdp", "dem"),
    }[data]
    table = fetch().set_index([unit, "year"])
    ever = table[policy].unstack().any(axis=1).to_numpy()
    return table[outcome].unstack().to_numpy(), ever


def noise_covariance(E):
    """One AR(2) for all rows of `E`, scaled to the size of their covariance."""
    lags = np.c_[E[:, 1:-1].ravel(), E[:, :-2].ravel()]
    first, second = np.linalg.lstsq(lags, E[:, 2:].ravel())[0]
    by_lag = [1, first / (1 - second)]
    while len(by_lag) < E.shape[1]:
        by_lag.append(first * by_lag[-1] + second * by_lag[-2])
    correlation = toeplitz(by_lag)
    size = np.linalg.norm(E.T @ E / len(E))
    return correlation * size / np.linalg.norm(correlation)


@cache
def calibrated(data):
    """The signal, a root of the noise's covariance, and chances of treatment."""
    Y, policy = real(data)
    Y = (Y - Y.mean()) / Y.std()
    U, s, Vt = np.linalg.svd(Y, full_matrices=False)
    signal = U[:, :RANK] * s[:RANK] @ Vt[:RANK]
    root = np.linalg.cholesky(noise_covariance(Y - signal))
    if policy is None:
        return signal, root, np.ones(len(Y))
    loadings = U[:, :RANK] * len(Y) ** 0.5
    logit = LogisticRegression(C=np.inf, tol=1e-8).fit(loadings, policy)
    return signal, root, logit.predict_proba(loadings)[:, 1]


def draw(data, size, seed):
    """A panel with at most `size` units treated in the last `size` periods."""
    signal, root, chance = calibrated(data)
    n, T = signal.shape
    rng = np.random.default_rng([seed, DATA.index(data), size])
    drawn = np.flatnonzero(rng.random(n) < chance)
    units = rng.permutation(drawn if len(drawn) else n)[:size]
    on = np.zeros((n, T), bool)
    on[units, -size:] = True
    Y = signal + rng.normal(size=(n, T)) @ root.T
    return pe.Panel(Y, {"treated": on}, pd.RangeIndex(n), pd.RangeIndex(T))
