"""Draw the pictures of docs/distributions.md."""

import numpy as np
from drawing import panels, save

from scipy_ext import stats

# For each picture, each distribution's range of values and some shapes.
PICTURES = {
    "symmetric": {
        "fermi_dirac": ((-4, 4), [(-40,), (-3,), (5,)]),
        "bose_einstein": ((-4, 4), [(0.02,), (0.3,), (5,)]),
        "twopiece_skewnorm": ((-4, 4), [(-1,), (1,), (5,)]),
    },
    "skewed": {
        "skewnorm_cauchy": ((-3, 4), [(1,), (5,), (-20,)]),
        "ext_skewnorm_cauchy": ((-3, 4), [(1.5, 2), (5, 1), (-1, 4)]),
        "ext_twopiece_skewnorm": ((-3, 4), [(1.5, 2), (5, 0.5), (-1, 4)]),
        "alpha_skew_laplace": ((-8, 8), [(0,), (0.8,), (-4,)]),
    },
    "weibull": {
        "discrete_weibull": ((0, 14), [(0.6, 0.7), (0.9, 1.2), (0.99, 2.5)]),
        "exp_discrete_weibull": ((0, 14), [(0.8, 1.3, 2.5), (0.99, 2, 0.3), (0.5, 0.8, 9)]),
        "discrete_exponweib": ((0, 14), [(1.5, 2, 3), (4, 0.3, 10), (0.8, 9, 2)]),
        "exp_geom": ((0, 14), [(0.7, 0.6), (0.7, 3), (0.5, 40)]),
        "discrete_rayleigh": ((0, 14), [(0.8,), (0.95,), (0.985,)]),
        "exp_discrete_rayleigh": ((0, 14), [(0.98, 0.3), (0.95, 2), (0.97, 9)]),
    },
    "counts": {
        "weighted_geom": ((0, 14), [(0.5, 0.5), (0.5, 2), (0.6, -2)]),
        "generalized_geom": ((0, 14), [(0.5, 0.3), (0.5, 1.2), (0.6, 4)]),
        "discrete_lindley": ((0, 14), [(0.4, 1), (0.6, 1.9), (0.75, 0.3)]),
        "discrete_gamma": ((0, 14), [(0.7, 0.2), (3, 1), (20, 2.5)]),
    },
    "integers": {
        "discrete_alpha_skew_laplace": ((-10, 10), [(0.5, 0), (0.6, 0.7), (0.45, -3)]),
        "discrete_skew_laplace": ((-10, 10), [(0.8, 0.4), (0.3, 0.7)]),
        "alt_discrete_skew_laplace": ((-10, 10), [(0.8, 0.4), (0.3, 0.7)]),
        "discrete_norm": ((-10, 10), [(0.5, 1.5), (3, 3)]),
    },
}


def draw(ax, dist, ends, members):
    for shapes in members:
        label = ", ".join(map(str, shapes))
        if hasattr(dist, "pdf"):
            x = np.linspace(*ends, 401)
            ax.plot(x, dist.pdf(x, *shapes), label=label)
        else:
            k = np.arange(ends[0], ends[1] + 1)
            ax.plot(k, dist.pmf(k, *shapes), "o-", markersize=3, linewidth=0.7, label=label)
    ax.set_ylim(0, 1.3 * ax.get_ylim()[1])
    ax.set_title(dist.name, fontsize="medium")
    ax.legend(
        title=dist.shapes, fontsize="x-small", title_fontsize="x-small", loc="upper right"
    )


for picture, families in PICTURES.items():
    rows = 1 + (len(families) > 3)
    figure, axes = panels(len(families) // rows, rows, size=(9, 2.7 * rows))
    for ax, (name, (ends, members)) in zip(axes.flat, families.items(), strict=True):
        draw(ax, getattr(stats, name), ends, members)
    save(figure, f"gallery-{picture}")
