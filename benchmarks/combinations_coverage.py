"""Coverage, width and power of the default intervals for combinations."""

import warnings

import numpy as np
import pandas as pd
from common import record

import panel_effects as pe

SIZES = range(10, 14)
RUNS = 75  # at each size, so 300 for a design
CLEAR = 0.5  # a true outcome this far from zero should be told from it


def judge(study, fit, units):
    """The intervals of `fit`, at 2,000 random combinations of these `units`."""
    rng = np.random.default_rng(0)
    p = len(fit.data.interventions)
    rows = pd.DataFrame(rng.integers(2, size=(2000, p))).add_prefix("x")
    rows["unit"] = rng.choice(units, len(rows))
    found, truth = fit.infer().predict(rows), study.truth(rows)
    right_sign = np.where(truth > 0, found.lower > 0, found.upper < 0)
    return {
        "coverage": ((found.lower <= truth) & (truth <= found.upper)).mean(),
        "width": (found.upper - found.lower).mean(),
        "ideal_width": 2 * np.quantile(np.abs(found.estimate - truth), 0.95),
        "power": right_sign[np.abs(truth) >= CLEAR].mean(),
    }


def by_group(study, fit):
    """The judgement for the donors, and for the other units."""
    others = np.setdiff1d(fit.data.units, study.donors)
    for name, units in ("donors", study.donors), ("others", others):
        yield {"units": name} | judge(study, fit, units)


def summarise(runs, keys):
    """Means over runs, with the standard error and the lowest of the coverage."""
    table = runs.groupby(keys, sort=False).agg(
        runs=("coverage", "size"),
        coverage=("coverage", "mean"),
        std_error=("coverage", "sem"),
        lowest=("coverage", "min"),
        width=("width", "mean"),
        ideal_width=("ideal_width", "mean"),
        power=("power", "mean"),
    )
    return table.reset_index()


def main():
    warnings.simplefilter("ignore", pe.PanelEffectsWarning)
    rows = []
    for design in ("experiment", "observational"):
        for p in SIZES:
            for run in range(RUNS):
                study = pe.simulate.combination_study(
                    p, design=design, seed=100_000 * p + run
                )
                fit = pe.SyntheticCombinations().fit(
                    study.data, study.donors[:1]
                )
                case = {"design": design, "p": p}
                rows += [case | row for row in by_group(study, fit)]
    runs = pd.DataFrame(rows)
    both = pd.concat([runs.assign(p="all"), runs])
    record(
        "combinations_intervals",
        summarise(both, ["design", "p", "units"]),
        f"""The default on the paper's simulation with
        100 units, rank 3, and truth and noise of variance 1; {RUNS} runs for
        each number of interventions `p`. To save time, only one donor
        gets a regression of its own to seed the search. The 95% intervals are
        judged against the outcome without noise, at 2,000 random cells of each
        group in each run. `lowest` is the worst run's coverage. `ideal_width`
        is that of the one width that would cover exactly 95% in that run.
        `power` is the share of outcomes at least {CLEAR} from zero whose
        interval lies on the right side of it.""",
    )


if __name__ == "__main__":
    main()
