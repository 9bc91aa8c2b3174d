"""The base of the continuous distributions."""

import math
from collections.abc import Callable

import numpy as np
from scipy import stats

from scipy_ext._lib.protocols import FrozenSampler, Sampler
from scipy_ext._lib.scipy_compat import rv_continuous_frozen
from scipy_ext.stats._distributions._base import (
    Distribution,
    Frozen,
    frozen_method,
    hook,
    public_method,
)


class FrozenContinuous(Frozen, rv_continuous_frozen):
    """A continuous distribution with its parameters fixed."""

    rvs: FrozenSampler[np.float64]
    pdf, logpdf = frozen_method("pdf"), frozen_method("logpdf")


class Continuous(Distribution, stats.rv_continuous):
    """A continuous distribution of ours."""

    _support = (-math.inf, math.inf)
    _frozen_type = FrozenContinuous
    _scipy_type = stats.rv_continuous

    __call__: Callable[..., FrozenContinuous]
    freeze: Callable[..., FrozenContinuous]
    rvs: Sampler[np.float64]
    pdf = public_method("pdf", "Probability density function.")
    logpdf = public_method("logpdf", "Logarithm of the probability density function.")
    _pdf, _logpdf = hook("pdf"), hook("logpdf")
