"""Draw the pictures of docs/special.md, pareto.md, cluster.md and kronecker.md."""

import numpy as np
from drawing import panels, save

from scipy_ext import cluster, optimize, special, stats

rng = np.random.default_rng(0)

figure, (left, right) = panels(2)
x = np.linspace(-6, 20, 300)
for j in (-0.5, 0.5, 1.5):
    left.semilogy(x, special.fermi_dirac(j, x), label=f"j = {j}")
    right.plot(-(x[1:] + 6) / 10, special.bose_einstein(j, -(x[1:] + 6) / 10), label=f"j = {j}")
left.set(xlabel="x", title="fermi_dirac(j, x)")
right.set(xlabel="x", title="bose_einstein(j, x)", ylim=(0, 4))
left.legend()
save(figure, "special")

figure, ax = panels(1, size=(5, 3.6))
points = rng.normal(size=(400, 2)) @ [[1, -0.5], [0, 0.8]]
front = points[optimize.pareto_mask(points)]
ax.plot(*points.T, ".", color="0.7")
ax.step(*front[np.argsort(front[:, 0])].T, "o-", where="post", label="not dominated")
ax.set(xlabel="first cost", ylabel="second cost")
ax.legend()
save(figure, "pareto")

figure, axes = panels(2, sharey=True)
centres = np.repeat([[0, 0], [5, 0], [2, 4]], 60, axis=0)
points = np.vstack([centres + rng.normal(0, 0.7, (180, 2)), rng.normal([22, 9], 1.5, (6, 2))])
for ax, phi in zip(axes, (2, 1), strict=True):
    result = cluster.metric_kmeans(points, 3, phi=phi, rng=0)
    ax.scatter(*points.T, s=10, c=[f"C{label}" for label in result.labels])
    ax.plot(*result.centers.T, "kX", markersize=9)
    ax.set_title(f"phi = {phi}")
save(figure, "cluster")

figure, ax = panels(1, size=(5.5, 3.6))
z = np.linspace(-3, 4.5, 300)
ax.fill_between(z, stats.gamma(5, -(5**0.5), 5**-0.5).pdf(z), color="0.85", label="exact")
ax.plot(z, stats.norm.pdf(z), label="normal")
ax.plot(z, stats.edgeworth(1, 2, 6, n=5).pdf(z), label="Edgeworth")
ax.set(xlabel="standardised mean of five exponential variables", ylabel="density")
ax.legend()
save(figure, "edgeworth")
