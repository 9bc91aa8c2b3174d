"""The distributions' methods against the normal's, and their fits against SciPy's."""

from functools import partial

import numpy as np
from timing import Case

from scipy_ext import stats

SIZE = 10**6
TARGETS = {"pdf": 1, "cdf": 1, "ppf": 0.5, "rvs": 1}
SKEWED = {"pdf": 0.5, "cdf": 0.5, "ppf": 0.25, "rvs": None}
# Distribution, shapes, and the targets that differ from the usual.
DISTRIBUTIONS = [
    (stats.fermi_dirac, (-2.0,), {}),
    (stats.bose_einstein, (0.5,), {}),
    (stats.exp_discrete_weibull, (0.8, 1.3, 2.5), {}),
    (stats.discrete_weibull, (0.9, 1.2), {}),
    (stats.discrete_exponweib, (1.5, 2.0, 300.0), {}),
    (stats.ext_skewnorm_cauchy, (1.5, 2.0), SKEWED),
    (stats.ext_twopiece_skewnorm, (-2.0, 0.7), SKEWED),
    (stats.alpha_skew_laplace, (0.8,), SKEWED),
    (stats.discrete_alpha_skew_laplace, (0.6, 0.7), {}),
    (stats.weighted_geom, (0.7, 0.9), {}),
    (stats.discrete_skew_laplace, (0.8, 0.6), {}),
    (stats.discrete_lindley, (0.7, 0.3), {}),
    (stats.discrete_norm, (4.2, 7.0), {}),
    (stats.discrete_gamma, (1.2, 0.2), {}),
]


def method_cases(dist, shapes, targets):
    rng = np.random.default_rng(0)
    own, normal = dist.rvs(*shapes, size=SIZE, random_state=rng), rng.normal(size=SIZE)
    q = rng.random(SIZE)
    frozen, frozen_normal = dist(*shapes), stats.norm()
    for peer_name, target in targets.items():
        name = "pmf" if peer_name == "pdf" and not hasattr(dist, "pdf") else peer_name
        ours, peer = getattr(dist, name), getattr(stats.norm, peer_name)
        frozen_calls = getattr(frozen, name), getattr(frozen_normal, peer_name)
        if name == "rvs":
            bulk = [
                partial(f, size=SIZE, random_state=rng) for f in (partial(ours, *shapes), peer)
            ]
            scalar = partial(ours, *shapes), peer
        else:
            x, z = (q, q) if name == "ppf" else (own, normal)
            bulk = partial(ours, x, *shapes), partial(peer, z)
            scalar = partial(ours, x[0].item(), *shapes), partial(peer, z[0].item())
            frozen_calls = [
                partial(f, v[0].item()) for f, v in zip(frozen_calls, (x, z), strict=True)
            ]
        label, peer_label = f"`{dist.name}.{name}`", f"`norm.{peer_name}`"
        yield Case(f"{label}, 1e6 points", bulk[0], peer_label, bulk[1], target)
        yield Case(f"{label}, scalar", scalar[0], peer_label, scalar[1], 5)
        yield Case(f"{label}, frozen scalar", frozen_calls[0], peer_label, frozen_calls[1], 5)


def fit_case(dist, shapes):
    data = dist.rvs(*shapes, size=1000, random_state=1)
    name, ours = f"`{dist.name}.fit`, n = 1,000", partial(dist.fit, data)
    if hasattr(dist, "pdf") and dist not in (stats.fermi_dirac, stats.bose_einstein):
        target = 1.5 if dist is stats.ext_skewnorm_cauchy else None
        return Case(name, ours, "`skewnorm.fit`", partial(stats.skewnorm.fit, data), target)
    if hasattr(dist, "pdf"):
        target = 15 if dist is stats.fermi_dirac else 4
        return Case(name, ours, "`gennorm.fit`", partial(stats.gennorm.fit, data), target)
    peer = partial(stats.fit, stats.nbinom, data - min(data.min(), 0), [(1, 100), (0, 1)])
    return Case(name, ours, "`stats.fit(nbinom)`", peer, 50)


def cases():
    for dist, shapes, targets in DISTRIBUTIONS:
        yield from method_cases(dist, shapes, TARGETS | targets)
        yield fit_case(dist, shapes)
