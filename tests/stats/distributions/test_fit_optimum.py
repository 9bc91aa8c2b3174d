"""`fit` ends at the global maximum."""

import itertools

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from .catalogue import ROWS, continuous, every
from .fitting import achieved, evolve, fixings, foreign_samples, log_likelihood, names_of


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
    foreign = foreign_samples(row, rng)
    truth = (*row.shapes, 0, 1)[: len(names_of(row))]
    for data, fixed in zip(own + foreign, itertools.cycle(fixings(row, truth))):
        for each in [{}, fixed] if fixed else [{}]:
            rival = evolve(row.dist, data, each, rng, generations=40)
            assert achieved(row.dist, data, each) >= rival - 1e-6, (data, each)


@continuous
def test_with_only_loc_free(row, rng):
    data = row.dist.rvs(*row.shapes, size=40, random_state=rng)
    fixed = dict(zip(names_of(row), row.shapes, strict=False)) | {"scale": 1}
    assert achieved(row.dist, data, fixed) >= evolve(row.dist, data, fixed, rng) - 1e-9


COLUMNS = {
    "quine_absences": "Days",
    "discoveries": 1,
    "cotton_bolls": "bolls",
    "couple_upb": "UPB",
    "premier_league_2018_19": "goal_difference",
    "cream_cheese": "n_cream",
    "port_pirie": 1,
    "milk": "yi",
    "arctic_lake": "depth",
    "football_helmet": "JAW",
    "body_fat": 3,
    "commercial_properties": 4,
    "hbk": "Y",
}


@pytest.mark.parametrize("name", COLUMNS)
def test_real_columns_against_differential_evolution(name, data_dir, rng):
    frame, key = pd.read_csv(data_dir / f"{name}.csv"), COLUMNS[name]
    data = (frame[key] if isinstance(key, str) else frame.iloc[:, key]).to_numpy()
    is_whole = not (data % 1).any()
    for row in ROWS:
        if row.continuous != is_whole and row.dist.support(*row.shapes)[0] <= data.min():
            rival = evolve(row.dist, data, {}, rng, generations=40)
            assert achieved(row.dist, data, {}) >= rival - 1e-6, row.dist.name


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
