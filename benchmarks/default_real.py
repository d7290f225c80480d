"""The default under fake treatments on real panels: its error and its interval."""

from common import record
from fake_treatments import CHOICES, faked, outcomes
from scoring import SCORES, measured, repeated, scored

import panel_effects as pe

RUNS = 15  # for each panel, number treated and way of choosing
DESIGN = f"""Ten real panels with no treatment, {RUNS} runs each for 1 and 8
"treated" units, chosen at random or from the top fifth by earlier size or
trend. Each run ends somewhere in the panel's last third, and the treatment
lasts a fifth of the periods, at most ten."""


def study(panel: str, treated: int, choice: str, seed: int) -> list[dict]:
    result = pe.Ensemble().fit(faked(panel, treated, choice, seed))
    rows = [
        {"method": k, "error": e} for k, e in result.members.estimate.items()
    ]
    return [measured(result, band=choice == "random"), *rows]


if __name__ == "__main__":
    cases = [
        {"panel": panel, "treated": treated, "choice": choice, "seed": seed}
        for seed in range(RUNS)
        for panel in outcomes()
        for treated in (1, 8)
        for choice in CHOICES
    ]
    runs = repeated(study, cases)
    cells = ["panel", "treated", "choice", "method"]
    rmse = (runs.set_index(cells).error ** 2).groupby(
        cells, sort=False
    ).mean() ** 0.5
    rmse = rmse.unstack()
    ratios = rmse.div(rmse["synthetic-did"], axis=0)
    record(
        "default_error",
        ratios.reset_index(),
        f"{DESIGN} Each figure is the root mean squared error of the ATT over "
        "synthetic DiD's.",
    )
    table = scored(runs, ["choice"], within=("panel", "treated"))
    bands = runs.groupby("choice")[["band", "pointwise"]].mean()
    record(
        "default_intervals",
        table.join(bands, on="choice"),
        f"{DESIGN} {SCORES}",
    )
