"""Random variables and samples made to order; multivariate moments."""

from scipy_ext.stats._simulation._admissible import AdmissibleRegion, admissible_region
from scipy_ext.stats._simulation._almost_exact import almost_exact_sample
from scipy_ext.stats._simulation._correlated import (
    CorrelatedMarginals,
    CorrelationBounds,
    correlated_marginals,
    correlation_bounds,
)
from scipy_ext.stats._simulation._edgeworth import edgeworth
from scipy_ext.stats._simulation._exact_sample import exact_sample
from scipy_ext.stats._simulation._families import (
    CorrelationCanonical,
    CorrelationDiscriminant,
    CorrelationFactor,
    CorrelationRegression,
    constant_correlation,
    eigenvalue_correlation,
)
from scipy_ext.stats._simulation._mixture import ContinuousMixture, DiscreteMixture
from scipy_ext.stats._simulation._moment_mixture import moment_mixture
from scipy_ext.stats._simulation._moments import (
    multivariate_cumulant,
    multivariate_moment,
    multivariate_normal_moment,
)

__all__ = [
    "AdmissibleRegion",
    "ContinuousMixture",
    "CorrelatedMarginals",
    "CorrelationBounds",
    "CorrelationCanonical",
    "CorrelationDiscriminant",
    "CorrelationFactor",
    "CorrelationRegression",
    "DiscreteMixture",
    "admissible_region",
    "almost_exact_sample",
    "constant_correlation",
    "correlated_marginals",
    "correlation_bounds",
    "edgeworth",
    "eigenvalue_correlation",
    "exact_sample",
    "moment_mixture",
    "multivariate_cumulant",
    "multivariate_moment",
    "multivariate_normal_moment",
]
