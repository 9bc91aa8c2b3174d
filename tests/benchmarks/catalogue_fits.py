"""`mle` against SciPy's fit on its catalogue: ``python tests/benchmarks/catalogue_fits.py``.

Each distribution gets 300 draws at each placement. The fits that end below the true
parameters or below SciPy's fit are listed. Names given as arguments restrict the run; the
four distributions whose densities take a millisecond a point or more run
only when named.
"""

import signal
import statistics
import sys
import time
import warnings

import numpy as np
from scipy.stats._distr_params import distcont, distdiscrete

from scipy_ext import stats

PLACEMENTS = [(1000.0, 50.0), (0.0, 1.0), (-3e-6, 1e-7)]
VERY_SLOW = {"ksone", "kstwo", "levy_stable", "studentized_range"}
SCIPYS_SECONDS = 60  # its fit of nct can wander for far longer, and then counts as failed
NOT_SCALAR = {"poisson_binom"}


def log_likelihood(dist, params, data):
    value = (dist.logpdf if hasattr(dist, "pdf") else dist.logpmf)(data, *params).sum()
    return value if value < np.inf else -np.inf


def give_up(*_):
    raise TimeoutError


def timed(fit, seconds=0):
    start = time.process_time()
    signal.signal(signal.SIGALRM, give_up)
    signal.alarm(seconds)
    try:
        params = fit()
    except Exception as error:
        params = error
    signal.alarm(0)
    return params, time.process_time() - start


def run(name, shapes, rng):
    """For each placement: our margins over the truth and SciPy, SciPy's, and the time ratio."""
    dist = getattr(stats, name)
    continuous = hasattr(dist, "pdf")
    for placement in PLACEMENTS if continuous else [(0,)]:
        truth = (*shapes, *placement)
        data = dist.rvs(*truth, size=300, random_state=rng)
        ours, our_time = timed(lambda data=data: stats.mle(dist, data))
        theirs, their_time = timed(lambda data=data: dist.fit(data), SCIPYS_SECONDS)
        reached = getattr(ours, "loglik", -np.inf)
        true = log_likelihood(dist, truth, data)
        peer = -np.inf if isinstance(theirs, Exception) else log_likelihood(dist, theirs, data)
        if name == "vonmises":  # periodic, so a density at scale 1 only
            true = -np.inf
        if name == "erlang":  # SciPy's fit returns a fractional shape
            peer = true
        status = getattr(ours, "status", repr(ours))
        if not reached >= max(true, peer) - 1e-6 or status == "not converged":
            print(
                f"{name}{truth}: {status}, {reached - true:+.3g} on the truth, "
                f"{reached - peer:+.3g} on SciPy",
                flush=True,
            )
        yield (
            reached < true - 1e-6,
            reached < peer - 1e-6,
            continuous and peer < true - 1e-6,
            continuous and our_time / their_time,
        )


def main(*names):
    warnings.simplefilter("ignore")
    rows = []
    for seed, (name, shapes) in enumerate(distcont + distdiscrete):
        if isinstance(name, str) and (
            name in names if names else name not in VERY_SLOW | NOT_SCALAR
        ):
            rows += run(name, shapes, np.random.default_rng(seed))
    below_truth, below_scipy, scipy_below, ratios = zip(*rows, strict=True)
    print(
        f"{len(rows)} fits: {sum(below_truth)} below the truth, "
        f"{sum(below_scipy)} below SciPy's fit."
    )
    print(
        f"SciPy's fit ends below the truth in {sum(scipy_below)} of "
        f"{sum(map(bool, ratios))} continuous ones."
    )
    median = statistics.median([r for r in ratios if r] or [0])
    print(f"Median time: {median:.2f} times that of SciPy's fit.")


if __name__ == "__main__":
    main(*sys.argv[1:])
