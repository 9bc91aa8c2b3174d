"""Programs that lead into the anchored chart and out of it, as `Coordinates` does in Python."""

import functools
import math
from collections.abc import Sequence

from scipy_ext._lib.jit import kernel
from scipy_ext._lib.tracing import functions as F
from scipy_ext._lib.tracing.derivatives import gradient_and_value, total
from scipy_ext._lib.tracing.graph import Node, Real
from scipy_ext._lib.tracing.programs import Program, run
from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._model._charts import (
    anchored_chart,
    anchors_of,
    guards_upper_end,
    shapes_of,
)
from scipy_ext.stats._model._law import Law
from scipy_ext.stats._model._summary import STATISTICS, Held, Summary


@functools.cache
def encoder(law: Law) -> Program:
    """From a summary, the extremes, the fixed values and a start, over the picture's rows.

    After the extremes comes a flag, which puts the support's lower end on the least value.
    It gives the start's parameters, the variables, the settings and the law's rival. A start
    of NaN is replaced by the law's, and a variable is NaN if the data are outside the support.
    """
    count = len(law.names)

    def formula(_: object, inputs: Sequence[Real], share: Node, x: Node) -> list[Real]:
        data = Summary._make([*inputs[:STATISTICS], lambda f: total(f(x), share)])
        low, high, flag, *given = inputs[STATISTICS:]
        fixed = Held(dict(zip(law.names, given[:count], strict=True)))
        near, own = tuple(given[count:]), tuple(law.start(data, fixed))
        start = F.where(near[0] == near[0], near[: len(own)], own)
        shapes = [fixed.get(s.name, value) for s, value in zip(law.shapes, start, strict=False)]
        variables = [s.release(value) for s, value in zip(law.shapes, shapes, strict=True)]
        settings, rival = given[: len(shapes)], law.rival(data, fixed)
        if law.is_discrete:
            loc = fixed.values["loc"]
            return [*shapes, loc, *variables, *settings, loc, 1.0, 0.0, math.nan, rival]
        extremes = F.where(low < high, (low, high), (data.least, data.greatest))
        loc, scale = _placement(law, shapes, start[-2], start[-1], data, fixed, (low, high))
        first, last = law.support(*shapes)
        is_on_end = flag > 0.0 if law.peaks_at_end else False
        loc, scale = F.where(is_on_end, _touching(first, low, loc, scale, fixed), (loc, scale))
        variates, placing = _anchors(law, shapes, loc, scale, data, fixed, extremes)
        least, greatest = (low - loc) / scale, (high - loc) / scale
        is_inside = ((least > first) | ((least == first) & is_on_end)) & (greatest < last)
        variables = [F.where(is_inside, v, math.nan) for v in variables + variates]
        return [
            *shapes,
            loc,
            scale,
            *variables,
            *settings,
            *placing,
            F.where(_looks_hard(data, rival), math.inf, rival),
        ]

    return Program(formula, 0, STATISTICS + 3 + 2 * count, 1)


def _looks_hard(data: Summary, rival: Real) -> Real:
    """Whether it is tiny or has two groups of values, as real samples with two peaks do.

    For a law with a rival, a flat top is enough.
    """
    least = F.where(rival > -math.inf, 0.04, -0.01)
    return (data.size < 12.0) | (data.l_kurtosis - 0.85 * data.l_skewness**2 < least)


def _placement(
    law: Law,
    shapes: Sequence[Real],
    loc: Real,
    scale: Real,
    data: Summary,
    fixed: Held,
    extremes: tuple[Real, Real],
) -> tuple[Real, Real]:
    """Loc and scale as they are fixed, and moved if the support leaves out an extreme."""
    held = fixed.get("scale", scale)
    loc, scale = fixed.get("loc", loc + (data.median - loc) * ((scale - held) / scale)), held
    for value, end, outward in zip(extremes, law.support(*shapes), (-1.0, 1.0), strict=True):
        is_out = outward * ((value - loc) / scale) > outward * end
        if is_out is not False:
            wider = fixed.get(
                "scale", F.where(outward * end > 0.0, 1.05 * (value - loc) / end, scale)
            )
            moved = fixed.get("loc", value - scale * end + 0.05 * outward * data.deviation)
            loc, scale = F.where(
                is_out, (F.where(wider > scale, loc, moved), wider), (loc, scale)
            )
    return loc, scale


def _touching(end: Real, value: Real, loc: Real, scale: Real, fixed: Held) -> tuple[Real, Real]:
    """Loc and scale with the standard value `end` on `value`, and no rounding if possible."""
    loc = fixed.get("loc", value - scale * end)
    return loc, F.where(end == 0.0, scale, fixed.get("scale", (value - loc) / end))


def _anchors(
    law: Law,
    shapes: Sequence[Real],
    loc: Real,
    scale: Real,
    data: Summary,
    fixed: Held,
    extremes: tuple[Real, Real],
) -> tuple[list[Real], list[Real]]:
    """The two variates, and the last four settings."""
    inner = F.where(law.follows_extremes(*shapes)[0], extremes, (data.lower, data.upper))
    low, high = F.where(inner[0] < inner[1], inner, extremes)
    held_loc, held_scale = fixed.values["loc"], fixed.values["scale"]
    has_loc, has_scale = held_loc == held_loc, held_scale == held_scale
    lone = F.where(guards_upper_end(law, shapes, low, high, held_loc), high, low)
    values = F.where(has_loc | has_scale, (lone, lone), (low, high))
    origin = fixed.get("loc", values[0])
    return [law.variate((value - loc) / scale, *shapes) for value in values], [
        origin,
        fixed.get("scale", values[1] - origin),
        F.where(has_loc, 0.0, math.nan),
        F.where(has_scale, 1.0, math.nan),
    ]


@functools.cache
def decoder(law: Law) -> Program:
    """For each parameter, its slopes in the variables and then its value."""
    chart = anchored_chart(law)

    def formula(x: Sequence[Node], settings: Sequence[Node], _: Node) -> list[Real]:
        params, (origin, width) = shapes_of(law, x, settings), settings[-4:-2]
        if law.has_anchors:
            first, second = anchors_of(law, x, settings, params)
            size = 1.0 / (second - first)  # the width comes last, so that any units will do
            # Less is rounded off from the anchor that is nearer to loc.
            is_second = abs(second) < abs(first)
            nearer, z = F.where(is_second, (origin + width, second), (origin, first))
            params += nearer - width * (size * z), width * size
        params = [*params, origin][: len(law.names)]
        return [entry for value in params for entry in gradient_and_value(value, x)]

    return Program(formula, chart.variables, chart.settings, 0)


@functools.cache
def kinked_curvature(law: Law) -> Program:
    """The expected information as a jet in the parameters, at scale 1; NaN at a sharp kink."""

    def formula(params: Sequence[Node], *_: object) -> list[Real]:
        shapes = params[: len(law.shapes)]
        sign = F.where(law.peaks_at_data(*shapes), math.nan, -1.0)
        rows = [[sign * entry for entry in row] for row in law.expected_information(*shapes)]
        return [entry for row in rows for entry in (*row, 0.0)]

    return Program(formula, len(law.names), 0, 0)


@kernel
def run_each(address: int, points: FloatArray, settings: FloatArray, out: FloatArray) -> None:
    """A program that reads no rows, at each of the `points`."""
    for i in range(len(points)):
        run(address, points[i], settings, points, 0, 0, out[i])
