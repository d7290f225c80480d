"""Do the single methods' 95% intervals cover, and how wide are they?"""

from dataclasses import replace

import numpy as np
from common import record
from scoring import SCORES, measured, repeated, scored

import panel_effects as pe
from panel_effects.analysis.methods import resolve
from panel_effects.catalogue import METHODS

CONTROLS, PERIODS = 50, 24
RUNS = 100  # for each method and number of treated units
APART = ("ensemble", "codeal")  # measured elsewhere, and too slow


def simulated(treated: int, seed: int) -> pe.Panel:
    """No effect; two factors; correlated noise whose level differs by unit."""
    sim = pe.simulate.factor_panel(
        CONTROLS + treated,
        PERIODS,
        n_treated=treated,
        pattern=("block", "staggered")[seed % 2],
        effect=0,
        autocorrelation=0.5,
        seed=seed,
    )
    rng = np.random.default_rng([seed, treated])
    level = np.exp(0.4 * rng.standard_normal((CONTROLS + treated, 1)))
    outcome = sim.signal + level * (sim.untreated - sim.signal)
    return replace(sim.panel, outcome=outcome)


def study(name: str, treated: int, seed: int) -> list[dict]:
    result = resolve(name).fit(simulated(treated, seed))
    # "auto" gives the same ATT interval, and adds placebos for small groups.
    refits = treated >= 10 and name != "callaway-santanna"
    how = "jackknife" if refits else "auto"
    return [measured(result, seed=seed, method=how, draws=20)]


if __name__ == "__main__":
    cases = [
        {"name": name, "treated": treated, "seed": seed}
        for name in METHODS
        if name not in APART
        for treated in (1, 5, 30)
        for seed in range(RUNS)
    ]
    record(
        "inference_coverage",
        scored(repeated(study, cases), ["method"], within=("treated",)),
        f"""{CONTROLS} controls and {PERIODS} periods with two factors, block
        and staggered adoption by turns, noise with autocorrelation 0.5 and a
        log-normal level for each unit. {RUNS} runs each with 1, 5 and 30 units
        treated at random, and 20 refits, not the default 200. {SCORES}""",
    )
