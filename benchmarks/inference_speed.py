"""Placebos beside diff-diff's, and the cost of importing."""

import subprocess
import sys
import warnings
from functools import partial

import classical_peers as peers
import pandas as pd
from common import record, seconds

import panel_effects as pe


def placebos() -> list[tuple]:
    panel = pe.Panel.from_frame(
        pe.datasets.fetch_prop99(),
        unit="State",
        time="Year",
        outcome="PacksPerCapita",
        treatment="treated",
    )

    def ours(times: int) -> None:
        result = pe.SyntheticDiD().fit(panel)
        for _ in range(times):
            result.infer(draws=200).effects()

    once, repeated = seconds(partial(ours, 1), partial(ours, 6))
    peer, _ = peers.run_peer(
        "diff-diff",
        peers.diff_diff_sdid,
        panel,
        variance_method="placebo",
        n_bootstrap=200,
    )
    against = "diff-diff, 200 placebo draws"
    return [
        ("Synthetic DiD, all 38 placebos", once, against, peer),
        ("Synthetic DiD, 228 placebo refits", repeated, against, peer),
    ]


def imports() -> list[tuple]:
    codes = [
        "import panel_effects",
        "from panel_effects import Panel, DiD",
        "import pandas",
    ]
    tasks = (
        partial(subprocess.run, [sys.executable, "-c", c], check=True)
        for c in codes
    )
    *ours, peer = seconds(*tasks, repeats=5)
    return [(code, time, codes[-1], peer) for code, time in zip(codes, ours)]


if __name__ == "__main__":
    warnings.simplefilter("ignore", pe.PanelEffectsWarning)
    rows = placebos() + imports()
    table = pd.DataFrame(
        rows, columns=["task", "seconds", "against", "its_seconds"]
    )
    record(
        "inference_speed",
        table.assign(ratio=table.seconds / table.its_seconds),
        """Placebos are on Proposition 99, which has only 38 different ones, so
        the second row repeats them six times to match the peer's work.
        The peer is diff-diff 3.13.0.""",
    )
