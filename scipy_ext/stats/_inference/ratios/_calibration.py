"""The distribution of a likelihood ratio statistic, corrected to order 1/n."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass

from scipy import optimize, special

from scipy_ext._lib.arguments import check_choice
from scipy_ext._lib.results import Result, Table
from scipy_ext.stats._inference.ratios._bartlett import NotRegularError
from scipy_ext.stats._model._estimate import FitWarning

ON_THE_EDGE = (
    "No zero inflation is an end of the range, so the statistic has one degree of freedom "
    "fewer in half of all samples."
)
VANISHING = (
    "Another parameter has no effect under the null hypothesis, and adds a degree of freedom."
)
UNIDENTIFIED = (
    "There is no p-value: with fewer components some parameters have no effect, and the "
    "chi-square law does not hold. Compare the fits by `bic`, or use `goodness_of_fit`."
)


@dataclass(frozen=True)
class Calibration:
    """Chi-square with `df`, corrected by ``excess = A / n`` in the given `form`."""

    df: int
    excess: float = 0.0
    form: str = "none"
    message: str = ""
    is_on_edge: bool = False  # whether one tested value is an end of its range
    is_valid: bool = True

    def pvalue(self, statistic: float) -> float:
        if not self.is_valid:
            return math.nan
        if self.is_on_edge:  # S. G. Self and K.-Y. Liang, JASA 82(398), 1987
            fewer = special.chdtrc(self.df - 1, statistic) if self.df > 1 else statistic < 1e-8
            return float(fewer + special.chdtrc(self.df, statistic)) / 2
        if self.form == "additive":
            tails = special.chdtrc([self.df, self.df + 2], statistic)
            return max(float(tails @ [1.0 - self.excess, self.excess]), 0.0)
        return float(special.chdtrc(self.df, statistic / (1.0 + 2.0 * self.excess / self.df)))

    def critical_value(self, level: float) -> float:
        plain = 2.0 * float(special.gammaincinv(self.df / 2, level))
        if self.form == "additive":
            return optimize.brentq(
                lambda u: 1.0 - level - self.pvalue(u), 0.0, 2 * plain + 20, xtol=1e-14
            )
        return plain * (1.0 + 2.0 * self.excess / self.df)

    def test(self, statistic: float) -> "LikelihoodRatioResult":
        statistic = max(statistic, 0.0)
        return LikelihoodRatioResult(
            statistic, self.df, self.pvalue(statistic), self.form, self.message
        )


def calibrate(
    df: int, size: float, coefficient: Callable[[], float], correction: bool | str
) -> Calibration:
    """The correction asked for; or none, with a warning, if the model is not regular."""
    check_choice(correction, "correction", (True, False, "multiplicative", "additive"))
    if correction is False:
        return Calibration(df)
    form = "multiplicative" if correction is True else correction
    try:
        excess = coefficient() / size
        if not -0.25 * df < excess < (1.0 if form == "additive" else 2.0 * df):
            raise NotRegularError(
                f"its size, A / n = {excess:.3g}, is too large for an expansion"
            )
    except NotRegularError as error:
        message = f"The likelihood ratio is uncorrected and only approximate, because {error}."
        warnings.warn(message, FitWarning, stacklevel=4)
        return Calibration(df, message=message)
    return Calibration(df, excess, form)


@dataclass(frozen=True, repr=False)
class LikelihoodRatioResult(Result):
    """A likelihood ratio test.

    Attributes
    ----------
    statistic : float
        Twice the difference of the maximised log-likelihoods, uncorrected.
    df : int
        The number of parameters tested.
    pvalue : float
        The p-value.
    correction : {"multiplicative", "additive", "none"}
        The correction applied to the p-value.
    message : str
        Why no correction was applied, if one was asked for.
    """

    statistic: float
    df: int
    pvalue: float
    correction: str
    message: str

    def _heading(self) -> str:
        return f"Likelihood ratio test. {self.message}".strip()

    def _table(self) -> Table:
        return Table(
            {
                name: [getattr(self, name)]
                for name in ("statistic", "df", "pvalue", "correction")
            }
        )
