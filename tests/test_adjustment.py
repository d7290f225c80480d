"""Covariates and weights in DiD and synthetic DiD."""

import warnings

import numpy as np
import pytest

import panel_effects as pe

both = pytest.mark.parametrize("method", [pe.DiD, pe.SyntheticDiD])
pytestmark = pytest.mark.filterwarnings("ignore:The donors cannot reach")


def design(n=25, treated=5, T=16, first=11, seed=0):
    """A generator, the treatment, and outcomes with an effect of 2."""
    rng = np.random.default_rng(seed)
    on = (np.arange(n) < treated)[:, None] & (np.arange(T) >= first)
    return rng, on, rng.normal(size=(n, 1)) + rng.normal(size=T) + 2 * on


@both
@pytest.mark.parametrize("treated", [5, 18])
def test_both_kinds_of_covariate_without_noise(method, treated):
    rng, on, y = design(treated=treated)
    x = {
        "price": 1e6 * (rng.normal(0, 0.3, on.shape) + on),
        "size": rng.normal(size=25) + 2 * on[:, -1],
        "region": np.array(list("abc"))[np.arange(25) % 3],
    }
    y += 3e-6 * x["price"] + x["size"][:, None] * np.sqrt(np.arange(16))
    y += rng.normal(size=(3, 16))[np.arange(25) % 3]
    panel = pe.Panel.from_matrix(y, on, covariates=x)
    result, plain = method().fit(panel), method(adjust=False).fit(panel)
    assert np.nanmax(np.abs(result.cell_effects - 2)) < 0.02
    assert result._adjusted == ("price", "size", "region")
    assert plain.att == method().fit(pe.Panel.from_matrix(y, on)).att > 4
    assert plain._adjusted == ()


def test_a_clear_slope_is_that_of_least_squares():
    rng, on, y = design()
    price = rng.normal(0, 0.3, on.shape) + on
    y += 3 * price + rng.normal(0, 0.1, on.shape)
    units, periods = np.repeat(np.eye(25), 16, 0), np.tile(np.eye(16), (25, 1))
    D, off = np.c_[units, periods, price.ravel()], ~on.ravel()
    gap = y.ravel() - D @ np.linalg.lstsq(D[off], y[~on])[0]
    panel = pe.Panel.from_matrix(y, on, covariates={"price": price})
    assert pe.DiD().fit(panel).att == pytest.approx(gap[~off].mean(), abs=1e-3)


@both
@pytest.mark.parametrize("donors", [1, 2, 5, 20])
def test_useless_covariates_cost_little(method, donors):
    errors = []
    for seed in range(15):
        rng, on, y = design(3 + donors, 3, seed=seed)
        y += np.cumsum(rng.normal(size=on.shape), axis=1)
        x = {f"z{k}": rng.normal(size=len(y)) for k in range(6)}
        x["kind"] = rng.choice(list("abcdefghij"), len(y))
        x["rain"] = rng.normal(size=on.shape)
        panel = pe.Panel.from_matrix(y, on, covariates=x)
        fits = [method(adjust=a).fit(panel) for a in (True, False)]
        assert (fits[0].cell_effects.notna() == on).all(axis=None)
        errors.append([fit.att - 2 for fit in fits])
    adjusted, plain = np.linalg.norm(errors, axis=0)
    assert adjusted < 1.3 * plain


@both
def test_a_level_that_only_treated_units_have(method):
    rng, on, y = design()
    y += rng.normal(0, 0.1, on.shape)
    kind = np.where(on[:, -1], "pilot", np.array(["a", "b"])[np.arange(25) % 2])
    result = method().fit(pe.Panel.from_matrix(y, on, covariates={"k": kind}))
    assert result.att == pytest.approx(2, abs=0.1)
    assert "pilot" in " ".join(result.notes)


@both
def test_covariates_that_say_nothing_are_not_listed(method):
    rng, on, y = design()
    x = {
        "year": np.tile(np.arange(16.0), (25, 1)),
        "group": on[:, -1] * 1.0,
        "name": [f"u{i}" for i in range(25)],
        "spend": on * rng.random(on.shape),
    }
    result = method().fit(pe.Panel.from_matrix(y, on, covariates=x))
    assert result._adjusted == () and result.att == pytest.approx(2)


@both
def test_blanks_are_filled_and_noted(method):
    rng, on, y = design()
    price, size = rng.normal(size=on.shape), rng.normal(size=25)
    y += price + rng.normal(0, 0.1, on.shape)
    price[7, 3] = size[9] = y[12, 5] = np.nan
    x = {"price": price, "size": size}
    result = method().fit(pe.Panel.from_matrix(y, on, covariates=x))
    assert result.att == pytest.approx(2, abs=0.1)
    assert sum("Blanks" in note for note in result.notes) == 2


def test_synthetic_did_matches_the_weighted_mean():
    rng, on, y = design(60, 4)
    slope = np.r_[1.0, -1, -1, -1, rng.uniform(-2, 2, 56)]
    y += slope[:, None] * np.arange(16) + rng.normal(0, 0.05, on.shape)
    weights = np.where(np.arange(60) == 0, 1e4, 1.0)
    result = pe.SyntheticDiD().fit(pe.Panel.from_matrix(y, on, weights=weights))
    rows = np.r_[0, 4:60]
    alone = pe.SyntheticDiD().fit(pe.Panel.from_matrix(y[rows], on[rows]))
    assert result.att == pytest.approx(alone.att, abs=0.01)
    even = pe.Panel.from_matrix(y, on, weights=np.full(60, 3.0))
    plain = pe.SyntheticDiD().fit(pe.Panel.from_matrix(y, on))
    assert pe.SyntheticDiD().fit(even).att == pytest.approx(plain.att)


@pytest.mark.parametrize("starts", [(8, 16), (8, 10, 13)])
def test_synthetic_did_adjusts_units_of_very_different_size(starts):
    rng, time = np.random.default_rng(0), np.arange(16)
    on = time >= rng.choice(starts, 60)[:, None]
    size, z = np.exp(rng.normal(size=(60, 1))), rng.normal(size=60) + on[:, 8]
    y = size * (20 + time + z[:, None] * np.maximum(time - 7, 0) / 4) + 2 * on
    panel = pe.Panel.from_matrix(y, on, covariates={"z": z})
    with warnings.catch_warnings(action="ignore"):
        result = pe.SyntheticDiD().fit(panel)
    assert result.chosen == {"relative": True} and result._adjusted == ("z",)
    assert np.nanmax(np.abs(result.cell_effects - 2)) < 0.01
    assert result.weights().sum() == pytest.approx(1)


def test_levels_that_are_treated_together_keep_their_drift():
    rng, time, state = (
        np.random.default_rng(0),
        np.arange(12),
        np.arange(60) // 6,
    )
    on = time >= np.array([5, 9] + [12] * 8)[state, None]
    slopes = np.r_[0, 1, np.linspace(-1, 1, 8)]
    y = slopes[state, None] * time + rng.normal(0, 0.1, on.shape)
    x = {"state": np.array(list("abcdefghij"))[state]}
    with warnings.catch_warnings(action="ignore"):
        result = pe.DiD().fit(pe.Panel.from_matrix(y, on, covariates=x))
    assert "is a, b have too few" in " ".join(result.notes)
    assert (y - result.counterfactual.to_numpy())[state == 1, :9].std() > 2
