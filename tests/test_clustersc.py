"""What ClusterSC adds to robust synthetic control."""

from dataclasses import replace

import numpy as np
import pytest

import panel_effects as pe
from panel_effects.clustersc.clusters import kmeans
from panel_effects.datasets.sines import sine_panel

pytestmark = pytest.mark.filterwarnings(
    "ignore::panel_effects.PanelEffectsWarning"
)


def groups(sizes, T=12):
    """Distinct groups of units. The first two of each start at 8 and 9."""
    rng = np.random.default_rng(0)
    parts = [
        (5 + rng.random((size, 2))) @ rng.normal(size=(2, T)) for size in sizes
    ]
    start = np.concatenate([[8, 9] + [T] * (size - 2) for size in sizes])
    on = np.arange(T) >= start[:, None]
    outcome = np.vstack(parts) + 0.1 * rng.normal(size=on.shape) + on
    panel = sine_panel(len(on), T, n_treated=1).panel
    panel = replace(panel, outcome=outcome, treatments={"on": on})
    return panel, np.repeat(np.arange(len(sizes)), sizes)


@pytest.mark.parametrize("regression", ["ols", "ridge", "lasso", "simplex"])
def test_each_target_gets_its_own_group(regression):
    panel, truth = groups([50, 40, 30])
    result = pe.ClusterSC(
        n_clusters="silhouette",
        regression=regression,
        rank=2,
        embedding_rank=6,
    ).fit(panel)
    assert result.chosen["n_clusters"] == 3
    assert (result.clusters.cluster == truth).all()
    assert list(result.donors(50)) == list(range(52, 90))
    assert not result.weights(50).drop(result.donors(50)).any()
    assert result.att == pytest.approx(1, abs=0.15)
    assert result.separation() < 0.2 < result.separation(4)


def test_a_tiny_cluster_falls_back_on_the_whole_pool():
    panel, _ = groups([50, 4])
    settings = {"rank": 4, "penalty": 0.1}
    result = pe.ClusterSC(n_clusters=2, **settings).fit(panel)
    assert "nearest to 50, 51 has fewer than 5 donors" in result.warnings[0]
    assert result.clusters.cluster[50] == -1 and len(result.donors(50)) == 50
    whole = pe.RobustSyntheticControl(**settings).fit(panel)
    np.testing.assert_allclose(
        result.cell_effects.loc[50], whole.cell_effects.loc[50]
    )
    assert "whole pool" in result.summary()
    for kind in ("embedding", "spectrum", "weights"):
        result.plot(kind).canvas.draw()


def test_one_cluster_is_robust_synthetic_control():
    panel = pe.simulate.factor_panel().panel
    assert pe.ClusterSC(n_clusters=1).fit(panel).att == pytest.approx(
        pe.RobustSyntheticControl().fit(panel).att
    )


def test_pinning_keeps_the_clusters():
    result = pe.ClusterSC().fit(sine_panel(400, n_treated=30, seed=2).panel)
    assert result.chosen["n_clusters"] > 1
    again = result.estimator._pinned(result).fit(result.panel)
    np.testing.assert_allclose(again.cell_effects, result.cell_effects)


@pytest.mark.parametrize("value", [0.0, 3.0])
def test_more_clusters_than_distinct_donors(value):
    panel, _ = groups([6])
    flat = replace(panel, outcome=value + panel.treated)
    for k in (50, "silhouette"):
        result = pe.ClusterSC(n_clusters=k).fit(flat)
        assert result.att == pytest.approx(1) and result.separation() == 1
    for kind in ("embedding", "spectrum", "weights"):
        result.plot(kind).canvas.draw()


def test_kmeans_on_more_points_than_its_sample():
    rng = np.random.default_rng(0)
    truth = rng.choice(3, 20_000, p=[0.7, 0.25, 0.05])
    points = 1e6 + 20 * np.eye(3)[truth] + rng.normal(size=(20_000, 3))
    labels, centres = kmeans(points, 3, seed=0)
    assert (labels == truth).all()
    np.testing.assert_allclose(centres[2], points[truth == 2].mean(axis=0))
