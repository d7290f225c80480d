"""What is saved comes back exactly, and a bad file is refused."""

import datetime as dt
import io
import json
import zipfile
from dataclasses import fields, is_dataclass, replace
from decimal import Decimal
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st
from hypothesis.extra import numpy as arrays
from saved_cases import NAMES, answers, combination_rows, fitted, panel_rows

import panel_effects as pe
from panel_effects.errors import InputError
from panel_effects.storage import saving
from panel_effects.storage.saving import check_refittable, load, save

pytestmark = pytest.mark.filterwarnings(
    "ignore::panel_effects.PanelEffectsWarning"
)
KEPT = sorted((Path(__file__).parent / "saved").glob("*/*.pe"))
result_of = cache(fitted)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("saved") / "result.pe"


def again(value, path):
    save(value, path)
    return load(path)


def same(a, b):
    assert type(a) is type(b)
    if is_dataclass(a):
        for field in fields(a):
            same(getattr(a, field.name), getattr(b, field.name))
    elif isinstance(a, dict):
        same(list(a.items()), list(b.items()))
    elif isinstance(a, list | tuple):
        for pair in zip(a, b, strict=True):
            same(*pair)
    elif isinstance(a, pd.DataFrame):
        same(
            [a.columns, *(c for _, c in a.items())],
            [b.columns, *(c for _, c in b.items())],
        )
    elif isinstance(a, pd.Series):
        pd.testing.assert_series_equal(
            a, b, check_exact=True, check_index_type=True
        )
    elif isinstance(a, pd.Index):
        pd.testing.assert_index_equal(a, b, exact=True)
        assert getattr(a, "freq", None) == getattr(b, "freq", None)
    elif isinstance(a, np.ndarray):
        assert (a.dtype, a.shape, a.flags.writeable) == (
            b.dtype,
            b.shape,
            b.flags.writeable,
        )
        same(
            *(x.tolist() if x.dtype == object else x.tobytes() for x in (a, b))
        )
    else:
        assert repr(a) == repr(b) or (isinstance(a, frozenset) and a == b)


@pytest.mark.parametrize("name", NAMES)
def test_every_result_comes_back(name, path):
    result = result_of(name)
    loaded = again(result, path)
    same(loaded, result)
    assert answers(loaded) == answers(result)
    assert loaded.summary() == result.summary()
    assert loaded.plot().axes


@pytest.mark.parametrize(
    "file", KEPT, ids=lambda f: f"{f.parent.name}/{f.stem}"
)
def test_a_kept_file_gives_its_old_answers(file):
    result = load(file)
    found = answers(result)
    for key, value in json.loads(file.with_suffix(".json").read_text()).items():
        exact = key in ("units", "periods")
        assert found[key] == (
            value if exact else pytest.approx(value, rel=1e-9)
        )
    assert result.summary()


def test_the_kept_did_holds_the_true_numbers():
    result = load(Path(__file__).parent / "saved" / "format1" / "DiD.pe")
    y = panel_rows().y.to_numpy().reshape(12, 10)
    change, on = (
        y[:, 7:].mean(axis=1) - y[:, :7].mean(axis=1),
        np.arange(12) % 3 == 0,
    )
    assert result.att == pytest.approx(change[on].mean() - change[~on].mean())
    assert str(result.counterfactual.columns.tz) == "Europe/Berlin"


HOURS = pd.date_range("2021-10-31", periods=4, freq="h", tz="Europe/Berlin")
LABELS = [
    pd.RangeIndex(2, 10, 2),
    pd.Index([1, 2, 3, 4], "int8"),
    pd.Index([2**64 - 1, 2, 3, 4], "uint64"),
    pd.Index(["01", "NA", None, "é"]),
    pd.Index(["01", "NA", None, ""], object),
    pd.Index(["01", "NA", None, ""], "string[python]"),
    pd.Index(["01", "NA", None, ""], "string[pyarrow]"),
    pd.Index([1, "1", (1, 2), Decimal("1.10")]),
    pd.Index([(1, 2), (1, 3), (2, 1), (2, 2)], tupleize_cols=False),
    pd.Index([1, None, 3, 2**60 + 1], "Int64"),
    pd.Index([True, None, False, True], "boolean"),
    pd.Index([1, None, 3, 4], "int32[pyarrow]"),
    pd.Index(HOURS.date),
    HOURS,
    HOURS.tz_convert("UTC").as_unit("s"),
    HOURS.tz_convert(dt.timezone(dt.timedelta(hours=5.5))),
    HOURS.tz_localize(None).as_unit("ns"),
    HOURS - HOURS[0],
    pd.period_range("2020Q1", periods=4, freq="Q-MAR"),
    pd.period_range("2020", periods=4, freq="M"),
    pd.CategoricalIndex(["b", "a", None, "b"], ["b", "a", "z"], ordered=True),
    pd.interval_range(0.0, 1.0, 4),
    pd.MultiIndex.from_product([["a", "b"], HOURS[:2]], names=["x", 1]),
]


@pytest.mark.parametrize("labels", LABELS, ids=lambda labels: str(labels.dtype))
def test_labels_keep_their_type(labels, path):
    frame = pd.DataFrame(np.eye(4), labels, labels)
    value = [
        frame,
        labels.to_frame(),
        frame.iloc[:0],
        list(labels),
        labels.to_numpy(),
    ]
    same(again(value, path), value)


SCALARS = st.one_of(
    st.none(),
    st.booleans(),
    st.integers(),
    st.floats(),
    st.text(max_size=4),
    st.dates(),
    st.uuids(),
    st.datetimes(dt.datetime(1700, 1, 1), dt.datetime(2200, 1, 1)).map(
        lambda t: t.replace(fold=0)
    ),
    st.timedeltas(),
    st.sampled_from(["f4", "i2", "?", "M8[s]", "m8[ns]"])
    .map(np.dtype)
    .flatmap(arrays.from_dtype),
)
VALUES = st.recursive(
    SCALARS
    | arrays.arrays(
        arrays.scalar_dtypes(),
        arrays.array_shapes(min_dims=0, min_side=0, max_side=3),
    ),
    lambda inner: (
        st.lists(inner)
        | st.tuples(inner, inner)
        | st.dictionaries(st.integers() | st.text(max_size=4), inner)
    ),
    max_leaves=8,
)


@settings(max_examples=50, deadline=None, derandomize=True, database=None)
@given(VALUES)
def test_any_value_comes_back(path, value):
    same(again(value, path), value)


def test_what_was_shared_is_shared(path):
    result = result_of("DiD")
    loaded = again(
        replace(result, _parts={"ad": result._effect}, _source=result.panel),
        path,
    )
    assert (
        loaded._parts["ad"] is loaded._effect and loaded._source is loaded.panel
    )


def test_the_input_is_safe_and_its_path_is_not_stored(tmp_path):
    data, link = tmp_path / "private.csv", tmp_path / "link.pe"
    panel_rows().to_csv(data)
    link.symlink_to(data)
    panel = pe.read_panel(
        data, unit="shop", time="day", outcome="y", treatment="ad"
    )
    result = pe.DiD().fit(panel)
    with pytest.raises(InputError, match="is the input file"):
        save(result, link)
    assert again(result, tmp_path / "result.pe").att == result.att
    assert b"private" not in zipfile.ZipFile(tmp_path / "result.pe").read(
        "manifest.json"
    )


def test_a_constraint_is_all_that_is_lost(path):
    result = fitted(
        "SyntheticControl", constraints=lambda w, donors: [w <= 0.5]
    )
    with pytest.warns(
        pe.PanelEffectsWarning, match="`constraints` is not saved"
    ):
        loaded = again(result, path)
    same(replace(loaded, estimator=result.estimator), result)
    assert loaded.summary() and again(loaded, path).att == result.att
    check_refittable(result.estimator)
    for refit in (
        check_refittable,
        lambda e: e._pinned(loaded).fit(loaded.panel),
    ):
        with pytest.raises(
            pe.PanelEffectsError, match="^This needs.*`constraints`"
        ):
            refit(loaded.estimator)


def test_a_regressor_is_all_that_is_lost(path):
    from sklearn.linear_model import Ridge

    result = fitted("SyntheticCombinations", horizontal=Ridge())
    assert answers(again(result, path)) == answers(result)

    # With this many interventions, each prediction asks the regressor itself.
    rows = pd.DataFrame(np.random.default_rng(0).integers(2, size=(90, 18)))
    rows = rows.add_prefix("x").assign(shop=np.arange(90) % 3, y=rows[0] + 1.0)
    data = pe.Combinations.from_frame(
        rows, unit="shop", outcome="y", interventions=list(rows)[:18]
    )
    result = pe.SyntheticCombinations(horizontal=Ridge()).fit(data)
    with pytest.warns(pe.PanelEffectsWarning, match="is not saved"):
        loaded = again(result, path)
    same(loaded.units, result.units)
    with pytest.raises(pe.PanelEffectsError, match="Ridge.*your own code"):
        loaded.predict(rows)


def test_what_cannot_be_saved_is_named_and_nothing_is_written(tmp_path):
    with pytest.raises(InputError, match="object in `left_out`"):
        save(
            replace(result_of("DiD"), left_out={object(): ""}),
            tmp_path / "a.pe",
        )
    assert not list(tmp_path.iterdir())


def rewrite(path, old, new, member="manifest.json"):
    save(result_of("DiD"), path)
    with (
        zipfile.ZipFile(io.BytesIO(path.read_bytes())) as source,
        zipfile.ZipFile(path, "w") as target,
    ):
        assert old in source.read(member)
        for name in source.namelist():
            data = source.read(name)
            target.writestr(
                name, data.replace(old, new) if name == member else data
            )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b'"version": 1', b'"version": 2', "format 2.*Upgrade"),
        (b'"format": "panel_effects"', b'"format": "x"', "not a result"),
        (b'"notes"', b'"colour"', "has colour.*Upgrade"),
        (b"baselines.did.DiD", b"baselines.later.Method", "does not have"),
        (b"baselines.did.DiD", b"core.saving.Path", "does not have"),
        (b"baselines.did.DiD", b"core.saving.save", "does not have"),
        (b"baselines.did.DiD", b"collections.Counter", "does not have"),
        (b'"_effect", ', b"", "damaged"),
    ],
)
def test_a_file_that_we_did_not_write(path, old, new, message):
    rewrite(path, old, new)
    with pytest.raises(InputError, match=message):
        load(path)


def test_an_array_must_be_the_size_it_claims(path):
    rewrite(path, b"(12, 10)", b"(99, 99)", "arrays/0.npy")
    with pytest.raises(InputError, match="size that it claims"):
        load(path)


def test_cut_off_damaged_foreign_and_absent_files(path):
    save(result_of("DiD"), path)
    whole = path.read_bytes()
    with pytest.raises(InputError, match="--max-cells"):
        load(path, max_cells=100)
    cut = [whole[:n] for n in range(0, len(whole), 199)]
    for data in [*cut, whole[:200] + bytes(8) + whole[208:]]:
        path.write_bytes(data)
        with pytest.raises(InputError, match="cut off or damaged"):
            load(path)
    for write in (pd.DataFrame.to_pickle, pd.DataFrame.to_csv):
        write(combination_rows(), path)
        with pytest.raises(InputError, match="not a result saved by"):
            load(path)
    with pytest.raises(InputError, match="No such file"):
        load(path.with_name("absent.pe"))


def test_a_later_release_can_move_a_class_and_add_a_field(path, monkeypatch):
    def migrate(name, values):
        if name == "core.old.Answer":
            del values["left_out"]  # as if it came later, with a default
            return "core.result.Result", values
        return name, values

    rewrite(path, b"core.result.Result", b"core.old.Answer")
    monkeypatch.setattr(saving, "FORMAT", 2)
    monkeypatch.setitem(saving.MIGRATIONS, 1, migrate)
    same(load(path), result_of("DiD"))
