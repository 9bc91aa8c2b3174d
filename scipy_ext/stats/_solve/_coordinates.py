"""A frame of the anchored chart, for Python code that moves about in it."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from scipy_ext._lib.jit import kernel
from scipy_ext._lib.simplex import simplex_search
from scipy_ext._lib.tracing.programs import Address, run
from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._model._charts import anchored_chart, shapes_of
from scipy_ext.stats._model._likelihood import Likelihood
from scipy_ext.stats._solve import _frames as frames
from scipy_ext.stats._solve import _tolerances as tolerances
from scipy_ext.stats._solve._frames import HIGH, LOW, PARAMETERS, SETTINGS, SIGNS, SLOPES
from scipy_ext.stats._solve._newton import AXES, REDUCED, Controls, trace
from scipy_ext.stats._solve._plans import FIXED, Scope, given_values
from scipy_ext.stats._solve._records import Searcher
from scipy_ext.stats._solve._tasks import Task, describe, enter, objective_of

_MOST_STEPS = 100.0
# The step of a central difference whose truncation and rounding errors are both near 1e-10.
_JACOBIAN_STEP = 3e-5


class Peak(NamedTuple):
    value: float  # the log-likelihood
    x: FloatArray
    is_stationary: bool  # nothing more was found to gain
    spreads: FloatArray  # each variable's standard error: 0 if held, inf if it has none


class Coordinates:
    """The frame of `params`, whose variables are `x`. Called, it gives the log-likelihood.

    `free` marks the variables that count, and `box` is their range. For `ends`, see `enter`.
    """

    def __init__(
        self,
        likelihood: Likelihood,
        fixed: Mapping[str, float],
        params: Sequence[float],
        ends: int = frames.AS_GIVEN,
    ) -> None:
        self.likelihood, self.fixed, self.law = likelihood, fixed, likelihood.law
        plans, programs, _ = Searcher.of(likelihood, fixed, {}).plans(Scope.LOCAL)
        rows, edges, picture, facts = (stack[0] for stack in likelihood.tables)
        inputs, chart = np.zeros(frames.GIVEN + 2 * len(params)), anchored_chart(self.law)
        describe(facts, edges, rows, picture, inputs)
        self._task = Task(plans[0], facts, programs[0], edges, rows, picture, inputs)
        self._frame = frame = np.zeros((frames.FRAME_ROWS, plans[0].width))
        held = given_values(self.law, fixed, {})[0, FIXED]
        enter(self._task, held, np.array(params, float), ends, 0, frame)
        self.x = frame[frames.VARIABLES, : chart.variables]
        self.box = frame[[LOW, HIGH], : chart.variables]
        self.free = self.box[0] < self.box[1]
        self.free_shapes = np.flatnonzero(self.free[: len(self.law.shapes)]).tolist()
        self.surface = likelihood.surface(chart, frame[SETTINGS, : chart.settings])
        self.width = float(self.surface.settings[-3])

    @classmethod
    def on_ends(
        cls, likelihood: Likelihood, fixed: Mapping[str, float], params: Sequence[float]
    ) -> "Coordinates":
        """With any end of the support that lies on an observation held there."""
        loose = cls(likelihood, fixed, params)
        ends = loose.sign(loose.x, frames.NEW_ENDS)
        return cls(likelihood, fixed, params, ends) if ends else loose

    def __call__(self, x: FloatArray) -> float:
        return self.likelihood.total(self.surface(x), self.width)

    def released(self, i: int, value: float) -> float:
        """The variable for a value of the shape `i`."""
        shape = self.law.shapes[i]
        return shape.release(shape.standardised(value, *self.surface.settings[-2:]))

    def shapes(self, x: FloatArray) -> list[float]:
        return shapes_of(self.law, list(x), list(self.surface.settings))

    def _points(self, xs: FloatArray) -> FloatArray:
        points = np.zeros((len(xs), SLOPES + xs.shape[1], self._frame.shape[1]))
        function = _compiled_run_each if self.surface.is_exact else _run_each
        decoder, settings = self._task.plan.decoder, self._frame[SETTINGS]
        function(decoder, np.array(xs, order="C"), settings, points)
        return points

    def decode_all(self, xs: FloatArray) -> FloatArray:
        """A row for each parameter, and a column for each row of `xs`."""
        return self._points(xs)[:, PARAMETERS, : len(self.law.names)].T

    def decode(self, x: FloatArray) -> list[float]:
        """All the parameters, with the fixed ones exactly as they were given."""
        return [*map(self.fixed.get, self.law.names, self.decode_all(x[None])[:, 0].tolist())]

    def sign(self, x: FloatArray, which: int) -> int:
        return int(self._points(x[None])[0, SIGNS, which])

    def jacobian(self, x: FloatArray) -> FloatArray:
        """A row of slopes for each parameter."""
        if self.surface.is_exact:
            return self._points(x[None])[0, SLOPES:, : len(self.law.names)].T
        settings = list(self.surface.settings)
        settings[-4] *= 0.0  # an origin far from 0 would only round the differences
        slopes = np.zeros((len(self.law.names), len(x)))
        for i in np.flatnonzero(self.free):
            step = _JACOBIAN_STEP * np.eye(len(x))[i]
            up, down = (
                frames.parameters_of(self.law, list(x + s), settings) for s in (step, -step)
            )
            slopes[:, i] = np.subtract(up, down) / (2.0 * _JACOBIAN_STEP)
        return slopes

    def climb(self, x: FloatArray, held: int | None = None) -> Peak:
        """Newton's method from `x`, without moving the variable `held`."""
        free, task = self.free & (np.arange(len(x)) != held), self._task
        x, spreads, frame = np.clip(x, *self.box), np.zeros(len(x)), self._frame.copy()
        if not free.any():
            return Peak(self(x), x, True, spreads)
        frame[HIGH, : len(x)] = np.where(free, self.box[1], self.box[0])
        objective = objective_of(task.programs, task.edges, task.rows, frame)
        size, noise = task.facts.total, task.facts.noise
        tolerance = tolerances.PRECISE + task.plan.least_gain / size
        controls = Controls(tolerance, tolerances.LONGEST_STEP, -math.inf, _MOST_STEPS, noise)
        (row,), work = trace(objective, x, free, self.box, x[-1:].copy(), controls)
        curvatures, moved = work[REDUCED].diagonal()[:-1], work[AXES, :-1, -1] > 0
        if (curvatures[moved] < 0.0).all():
            axes = work[AXES, :-1, :-1][moved]
            spreads = np.sqrt((-1.0 / size / curvatures[moved]) @ axes**2)
        spreads[free & ~(moved & (spreads > 0.0))] = math.inf
        return Peak(self.likelihood.total(row[1], self.width), row[4:], bool(row[0]), spreads)

    def simplex_search(self, peak: Peak, held: int | None = None) -> Peak:
        """Go on from where Newton's method stalled, at a kink or a wall."""
        free, x = self.free & (np.arange(len(peak.x)) != held), peak.x.copy()

        def moved(u: FloatArray) -> FloatArray:
            x[free] = np.clip(u, *self.box[:, free])
            return x

        value, u, has_settled = simplex_search(
            lambda u: self(moved(u)), x[free], tolerances.TIE
        )
        return Peak(value, moved(u), has_settled, np.where(free, math.inf, 0.0))


def _run_each(address: Address, xs: FloatArray, settings: FloatArray, out: FloatArray) -> None:
    for i in range(len(xs)):
        run(address, xs[i], settings, xs, 0, 0, out[i])


_compiled_run_each = kernel(_run_each)
