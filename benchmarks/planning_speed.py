"""What does choosing the units cost, in runs of `analyze` on the same panel?"""

import warnings

import pandas as pd
from classical_peers import cpu_seconds
from common import record
from fake_treatments import counties, tidy

import panel_effects as pe

REPEATS = 2


def compared(table: pd.DataFrame, size: int | tuple, duration: int) -> dict:
    """The search, and the analysis of its winner in the last window."""
    history, found = pe.Panel.from_matrix(table.to_numpy(float)), []

    def choose() -> None:
        found.append(pe.choose_units(history, size, duration).best)

    def analyze() -> None:
        on = history.treated.copy()
        on[list(found[0]), -duration:] = True
        pe.analyze(pe.Panel.from_matrix(history.outcome, on))

    times = pd.DataFrame(
        {task.__name__: cpu_seconds(task)[0] for task in (choose, analyze)}
        for _ in range(REPEATS)
    ).min()
    return {**times, "ratio": times.choose / times.analyze}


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
        f"""Processor seconds of `choose_units` with its defaults, and of `analyze`
        on the same panel with the winners treated in the last window; the best of
        {REPEATS}, taking turns. GeoLift's 90 days with a duration of 15, and the
        counties' 70 weeks with a duration of 8.""",
    )


if __name__ == "__main__":
    main()
