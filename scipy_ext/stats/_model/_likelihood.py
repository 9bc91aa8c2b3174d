"""The one log-likelihood, of any law on any sample."""

import functools
import math
from collections.abc import Sequence
from functools import cached_property
from typing import ClassVar, TypeAlias

import numpy as np

from scipy_ext._lib.jit import inline, kernel
from scipy_ext._lib.scipy_compat import METHOD_FAILURES
from scipy_ext._lib.tracing import functions as F
from scipy_ext._lib.tracing.graph import Real
from scipy_ext._lib.tracing.programs import Program, run
from scipy_ext._lib.types import FloatArray, IntArray
from scipy_ext.stats._model._charts import Chart, Placed, anchored_chart, held_settings
from scipy_ext.stats._model._law import Law
from scipy_ext.stats._model._sample import Sample
from scipy_ext.stats._model._tables import Kind, Tables

# A mean log-likelihood for compiled code: the address of the program for each kind of row, the
# edges between the kinds, the settings, and the rows.
Objective: TypeAlias = tuple[IntArray, IntArray, FloatArray, FloatArray]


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


@functools.cache
def programs_of(law: Law, chart: Chart, kinds: tuple[Kind, ...]) -> IntArray:
    """Those of an `Objective`. Only the `kinds` of row in use are compiled."""
    return np.array([program_of(law, chart, k).address if k in kinds else 0 for k in Kind])


@inline
def evaluate(objective: Objective, x: FloatArray, jet: FloatArray) -> float:
    """Fill in the jet, and give the value: -inf for variables that cannot produce the data."""
    programs, edges, settings, rows = objective
    for i in range(len(jet)):
        for j in range(len(jet)):
            jet[i, j] = 0.0
    for kind in range(len(programs)):
        if edges[kind] < edges[kind + 1]:
            run(programs[kind], x, settings, rows, edges[kind], edges[kind + 1], jet)
    return jet[-1, -1] if jet[-1, -1] < math.inf else -math.inf


@kernel
def _add_jets(objective: Objective, x: FloatArray, jets: FloatArray, by_row: bool) -> None:
    programs, edges, settings, rows = objective
    for kind in range(len(programs)):
        step = 1 if by_row else max(edges[kind + 1] - edges[kind], 1)
        for row in range(edges[kind], edges[kind + 1], step):
            run(programs[kind], x, settings, rows, row, row + step, jets[row if by_row else 0])


class Likelihood:
    """Call it with all the parameters. It gives -inf for any that cannot produce the data."""

    def __init__(self, law: Law, sample: Sample) -> None:
        self.law, self.sample = law, sample

    def __call__(self, params: Sequence[float]) -> float:
        if (surface := self._at(params)) is None:
            return -math.inf
        if surface.is_exact:
            return self.total(surface(np.zeros(surface.chart.variables)), surface.settings[-3])
        value = float(np.einsum("i,i", self.terms(params), self.sample.size * self.shares))
        return value if value < math.inf else -math.inf

    def total(self, mean: float, unit: float) -> float:
        """The log-likelihood, from a mean whose densities are per `unit`."""
        return self.sample.size * (mean - self.sample.exact_share * math.log(abs(unit)))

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

    def surface(self, chart: Chart, settings: Sequence[float] | FloatArray) -> "Surface":
        return surface_type(self.law)(self, chart, settings)

    def _at(self, params: Sequence[float]) -> "Surface | None":
        for parameter, value in zip(self.law.parameters, params, strict=True):
            if not parameter.contains(value):
                return None
        return self.surface(anchored_chart(self.law), held_settings(self.law, params))

    @cached_property
    def shares(self) -> FloatArray:
        """Of the rows of `terms`."""
        return np.concatenate([block.shares for block in self.sample.blocks])

    @cached_property
    def tables(self) -> Tables:
        return self.sample.tables()


class Surface:
    """The mean log-likelihood, as a function of a chart's variables."""

    # Whether derivatives come with the value, to full precision, or must be differences.
    is_exact: ClassVar[bool]

    def __init__(
        self, likelihood: Likelihood, chart: Chart, settings: Sequence[float] | FloatArray
    ) -> None:
        self.likelihood, self.law, self.chart = likelihood, likelihood.law, chart
        self.settings = np.array(settings, dtype=float)
        self.error: Exception | None = None  # the last one that the family's methods raised

    def __call__(self, x: FloatArray) -> float:
        raise NotImplementedError

    def terms(self, x: FloatArray) -> FloatArray:
        """Of each row, without its share."""
        raise NotImplementedError


class TracedSurface(Surface):
    """Of a law whose formulas are compiled, with their derivatives."""

    is_exact = True

    def __call__(self, x: FloatArray) -> float:
        value = float(self.jet(x)[-1, -1])
        return value if value < math.inf else -math.inf

    def terms(self, x: FloatArray) -> FloatArray:
        return self.row_jets(x)[:, -1, -1].copy()

    @cached_property
    def objective(self) -> Objective:
        tables, kinds = self.likelihood.tables, self.likelihood.sample.kinds
        programs = programs_of(self.law, self.chart, kinds)
        return programs, tables.edges[0], self.settings, tables.rows[0]

    def jet(self, x: FloatArray) -> FloatArray:
        """The Hessian, bordered by the gradient and the value."""
        jets = np.zeros((1, len(x) + 1, len(x) + 1))
        _add_jets(self.objective, x, jets, False)
        return jets[0]

    def row_jets(self, x: FloatArray) -> FloatArray:
        """Like `jet`, for each row without its share."""
        programs, edges, settings, rows = self.objective
        jets = np.zeros((rows.shape[1], len(x) + 1, len(x) + 1))
        unweighted = np.vstack([rows[0] != 0, rows[1:]])
        _add_jets((programs, edges, settings, unweighted), x, jets, True)
        return jets[rows[0] != 0]


class ArraySurface(Surface):
    """Of a law whose formulas are a distribution's own methods, which run on arrays."""

    is_exact = False

    def __call__(self, x: FloatArray) -> float:
        # This sum is quiet, and stays on one thread.
        value = float(np.einsum("i,i", self.terms(x), self.likelihood.shares))
        return value if value < math.inf else -math.inf

    def terms(self, x: FloatArray) -> FloatArray:
        try:
            placed = self.chart.place(self.law, list(x), list(self.settings))
            if placed.is_valid:
                blocks = self.likelihood.sample.blocks
                terms = [_term(kind, placed, *ends) for kind, _, ends in blocks]
                return terms[0] if len(terms) == 1 else np.concatenate(terms)
        except METHOD_FAILURES as error:
            self.error = error  # SciPy's fail at extreme shapes, which a search may only pass
        return np.full(len(self.likelihood.shares), math.nan)


@functools.singledispatch
def surface_type(law: Law) -> type[Surface]:
    """A class of laws that cannot be traced registers here."""
    return TracedSurface


def log_density(law: Law, x: FloatArray, params: Sequence[float]) -> FloatArray:
    """At any points, which must be possible values if the law is discrete."""
    return Likelihood(law, Sample.of_points(x)).terms(params)
