"""What does choosing the units cost, in runs of `analyze` on the same panel?"""

import warnings

import numpy as np
import pandas as pd
from classical_peers import cpu_seconds
from common import record
from fake_treatments import counties, tidy

import panel_effects as pe


def compared(table: pd.DataFrame, size: int | tuple, duration: int) -> dict:
    """The search, and the analysis of its winner in the last window."""
    history = pe.Panel.from_matrix(table.to_numpy(float))
    choose, choice = cpu_seconds(
        lambda: pe.choose_units(history, size, duration)
    )
    on = np.zeros(history.shape, bool)
    on[list(choice.best), -duration:] = True
    panel = pe.Panel.from_matrix(history.outcome, on)
    analyze = min(cpu_seconds(lambda: pe.analyze(panel))[0] for _ in range(2))
    return {"choose": choose, "analyze": analyze, "ratio": choose / analyze}


def main() -> None:
    """Time both cases, and record them."""
    warnings.simplefilter("ignore", pe.PanelEffectsWarning)
    cities = tidy("geolift_pretest.csv").pivot(
        index="location", columns="date", values="Y"
    )
    rows = [
        {"case": "2 to 5 of 40 cities", **compared(cities, (2, 5), 15)},
        {"case": "10 of 500 counties", **compared(counties()[0], 10, 8)},
    ]
    record(
        "planning_speed",
        pd.DataFrame(rows),
        """Processor seconds of `choose_units` with its defaults, and of `analyze`
        on the same panel with the winners treated in the last window; one
        search, and the better of two analyses. GeoLift's 90 days with a duration
        of 15, and the counties' 70 weeks with a duration of 8.""",
    )


if __name__ == "__main__":
    main()
