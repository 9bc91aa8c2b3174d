"""The table of every public call, which the sweeps and the release records run over.

A row runs one call on its `data`, which are small whole numbers so that every dtype holds them
exactly. `accepts` names the kinds of odd data that give a result, which holds NaN only
for "nan" (unless it marks an open end) or where marked "=nan".
All other kinds must be refused.

`USES` has the calls again with all their arrays and counts, labelled as users hold them.
"""

import importlib
import pkgutil
from collections.abc import Callable
from functools import partial
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pytest
import scipy.stats

import scipy_ext
from scipy_ext import (
    barter,
    cluster,
    datasets,
    linalg,
    optimize,
    regression,
    spatial,
    special,
    stats,
    survey,
)

from ..stats.distributions.catalogue import ROWS


class Call(NamedTuple):
    name: str
    run: Callable
    data: Any = None
    accepts: str = ""

    def __call__(self):
        return self.run() if self.data is None else self.run(self.data)


def public_objects():
    """Everything that the subpackages export, less what is SciPy's own."""
    for package in pkgutil.iter_modules(scipy_ext.__path__):
        module = importlib.import_module(f"scipy_ext.{package.name}")
        theirs = getattr(scipy, package.name, None)
        for name in getattr(module, "__all__", ()):
            if getattr(module, name) is not getattr(theirs, name, None):
                yield f"{package.name}.{name}", getattr(module, name)


ELEMENTWISE = "nan inf empty constant 3-D"
_MATRICES = f"{ELEMENTWISE} complex"
COUNTS = np.array([0, 1, 1, 2, 2, 2, 3, 3, 3, 3, 4, 4, 5, 5, 6, 7, 9, 12, 0, 2])
SAMPLE = np.rint(30 + 9 * stats.skewnorm_cauchy.ppf((np.arange(120) + 0.5) / 120, 1.0)).astype(
    int
)
# Two-dimensional data with no pattern, the same under every version of NumPy.
MATRIX = 1 + (np.arange(1, 73).reshape(24, 3) ** 3 * 7919 % 10007) % 97
RESPONSE = 1 + (MATRIX @ [1, 2, 0] // 3 + np.arange(24) ** 2 % 11)
COV = np.array([[4, 1], [1, 3]])
HOLDINGS = np.array([[3, 0, 1], [0, 2, 2], [1, 1, 2]])
TASTES = np.array([[1, 2, 3], [4, 1, 2], [2, 5, 1]])
MARGINALS = [stats.expon(), stats.poisson(3)]
ONES, GROUPS = np.ones((24, 1)), list("ab") * 12


def economy(endowments=HOLDINGS):
    return barter.Economy(endowments, [1, 1, 2], TASTES)


def weibull_fit(x=COUNTS):
    return stats.mle(stats.discrete_weibull, x)


def count_fit(data=MATRIX, **options):
    return stats.mle(stats.dirichlet_multinomial, data, **options)


def areas(y=RESPONSE, **options):
    return survey.fay_herriot(y, ONES, np.full(24, 4.0), **options)


def _distribution_calls(row):
    name, dist, shapes = f"stats.{row.dist.name}", row.dist, row.shapes
    yield Call(name, lambda: dist(*shapes))
    yield Call(f"{name}.cdf", lambda x: dist.cdf(x, *shapes), COUNTS, ELEMENTWISE)
    # Constant counts determine a single parameter.
    accepts = "3-D constant" if dist is stats.discrete_rayleigh else "3-D"
    yield Call(f"{name}.fit", dist.fit, SAMPLE if row.continuous else COUNTS, accepts)


_FAMILY = stats.constant_correlation(4, 0.5)
_FLAT = stats.multivariate_fermi_dirac([40, 50], 100 * COV, -2)
_RECORDS = np.array([26, 27, 40, 41])
CALLS = [
    Call("special.fermi_dirac", lambda x: special.fermi_dirac(0.5, x), COUNTS, ELEMENTWISE),
    Call(
        "special.log_fermi_dirac", lambda x: special.log_fermi_dirac(1, x), COUNTS, ELEMENTWISE
    ),
    Call(
        "special.fermi_dirac_inv", lambda y: special.fermi_dirac_inv(1, y), COUNTS, ELEMENTWISE
    ),
    Call("special.bose_einstein", lambda j: special.bose_einstein(j, -1), COUNTS, ELEMENTWISE),
    Call("special.digamma_inv", special.digamma_inv, COUNTS, ELEMENTWISE),
    Call(
        "special.multivariate_hermite",
        lambda x: special.multivariate_hermite(1, x, COV),
        MATRIX[:, :2],
        ELEMENTWISE,
    ),
    Call("linalg.vec", linalg.vec, TASTES, _MATRICES),
    Call("linalg.vech", linalg.vech, TASTES.T, "nan inf constant 3-D complex"),
    Call("linalg.unvec", linalg.unvec, COUNTS[:9], _MATRICES),
    Call("linalg.unvech", linalg.unvech, COUNTS[:6], _MATRICES),
    Call("linalg.kron_power", lambda a: linalg.kron_power(a, 2), COV, _MATRICES),
    Call(
        "linalg.star_product",
        lambda a: linalg.star_product(a, MATRIX[:4, :2]),
        COV,
        "nan inf constant complex",
    ),
    Call("linalg.commutation_matrix", lambda: linalg.commutation_matrix(2, 3).toarray()),
    Call("linalg.duplication_matrix", lambda: linalg.duplication_matrix(3).toarray()),
    Call(
        "linalg.matrix_derivative",
        lambda x: linalg.matrix_derivative(np.trace, x),
        COV,
        "constant",
    ),
    Call(
        "linalg.taylor_expansion",
        lambda x: linalg.taylor_expansion(np.trace, x, 1),
        COV,
        "constant",
    ),
    Call("spatial.enclosing_ellipsoid", spatial.enclosing_ellipsoid, MATRIX),
    Call("spatial.spatial_median", spatial.spatial_median, MATRIX, "constant"),
    Call("optimize.pareto_mask", optimize.pareto_mask, MATRIX, "inf empty constant"),
    Call("optimize.pareto_rank", optimize.pareto_rank, MATRIX, "inf empty constant"),
    Call("cluster.metric_kmeans", lambda x: cluster.metric_kmeans(x, 2, rng=0), MATRIX),
    *(call for row in ROWS for call in _distribution_calls(row)),
    Call("stats.FitWarning", lambda: stats.FitWarning("at the edge")),
    Call("stats.stress_strength", lambda: stats.stress_strength(*MARGINALS)),
    Call(
        "stats.discrete_order_statistic",
        lambda: stats.discrete_order_statistic(stats.exp_geom(0.8, 2), 2, 5),
    ),
    Call("stats.mle", weibull_fit, COUNTS),
    Call("stats.mle(gamma)", lambda x: stats.mle(stats.gamma, x, fixed={"loc": 0}), SAMPLE),
    Call(
        "stats.Observations",
        lambda x: stats.Observations(x, censored=np.arange(len(x)) % 2, truncation=(0, None)),
        COUNTS,
        "nan empty constant",
    ),
    Call(
        "stats.Observations.intervals",
        lambda x: stats.Observations.intervals(x, 99),
        COUNTS,
        "nan=open empty constant",
    ),
    Call(
        "stats.mle(censored)",
        lambda x: stats.mle(
            stats.nbinom,
            stats.Observations(x, censored=np.arange(20) % 4 == 0),
            bounds={"n": (1, 9)},
        ),
        COUNTS,
        "constant=nan",  # a censored count exceeds its value
    ),
    Call("stats.mle(columns)", lambda: stats.mle(stats.poisson, MATRIX)),
    Call("stats.mle(axis)", lambda: stats.mle(stats.poisson, MATRIX, axis=0)),
    Call(
        "stats.mle(quantile)", lambda x: stats.mle(stats.norm, x).quantile([0.1, 0.9]), SAMPLE
    ),
    Call(
        "stats.mle(shortfall)",
        lambda: stats.mle(stats.norm, SAMPLE).expected_shortfall([0.1, 0.9], given=(40, None)),
    ),
    Call(
        "stats.mle(goodness)",
        lambda: stats.mle(stats.norm, SAMPLE).goodness_of_fit(n_mc_samples=9, rng=0),
    ),
    Call(
        "stats.zero_inflated",
        lambda x: stats.mle(stats.zero_inflated(stats.poisson), x),
        COUNTS,
        "constant=nan",  # p_zero is 0, with no standard error
    ),
    Call(
        "stats.finite_mixture", lambda x: stats.mle(stats.finite_mixture(stats.norm), x), SAMPLE
    ),
    Call("stats.mle(by)", lambda: stats.mle(stats.poisson, COUNTS, by=np.arange(20) % 2)),
    Call("stats.mle(normal)", lambda x: stats.mle(stats.multivariate_normal, x), MATRIX),
    Call("stats.mle.confidence_interval", lambda: weibull_fit().confidence_interval()["p"]),
    Call("stats.mle.confidence_region", lambda: weibull_fit().confidence_region()),
    Call(
        "stats.lr_test",
        lambda: stats.lr_test(
            stats.mle(stats.discrete_weibull, COUNTS, fixed={"alpha": 1}), weibull_fit()
        ),
    ),
    Call("stats.bartlett_coefficient", lambda: stats.bartlett_coefficient(stats.logistic)),
    Call(
        "stats.compare_fits", lambda x: stats.compare_fits(x, ["poisson", "exp_geom"]), COUNTS
    ),
    Call("stats.record_values", stats.record_values, COUNTS, "empty constant"),
    Call("stats.weibull_records", stats.weibull_records, _RECORDS),
    Call(
        "stats.weibull_records.region",
        lambda: stats.weibull_records(_RECORDS).confidence_region(),
    ),
    Call("stats.weibull_records.test", lambda: stats.weibull_records(_RECORDS).shape_test(1)),
    Call("stats.dirichlet", lambda x: stats.dirichlet.fit(x, normalize=True), MATRIX),
    Call("stats.mle(dirichlet)", lambda: stats.mle(stats.dirichlet, MATRIX, normalize=True)),
    Call("stats.mle(counts)", count_fit, MATRIX, "constant=nan"),
    Call("stats.mle(counts).limit", lambda: count_fit(MATRIX[[0, 0]]).limit),
    Call("stats.mle(counts).mean_shares", lambda: count_fit().mean_shares()),
    Call("stats.mle(counts,by)", lambda: count_fit(by=GROUPS)),
    Call("stats.lr_test(groups)", lambda: stats.lr_test(count_fit(), count_fit(by=GROUPS))),
    Call("stats.multivariate_fermi_dirac", lambda: _FLAT),
    Call("stats.multivariate_fermi_dirac.pdf", _FLAT.pdf, MATRIX[:, :2], ELEMENTWISE),
    Call("stats.multivariate_fermi_dirac.fit", stats.multivariate_fermi_dirac.fit, MATRIX),
    Call("stats.multivariate_fermi_dirac.squared_radius", _FLAT.squared_radius),
    Call(
        "stats.multivariate_fermi_dirac.profile",
        lambda x: stats.multivariate_fermi_dirac.profile(x, [-2, 2]),
        MATRIX,
    ),
    Call("stats.multivariate_kotz", lambda: stats.multivariate_kotz([1, 2], COV, 2, 3, 0.7)),
    Call("stats.multivariate_kotz.fit", stats.multivariate_kotz.fit, MATRIX),
    Call("stats.mle(kotz)", lambda: stats.mle(stats.multivariate_kotz, MATRIX)),
    Call(
        "stats.mle(kotz).goodness_of_fit",
        lambda x: stats.mle(stats.multivariate_kotz, x).goodness_of_fit(n_mc_samples=9, rng=0),
        MATRIX,
    ),
    Call("stats.multivariate_fermi_dirac.marginal", lambda: _FLAT.marginal([1])),
    Call("stats.multivariate_fermi_dirac.marginal(one)", lambda: _FLAT.marginal(0)),
    Call("stats.multivariate_kotz.fit(s)", partial(stats.multivariate_kotz.fit, s=2), MATRIX),
    Call("stats.mle(kotz,s)", lambda x: stats.mle(stats.multivariate_kotz, x, s=2), MATRIX),
    Call(
        "stats.mle(fermi_dirac)",
        lambda x: stats.mle(stats.multivariate_fermi_dirac, x, fixed={"alpha": -2}),
        MATRIX,
    ),
    Call("stats.kotz_manova", lambda x: stats.kotz_manova(x, MATRIX[:9]), MATRIX, "constant"),
    Call("stats.kotz_shape_test", lambda x: stats.kotz_shape_test(x, MATRIX[:9]), MATRIX),
    Call(
        "stats.kotz_manova.confidence_interval",
        lambda: stats.kotz_manova(MATRIX[9:], MATRIX[:9]).confidence_interval(),
    ),
    Call("stats.moment_mixture", stats.moment_mixture, np.array([1, 3, 8, 30])),
    Call("stats.moment_mixture(discrete)", lambda: stats.moment_mixture([0, 1, 0, 1])),
    Call("stats.correlation_bounds", lambda: stats.correlation_bounds(*MARGINALS)),
    Call(
        "stats.correlated_marginals",
        lambda corr: stats.correlated_marginals(MARGINALS, corr),
        np.eye(2, dtype=int),
    ),
    Call(
        "stats.almost_exact_sample",
        lambda corr: stats.almost_exact_sample(MARGINALS, corr, 50, tol=0.01, rng=0),
        np.eye(2, dtype=int),
    ),
    Call("stats.exact_sample", lambda c: stats.exact_sample(None, c, rng=0), COV, "constant"),
    Call("stats.constant_correlation", lambda: _FAMILY),
    Call("stats.constant_correlation.regression", lambda: _FAMILY.regression(2, 10)),
    Call("stats.constant_correlation.factor", _FAMILY.factor),
    Call("stats.constant_correlation.canonical", lambda: _FAMILY.canonical(2, 2)),
    Call("stats.constant_correlation.discriminant", lambda: _FAMILY.discriminant(2, 10)),
    Call("stats.eigenvalue_correlation", stats.eigenvalue_correlation, np.array([2, 1, 1, 0])),
    Call(
        "stats.admissible_region",
        lambda: stats.admissible_region(np.mean, lambda _: 0, 3, 8, [0.5, 0.9], rng=0),
    ),
    Call(
        "stats.multivariate_moment",
        lambda x: stats.multivariate_moment(x, 3),
        MATRIX,
        "constant",
    ),
    Call(
        "stats.multivariate_cumulant",
        lambda x: stats.multivariate_cumulant(x, 3),
        MATRIX,
        "constant",
    ),
    Call(
        "stats.multivariate_normal_moment",
        lambda cov: stats.multivariate_normal_moment(cov, 4),
        COV,
        "constant",
    ),
    Call("stats.edgeworth", stats.edgeworth.from_data, MATRIX),
    Call("stats.edgeworth.cdf", stats.edgeworth(1, 2, 6, n=9).cdf, COUNTS, ELEMENTWISE),
    Call(
        "stats.stress_strength(fit)",
        lambda: stats.stress_strength(stats.mle(stats.poisson, COUNTS), MARGINALS[0]),
    ),
    Call("regression.lts", lambda X: regression.lts(X, RESPONSE, rng=0), MATRIX),
    Call("regression.mve", lambda X: regression.mve(X, rng=0), MATRIX),
    Call(
        "regression.collinearity_diagnostics",
        lambda X: regression.collinearity_diagnostics(X, RESPONSE, rng=0),
        MATRIX,
    ),
    Call(
        "regression.delta_regression",
        lambda X: regression.delta_regression(X, [0, 1, 1]),
        MATRIX,
    ),
    Call("survey.equivalized_size", survey.equivalized_size, SAMPLE, "nan empty constant 3-D"),
    Call(
        "survey.poverty_indicators",
        lambda income: survey.poverty_indicators(income, np.full(24, 9), domain=GROUPS),
        RESPONSE,
        "constant",
    ),
    Call("survey.fay_herriot", areas, RESPONSE, "constant"),
    Call("survey.fay_herriot(ml)", partial(areas, method="ml"), RESPONSE, "constant"),
    Call("survey.fay_herriot.synthetic", lambda: areas().synthetic([[1.0]])),
    Call("survey.fay_herriot.confidence_interval", lambda: areas().confidence_interval()),
    Call("survey.lr_test", lambda: survey.lr_test(areas(), areas(group=GROUPS))),
    Call(
        "survey.finite_bootstrap",
        lambda x: survey.finite_bootstrap((x,), np.mean, 50, n_resamples=20, rng=0),
        COUNTS,
        "constant",
    ),
    Call("barter.Economy", economy, HOLDINGS, "constant"),
    Call("barter.elementary_reallocation", lambda: barter.elementary_reallocation(economy())),
    Call("barter.trade", lambda: barter.trade(economy())),
    Call("barter.trade.log", lambda: barter.trade(economy()).log),
    Call("barter.pareto_paths", lambda: barter.pareto_paths(economy())),
    Call("barter.welfare_optimum", lambda: barter.welfare_optimum(economy())),
    Call(
        "barter.assortativity",
        lambda x: barter.assortativity(x, TASTES),
        HOLDINGS + HOLDINGS.T,
        "constant=nan",
    ),
    *(Call(f"datasets.{name}", getattr(datasets, name)) for name in datasets.__all__),
]


class Use(NamedTuple):
    """A call by keywords. The labels of a pandas argument tell what it is tried with.

    An axis labelled `INDEX` is paired with the other arguments' rows. Any other axis is read
    by label, in the order of the first argument that has those labels. An int is a count.
    """

    name: str
    run: Callable
    arguments: dict

    def __call__(self, **changes):
        return self.run(**self.arguments | changes)


def use(name, run=None, /, **arguments):
    package, _, function = name.partition("(")[0].partition(".")
    return Use(name, run or attrgetter(function)(globals()[package]), arguments)


def then(first, method, key):
    """The first keyword makes an object, and the others go to its `method`."""
    return lambda **given: getattr(first(given.pop(key)), method)(**given)


def column(values):
    return pd.Series(values, INDEX)


def vector(values, labels=None):
    return pd.Series(values, labels or COLUMNS)


def square(values, labels=None):
    return pd.DataFrame(values, labels or COLUMNS, labels or COLUMNS)


INDEX = pd.Index(np.arange(100, 148, 2))
COLUMNS, AGENTS, SITES = ["u", "v", "w"], ["ann", "bo", "cy"], ["east", "north", "west"]
FRAME, Y = pd.DataFrame(MATRIX, INDEX, COLUMNS), column(RESPONSE)
NEW = FRAME.reset_index(drop=True)[:9] + 3
SHARES = FRAME.div(FRAME.sum(axis=1), axis=0)
WEIGHTS, VARIANCE = column(1 + np.arange(24) % 2), column(3.0 + np.arange(24) % 5)
DOMAIN, TIME = column(np.arange(24) // 3), column(np.arange(24) % 3)
HALVES = column(np.repeat(["a", "b"], 12))
SPREAD = square([[900, 100, -200], [100, 700, 50], [-200, 50, 500]])
CORR = square([[1, 0.3, 0.1], [0.3, 1, 0.2], [0.1, 0.2, 1]])
CENTER, LAWS = vector([40, 50, 60]), vector([*MARGINALS, stats.uniform()])
STOCKS, LIKES = (pd.DataFrame(x, AGENTS, COLUMNS) for x in (HOLDINGS, TASTES))
LINKS = square([[0, 2, 0], [2, 0, 1], [0, 1, 0]], AGENTS)
ORDERS = column(np.linspace(0.5, 3, 24))


def market(endowments):
    return barter.Economy(endowments, [1, 1, 2], TASTES)


def with_market(function):
    return lambda endowments, **given: function(market(endowments), **given)


def between_sites(layout, contrasts, combinations=None, **given):
    frame = FRAME.set_axis(layout.columns, axis=1)
    result = stats.kotz_manova({site: frame[g::3] for g, site in enumerate(layout.index)})
    combinations = None if combinations is None else {"mix": combinations}
    return result.confidence_interval(0.9, {"c": contrasts}, combinations=combinations, **given)


def with_the_first(x, data):
    found = cluster.metric_kmeans(x, 3, metric="precomputed", rng=0).predict(data)
    return found == found[0]


def _weighted_uses():
    for name in ("dirichlet", "multivariate_kotz", "multivariate_fermi_dirac"):
        yield use(
            f"stats.{name}.fit", x=SHARES if name == "dirichlet" else FRAME, weights=WEIGHTS
        )
    for name in (
        "dirichlet",
        "multivariate_kotz",
        "multivariate_fermi_dirac",
        "multivariate_normal",
    ):
        data = SHARES if name == "dirichlet" else FRAME
        yield use(f"stats.mle({name})", dist=getattr(stats, name), data=data, weights=WEIGHTS)
    for name in ("multivariate_moment", "multivariate_cumulant"):
        yield use(f"stats.{name}", x=FRAME, k=3, weights=WEIGHTS)
    yield use("spatial.spatial_median", x=FRAME, weights=WEIGHTS)
    profile = stats.multivariate_fermi_dirac.profile
    yield use(
        "stats.multivariate_fermi_dirac.profile",
        profile,
        x=FRAME,
        alphas=[0],
        weights=WEIGHTS,
        max_columns=3,
    )


def _univariate_uses():
    dist = stats.discrete_weibull
    yield use("stats.discrete_weibull.fit", data=Y, weights=WEIGHTS)
    yield use(
        "stats.discrete_weibull.cdf",
        lambda x, alpha: dist.cdf(x, 0.99, alpha),
        x=Y,
        alpha=ORDERS,
    )
    yield use(
        "stats.fermi_dirac.pdf",
        lambda x, loc: stats.fermi_dirac.pdf(x, 1, loc),
        x=ORDERS,
        loc=TIME,
    )
    yield use(
        "stats.discrete_weibull.rvs",
        lambda size: dist.rvs(0.8, 1.2, size=size, random_state=0),
        size=3,
    )
    yield use("stats.mle", dist=stats.poisson, data=Y, weights=WEIGHTS)
    yield use(
        "stats.Observations", values=Y, censored=Y % 3 == 0, resolution=WEIGHTS, weights=WEIGHTS
    )
    yield use("stats.mle(by)", dist=stats.poisson, data=Y, by=Y % 2, weights=WEIGHTS)
    yield use("stats.mle(axis)", dist=stats.poisson, data=FRAME, weights=WEIGHTS, axis=0)
    yield use("stats.Observations.intervals", low=Y, high=Y + 2, weights=WEIGHTS)
    yield use("stats.mle(columns)", dist=stats.poisson, data=FRAME, weights=WEIGHTS, workers=2)
    yield use(
        "stats.compare_fits",
        lambda data, weights: stats.compare_fits(data, ["poisson"], weights=weights),
        data=Y,
        weights=WEIGHTS,
    )


_BOOTSTRAP = partial(survey.finite_bootstrap, statistic=lambda x, y: np.mean(x * y), rng=0)
USES = [
    *_weighted_uses(),
    *_univariate_uses(),
    use("special.fermi_dirac", j=ORDERS, x=Y),
    use("special.log_fermi_dirac", j=ORDERS, x=Y),
    use("special.fermi_dirac_inv", j=ORDERS, y=Y),
    use("special.bose_einstein", j=ORDERS, x=-Y),
    use("special.multivariate_hermite", k=2, cov=SPREAD, x=NEW),
    use("linalg.kron_power", a=COV, k=2),
    use("linalg.unvec", lambda v, m: linalg.unvec(v, (m, 8)), v=Y, m=3),
    use(
        "linalg.commutation_matrix",
        lambda **k: linalg.commutation_matrix(**k).toarray(),
        m=2,
        n=3,
    ),
    use("linalg.duplication_matrix", lambda p: linalg.duplication_matrix(p).toarray(), p=3),
    use(
        "linalg.matrix_derivative", f=np.prod, x=CENTER, order=1, initial_step=vector([1, 2, 3])
    ),
    use(
        "linalg.taylor_expansion",
        lambda at, **given: linalg.taylor_expansion(np.prod, **given)(at),
        x=CENTER,
        order=2,
        initial_step=vector([1, 2, 3]),
        at=vector([41, 52, 63]),
    ),
    use(
        "spatial.enclosing_ellipsoid.contains",
        then(spatial.enclosing_ellipsoid, "contains", "points"),
        points=FRAME,
        x=3 * NEW - 90,
    ),
    use("optimize.pareto_mask", points=FRAME, maximize=vector([True, False, False])),
    use("optimize.pareto_rank", points=FRAME, maximize=vector([True, False, False])),
    use(
        "cluster.metric_kmeans",
        data=FRAME,
        k=3,
        weights=WEIGHTS,
        n_init=2,
        sample_size=99,
        maxiter=99,
        rng=0,
        workers=2,
    ),
    use(
        "cluster.metric_kmeans(options)",
        lambda data, V: cluster.metric_kmeans(
            data, 3, metric="seuclidean", metric_options={"V": V}, rng=0
        ),
        data=FRAME,
        V=vector([1, 9, 99]),
    ),
    use(
        "cluster.metric_kmeans.predict",
        lambda x, data: cluster.metric_kmeans(x, 3, rng=0).predict(data),
        x=FRAME,
        data=NEW,
    ),
    use(
        "cluster.metric_kmeans.predict(precomputed)",
        with_the_first,
        x=square([[0, 1, 5], [1, 0, 6], [5, 6, 0]]),
        data=NEW,
    ),
    use("stats.finite_mixture", lambda k: stats.finite_mixture(stats.norm, k).numargs, k=3),
    use("stats.discrete_order_statistic", X=stats.poisson(3), r=2, n=5),
    use(
        "stats.weibull_records.contains",
        stats.weibull_records(_RECORDS).confidence_region().contains,
        shape=ORDERS,
        scale=Y,
    ),
    use("stats.weibull_records.region", stats.weibull_records(_RECORDS).confidence_region, j=2),
    use("stats.dirichlet.logpdf", alpha=vector([2, 3, 5]), x=SHARES),
    use("stats.mle(counts)", count_fit, data=FRAME, weights=WEIGHTS, by=HALVES),
    use("stats.mle(dirichlet,by)", dist=stats.dirichlet, data=SHARES, by=HALVES),
    use(
        "stats.dirichlet.fit(zeros)",
        x=SHARES.where(SHARES > 0.05, 0),
        zero_replacement=vector([0.01, 0.02, 0.03]),
        normalize=True,
    ),
    use("stats.dirichlet.fit(start)", x=SHARES, start=vector([2, 3, 5]), maxiter=99),
    use(
        "stats.mle(dirichlet).test",
        then(partial(stats.mle, stats.dirichlet), "test", "x"),
        x=SHARES,
        alpha=vector([2, 3, 5]),
    ),
    use(
        "stats.mle(dirichlet).frozen",
        lambda data, x: stats.mle(stats.dirichlet, data).frozen.pdf(x),
        data=SHARES,
        x=SHARES[:3].reset_index(drop=True),
    ),
    use(
        "stats.mle(normal).test",
        then(partial(stats.mle, stats.multivariate_normal), "test", "x"),
        x=FRAME,
        mean=CENTER,
        cov=SPREAD,
    ),
    use(
        "stats.mle(normal).frozen",
        lambda data, x: stats.mle(stats.multivariate_normal, data).frozen.pdf(x),
        data=FRAME,
        x=NEW,
    ),
    use(
        "stats.mle(kotz).frozen",
        lambda data, x: stats.mle(stats.multivariate_kotz, data).frozen.pdf(x),
        data=FRAME,
        x=NEW,
    ),
    use(
        "stats.mle(kotz).confidence_interval",
        then(partial(stats.mle, stats.multivariate_kotz), "confidence_interval", "x"),
        x=FRAME,
        combinations=pd.DataFrame([[1, -1, 0]], columns=COLUMNS),
        m=2,
    ),
    use("stats.multivariate_kotz.logpdf", loc=CENTER, shape=SPREAD, x=NEW),
    use(
        "stats.multivariate_kotz.moment",
        loc=CENTER,
        shape=vector([1, 2, 3]),
        order=vector([2, 1, 0]),
    ),
    use("stats.multivariate_kotz.rvs", loc=CENTER, shape=SPREAD, size=2, random_state=0),
    use("stats.multivariate_fermi_dirac.pdf", loc=CENTER, shape=SPREAD, x=vector([41, 45, 70])),
    use("stats.kotz_manova", lambda a, b: stats.kotz_manova(a, b), a=FRAME, b=NEW),
    use("stats.kotz_shape_test", lambda a, b: stats.kotz_shape_test(a, b), a=FRAME, b=NEW),
    use(
        "stats.kotz_manova.confidence_interval",
        between_sites,
        layout=pd.DataFrame(0, SITES, COLUMNS),
        contrasts=vector([-1, 0, 1], SITES),
        combinations=vector([1, 2, 0]),
        m=3,
    ),
    use(
        "stats.kotz_manova.confidence_interval(table)",
        between_sites,
        layout=pd.DataFrame(0, SITES, COLUMNS),
        contrasts=pd.DataFrame(TASTES, SITES, COLUMNS),
    ),
    use(
        "stats.correlated_marginals",
        corr=CORR,
        marginals=LAWS,
        maxiter=99,
        max_nodes=10_000,
        max_variables=3,
    ),
    use(
        "stats.correlated_marginals.cdf",
        then(partial(stats.correlated_marginals, list(LAWS)), "cdf", "corr"),
        corr=CORR,
        x=NEW / 50,
    ),
    use(
        "stats.correlated_marginals.rvs",
        stats.correlated_marginals(MARGINALS, 0.0).rvs,
        size=3,
        random_state=0,
    ),
    use("stats.almost_exact_sample", corr=CORR, marginals=LAWS, n=50, tol=0.01, rng=0),
    use("stats.exact_sample", cov=SPREAD, mean=CENTER, n=6, ddof=1, rng=0),
    use("stats.constant_correlation", k=4, rho=0.5),
    use("stats.constant_correlation.sample", _FAMILY.sample, n=8, rng=0),
    use(
        "stats.admissible_region",
        algorithm=np.mean,
        reference=lambda _: 0,
        k=3,
        n=8,
        rho=[0.5],
        rng=0,
    ),
    use("stats.multivariate_normal_moment", cov=SPREAD, k=2, mean=CENTER),
    use(
        "stats.edgeworth",
        lambda x, **given: stats.edgeworth(**given).pdf(x),
        cov=SPREAD,
        gamma3=np.ones(27),
        gamma4=np.ones(81),
        gamma1=CENTER,
        gamma2=CORR,
        n=30,
        order=2,
        x=NEW,
    ),
    use(
        "stats.edgeworth.from_data",
        then(stats.edgeworth.from_data, "pdf", "data"),
        data=FRAME,
        x=NEW,
    ),
    use("regression.lts", X=FRAME, y=Y, coverage=20, n_starts=9, rng=0, max_columns=3),
    use(
        "regression.lts.predict",
        lambda x, X: regression.lts(x, RESPONSE, coverage=22).predict(X),
        x=FRAME,
        X=NEW,
    ),
    use("regression.mve", X=FRAME, n_subsets=99, rng=0, max_columns=3),
    use(
        "regression.collinearity_diagnostics",
        X=FRAME,
        y=Y,
        coverage=22,
        high_leverage=Y > 75,
        rng=0,
        max_columns=3,
    ),
    use("regression.delta_regression", X=FRAME, direction=vector([0, 1, 2])),
    use("survey.equivalized_size", adults=WEIGHTS, children=TIME),
    use(
        "survey.poverty_indicators",
        income=Y,
        weights=9 * WEIGHTS,
        domain=HALVES,
        time=TIME,
        line=40 + DOMAIN,
    ),
    use(
        "survey.fay_herriot",
        y=Y,
        X=FRAME,
        variance=VARIANCE,
        domain=DOMAIN,
        time=TIME,
        group=HALVES,
        ar1="shared",
        smooth=True,
        sample_size=4 + TIME,
        max_periods=3,
    ),
    use(
        "survey.fay_herriot.synthetic",
        lambda x, **new: survey.fay_herriot(RESPONSE, x, np.ones(24), group=GROUPS).synthetic(
            **new
        ),
        x=pd.DataFrame(MATRIX, columns=COLUMNS),
        X=FRAME,
        group=HALVES,
    ),
    use(
        "survey.finite_bootstrap",
        lambda x, y, **given: _BOOTSTRAP((x, y), paired=True, **given),
        x=Y,
        y=WEIGHTS,
        population_size=99,
        n_resamples=20,
        batch=7,
        axis=0,
        max_population=60,
    ),
    use(
        "survey.finite_bootstrap(strata)",
        lambda data, **given: survey.finite_bootstrap(
            dict(data.items()), lambda *x: np.mean(np.hstack(x)), n_resamples=9, rng=0, **given
        ),
        data=FRAME,
        population_size=vector([30, 50, 90]),
    ),
    use(
        "barter.Economy",
        lambda lower, upper, **given: barter.trade(
            barter.Economy(rationing=(lower, upper), **given)
        ),
        endowments=4 * STOCKS,
        prices=vector([1, 1, 2]),
        coefficients=LIKES,
        weights=vector([1, 1, 2], AGENTS),
        network=LINKS,
        capacities=4 * STOCKS + 2 * LIKES,
        lower=vector([-9, -4, -2]),
        upper=LIKES + 2,
    ),
    use(
        "barter.Economy(plain endowments)",
        lambda **given: barter.Economy(HOLDINGS, **given).utilities(),
        prices=vector([1, 1, 2]),
        weights=vector([1, 1, 2], AGENTS),
        coefficients=LIKES,
    ),
    use(
        "barter.Economy(utility)",
        lambda **given: barter.Economy(prices=[1, 1, 2], **given).utilities(),
        endowments=STOCKS,
        utility=vector([sum, max, min], AGENTS),
    ),
    use(
        "barter.Economy.utilities",
        then(market, "utilities", "endowments"),
        endowments=STOCKS,
        allocation=LIKES,
    ),
    use(
        "barter.elementary_reallocation",
        with_market(barter.elementary_reallocation),
        endowments=STOCKS,
        allocation=STOCKS,
        max_steps=99,
    ),
    use("barter.trade", economy=economy(), max_trades=99, max_steps=99),
    use("barter.pareto_paths", economy=economy(), max_allocations=999, max_steps=99),
    use("barter.assortativity", interactions=LINKS, coefficients=pd.DataFrame(TASTES, AGENTS)),
    use(
        "barter.assortativity(result)",
        lambda endowments, coefficients: barter.assortativity(
            barter.trade(market(endowments)), coefficients
        ),
        endowments=STOCKS,
        coefficients=pd.DataFrame(TASTES, AGENTS),
    ),
]


def over(calls):
    return pytest.mark.parametrize("call", calls, ids=lambda call: call.name)


every_call = over(CALLS)
with_data = over([call for call in CALLS if call.data is not None])
