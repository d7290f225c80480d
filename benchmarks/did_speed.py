"""From a frame to an estimate with its interval, against diff-diff and pyfixest.

Each task runs in a process of its own, a peer's under the peer's interpreter.
"""

import json
import subprocess
import sys
import time

import numpy as np
import pandas as pd
from common import peer_python, record

PERIODS = 20
STARTS = [6, 9, 12, 15]
REPEATS = {100_000: 3, 1_000_000: 1}  # for peers; ours always get three


def table(n):
    """Half of `n` units start in four cohorts, with an effect of 1."""
    rng, periods = np.random.default_rng(0), np.arange(1, PERIODS + 1)
    first = rng.choice(STARTS, n) * (rng.random(n) < 0.5)
    on = (first[:, None] > 0) & (periods >= first[:, None])
    y = rng.normal(size=(n, 1)) + rng.normal(size=PERIODS) + on
    columns = {
        "unit": np.repeat(np.arange(n), PERIODS),
        "time": np.tile(periods, n),
        "y": (y + rng.normal(size=on.shape)).ravel(),
        "on": on.ravel().astype(int),
        "first": np.repeat(first, PERIODS),
    }
    return pd.DataFrame(columns)


def ours(frame, method):
    import panel_effects as pe

    panel = pe.Panel.from_frame(
        frame, unit="unit", time="time", outcome="y", treatment="on"
    )
    row = getattr(pe, method)().fit(panel).infer().effects().iloc[0]
    return row.estimate, row.std_error


def diff_diff(frame, method, **settings):
    import diff_diff

    estimator = getattr(diff_diff, method)(**settings)
    result = estimator.fit(frame, "y", "unit", "time", "first")
    return result.overall_att, result.overall_se


def pyfixest(frame):
    from pyfixest import feols

    result = feols("y ~ on | unit + time", frame, vcov={"CRV1": "unit"})
    return result.coef().iloc[0], result.se().iloc[0]


TASKS = {
    "DiD": lambda f: ours(f, "DiD"),
    "CallawaySantAnna": lambda f: ours(f, "CallawaySantAnna"),
    "diff-diff imputation": lambda f: diff_diff(f, "ImputationDiD"),
    "diff-diff Callaway-Sant'Anna": lambda f: diff_diff(
        f, "CallawaySantAnna", control_group="not_yet_treated"
    ),
    "pyfixest two-way": pyfixest,
}
# Our method, the peer's task, its package, and the target for the ratio.
PAIRS = [
    ("DiD", "diff-diff imputation", "diff-diff==3.13.0", 10),
    ("DiD", "pyfixest two-way", "pyfixest==0.60.0", 4),
    (
        "CallawaySantAnna",
        "diff-diff Callaway-Sant'Anna",
        "diff-diff==3.13.0",
        3,
    ),
]


def work(task, n, repeats):
    """The task's best processor time, its estimate and its standard error."""
    TASKS[task](table(500))  # imports and compilation are not timed
    frame, best = table(n), np.inf
    for _ in range(repeats):
        start = time.process_time()
        answer = TASKS[task](frame)
        best = min(best, time.process_time() - start)
    return best, *map(float, answer)


def run(python, task, n, repeats):
    """`work`, in a fresh process of this interpreter."""
    job = json.dumps([task, n, repeats])
    output = subprocess.check_output([python, "-W", "ignore", __file__, job])
    return json.loads(output.splitlines()[-1])


def main():
    rows = []
    for n, repeats in REPEATS.items():
        for method, task, package, target in PAIRS:
            seconds, estimate, error = run(sys.executable, method, n, 3)
            peer = run(peer_python(package), task, n, repeats)
            rows.append(
                {
                    "units": n,
                    "method": method,
                    "peer": task,
                    "seconds": seconds,
                    "peer_seconds": peer[0],
                    "times_as_fast": peer[0] / seconds,
                    "target": target,
                    "estimate_gap": abs(estimate - peer[1]),
                    "std_error_ratio": error / peer[2],
                }
            )
    method = """From a long frame to the overall effect with its interval.
        20 periods; half of the units start in four cohorts, with a constant
        effect. Processor time on one thread after a warm-up, each side in a
        process of its own: the best of three, but one run of each peer at a
        million units. Peers are diff-diff 3.13.0 and pyfixest 0.60.0, whose
        two-way regression is another estimator of the same effect."""
    record("did_speed", pd.DataFrame(rows), method)


if __name__ == "__main__":
    if len(sys.argv) > 1:
        print(json.dumps(work(*json.loads(sys.argv[1]))))
    else:
        main()
