"""The base of the continuous distributions."""

import math

import numpy as np
from scipy import stats

from scipy_ext._lib.protocols import Freezer, FrozenSampler, Pointwise, Sampler, Value_co
from scipy_ext._lib.scipy_compat import rv_continuous_frozen
from scipy_ext._lib.types import Floats
from scipy_ext.stats._distributions._base import (
    CompiledDistribution,
    Frozen,
    frozen_method,
    hook,
    public_method,
)


class FrozenContinuous(Frozen[Value_co], rv_continuous_frozen):
    """A continuous distribution with its parameters fixed."""

    rvs: FrozenSampler[np.float64]  # type: ignore[assignment]
    pdf: Pointwise[Value_co] = frozen_method("pdf")
    logpdf: Pointwise[Value_co] = frozen_method("logpdf")


class Continuous(CompiledDistribution, stats.rv_continuous):
    """A continuous distribution of ours."""

    _support = (-math.inf, math.inf)
    _frozen_type = FrozenContinuous
    _scipy_type = stats.rv_continuous

    __call__: Freezer[FrozenContinuous[np.float64], FrozenContinuous[Floats]]
    freeze: Freezer[FrozenContinuous[np.float64], FrozenContinuous[Floats]]
    rvs: Sampler[np.float64]  # type: ignore[assignment]
    pdf = public_method("pdf", "Probability density function.")
    logpdf = public_method("logpdf", "Logarithm of the probability density function.")
    _pdf, _logpdf = hook("pdf"), hook("logpdf")
