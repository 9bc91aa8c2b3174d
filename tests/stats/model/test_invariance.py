"""What must not change a fit, over laws and kinds of rows.

Set ``EVERY_LAW=1`` to try them all, which takes some minutes to compile.
"""

import os

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from scipy_ext import stats
from scipy_ext.stats import Observations
from scipy_ext.stats._laws._table import LAWS

from ..laws.definitions import DEFINITIONS

SOME = ["genextreme", "weibull_min", "gamma", "vonmises", "poisson"]
NAMES = [dist.name for dist in LAWS] if os.environ.get("EVERY_LAW") else SOME
every_law = pytest.mark.parametrize("name", NAMES)
draws = given(seed=st.integers(0, 2**32), kind=st.sampled_from(["exact", "censored", "mixed"]))
quickly = settings(max_examples=6)


def case(name, seed, kind):
    """The family, what is held, and the rows as columns: low, high and the window's start."""
    dist, rng = getattr(stats, name), np.random.default_rng(seed)
    law, shapes = LAWS[dist], DEFINITIONS[name][0][0]
    x, low = (
        dist.rvs(*shapes, size=120, random_state=rng).astype(float),
        dist.support(*shapes)[0],
    )
    fixed = {"loc": 0} if law.is_discrete or 0 in dist.support(*shapes) or low == 1 else {}
    fixed |= {s.name: v for s, v in zip(law.shapes, shapes, strict=True) if s.integrality}
    fixed |= {"scale": 1} if name in ("beta", "pareto", "vonmises") else {}
    first, middle, last = dist.ppf([0.15, 0.5, 0.85], *shapes)
    rows, turn = np.array([x, x, np.full(120, -np.inf)]), np.arange(120) % 3
    if kind != "exact":
        rows[:2, (x > last) & (turn > 0)] = [[last], [np.inf]]
    if kind == "mixed":
        rows[:2, (x <= first) & (turn == 0)] = [[-np.inf], [first]]
        rows[:2, (first < x) & (x <= middle) & (turn == 1)] = [[first], [middle]]
        rows[2, (x > middle) & (turn == 2)] = middle + law.is_discrete
    return dist, fixed, rows


def fit(dist, fixed, rows, weights=None):
    data = Observations.intervals(*rows[:2], truncation=(rows[2], None), weights=weights)
    return stats.mle(dist, data, fixed=fixed)


def assert_same(first, second, factors=1.0, shifts=0.0, slack=1e-5):
    assert first.status == second.status
    if first.status == "converged":
        errors = np.nan_to_num(first.stderr)
        gaps = abs((np.array(second.params) - shifts) / factors - first.params)
        assert (gaps <= slack * errors + 1e-9).all()
        assert_allclose(np.array(second.stderr) / factors, first.stderr, 100 * slack)


@every_law
@quickly
@draws
def test_the_likelihood_is_scipys_and_beats_the_truth(name, seed, kind):
    dist, fixed, (low, high, start) = case(name, seed, kind)
    found, exact = fit(dist, fixed, np.array([low, high, start])), low == high

    @np.errstate(over="ignore")  # in SciPy's tails, near a limit
    def loglik(frozen):
        is_count = hasattr(frozen, "pmf")
        total = (frozen.logpmf if is_count else frozen.logpdf)(low[exact]).sum()
        total += np.log(frozen.cdf(high[~exact]) - frozen.cdf(low[~exact])).sum()
        return total - np.log(frozen.sf(start - is_count)).sum()

    if name != "vonmises":  # whose cdf goes on rising past the cut
        assert found.loglik >= loglik(dist(*DEFINITIONS[name][0][0])) - 1e-7
        assert found.loglik == pytest.approx(
            loglik(found.frozen), abs=1e-3 ** (1 + found.converged)
        )


@every_law
@quickly
@draws
def test_weights_are_repeats_in_any_order(name, seed, kind):
    dist, fixed, rows = case(name, seed, kind)
    weights = np.arange(120) % 4
    repeated = np.random.default_rng(seed).permutation(np.repeat(rows, weights, axis=1), axis=1)
    assert_same(fit(dist, fixed, rows, weights), fit(dist, fixed, repeated))


@pytest.mark.parametrize("name", [n for n in NAMES if hasattr(getattr(stats, n), "pdf")])
@quickly
@draws
def test_units_and_narrow_intervals(name, seed, kind):
    dist, fixed, rows = case(name, seed, kind)
    plain, unit = fit(dist, fixed, rows), 10.0 ** (seed % 61 - 30)
    factors = np.array([1.0] * dist.numargs + [unit, unit])
    shifts = 50 * unit * (np.array(plain.params._fields) == "loc") * (name != "vonmises")
    moved = dict(zip(plain.params._fields, plain.params * factors + shifts, strict=True))
    scaled = fit(dist, {n: moved[n] for n in fixed}, rows * unit + shifts.max())
    exact = np.count_nonzero(rows[0] == rows[1])
    assert scaled.loglik + exact * np.log(unit) == pytest.approx(plain.loglik, abs=1e-5)
    if not LAWS[dist].has_kink:  # which can give a flat top, and errors of another kind
        assert_same(plain, scaled, factors, shifts)
        half = 1e-7 * np.where(rows[0] == rows[1], abs(rows[0]), 0.0)
        assert_same(plain, fit(dist, fixed, rows + np.outer([-1, 1, 0], half)), slack=1e-3)
