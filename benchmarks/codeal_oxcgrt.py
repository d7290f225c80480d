"""Vaccine mandates and the end of travel limits: estimates and placebos."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
from common import record

import panel_effects as pe
from panel_effects.core.estimator import fit_quietly
from panel_effects.panel.panel import take

LEAD = 30  # days by which the placebo moves each adoption
DRAWS = 19  # the fewest that allow a p-value of 0.05


def policy_panel(policy, outcome):
    """Log cumulative counts, without regions where the policy was reversed."""
    table = pe.datasets.fetch_oxcgrt().sort_values("date")
    table["y"] = np.log1p(table[f"confirmed_{outcome}"])
    table["on"] = {
        "mandate": table.v4_mandatory_vaccination == 1,
        "travel": table.c7m_internal_movement == 0,
    }[policy]
    kept = table.groupby("region_code").filter(
        lambda region: region.on.is_monotonic_increasing
    )
    return pe.Panel.from_frame(
        kept,
        unit="region_code",
        time="date",
        outcome="y",
        treatment="on",
        covariates=[name for name in table if name.endswith("_index")],
    )


def starting(panel, start):
    """The same outcomes, with treatment from these positions on."""
    on = np.arange(panel.shape[1]) >= start[:, None]
    return replace(panel, treatments={"on": on})


def last_day(result):
    """How much higher, in percent, the treated regions' total would have been."""
    rows = result.panel.treated[:, -1]
    without = np.expm1(result.counterfactual.to_numpy()[rows, -1]).sum()
    return 100 * (without / np.expm1(result.panel.outcome[rows, -1]).sum() - 1)


def first_month(result):
    """The mean effect in the first `LEAD` days of treatment."""
    days = result.effects("event_time").loc[: LEAD - 1]
    return np.average(days.estimate, weights=days.n_cells)


def in_space(panel):
    """`last_day` when half of the controls are given real adoption dates."""
    T = panel.shape[1]
    rng = np.random.default_rng(0)
    controls = take(panel, panel.start == T)
    n = controls.shape[0]
    for _ in range(DRAWS):
        start = np.full(n, T)
        start[: n // 2] = rng.choice(panel.start[panel.start < T], n // 2)
        fake = starting(controls, rng.permutation(start))
        yield last_day(fit_quietly(pe.CoDEAL(), fake))


def main():
    """Every method on both policies and outcomes, and the placebos."""
    rows, draws = [], []
    for policy, outcome in product(["mandate", "travel"], ["cases", "deaths"]):
        panel = policy_panel(policy, outcome)
        ever = panel.start < panel.shape[1]
        early = starting(panel, panel.start - LEAD * ever)
        methods = {
            "CoDEAL()": pe.CoDEAL(),
            "CoDEAL.paper(sub_panels=False)": pe.CoDEAL.paper(sub_panels=False),
            "FactorModel": pe.FactorModel(),
            "MatrixCompletion": pe.MatrixCompletion(),
            "SyntheticDiD": pe.SyntheticDiD(),
            "DiD": pe.DiD(),
        }
        if policy == "mandate":  # the published case, at 250 networks a fit
            methods["CoDEAL.paper()"] = pe.CoDEAL.paper()
        case = {"policy": policy, "outcome": outcome}
        for name, estimator in methods.items():
            real, fake = (fit_quietly(estimator, p) for p in (panel, early))
            figures = {
                "att": real.att,
                "last_day": last_day(real),
                "first_month": first_month(real),
                "placebo_month": first_month(fake),
            }
            rows.append(case | {"method": name} | figures)
        if policy == "mandate":
            draws += [case | {"last_day": x} for x in in_space(panel)]
    method = f"""Outcome: log(1 + cumulative count). `att` is the mean effect
    over treated cells, and `first_month` that over the first {LEAD} days.
    `placebo_month` is the same with every adoption moved {LEAD} days earlier.
    `last_day` is the percentage by which the treated regions' total on
    2021-12-11 would have been higher without the policy."""
    record("codeal_oxcgrt", pd.DataFrame(rows), method)
    method = f"""{DRAWS} draws in which half of the regions that never had a
    mandate get dates drawn from those that did. `CoDEAL()` is fitted to the
    regions with no mandate alone."""
    record("codeal_oxcgrt_placebos", pd.DataFrame(draws), method)


if __name__ == "__main__":
    main()
