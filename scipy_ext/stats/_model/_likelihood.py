"""The one log-likelihood, of any law on any sample."""

import functools
import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from scipy_ext._lib.jit import inline, kernel
from scipy_ext._lib.scipy_compat import METHOD_FAILURES
from scipy_ext._lib.tracing import functions as F
from scipy_ext._lib.tracing.graph import Real
from scipy_ext._lib.tracing.programs import Program, run
from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._model._charts import Chart, Placed, anchored_chart, held_settings
from scipy_ext.stats._model._law import Law
from scipy_ext.stats._model._sample import Kind, Sample

# A mean log-likelihood for compiled code: each program's address, with the first and the
# end of its rows; then the settings, and the rows.
Objective: TypeAlias = tuple[Any, FloatArray, FloatArray]
NOISE = 1e-13  # a bound on its relative rounding error, for exact data


def _term(kind: Kind, placed: Placed, *ends: Real) -> Real:
    member, standardise, stretch, unit, is_valid = placed
    z = [standardise(end) for end in ends]
    shift = F.where(is_valid, 0.0, -math.inf)
    if kind == Kind.EXACT:
        term, shift = member.at(*z), shift + F.log(stretch)
    elif kind == Kind.BETWEEN:
        term = member.between(z[0], z[1], (ends[1] - ends[0]) / unit * stretch)
    else:
        term = (member.above if kind == Kind.ABOVE else member.below)(*z)
    return term + shift


@functools.cache
def program_of(law: Law, chart: Chart, kind: Kind) -> Program:
    def formula(variables: Sequence[Real], settings: Sequence[Real], *ends: Real) -> Real:
        return _term(kind, chart.place(law, variables, settings), *ends)

    return Program.of_jet(
        formula, chart.variables, chart.settings, 2 if kind == Kind.BETWEEN else 1
    )


@inline
def evaluate(objective: Objective, x: FloatArray, jet: FloatArray) -> float:
    """Fill in the jet, and give the value: -inf for variables that cannot produce the data."""
    programs, settings, rows = objective
    for i in range(len(jet)):
        for j in range(len(jet)):
            jet[i, j] = 0.0
    for i in range(len(programs)):
        run(programs[i, 0], x, settings, rows, programs[i, 1], programs[i, 2], jet)
    return jet[-1, -1] if jet[-1, -1] < math.inf else -math.inf


@kernel
def _add_jets(objective: Objective, x: FloatArray, jets: FloatArray, by_row: bool) -> None:
    programs, settings, rows = objective
    for i in range(len(programs)):
        start, stop = programs[i, 1], programs[i, 2]
        step = 1 if by_row else stop - start
        for row in range(start, stop, step):
            run(programs[i, 0], x, settings, rows, row, row + step, jets[row if by_row else 0])


class Likelihood:
    """Call it with all the parameters. It gives -inf for any that cannot produce the data."""

    def __init__(self, law: Law, sample: Sample) -> None:
        self.law, self.sample = law, sample
        kind, shares, _ = sample.blocks[0]
        self.exact_share = (
            1.0 if sample.is_exact else float(shares.sum()) * (kind == Kind.EXACT)
        )

    def __call__(self, params: Sequence[float]) -> float:
        if (surface := self._at(params)) is None:
            return -math.inf
        if self.law.is_traced:
            return self.total(surface(np.zeros(surface.chart.variables)), surface.settings[-3])
        value = float(np.einsum("i,i", self.terms(params), self.sample.size * self.shares))
        return value if value < math.inf else -math.inf

    def total(self, mean: float, unit: float) -> float:
        """The log-likelihood, from a mean whose densities are per `unit`."""
        return self.sample.size * (mean - self.exact_share * math.log(abs(unit)))

    def terms(self, params: Sequence[float]) -> FloatArray:
        """The log-likelihood of each row of the sample's blocks; NaN for invalid `params`."""
        if (surface := self._at(params)) is None:
            return np.full(len(self.shares), math.nan)
        terms = surface.terms(np.zeros(surface.chart.variables))
        terms[: self.sample.exact_values.size] -= math.log(surface.settings[-3])
        return terms

    def error_at(self, params: Sequence[float]) -> Exception | None:
        """What the family's methods raise at these parameters, if anything."""
        if surface := self._at(params[: len(self.law.names)]):
            surface(np.zeros(surface.chart.variables))
        return surface.error if surface else None

    def _at(self, params: Sequence[float]) -> "Surface | None":
        for parameter, value in zip(self.law.parameters, params, strict=True):
            if not parameter.contains(value):
                return None
        return Surface(self, anchored_chart(self.law), held_settings(self.law, params))

    @property
    def noise(self) -> float:
        """A bound on the relative rounding error. Two tails that nearly cancel raise it."""
        return 1e-10 if self.sample.blocks[-1].kind == Kind.BETWEEN else NOISE

    @cached_property
    def shares(self) -> FloatArray:
        """Of the rows of `terms`."""
        return np.concatenate([block.shares for block in self.sample.blocks])

    @cached_property
    def table(self) -> tuple[FloatArray, list[int]]:
        return self.sample.table()

    def programs(self, chart: Chart) -> Any:
        """Those of `Objective`, for a traced law. Only the kinds of row in use are compiled."""
        edges = self.table[1]
        return np.array(
            [
                (program_of(self.law, chart, block.kind).address, edges[i], edges[i + 1])
                for i, block in enumerate(self.sample.blocks)
            ]
        )


class Surface:
    """The mean log-likelihood, as a function of a chart's variables."""

    def __init__(self, likelihood: Likelihood, chart: Chart, settings: Sequence[float]) -> None:
        self.likelihood, self.law, self.chart = likelihood, likelihood.law, chart
        self.settings = np.array(settings, dtype=float)
        self.error: Exception | None = None  # the last one that the family's methods raised

    def __call__(self, x: FloatArray) -> float:
        if self.law.is_traced:
            value = float(self.jet(x)[-1, -1])
        else:  # this sum is quiet, and stays on one thread
            value = float(np.einsum("i,i", self.terms(x), self.likelihood.shares))
        return value if value < math.inf else -math.inf

    @cached_property
    def objective(self) -> Objective:
        return self.likelihood.programs(self.chart), self.settings, self.likelihood.table[0]

    def jet(self, x: FloatArray) -> FloatArray:
        """The Hessian, bordered by the gradient and the value, for a traced law."""
        jets = np.zeros((1, len(x) + 1, len(x) + 1))
        _add_jets(self.objective, x, jets, False)
        return jets[0]

    def row_jets(self, x: FloatArray) -> FloatArray:
        """Like `jet`, for each row without its share."""
        programs, settings, rows = self.objective
        jets = np.zeros((rows.shape[1], len(x) + 1, len(x) + 1))
        _add_jets((programs, settings, np.vstack([rows[0] != 0, rows[1:]])), x, jets, True)
        return jets[rows[0] != 0]

    def terms(self, x: FloatArray) -> FloatArray:
        if self.law.is_traced:
            return self.row_jets(x)[:, -1, -1].copy()
        try:
            placed = self.chart.place(self.law, list(x), list(self.settings))
            if placed.is_valid:
                blocks = self.likelihood.sample.blocks
                terms = [_term(kind, placed, *ends) for kind, _, ends in blocks]
                return terms[0] if len(terms) == 1 else np.concatenate(terms)
        except METHOD_FAILURES as error:
            self.error = error  # SciPy's fail at extreme shapes, which a search may only pass
        return np.full(len(self.likelihood.shares), math.nan)


def log_density(law: Law, x: FloatArray, params: Sequence[float]) -> FloatArray:
    """At any points, which must be possible values if the law is discrete."""
    return Likelihood(law, Sample.of_points(x)).terms(params)
