"""Every law's values against mpmath, and its derivatives against differences there."""

import functools

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose

from scipy_ext import stats
from scipy_ext._lib.tracing import functions as F
from scipy_ext.stats._laws._adapter import Adapter
from scipy_ext.stats._laws._table import LAWS, law_of
from scipy_ext.stats._model._charts import Chart, Placed
from scipy_ext.stats._model._law import Member
from scipy_ext.stats._model._likelihood import Likelihood, TracedSurface
from scipy_ext.stats._model._sample import Sample

from ..distributions.catalogue import ROWS
from .definitions import DEFINITIONS

CASES = {getattr(stats, name): entry for name, entry in DEFINITIONS.items()}
CASES |= {row.dist: ([row.shapes], row.reference) for row in ROWS}
every_law = pytest.mark.parametrize("dist", CASES, ids=lambda dist: dist.name)


def place(law, variables, settings):
    """In the shapes and a shift. A setting picks the density or a tail, to compile once."""
    *shapes, shift = variables
    member = Member(law, law.constants(*shapes), *law.support(*shapes))

    class Picked:
        def at(self, z):
            tail = F.where(settings[0] == 1, member.below(z), member.above(z))
            return F.where(settings[0] == 0, member.at(z), tail)

    return Placed(Picked(), lambda x: x if law.is_discrete else x + shift)


def points(dist, shapes):
    x = np.append(dist.ppf([1e-9, 0.03, 0.45], *shapes), dist.isf([0.2, 1e-7], *shapes))
    return np.unique(x[x < dist.support(*shapes)[1]])


@every_law
@mp.workdps(80)
def test_values_and_derivatives(dist, rng):
    law, (all_shapes, definition) = law_of(dist), CASES[dist]
    chart = Chart(place, len(law.shapes) + 1, 1)
    moves = [not shape.integrality for shape in law.shapes] + [not law.is_discrete]
    for shapes in all_shapes:
        x, origin = points(dist, shapes), np.array([*shapes, 0.0])
        likelihood = Likelihood(law, Sample.of_points(x))
        jets = np.array(
            [TracedSurface(likelihood, chart, [i]).row_jets(origin) for i in range(3)]
        )
        for point, jet in zip(x.tolist(), jets.swapaxes(0, 1), strict=True):
            room = min(
                1.0, law.period / 2 - abs(point), *abs(point - np.array(dist.support(*shapes)))
            )
            sizes = np.append(np.where(origin[:-1] == 0, 1, abs(origin[:-1])), room)
            direction = rng.uniform(0.3, 1, len(origin)) * rng.choice([-1, 1], len(origin))
            direction *= sizes * moves

            @functools.cache
            def logs(n, point=point, origin=origin, direction=direction):
                *at, shift = (
                    a + n * mp.mpf(1e-9) * d for a, d in zip(origin, direction, strict=True)
                )
                return np.array([mp.log(value) for value in definition(point + shift, *at)])

            slope = (logs(1) - logs(-1)) / 2 / mp.mpf(1e-9)
            bend = (logs(1) - 2 * logs(0) + logs(-1)) / mp.mpf(1e-9) ** 2
            found = np.nan_to_num(jet[:, :-1, :-1], nan=np.inf)[:, moves][:, :, moves]
            used, label = direction[moves], f"{shapes} at {point}"
            assert_allclose(jet[:, -1, -1], logs(0).astype(float), 1e-9, 2e-13, err_msg=label)
            assert_allclose(
                jet[:, -1, :-1][:, moves] @ used,
                slope.astype(float),
                1e-7,
                1e-11,
                err_msg=label,
            )
            assert_allclose(found @ used @ used, bend.astype(float), 1e-5, 1e-6, err_msg=label)


def test_every_law_is_checked():
    assert set(LAWS) <= set(CASES)


@every_law
def test_the_parameters_and_the_support_are_the_distributions(dist):
    law = law_of(dist)
    assert ", ".join(shape.name for shape in law.shapes) == (dist.shapes or "")
    for shapes in (
        CASES[dist][0] if dist is not stats.pearson3 else ()
    ):  # its ends are undeclared
        with np.errstate(divide="ignore"):
            assert_allclose(law.support(*map(np.float64, shapes)), dist.support(*shapes))


@pytest.mark.parametrize("dist", [d for d in CASES if hasattr(d, "pdf")], ids=lambda d: d.name)
@np.errstate(all="ignore")
def test_variates_are_points_of_the_support(dist):
    law = law_of(dist)
    for shapes in np.array(CASES[dist][0], dtype=float):
        for variate in (-2.0, 0.3, 2.0):
            assert law.variate(law.point(variate, *shapes), *shapes) == pytest.approx(variate)
        if (level := law.level(0.1, *shapes)) is not None:
            assert dist.cdf(law.point(level, *shapes), *shapes) == pytest.approx(0.1, rel=0.02)


def test_a_law_follows_the_class_and_never_the_name():
    class Doubled(type(stats.expon)):
        def _pdf(self, x):
            return 2 * np.exp(-2 * x)

    class Impostor(stats.rv_continuous):
        def _pdf(self, x):
            return 2 * np.exp(-2 * x)

    assert law_of(stats.gamma(2).dist) is law_of(stats.gamma)
    assert isinstance(law_of(type(stats.norm)(a=0, name="norm")), Adapter)
    for kind in (Doubled, Impostor):
        fit = stats.mle(kind(a=0, name="expon"), [1.0, 2.0, 6.0], fixed={"loc": 0})
        assert fit.params.scale == pytest.approx(6, rel=1e-9)


def test_a_formula_cannot_branch():
    class Branching(type(law_of(stats.norm))):
        def logpdf(self, z):
            return z if z < 0 else -z

    with pytest.raises(TypeError, match="use `where`"):
        Likelihood(Branching(), Sample.of_points(np.ones(2)))([0.0, 1.0])
