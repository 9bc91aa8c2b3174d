"""Work that could explode is done or refused, within a cap on memory and processor time."""

import sys
import textwrap

import pytest

from ..processes import run

PROGRAM = """
    import resource
    import numpy as np
    from scipy_ext import regression, stats, survey

    normal = np.random.default_rng(0).standard_normal

    def panel(domains, periods):
        effects = normal((domains, periods))
        for t in range(1, periods):
            effects[:, t] += 0.8 * effects[:, t - 1]
        y, (domain, time) = effects.ravel(), np.indices(effects.shape).reshape(2, -1)
        y, ones = y + normal(y.size), np.ones(y.size)
        return survey.fay_herriot(y, ones, ones, domain=domain, time=time, ar1="shared").rho[0]

    def correlated(k, corr=None):
        chain = 0.5 ** abs(np.subtract.outer(range(k), range(k)))
        return stats.correlated_marginals([stats.norm()] * k, corr or chain).weights.max()

    panel(5, 5), correlated(4)  # compiling is not part of the work
    with open("/proc/self/statm") as sizes:
        mapped = int(sizes.read().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (mapped + 2**30,) * 2)
    spent = int(sum(resource.getrusage(resource.RUSAGE_SELF)[:2]))
    resource.setrlimit(resource.RLIMIT_CPU, (spent + 120,) * 2)

    wide = normal((1000, 300))
    for work in (
        lambda: panel(20, 365),
        lambda: correlated(300, 0.3),
        lambda: stats.mle(stats.multivariate_normal, wide).stderr.mean.mean() ** -2 / 1000,
        lambda: panel(2, 20_000),
        lambda: correlated(60),
        lambda: correlated(300),
        lambda: stats.multivariate_fermi_dirac.fit(wide),
        lambda: stats.multivariate_fermi_dirac.profile(wide),
        lambda: regression.mve(wide),
        lambda: regression.lts(wide, wide[:, 0]),
        lambda: regression.collinearity_diagnostics(wide, wide[:, 0]),
    ):
        try:
            print(f"{work():.1f}")
        except ValueError as error:
            print(str(error).split("`")[1])
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's resource limits")
def test_large_problems_are_answered_or_refused():
    answers, limits = ["0.8", "0.7", "1.0"], ["max_periods", *["max_variables"] * 2]
    found = run("-c", textwrap.dedent(PROGRAM), OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    assert found == [*answers, *limits, *["max_columns"] * 5]
