"""The smallest ellipsoid and the spatial median, against one QR factorisation."""

import numpy as np
from timing import Case

from scipy_ext import spatial


def cases():
    rng = np.random.default_rng(0)
    normal = rng.normal(size=(10**5, 10))
    sphere = normal / np.linalg.norm(normal, axis=1, keepdims=True)
    clouds = {
        "normal": normal,
        "Cauchy": normal / rng.normal(size=(10**5, 1)),
        "in a cube": rng.random(normal.shape),
        "in a ball": sphere * rng.random((10**5, 1)) ** 0.1,
        "on a sphere": sphere,
        "on a sphere, to 6 decimals": sphere.round(6),
    }
    for name, x in clouds.items():
        yield Case(
            f"`enclosing_ellipsoid`, 1e5 x 10, {name}",
            lambda x=x: spatial.enclosing_ellipsoid(x),
            "`np.linalg.qr`",
            lambda x=x: np.linalg.qr(x),
            1 / 20,
        )
    yield Case(
        "`spatial_median`, 1e5 x 10",
        lambda: spatial.spatial_median(normal),
        "`np.linalg.qr`",
        lambda: np.linalg.qr(normal),
        None,
    )
