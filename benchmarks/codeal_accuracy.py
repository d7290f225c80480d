"""CoDEAL's error on its paper's simulations and on real panels.

Give the names of the parts to run (table4, targets, adjustments, rate,
placebo), or none for all. All of them take about 20 minutes of one core.
"""

import sys
from itertools import product

import numpy as np
import pandas as pd
from common import record

import panel_effects as pe
from panel_effects.core.estimator import fit_quietly
from panel_effects.datasets.nonlinear import nonlinear_panel

TRUE_RANK = {1: 4, 2: 3, 3: 4, 4: 3}
# Zhou, Han and Yu (2025), CoDEAL's MAE over 50 runs. Table 4 has a column
# for each of these configurations, kinds of covariate and numbers of groups.
DESIGNS = [
    *product([1, 2], ["linear", "tanh"], [2]),
    *product([3, 4], ["none"], [5, 10]),
]
TABLE_4 = {
    "linear": [0.646, 0.701, 0.609, 0.644, 0.614, 0.625, 0.532, 0.560],
    "sine": [1.078, 1.117, 0.894, 0.945, 0.973, 0.996, 0.850, 0.869],
    "polynomial": [0.908, 0.952, 0.772, 0.807, 0.785, 0.811, 0.662, 0.699],
    "relu": [0.797, 0.838, 0.698, 0.743, 0.632, 0.733, 0.633, 0.646],
}
# Table 2, for linear then sine factors: removal by lines, and by networks.
TABLE_2 = {
    "linear": [(0.585, 0.646), (0.983, 1.079)],
    "constant": [(0.577, 0.652), (0.964, 1.053)],
    "tanh": [(0.778, 0.701), (1.142, 1.080)],
    "log": [(1.020, 0.905), (1.345, 1.253)],
    "root": [(0.833, 0.715), (1.182, 1.024)],
    "relu": [(0.946, 0.717), (1.269, 1.121)],
}
MAE = """Mean absolute error of the effects in the treated cells, noise
included (the floor is 0.399), with its standard error over `runs` panels drawn
with seeds from 0."""


def error(estimator, sim):
    """The mean absolute error of the effects in the treated cells."""
    effects = fit_quietly(estimator, sim.panel).cell_effects
    return np.nanmean(abs(effects - sim.effect))


def summary(values, name="mae"):
    """The mean of some runs, with its standard error and their number."""
    spread = np.std(values, ddof=1) / len(values) ** 0.5
    return {name: np.mean(values), "std_error": spread, "runs": len(values)}


def table4():
    """The paper's Table 4, with our simple methods beside it."""
    rows = []
    for factors, figures in TABLE_4.items():
        for (number, covariates, groups), figure in zip(DESIGNS, figures):
            cell = {
                "configuration": number,
                "factors": factors,
                "covariates": covariates,
                "n_groups": groups,
            }
            sims = [nonlinear_panel(**cell, seed=s) for s in range(8)]
            paper = pe.CoDEAL.paper(rank=TRUE_RANK[number])
            methods = {
                "default": (pe.CoDEAL(), 8),
                "paper()": (paper, 8 if groups == 2 else 3),
                "FactorModel": (pe.FactorModel(), 8),
                "MatrixCompletion": (pe.MatrixCompletion(), 8),
                "RobustSyntheticControl": (pe.RobustSyntheticControl(), 8),
                "DiD": (pe.DiD(), 8),
            }
            for name, (estimator, runs) in methods.items():
                errors = [error(estimator, sim) for sim in sims[:runs]]
                about = {"published": figure, "method": name}
                rows.append(cell | about | summary(errors))
    note = " `paper()` is given the true rank."
    record("codeal_table4", pd.DataFrame(rows), MAE + note)


def targets():
    """What each part of the model adds."""
    cells = [
        ("linear", "none"),
        ("linear", "linear"),
        ("sine", "tanh"),
        ("polynomial", "linear"),
        ("relu", "none"),
    ]
    methods = {
        "default": pe.CoDEAL(),
        "no autoencoder": pe.CoDEAL(network_share=0, adjustment="linear"),
        "single decoder": pe.CoDEAL.paper(decoder="shared"),
        "paper()": pe.CoDEAL.paper(),
        "FactorModel": pe.FactorModel(),
    }
    rows = []
    for factors, covariates in cells:
        cell = {"factors": factors, "covariates": covariates}
        sims = [nonlinear_panel(1, **cell, seed=s) for s in range(15)]
        errors = pd.DataFrame(
            {k: [error(e, sim) for sim in sims] for k, e in methods.items()}
        )
        ratios = errors.div(errors.FactorModel, axis=0)
        for name in methods:
            paired = {
                "ratio": ratios[name].mean(),
                "ratio_std_error": ratios[name].sem(),
            }
            rows.append(
                cell | {"method": name} | summary(errors[name]) | paired
            )
    note = """ Configuration 1. `ratio` is the mean ratio to `FactorModel` on
    the same panel."""
    record("codeal_targets", pd.DataFrame(rows), MAE + note)


def adjustments():
    """The paper's Table 2: lines or networks for the covariates."""
    rows = []
    for covariates, published in TABLE_2.items():
        for factors, figures in zip(["linear", "sine"], published):
            cell = {"factors": factors, "covariates": covariates}
            sims = [nonlinear_panel(1, **cell, seed=s) for s in range(4)]
            methods = {
                "paper(), lines": pe.CoDEAL.paper(adjustment="linear"),
                "paper(), networks": pe.CoDEAL.paper(),
                "default": pe.CoDEAL(),
            }
            for name, figure in zip(methods, [*figures, np.nan]):
                errors = [error(methods[name], sim) for sim in sims]
                about = {"method": name, "published": figure}
                rows.append(cell | about | summary(errors))
    record("codeal_adjustments", pd.DataFrame(rows), MAE + " Configuration 1.")


def rate():
    """The error as the panel grows."""
    series = {
        "linear factors": ({}, None),
        "ReLU factors": ({"factors": "relu"}, None),
        "ReLU factors, 20 units": ({"factors": "relu"}, 20),
        "ReLU factors and covariates": (
            {"factors": "relu", "covariates": "relu"},
            None,
        ),
    }
    rows = []
    estimator = pe.CoDEAL.paper(rank=3)
    for name, size in product(series, [40, 80, 160, 320]):
        kind, units = series[name]
        shape = {"n_units": units or size, "n_periods": size}
        errors = []
        for seed in range(5):
            sim = nonlinear_panel(2, **kind, **shape, seed=seed)
            gap = estimator.fit(sim.panel).counterfactual - sim.signal
            errors.append(np.mean(gap.to_numpy()[sim.panel.treated] ** 2))
        rows.append({"series": name} | shape | summary(errors, "mse"))
    method = """Mean squared error of `CoDEAL.paper(rank=3)` against the
    noise-free untreated outcome in the treated block, for three factors, five
    covariates or none, and half of the units treated in half of the periods."""
    record("codeal_rate", pd.DataFrame(rows), method)


def real_panels():
    """Each real panel's name, and its outcomes by unit and period."""
    data = pe.datasets
    covid = data.fetch_oxcgrt().assign(y=lambda f: np.log1p(f.confirmed_cases))
    tables = {
        "wages": (data.fetch_cps(), "state", "year", "log_wage"),
        "GDP": (data.fetch_penn(), "country", "year", "log_gdp"),
        "cigarettes": (
            data.fetch_prop99().query("State != 'California'"),
            "State",
            "Year",
            "PacksPerCapita",
        ),
        "homicide": (data.castle(), "sid", "year", "l_homicide"),
        "prisoners": (
            data.texas().query("state != 'Texas'"),
            "state",
            "year",
            "bmprison",
        ),
        "house prices": (data.fetch_house_prices(), "area", "quarter", "price"),
        "COVID cases": (covid, "region_code", "date", "y"),
    }
    for name, (table, unit, time, outcome) in tables.items():
        yield name, table.pivot(index=unit, columns=time, values=outcome)


def placebo():
    """Fake treatments on the real panels."""
    methods = {
        "default": pe.CoDEAL(),
        "paper()": pe.CoDEAL.paper(sub_panels=False),
        "FactorModel": pe.FactorModel(),
        "RobustSyntheticControl": pe.RobustSyntheticControl(),
        "DiD": pe.DiD(),
    }
    rows = []
    for name, wide in real_panels():
        n, T = wide.shape
        errors = {k: [] for k in methods}
        for seed in range(16):
            rng = np.random.default_rng(seed)
            start = np.full((n, 1), T)
            dates = rng.integers(T // 2, T, (n // 5, 1))
            start[rng.permutation(n)[: n // 5]] = (
                dates if seed % 2 else 3 * T // 4
            )
            fake = {"fake": np.arange(T) >= start}
            panel = pe.Panel(wide.to_numpy(float), fake, *wide.axes)
            for k, estimator in methods.items():
                gaps = fit_quietly(estimator, panel).cell_effects
                errors[k].append(np.nanmean(gaps**2) ** 0.5)
        for k, values in errors.items():
            relative = np.divide(values, np.mean(errors["FactorModel"]))
            rows.append(
                {"panel": name, "method": k} | summary(relative, "rmse")
            )
    method = """A random fifth of the units get a fake treatment: a block over
    the last quarter in half of the runs, and staggered over the second half in
    the rest. RMSE of the cells' effects, as a multiple of `FactorModel`'s mean.
    `paper()` has `sub_panels=False`, which matters in the staggered runs."""
    record("codeal_placebo", pd.DataFrame(rows), method)


if __name__ == "__main__":
    parts = {
        f.__name__: f for f in (table4, targets, adjustments, rate, placebo)
    }
    for part in sys.argv[1:] or parts:
        parts[part]()
