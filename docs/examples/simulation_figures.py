"""Draw the pictures of docs/simulation.md."""

import numpy as np
from drawing import panels, save

from scipy_ext import stats


def singular_law():
    figure, axes = panels(3, size=(8, 2.7), sharey=True)
    for ax, method in zip(axes, ("simple", "quasi-simple", None), strict=True):
        marginals = [stats.norm(), stats.gamma(2)]
        if method:
            x = stats.correlated_marginals(marginals, 0.5, method=method).rvs(1500, 0)
        else:
            x = stats.almost_exact_sample(marginals, 0.5, 1500, rng=0)
        ax.plot(*x.T, ".", markersize=2)
        ax.set(title=method or "almost_exact_sample", xlabel="normal")
    axes[0].set(ylabel="gamma(2)")
    save(figure, "singular-law")


def lost_digits():
    solvers = {
        "normal equations": lambda x: np.linalg.solve(
            x[:, 1:].T @ x[:, 1:], x[:, 1:].T @ x[:, 0]
        ),
        "lstsq": lambda x: np.linalg.lstsq(x[:, 1:], x[:, 0])[0],
    }
    figure, ax = panels(1, size=(5.5, 3.2))
    for name, solve in solvers.items():
        result = stats.admissible_region(
            solve, lambda f: f.regression(7, 32).coef, 8, 32, rng=0
        )
        result.plot(ax, label=name)
    ax.legend()
    save(figure, "lost-digits")


if __name__ == "__main__":
    singular_law()
    lost_digits()
