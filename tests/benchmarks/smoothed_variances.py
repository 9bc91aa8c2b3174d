"""What smoothing does for poverty rates: ``python tests/benchmarks/smoothed_variances.py``."""

import numpy as np
from scipy.special import expit

from scipy_ext import survey


def main(surveys=200, areas=120):
    rng, found = np.random.default_rng(0), {}
    for _ in range(surveys):
        X = np.column_stack([np.ones(areas), rng.normal(size=areas)])
        truth = expit(X @ [-1.5, 0.4] + rng.normal(0, 0.3, areas))
        domain = np.arange(areas).repeat(rng.geometric(1 / 15, areas) + 1)
        income = np.where(rng.random(len(domain)) < truth[domain], 1, 3)
        weights = rng.uniform(50, 150, len(domain))
        direct = survey.poverty_indicators(income, weights, domain=domain, line=2)
        for name, options in {
            "as given": {"smooth": False},
            "without sizes": {"smooth": True},
            "with sizes": {"smooth": True, "sample_size": direct.nobs},
        }.items():
            fit = survey.fay_herriot(direct.estimate, X, direct.variance, **options)
            found.setdefault(name, []).append(
                [np.mean((fit.eblup - truth) ** 2), fit.mse.mean()]
            )
    print("| variances | true RMSE | estimated RMSE |")
    for name, squares in found.items():
        print("| {} | {:.3f} | {:.3f} |".format(name, *np.sqrt(np.mean(squares, axis=0))))


if __name__ == "__main__":
    main()
