"""Estimates do not depend on the scale of the weights."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from scipy_ext import cluster, spatial, stats

from .calls import MATRIX, SHARES

ESTIMATES = {
    "seuclidean": lambda w: (
        cluster.metric_kmeans(MATRIX, 3, metric="seuclidean", weights=w, rng=0).criterion
    ),
    "mahalanobis": lambda w: (
        cluster.metric_kmeans(MATRIX, 3, metric="mahalanobis", weights=w, rng=0).criterion
    ),
    "median": lambda w: spatial.spatial_median(MATRIX, weights=w),
    "kotz": lambda w: stats.multivariate_kotz.fit(MATRIX, weights=w).shape,
    "covariance": lambda w: (
        stats.multivariate_kotz.fit(MATRIX, method="covariance", weights=w).shape
    ),
    "fermi_dirac": lambda w: stats.multivariate_fermi_dirac.fit(MATRIX, 0, weights=w).shape,
    "dirichlet": lambda w: stats.dirichlet.fit(SHARES, weights=w),
    "k-statistic": lambda w: stats.multivariate_cumulant(MATRIX, 3, bias=False, weights=w),
}


@pytest.mark.parametrize("name", ESTIMATES)
def test_the_scale_does_not_matter(rng, name):
    for weights in (1 + np.arange(24) % 3, rng.uniform(0.5, 2, 24)):
        expected = ESTIMATES[name](weights)
        for total in (1e-30, 1 - 2e-16, 1, 1 + 4e-16, 1.001, 24, 1234.5):
            assert_allclose(
                ESTIMATES[name](weights / weights.sum() * total), expected, rtol=1e-9
            )


def test_shares_give_the_standardized_criterion():
    found = cluster.metric_kmeans(
        MATRIX, 3, metric="seuclidean", weights=np.full(24, 1 / 24 + 1e-16), rng=0
    )
    scaled = MATRIX / MATRIX.std(axis=0, ddof=1)
    squares = ((scaled[:, None] - scaled[found.medoids]) ** 2).sum(axis=2)
    assert_allclose(found.criterion, squares.min(axis=1).mean())


@pytest.mark.parametrize("name", ["dirichlet", "multivariate_kotz", "multivariate_normal"])
def test_standard_errors_from_shares_warn(name):
    data = SHARES if name == "dirichlet" else MATRIX
    with pytest.warns(UserWarning, match="a sample of 1. Scale the weights"):
        stats.mle(getattr(stats, name), data, weights=np.full(24, 1 / 24))
