"""k-medoids against the `kmedoids` package, and free centres against SciPy."""

import sys

import kmedoids
import numpy as np
from scipy.cluster.vq import kmeans
from scipy.spatial.distance import cdist
from timing import Case

from scipy_ext.cluster import metric_kmeans


def medoid_case(name, matrix):
    def ours():
        return metric_kmeans(matrix, 10, metric="precomputed", phi=1, rng=0)

    def peer():
        return kmedoids.fasterpam(matrix, 10, random_state=0, n_cpu=1)

    ratio = ours().criterion * len(matrix) / peer().loss
    print(f"{name}: our loss is {ratio:.4f} of FasterPAM's.", file=sys.stderr)
    assert ratio < 1.005
    return Case(f"`metric_kmeans`, 4000 x 4000, {name}", ours, "`fasterpam`", peer, 1)


def cases():
    rng = np.random.default_rng(0)
    blobs = rng.normal(size=(4000, 5)) + rng.choice(4 * rng.normal(size=(10, 5)), 4000)
    square, cloud = rng.uniform(size=(4000, 2)), rng.normal(size=(4000, 10))
    for name, x in (("blobs", blobs), ("uniform square", square), ("normal, p = 10", cloud)):
        yield medoid_case(name, cdist(x, x))
    # The peer reads columns, so this order suits it best.
    yield medoid_case("uniform square, Fortran order", cdist(square, square).T)
    x = rng.normal(size=(10**5, 5)) + rng.choice(2 * rng.normal(size=(10, 5)), 10**5)
    yield Case(
        "`metric_kmeans`, 1e5 x 5, free centres",
        lambda: metric_kmeans(x, 10, rng=0),
        "`vq.kmeans`, 10 restarts",
        lambda: kmeans(x, 10, iter=10, rng=0),
        None,
    )
