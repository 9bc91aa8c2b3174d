"""`fit` against the truth and evolution: ``python -m tests.benchmarks.global_fits``.

Each distribution is fitted to samples of its own, in many sizes and units and with each
parameter fixed in turn, and to samples of other laws. Every fit that falls short is listed.
"""

import itertools
import sys

import numpy as np

from ..stats.distributions.catalogue import ROWS
from ..stats.distributions.fitting import (
    achieved,
    evolve,
    fixings,
    foreign_samples,
    log_likelihood,
)

PLACEMENTS = [(0, 1), (0, 1e-9), (3e9, 1e9), (1e6, 1), (-7, 3)]


def margins(row, rng):
    """A rival's name, our lead on its log-likelihood, and the case, for each fit."""
    members = [row.shapes, *row.hard_shapes]
    for size in (10, 30, 100, 1000, 10_000):
        placement = PLACEMENTS[rng.integers(len(PLACEMENTS))] if row.continuous else (0,)
        truth = (*members[rng.integers(len(members))], *placement)
        if np.ptp(data := row.dist.ppf(rng.random(size), *truth)):
            least = log_likelihood(row.dist, truth, data)
            for fixed in fixings(row, truth):
                yield "the truth", achieved(row.dist, data, fixed) - least, (truth, size, fixed)
    own = [row.dist.rvs(*row.shapes, size=size, random_state=rng) for size in (10, 25, 100)]
    for position, data in enumerate(own + foreign_samples(row, rng)):
        if np.ptp(data):
            rival = evolve(row.dist, data, {}, rng)
            yield "evolution", achieved(row.dist, data, {}) - rival, position


def main(*names):
    counts = {"the truth": [0, 0], "evolution": [0, 0]}
    rows = [row for row in ROWS if row.dist.name in names or not names]
    for row, seed in itertools.product(rows, range(20)):
        for rival, margin, case in margins(row, np.random.default_rng(seed)):
            counts[rival][1] += 1
            if not margin > -1e-6:
                counts[rival][0] += 1
                print(
                    f"{row.dist.name}, seed {seed}, {case}: {margin:.3g} on {rival}", flush=True
                )
    for rival, (below, total) in counts.items():
        print(f"{below} of {total} fits end below {rival}.")


if __name__ == "__main__":
    main(*sys.argv[1:])
