"""The bootstrap for samples drawn without replacement from a finite population."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from scipy_ext._lib.arguments import as_count, as_fraction, as_generator, check_choice
from scipy_ext._lib.containers import collected, is_frame, series_name
from scipy_ext._lib.inputs import as_float_array, usable_rows
from scipy_ext._lib.labels import by_label, check_same_rows
from scipy_ext._lib.results import ConfidenceInterval, Result, Table
from scipy_ext._lib.types import Data, FloatArray, Floats, IntArray, Labelled, Seed
from scipy_ext.survey._populations import multinomial, pseudo_population, shown_sizes, shrink

_BATCH_ELEMENTS = 2**17


@dataclass(frozen=True, repr=False, eq=False)
class FiniteBootstrapResult(Result):
    """The sample's `statistic`, with its `bias`, `standard_error` and `confidence_interval`.

    `bootstrap_distribution` is `statistic` plus, along the last axis, each resample's error
    as an estimate of its own bootstrap population.
    """

    statistic: Floats
    bias: Floats
    standard_error: Floats
    confidence_interval: ConfidenceInterval[Floats]
    bootstrap_distribution: FloatArray

    def _heading(self) -> str:
        return f"Finite-population bootstrap, {self.bootstrap_distribution.shape[-1]} resamples"

    def _table(self) -> Table:
        columns = {
            name: getattr(self, name) for name in ("statistic", "bias", "standard_error")
        }
        columns |= self.confidence_interval._asdict()
        return Table({name: np.ravel(values) for name, values in columns.items()})


def finite_bootstrap(
    data: Data,
    statistic: Callable[..., Any],
    population_size: Labelled,
    *,
    n_resamples: int = 9999,
    batch: int | None = None,
    vectorized: bool | None = None,
    paired: bool = False,
    axis: int = 0,
    confidence_level: float = 0.95,
    alternative: str = "two-sided",
    method: str = "pseudo-population",
    max_population: int | None = None,
    rng: Seed = None,
) -> FiniteBootstrapResult:
    """Bootstrap a statistic of a simple random sample from a finite population.

    Each replicate builds a population from the sample, draws a resample from it without
    replacement, and records the statistic of the resample minus that of the population.

    Parameters
    ----------
    data : sequence of array_like
        The samples, such as ``(x,)``, or a dict of them. Unless `paired`, each has its own
        population.
    statistic : callable
        Takes the samples, and `axis` if `vectorized`. It is applied to populations too, so
        it must not grow with the number of units: for a total, use the mean times
        `population_size`.
    population_size : int or sequence of int
        The size of the population, or of each sample's. A Series or a dict is read by the
        samples' keys or names.
    n_resamples : int, default 9999
        The number of replicates.
    batch : int, optional
        The most replicates in one call of `statistic`. It does not change the results.
    vectorized : bool, optional
        Whether `statistic` takes `axis`. By default its signature decides.
    paired : bool, default False
        Whether the samples are measurements of the same units.
    axis : int, default 0
        The axis of the units.
    confidence_level : float, default 0.95
        The level of the basic (reverse percentile) interval.
    alternative : {"two-sided", "less", "greater"}
        The last two give an upper and a lower bound.
    method : {"pseudo-population", "multinomial"}
        The population is as many whole copies of the sample as fit, filled up without
        replacement; or it is drawn from the sample with replacement, as in [1]_.
    max_population : int, optional
        The most units of a population that `statistic` receives; by default 20 times the
        sample, and at least 5000. A larger population is passed as one of this size in the
        same proportions. If `statistic` pools the strata, they all shrink by one factor, and
        by default to at most 200,000 units. Resamples always come from the whole population.
    rng : Generator or int, optional
        The source of randomness.

    Returns
    -------
    FiniteBootstrapResult
        With `statistic`, `bias`, `standard_error`, `confidence_interval` (an attribute, as
        in `scipy.stats.bootstrap`) and `bootstrap_distribution`.

    Notes
    -----
    Both methods understate a variance by about ``(n - 1) / n``. In samples as small as 5
    they find under half the bias of a coefficient of variation [1]_. Neither suits unequal
    probabilities, clusters or extremes.

    References
    ----------
    .. [1] M. Unt, "Invalidity of bootstrap in finite populations?", Tartu (received 1985).

    Examples
    --------
    Half the population is sampled, so the ordinary bootstrap's 2.04 is too large.

    >>> import numpy as np
    >>> from scipy_ext import survey
    >>> result = survey.finite_bootstrap((np.arange(50),), np.mean, 100, rng=1)
    >>> print(f"{result.statistic} {result.standard_error:.2}")
    24.5 1.4
    """
    check_choice(method, "method", ("pseudo-population", "multinomial"))
    check_choice(alternative, "alternative", ("two-sided", "less", "greater"))
    tail = 1 - as_fraction(confidence_level, "confidence_level")
    n_resamples = as_count(n_resamples, "n_resamples", 2)
    names, samples = _read_samples(data, axis, paired)
    lengths = [sample.shape[-1] for sample in samples[: 1 if paired else None]]
    sizes = _population_sizes(population_size, range(1) if paired else names, lengths)
    if max_population is not None:
        max_population = as_count(max_population, "max_population", 2 * max(lengths))
    singly = _evaluator(statistic, samples, vectorized, 1)
    shown = shown_sizes(sizes, lengths, max_population, singly)
    if batch is None:
        batch = 1 + _BATCH_ELEMENTS // (max(shown) * max(s[..., 0].size for s in samples))
    evaluate = _evaluator(statistic, samples, vectorized, as_count(batch, "batch"))
    estimate = evaluate([np.ones((1, n), np.int64) for n in lengths])[..., 0]

    draw = pseudo_population if method == "pseudo-population" else multinomial
    rng, parts, chunk = as_generator(rng), [], 1 + _BATCH_ELEMENTS // sum(lengths)
    for done in range(0, n_resamples, chunk):
        count = min(chunk, n_resamples - done)
        draws = [draw(n, size, count, rng) for n, size in zip(lengths, sizes, strict=True)]
        populations = [shrink(d[0], size, rng) for d, size in zip(draws, shown, strict=True)]
        if all((population == population[0]).all() for population in populations):
            populations = [population[:1] for population in populations]
        with np.errstate(invalid="ignore"):
            parts.append(evaluate([d[1] for d in draws]) - evaluate(populations))
    errors = np.concatenate(parts, axis=-1)
    if not (np.isfinite(errors).all() and np.isfinite(estimate).all()):
        raise ValueError(
            "`statistic` is NaN or infinite on the sample or on some resamples. A resample "
            "may repeat one value throughout: define the statistic there too."
        )
    tails = {"two-sided": [1 - tail / 2, tail / 2], "less": [1, tail], "greater": [1 - tail, 0]}
    low, high = estimate - np.quantile(errors, tails[alternative], axis=-1)
    interval = ConfidenceInterval(
        low - (np.inf if alternative == "less" else 0),
        high + (np.inf if alternative == "greater" else 0),
    )
    bias, spread = errors.mean(axis=-1), errors.std(axis=-1, ddof=1)
    return FiniteBootstrapResult(
        estimate[()], bias, spread, interval, estimate[..., None] + errors
    )


def _read_samples(data: Any, axis: int, paired: bool) -> tuple[Sequence[Any], list[FloatArray]]:
    """The samples' labels, and the samples, with their units along the last axis."""
    data = collected(data)
    given = [] if is_frame(data) else list(data.values() if isinstance(data, Mapping) else data)
    given = [collected(sample) for sample in given]
    names: Sequence[Any] = list(data if isinstance(data, Mapping) else map(series_name, given))
    if None in names or len(set(names)) < len(names):
        names = range(len(names))
    if paired and axis == 0:
        check_same_rows(**{f"data[{number}]": sample for number, sample in enumerate(given)})
    arrays = [as_float_array(sample, "data") for sample in given]
    if not arrays or min(array.ndim for array in arrays) == 0:
        raise ValueError("`data` must be a sequence of samples, such as `(x,)`.")
    samples = [np.moveaxis(array, axis, -1) for array in arrays]
    for number, sample in enumerate(samples):
        if not (finite := usable_rows(sample.T, f"`data[{number}]`", "omit")).all():
            raise ValueError(
                f"`data[{number}]` has a missing value at position {np.argmin(finite)}. "
                "Remove that unit."
            )
    lengths = [sample.shape[-1] for sample in samples]
    if min(lengths) < 2 or (paired and len(set(lengths)) > 1):
        raise ValueError(
            "Samples need at least 2 units, and equally many if `paired`, but have "
            f"{', '.join(map(str, lengths))}."
        )
    return names, samples


def _population_sizes(
    population_size: Any, names: Sequence[Any], lengths: list[int]
) -> list[int]:
    population_size = by_label(population_size, names, "population_size")
    sizes = list(population_size) if np.ndim(population_size) else [population_size]
    if len(sizes) != len(lengths):
        raise ValueError(
            f"`population_size` must give {len(lengths)} size(s), one for each population. "
            "If the samples measure the same units, pass paired=True and one size."
        )
    return [as_count(s, "population_size", n) for s, n in zip(sizes, lengths, strict=True)]


def _evaluator(
    statistic: Callable[..., Any],
    samples: list[FloatArray],
    vectorized: bool | None,
    batch: int,
) -> Callable[[list[IntArray]], FloatArray]:
    """The statistic of collections given as rows of counts of each sampled unit."""
    if vectorized is None:
        try:
            vectorized = "axis" in inspect.signature(statistic).parameters
        except ValueError:  # a built-in without a signature
            vectorized = False

    def of_batch(counts: list[IntArray]) -> Any:
        arguments = []
        for number, sample in enumerate(samples):
            copies = counts[number % len(counts)]
            flat = np.repeat(np.tile(sample, len(copies)), copies.ravel(), axis=-1)
            arguments.append(flat.reshape(*sample.shape[:-1], len(copies), -1))
        if vectorized:
            values = np.asarray(statistic(*arguments, axis=-1), np.float64)
            if values.shape[-1:] != (len(counts[0]),):
                raise ValueError("`statistic` must reduce `axis`, or pass vectorized=False.")
            return values
        if max(sample.ndim for sample in samples) > 1:
            raise ValueError("Samples of several dimensions need a `statistic` with `axis`.")
        return np.stack(
            [statistic(*row) for row in zip(*arguments, strict=True)], -1, dtype=float
        )

    def evaluate(counts: list[IntArray]) -> FloatArray:
        starts = range(0, len(counts[0]), batch)
        return np.concatenate(
            [of_batch([c[i : i + batch] for c in counts]) for i in starts], -1
        )

    return evaluate
