"""Tables that are not in memory give the panel that pandas would."""

import subprocess
import sys

import numpy as np
import pandas as pd
import polars as pl
import pytest

import panel_effects as pe
from panel_effects.errors import InputError
from panel_effects.reading import engines, memory

ROLES = {
    "unit": "Shop",
    "time": "week",
    "outcome": "value",
    "adoption": "start",
}
ROLES |= {"covariates": ["age", "kind"], "cluster": "region", "dose": "spend"}


@pytest.fixture(scope="module")
def orders():
    rng, n = np.random.default_rng(0), 3000
    shop, week = rng.integers(12, size=n), rng.integers(8, size=n)
    rows = pd.DataFrame({"shop": shop, "week": week, "region": shop // 3})
    rows["value"] = np.where(rng.random(n) < 0.1, np.nan, rng.random(n))
    rows["start"] = np.where(shop < 3, 5, np.nan)
    rows["spend"] = (week >= rows.start) * rng.random(n)
    rows["age"] = np.where(rng.random(n) < 0.1, np.nan, rng.normal(40, 9, n))
    rows["kind"], rows["w"] = rng.choice(["a", "b"], n), rng.random(n)
    return rows[(shop != 7) | (week != 2)].reset_index(drop=True)


def same(found, expected):
    assert list(found.units) == list(expected.units)
    assert list(found.cluster) == list(expected.cluster)
    assert found.notes == expected.notes
    for name in ("outcome", "treated", "dose", "weights"):
        if (values := getattr(expected, name)) is not None:
            np.testing.assert_allclose(getattr(found, name), values)
    for name, x in expected.covariates.items():
        np.testing.assert_allclose(found.covariates[name].values, x.values)


def unread(*_):
    raise AssertionError("a column that is not needed was computed")


@pytest.mark.parametrize("weights", [None, "w"])
@pytest.mark.parametrize("how", ["mean", "sum"])
def test_polars_and_parquet(orders, how, weights, tmp_path, monkeypatch):
    roles = ROLES | {"aggregate": how, "weights": weights}
    expected = pe.Panel.from_frame(orders, **roles)
    lazy = pl.from_pandas(orders, nan_to_null=how == "sum").lazy()
    other = pl.col("w").map_batches(unread, return_dtype=pl.Float64)
    lazy = lazy.with_columns(other=other)
    orders.to_parquet(tmp_path, partition_cols=["week"])
    (tmp_path / "README.txt").write_text("Orders")
    for batch in (10**6, 700):
        monkeypatch.setattr(engines, "BATCH", batch)
        same(pe.read_panel(tmp_path, **roles), expected)
        same(pe.Panel.from_frame(lazy, **roles), expected)


def test_dask_on_a_cluster(orders, tmp_path):
    dd = pytest.importorskip("dask.dataframe")
    distributed = pytest.importorskip("distributed")
    dd.from_pandas(orders.set_index("shop"), 4).to_parquet(tmp_path)
    roles = ROLES | {"aggregate": "mean", "weights": "w"}
    size = {"n_workers": 2, "threads_per_worker": 1, "processes": False}
    with (
        distributed.LocalCluster(**size, dashboard_address=None) as cluster,
        distributed.Client(cluster),
    ):
        found = pe.Panel.from_frame(dd.read_parquet(tmp_path), **roles)
    same(found, pe.Panel.from_frame(orders, **roles))


def test_what_an_engine_cannot_hide(orders, tmp_path):
    def lazy(**columns):
        return pl.from_pandas(orders.assign(**columns)).lazy()

    roles = ROLES | {"aggregate": "sum", "weights": "w"}
    with pytest.raises(InputError, match="negative or blank in 1 rows"):
        pe.Panel.from_frame(
            lazy(w=orders.w.mask(orders.index == 5, -1)), **roles
        )
    with pytest.raises(InputError, match="Did you mean 'value'"):
        pe.Panel.from_frame(lazy(), **roles | {"outcome": "valeu"})
    with pytest.raises(InputError, match="'Shop' is blank"):
        pe.Panel.from_frame(
            lazy(shop=orders.shop.mask(orders.index == 5)), **roles
        )
    with pytest.raises(InputError, match="no rows"):
        pe.Panel.from_frame(lazy().filter(pl.col("week") < 0), **roles)
    with pytest.raises(InputError, match="no Parquet files"):
        pe.read_panel(tmp_path, **roles)
    text = lazy(value=orders.value.map("${!r}".format, "ignore"))
    same(
        pe.Panel.from_frame(text, **roles), pe.Panel.from_frame(orders, **roles)
    )


@pytest.mark.skipif(sys.platform != "linux", reason="limits the address space")
def test_a_sparse_table_under_a_cap_on_memory(tmp_path):
    ids = np.arange(14_000)
    rows = pd.DataFrame(
        {"u": [*ids, *ids], "t": [*ids, *np.roll(ids, 1)], "y": 1}
    )
    rows.to_csv(tmp_path / "a.csv")
    code = (
        "import resource, panel_effects as pe;"
        "resource.setrlimit(resource.RLIMIT_AS, (3 * 10**9, 3 * 10**9));"
        "pe.read_panel('a.csv', unit='u', time='t', outcome='y')"
    )
    run = subprocess.run(
        [sys.executable, "-c", code],
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert "InputError: 14,000 units by 14,000 periods" in run.stderr
    assert "7.8 GB of memory" in run.stderr


def test_a_containers_limit(tmp_path):
    (tmp_path / "memory.max").write_text("max\n")
    assert memory._container(tmp_path) == np.inf
    (tmp_path / "memory.max").write_text("2000000000\n")
    assert memory._container(tmp_path) == 2e9
