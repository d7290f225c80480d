"""The whole of `analyze`, with its report, against diff-diff.

Each size runs in a process of its own, so that its peak memory is its own.
"""

import json
import resource
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import did_speed
import pandas as pd
from classical_peers import PEERS, cpu_seconds, diff_diff_sdid, run_peer
from common import peer_python, record

import panel_effects as pe

SIZES = (100, 1_000, 10_000, 100_000, 1_000_000)
ROLES = {"unit": "unit", "time": "time", "outcome": "y", "treatment": "on"}


def whole(frame: pd.DataFrame) -> dict[str, float]:
    """The processor time of each step from a frame to the page, and its size."""
    read, panel = cpu_seconds(lambda: pe.Panel.from_frame(frame, **ROLES))
    analyze, analysis = cpu_seconds(lambda: pe.analyze(panel))
    with tempfile.TemporaryDirectory() as folder:
        page = Path(folder) / "report.html"
        report, _ = cpu_seconds(lambda: analysis.to_html(page))
        size = page.stat().st_size
    row = analysis.result.effects().iloc[0]
    return {
        "seconds": read + analyze + report,
        "read": read,
        "analyze": analyze,
        "report": report,
        "report_kb": size / 1e3,
        "members": len(analysis.result.members),
        "estimate": row.estimate,
        "std_error": row.std_error,
    }


def smoking() -> pd.DataFrame:
    names = ["State", "Year", "PacksPerCapita", "treated"]
    frame = pe.datasets.fetch_prop99()[names]
    return frame.set_axis(list(ROLES.values()), axis=1)


def work(units: int | None) -> dict[str, float]:
    """The best run on that many units, or on Proposition 99."""
    warnings.simplefilter("ignore", pe.PanelEffectsWarning)
    whole(did_speed.table(40))  # imports are not timed
    frame = did_speed.table(units) if units else smoking()
    runs = [whole(frame) for _ in range(1 if units == SIZES[-1] else 3)]
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    return min(runs, key=lambda run: run["seconds"]) | {"peak_gb": peak}


def ours(units: int | None) -> dict[str, float]:
    command = [sys.executable, __file__, json.dumps(units)]
    return json.loads(subprocess.check_output(command))


def main() -> None:
    rows = {n: {"panel": f"{n} by 20", **ours(n)} for n in SIZES}
    python = peer_python(PEERS["diff-diff"])
    seconds, estimate, _ = did_speed.run(
        python, "diff-diff imputation", 100_000, 3
    )
    rows[100_000] |= {"peer_seconds": seconds, "peer_estimate": estimate}
    seconds, estimate = run_peer(
        "diff-diff",
        diff_diff_sdid,
        pe.Panel.from_frame(smoking(), **ROLES),
        variance_method="placebo",
        n_bootstrap=200,
        seed=0,
    )
    last = {"panel": "Proposition 99", **ours(None)}
    last |= {"peer_seconds": seconds, "peer_estimate": estimate}
    record(
        "analyze_speed",
        pd.DataFrame([*rows.values(), last]),
        """From a long frame to the report, by the default. In the simulated panels
        half of the units start in four cohorts, with an effect of 1. Processor time
        on one thread in a warm process: the best of three, but one run at a million
        units. Memory is the process's highest resident size, with the frame. The peer
        is diff-diff 3.13.0: its imputation estimator at 100,000 units, and its
        synthetic DiD with 200 placebos on Proposition 99.""",
    )


if __name__ == "__main__":
    if len(sys.argv) > 1:
        print(json.dumps(work(json.loads(sys.argv[1]))))
    else:
        main()
