"""Rambachan and Roth's intervals, against R, a convex solver and simulation."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from panel_effects.inference.sensitivity import breakdown, robust_intervals

# R's HonestDiD on the Medicaid expansion, for the effect in 2014.
FROM_R = {
    "relative": {
        0.5: (0.0241, 0.0673),
        1: (0.0171, 0.0720),
        1.5: (0.00859, 0.0796),
        2: (-0.00107, 0.0883),
    },
    "smooth": {
        0: (0.0259, 0.0607),
        0.01: (0.0132, 0.0787),
        0.02: (0.00286, 0.0907),
        0.03: (-0.00714, 0.101),
    },
}
kinds = pytest.mark.parametrize("kind", FROM_R)


def study(P=5, Q=3, effect=3.0):
    rng = np.random.default_rng(0)
    covariance = 0.04 * (np.eye(P + Q) + 1)
    beta = rng.multivariate_normal(np.zeros(P + Q), covariance)
    return beta[:P], beta[P:] + effect, covariance, np.full(Q, 1 / Q)


@kinds
def test_medicaid(tidy, kind):
    folder = tidy("medicaid.csv").parents[1] / "reference"
    table = pd.read_csv(folder / "medicaid_event_study.csv").to_numpy()
    medicaid = table[:5, 1], table[5:, 1], table[:, 2:], np.array([1.0, 0])
    found = robust_intervals(kind, list(FROM_R[kind]), *medicaid)
    np.testing.assert_allclose(found, list(FROM_R[kind].values()), atol=0.002)
    low, high = list(FROM_R[kind])[-2:]
    assert low < breakdown(kind, *medicaid) < high


@kinds
@pytest.mark.parametrize("P", [1, 2, 40])
@pytest.mark.parametrize("effect", [3.0, -3.0])
def test_the_interval_meets_zero_at_the_breakdown_value(kind, P, effect):
    arrays = study(P, effect=effect)
    value = breakdown(kind, *arrays)
    limits = robust_intervals(kind, [0.99 * value, 1.01 * value], *arrays)
    assert list(limits.prod(axis=1) > 0) == [True, False]


@kinds
@pytest.mark.parametrize("scale", [1e-6, 1e9])
def test_scale_changes_nothing(kind, scale):
    before, after, covariance, weights = arrays = study()
    scaled = before * scale, after * scale, covariance * scale**2, weights
    unit = scale if kind == "smooth" else 1
    expected = breakdown(kind, *arrays) * unit
    assert breakdown(kind, *scaled) == pytest.approx(expected, rel=1e-3)


def test_no_drift_gives_students_interval():
    _, after, covariance, weights = arrays = study()
    error = np.sqrt(weights @ covariance[5:, 5:] @ weights)
    expected = stats.t.interval(0.9, 7, after.mean(), error)
    found = robust_intervals("relative", [0], *arrays, level=0.9, dof=7)
    np.testing.assert_allclose(found[0], expected)
    assert breakdown("relative", *study(effect=0.0)) == 0


def test_without_noise_it_is_the_identified_set():
    import cvxpy as cp

    before, after, covariance, _ = study()
    weights, drift = np.array([1, -0.5, 2]), cp.Variable(3)
    path = cp.hstack([before[-1:], np.zeros(1), drift])
    largest = np.abs(np.diff(np.r_[before, 0])).max()
    limits = {
        "relative": cp.abs(cp.diff(path[1:])) <= 2 * largest,
        "smooth": cp.abs(cp.diff(path, 2)) <= 2,
    }
    for kind, limit in limits.items():
        expected = [
            cp.Problem(goal(weights @ (after - drift)), [limit]).solve()
            for goal in (cp.Minimize, cp.Maximize)
        ]
        arrays = before, after, 0 * covariance, weights
        found = robust_intervals(kind, [2], *arrays)
        np.testing.assert_allclose(found[0], expected, atol=1e-4)


@pytest.mark.parametrize("placebos", [5, 16])
def test_smooth_covers_with_a_singular_covariance(placebos):
    rng, covered = np.random.default_rng(0), []
    for _ in range(100):
        paths = rng.normal(size=(placebos + 1, 26))
        beta, *rest = paths[:, 1:] - paths[:, :1]
        arrays = (
            beta[:20],
            beta[20:],
            np.cov(rest, rowvar=False),
            np.full(5, 0.2),
        )
        limits = robust_intervals("smooth", [0], *arrays, dof=placebos - 1)
        covered.append(limits.prod() <= 0)
    assert np.mean(covered) >= 0.88


def test_what_it_refuses():
    before, after, covariance, weights = arrays = study()
    with pytest.raises(ValueError, match="Did you mean 'smooth'"):
        breakdown("smoth", *arrays)
    with pytest.raises(ValueError, match="`bounds` must be a number"):
        robust_intervals("smooth", [-1], *arrays)
    with pytest.raises(ValueError, match="two periods before"):
        breakdown("smooth", before[:0], after, covariance[5:, 5:], weights)
    with pytest.raises(ValueError, match="every event time"):
        breakdown("smooth", before * np.nan, after, covariance, weights)
