"""The default on the field's best-known studies, with no option but the design."""

import warnings

import pandas as pd
from common import record
from fake_treatments import tidy

import panel_effects as pe


def panels() -> dict[str, pe.Panel]:
    studies = {
        "German reunification": (
            tidy("germany.csv"),
            ("country", "year", "gdp"),
            {"treated": ["West Germany"], "start": 1990},
        ),
        "Kansas tax cuts": (
            tidy("kansas.csv"),
            ("state", "year_qtr", "lngdpcapita"),
            {"treatment": "treated"},
        ),
        "Proposition 99": (
            pe.datasets.fetch_prop99(),
            ("State", "Year", "PacksPerCapita"),
            {"treatment": "treated"},
        ),
        "GeoLift's campaign": (
            tidy("geolift_test.csv"),
            ("location", "date", "Y"),
            {"treated": ["chicago", "portland"], "start": "2021-04-01"},
        ),
    }
    return {
        name: pe.Panel.from_frame(frame, unit=u, time=t, outcome=y, **design)
        for name, (frame, (u, t, y), design) in studies.items()
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore", pe.PanelEffectsWarning)
    rows = {
        name: pe.analyze(panel).result.effects().iloc[0]
        for name, panel in panels().items()
    }
    table = pd.DataFrame(rows).T[["estimate", "lower", "upper"]]
    record(
        "default_studies",
        table.rename_axis("study").reset_index(),
        "`analyze` with its defaults, on outcomes alone, with 95% intervals.",
    )
