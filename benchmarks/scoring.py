"""Run a study many times where the true effect is zero, and score the intervals."""

import warnings
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import panel_effects as pe

SCORES = """Width is the mean half-width over 1.96 times the true root mean
squared error. Power is against an effect of 2.8 times that error, which an
interval that knew the error would find 80% of the time."""


def measured(
    result: pe.Result, band: bool = False, **options: Any
) -> dict[str, Any]:
    """The error and the half-width; with `band`, whether that holds the path."""
    result = result.infer(**options)
    row = result.effects().iloc[0]
    found = {
        "method": result.estimator.name,
        "error": row.estimate,
        "half": row.upper - row.estimate,
    }
    if band:
        for name, uniform in {"band": True, "pointwise": False}.items():
            path = result.effects("event_time", uniform=uniform)
            found[name] = float((path.lower * path.upper <= 0).all())
            found[f"{name}_half"] = (path.upper - path.estimate).mean()
    return found


def _quietly(
    study: Callable[..., list[dict[str, Any]]], case: dict[str, Any]
) -> list[dict[str, Any]]:
    warnings.simplefilter("ignore", pe.PanelEffectsWarning)
    return [case | row for row in study(**case)]


def repeated(
    study: Callable[..., list[dict[str, Any]]], cases: Iterable[dict[str, Any]]
) -> pd.DataFrame:
    """The rows that `study(**case)` gives for each case, on every core."""
    found = Parallel(-1)(delayed(_quietly)(study, case) for case in cases)
    return pd.DataFrame([row for rows in found for row in rows])


def scored(
    runs: pd.DataFrame, by: list[str], within: tuple[str, ...] = ()
) -> pd.DataFrame:
    """Coverage, width and power by `by`; the true error is that `within` each."""
    runs = runs.dropna(subset="half")
    rmse = (runs.error**2).groupby([runs[k] for k in (*by, *within)]).transform(
        "mean"
    ) ** 0.5
    found = [
        abs(runs.error + sign * 2.8 * rmse) > runs.half for sign in (-1, 1)
    ]
    columns = {
        "coverage": abs(runs.error) <= runs.half,
        "width": runs.half / (1.96 * rmse),
        "power": np.mean(found, axis=0),
    }
    groups = runs.assign(**columns).groupby(by, sort=False)
    return groups[list(columns)].mean().assign(runs=groups.size()).reset_index()
