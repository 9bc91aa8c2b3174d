"""`fit` ends at the global maximum."""

import itertools

import numpy as np
from numpy.testing import assert_allclose

from .catalogue import continuous, every
from .fitting import evolve, fit_quietly, log_likelihood


def names_of(row):
    return [*row.dist.shapes.split(", "), "loc", "scale"][: None if row.continuous else -1]


def fixings(row, truth):
    """Nothing fixed, then each parameter in turn."""
    yield {}
    for name, value in zip(names_of(row), truth, strict=True):
        if row.continuous or (name != "loc" and len(row.shapes) > 1):
            yield {name: value}


def achieved(dist, data, fixed):
    params, _ = fit_quietly(dist, data, **{f"f{name}": value for name, value in fixed.items()})
    assert all(getattr(params, name) == value for name, value in fixed.items())
    return log_likelihood(dist, params, data)


@every
def test_never_below_the_truth(row, rng):
    placements = itertools.cycle([(0, 1), (0, 1e-9), (3e9, 1e9), (1e6, 1), (-7, 3)])
    for shapes, size in itertools.product(
        [row.shapes, *row.hard_shapes], [10, 30, 300, 10_000]
    ):
        truth = (*shapes, *next(placements)) if row.continuous else (*shapes, 0)
        data = row.dist.ppf(rng.random(size), *truth)
        if np.ptp(data) == 0:
            continue
        least = log_likelihood(row.dist, truth, data)
        for fixed in fixings(row, truth):
            assert achieved(row.dist, data, fixed) >= least - 1e-12 * abs(least), (
                truth,
                size,
                fixed,
            )


@every
def test_never_below_differential_evolution(row, rng):
    own = [row.dist.rvs(*row.shapes, size=size, random_state=rng) for size in (10, 25, 100)]
    if row.continuous:
        clusters = np.append(rng.normal(-2, 0.1, 9), rng.normal(1, 0.1, 8))
        foreign = [
            rng.standard_cauchy(30),
            rng.normal(size=60).round(),
            rng.random(40),
            clusters,
        ]
    else:
        foreign = [
            rng.poisson(3, 40),
            rng.zipf(2, 40),
            rng.integers(0, 9, 40),
            rng.binomial(6, 0.8, 30),
        ]
    truth = (*row.shapes, 0, 1)[: len(names_of(row))]
    for data, fixed in zip(own + foreign, itertools.cycle(fixings(row, truth))):
        for each in [{}, fixed] if fixed else [{}]:
            rival = evolve(row.dist, data, each, rng, generations=40)
            assert achieved(row.dist, data, each) >= rival - 1e-6, (data, each)


@continuous
def test_units_and_origin_change_only_loc_and_scale(row, rng):
    data = row.dist.rvs(*row.shapes, size=2000, random_state=rng)
    *shapes, loc, scale = row.dist.fit(data)
    for origin, unit in [(0, 1e-9), (0, 1e9), (0, 1e-200), (0, 1e300), (1e6, 1)]:
        *new_shapes, new_loc, new_scale = row.dist.fit(origin + unit * data)
        back = [*new_shapes, (new_loc - origin) / unit, new_scale / unit]
        assert_allclose(
            back,
            [*shapes, loc, scale],
            rtol=1e-7 if origin else 1e-11,
            atol=1e-9 * bool(origin),
        )


@every
def test_the_score_vanishes(row, rng):
    data = row.dist.rvs(*row.shapes, size=3000, random_state=rng)
    params = np.array(row.dist.fit(data))
    for i in range(len(params) - (not row.continuous)):
        step = 2e-6 * np.eye(len(params))[i]
        up, down = (log_likelihood(row.dist, params + s, data) for s in (step, -step))
        assert max(up, down) <= log_likelihood(row.dist, params, data) + 1e-11
