"""The way into the anchored chart and out of it, as formulas.

Entering turns a start into a frame: the chart's settings, the variables and their range.
Leaving turns variables into parameters, and tells what the ends of the support are doing. Both
are compiled for a traced law, and run on numbers for any other.
"""

import functools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from scipy_ext._lib.tracing import functions as F
from scipy_ext._lib.tracing.derivatives import gradient_and_value, total
from scipy_ext._lib.tracing.graph import Node, Real
from scipy_ext._lib.tracing.programs import Address, Program
from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._model._charts import anchored_chart, anchors_of, shapes_of
from scipy_ext.stats._model._law import Law
from scipy_ext.stats._model._likelihood import surface_type
from scipy_ext.stats._model._summary import STATISTICS, Held, Summary
from scipy_ext.stats._solve import _tolerances as tolerances

# The rows of a frame. The start is NaN unless it is exactly the point that the variables give.
SETTINGS, VARIABLES, LOW, HIGH, MIDDLE, START, RIVAL = range(7)
FRAME_ROWS = 7
# The rows of a point: its parameters, its signs, and the parameters' slopes in each variable.
PARAMETERS, SIGNS, SLOPES = range(3)
# The signs. The first three are sets of ends: those with a pole that can reach an observation,
# those that have newly run onto one, and those that are held on one.
POLES, NEW_ENDS, PINNED_ENDS, PEAKS_AT_DATA, IS_COMPUTABLE = range(5)
LOWER_END, UPPER_END, AS_GIVEN, WIDE_GAP = 1, 2, 4, 4

# One step between floats is at least this share of a value, once it is rounded.
_ULP = 1.2e-16
# A value lies this share inside an end that is not 0, so that any formula finds it inside.
_MARGIN = 3e-16
# A pole stays this share of the data's range from its observation. One at an end that is not 0
# must stay further in a climb, since its slopes cancel; and so must any end that is not 0,
# unless the law `peaks_at_ends`.
_LEAST_GAP, CLIMBING_GAPS = 1e-30, (1e-5, 1e-7)
# Real samples with a second peak are mostly smaller than this,
_SMALL_SIZE = 12.0
# or have two groups of values. These put the L-kurtosis, less this multiple of the squared
# L-skewness, below the first bound; or below the second, where a law has a rival.
_SKEW_ALLOWANCE, _TWO_GROUPS, _FLAT_TOP = 0.85, -0.01, 0.04


class Request(NamedTuple):
    """The inputs of `enter` after the summary. The fixed values and the start follow them."""

    low: Real  # a support must reach down to this
    high: Real
    low_is_exposed: Real  # 1 if only exact rows lie there, so that an end can meet them
    high_is_exposed: Real
    is_exact: Real
    is_truncated: Real
    is_sharp: Real  # see `Limit`
    lower_pin: Real  # 1 puts that end on the extreme value, 2 or 3 a pole beside it, -1 nothing
    upper_pin: Real

    def is_solved_by(self, law: Law) -> Real:
        return (self.is_exact > 0.0) & (self.lower_pin >= 0.0) & law.starts_at_maximum


REQUEST = STATISTICS
PINS = REQUEST + Request._fields.index("lower_pin")
GIVEN = REQUEST + len(Request._fields)


class _End(NamedTuple):
    """What the settings hold for each end of the support, after those of the chart."""

    value: Real
    is_exposed: Real
    pin: Real
    is_guarded: Real  # whether a free anchor is at `value`
    stops_at_pole: Real  # whether a pole is known to leave no peak, wherever the end is


def frame_width(law: Law) -> int:
    return anchored_chart(law).settings + 2 * len(_End._fields)


def _table(law: Law, rows: Sequence[Sequence[Real]]) -> list[Real]:
    width = frame_width(law)
    return [entry for row in rows for entry in (*row, *[0.0] * (width - len(row)))]


def _number(condition: Real) -> Real:
    return F.where(condition, 1.0, 0.0)


def _not(condition: Real) -> Real:
    return ~condition if type(condition) is Node else not condition


# Entering


def _enter(
    law: Law, inputs: Sequence[Real], mean_of: Callable[[Callable[[Real], Real]], Real]
) -> list[Real]:
    """A start of NaN is replaced by the law's. The frame's width is NaN if it is unusable."""
    count, data = len(law.names), Summary._make([*inputs[:STATISTICS], mean_of])
    request = Request._make(inputs[REQUEST:GIVEN])
    fixed = Held(dict(zip(law.names, inputs[GIVEN:], strict=False)))
    start, rival = tuple(inputs[GIVEN + count : GIVEN + 2 * count]), math.inf
    is_given: Real = True
    if law.has_start:
        own, rival = tuple(law.start(data, fixed)), law.rival(data, fixed)
        is_given = (start[0] == start[0]) & _not(request.is_solved_by(law))
        start = F.where(is_given, start[: len(own)], own)
    shapes = [fixed.get(s.name, value) for s, value in zip(law.shapes, start, strict=False)]
    settings = [fixed.values[shape.name] for shape in law.shapes]
    params, variates, is_unmoved = [*shapes], list[Real](), True
    if law.has_anchors:
        # A given start keeps its variates when a shape is held elsewhere, as along a profile.
        origin = F.where(is_given, start[: len(shapes)], tuple(shapes))
        placement, variates, placing = _place(law, origin, start[-2:], data, fixed, request)
        params += placement
        for before, now in zip(origin, shapes, strict=True):
            is_unmoved = is_unmoved & (before == now)
        if law.has_start:
            rival = F.where(_may_have_two_peaks(data, rival), math.inf, rival)
    elif law.has_placement:
        params.append(fixed.values["loc"])
        placing = [params[-1], 1.0, 0.0, math.nan]
    else:
        unit = F.where(data.deviation > 0.0, data.deviation, 1.0)
        placing = [0.0, 1.0, data.median, unit]
    units = placing[2:4]
    variables = [
        shape.release(shape.standardised(value, *units))
        for shape, value in zip(law.shapes, shapes, strict=True)
    ]
    held = [*settings, *placing[2:4]]
    boxed = [
        _boxed(x, F.where(setting == setting, 0.0, reach))
        for x, setting, reach in zip(
            variables, held, _shape_ranges(law, data, fixed), strict=False
        )
    ]
    middle = [0.0 if math.isinf(shape.endpoints[0]) else 1.0 for shape in law.shapes]
    start_row = [F.where(is_unmoved, value, math.nan) for value in params]
    columns = [*zip(*boxed, *variates, strict=True)] or [(), (), ()]
    return _table(law, [[*settings, *placing], *columns, middle, start_row, [rival]])


def _boxed(x: Real, reach: Real) -> tuple[Real, Real, Real]:
    """A variable within its range, and that range."""
    return F.where(reach > 0.0, F.clip(x, -reach, reach), 0.0), -reach, reach


def _may_have_two_peaks(data: Summary, rival: Real) -> Real:
    least = F.where(rival > -math.inf, _FLAT_TOP, _TWO_GROUPS)
    shape = data.l_kurtosis - _SKEW_ALLOWANCE * data.l_skewness**2
    return (data.size < _SMALL_SIZE) | (shape < least)


def _log_magnitude(law: Law, data: Summary, fixed: Held) -> Real:
    """Of how large a standard value may have to be, to make up for a fixed loc or scale."""
    loc, span = fixed.values.get("loc", math.nan), data.greatest - data.least
    scale = 1.0 if law.is_discrete else fixed.values.get("scale", math.nan)
    farthest = F.at_least(abs(data.least - loc), abs(data.greatest - loc))
    offset = F.where(loc == loc, farthest, 0.0)
    by_loc = F.where(span > 0.0, offset / span, 1.0)
    by_scale = abs(F.log(F.at_least(offset, span) / scale))
    largest = F.at_least(F.log(F.at_least(by_loc, 1.0)), F.where(by_scale < 1e3, by_scale, 0.0))
    return F.at_most(largest, math.log(1e50))


def _shape_ranges(law: Law, data: Summary, fixed: Held) -> list[Real]:
    is_mass = law.is_discrete and surface_type(law).is_exact
    reach = tolerances.COUNT_SHAPE_RANGE if is_mass else tolerances.SHAPE_RANGE
    reach += 2.0 * _log_magnitude(law, data, fixed)
    return [reach * (2.0 if shape.units else 1.0) for shape in law.shapes]


def _place(
    law: Law,
    shapes: Sequence[Real],
    start: Sequence[Real],
    data: Summary,
    fixed: Held,
    request: Request,
) -> tuple[list[Real], list[tuple[Real, Real, Real]], list[Real]]:
    """Loc and scale; the anchors' variates, each with its range; and the other settings."""
    values, ends = (request.low, request.high), law.support(*shapes)
    pins, span = _pins(law, ends, fixed, request), data.greatest - data.least
    is_usable = _not(_touches_fixed_end(law, shapes, fixed, request))
    stops = (fixed.values["loc"] != fixed.values["loc"]) & (request.is_exact > 0.0)
    # One outlier among n values can have a variate of about n, and a variate is 8 logs of that.
    log_variate = F.log1p(data.size * 1e-3) + _log_magnitude(law, data, fixed)
    reach = tolerances.ANCHOR_RANGE + 8.0 * log_variate
    held_loc, held_scale = fixed.values["loc"], fixed.values["scale"]
    extremes = list(F.where(values[0] < values[1], values, (data.least, data.greatest)))
    is_pinned: list[Real] = []
    for side, outward in enumerate((-1.0, 1.0)):
        # An end at loc is pinned by holding loc, and any other by its anchor's variate.
        is_apart = (pins[side] > 1.0) | (not law.declares_poles)
        gap = F.where(is_apart, F.at_least(_ULP * abs(values[side]), _LEAST_GAP * span), 0.0)
        at_loc = (pins[side] > 0.0) & (ends[side] == 0.0) & (held_loc != held_loc)
        held_loc = F.where(at_loc, values[side] + outward * gap, held_loc)
        is_pinned.append((pins[side] > 0.0) & (ends[side] != 0.0))
        is_singular = law.declares_poles and not law.peaks_at_ends[side]
        gap = F.where(pins[side] == 2.0, CLIMBING_GAPS[1], CLIMBING_GAPS[0]) * span
        leaves_gap = is_pinned[side] & ((pins[side] > 1.0) | is_singular)
        extremes[side] += F.where(leaves_gap, outward * gap, 0.0)
    fixed = Held({**fixed.values, "loc": held_loc})
    loc, scale = _placement(law, shapes, start[0], start[1], data, fixed, values)
    has_loc, has_scale = held_loc == held_loc, held_scale == held_scale
    follows = [
        F.where(pin > 0.0, 1.0, _number(own)) > 0.0
        for pin, own in zip(pins, law.follows_extremes(*shapes), strict=True)
    ]
    inner = tuple(map(F.where, follows, extremes, (data.lower, data.upper)))
    low, high = F.where(inner[0] < inner[1], inner, tuple(extremes))
    is_lone = has_loc | has_scale
    is_upper = is_pinned[1] | (_not(is_pinned[0]) & guards_upper_end(ends, low, high, held_loc))
    lone = F.where(is_upper, high, low)
    anchors = F.where(is_lone, (lone, lone), (low, high))
    # No climb could confirm a maximum on a kink.
    is_solved = request.is_solved_by(law) & law.has_kink & _not(has_loc)
    variates = []
    for side, is_held in enumerate((has_loc, has_scale)):
        outward = F.where(is_lone, F.where(is_upper, 1.0, -1.0), 2.0 * side - 1.0)
        x = law.variate((anchors[side] - loc) / scale, *shapes)
        for end, sign in zip(ends, (-1.0, 1.0), strict=True):
            is_far = (abs(end) < math.inf) & (sign * x > tolerances.FARTHEST_START)
            x = F.where(is_far, sign * tolerances.FARTHEST_START, x)
        is_on_end = (is_pinned[0] & (outward < 0.0)) | (is_pinned[1] & (outward > 0.0))
        x = F.where(is_on_end, outward * reach, F.clip(x, -reach, reach))
        x = F.where(is_held, 0.0, x)
        variates.append((x, *F.where(is_held | is_on_end | is_solved, (x, x), (-reach, reach))))
    origin = fixed.get("loc", anchors[0])
    settings = [origin, F.where(is_usable, fixed.get("scale", anchors[1] - origin), math.nan)]
    settings += [F.where(has_loc, 0.0, math.nan), F.where(has_scale, 1.0, math.nan)]
    exposed = request.low_is_exposed, request.high_is_exposed
    for side, is_own in enumerate((_not(is_upper), is_upper)):
        is_guarded = _not(has_loc & has_scale) & (_not(is_lone) | is_own)
        promise = _number(stops & law.declares_poles)
        settings += _End(values[side], exposed[side], pins[side], _number(is_guarded), promise)
    return [F.where(is_pinned[0] | is_pinned[1], math.nan, loc), scale], variates, settings


def _pins(law: Law, ends: Sequence[Real], fixed: Held, request: Request) -> list[Real]:
    """Those that were asked for, and the law's own, where the end can move."""
    loc, scale = fixed.values["loc"], fixed.values["scale"]
    asked, pins = (request.lower_pin, request.upper_pin), []
    for side, is_exposed in enumerate((request.low_is_exposed, request.high_is_exposed)):
        pin = asked[side]
        if law.peaks_at_ends[side]:  # a pole at the other end needs one of loc and scale
            is_spare = (asked[1 - side] < 2.0) | ((loc != loc) & (scale != scale))
            is_known = is_spare & (is_exposed > 0.0) & (request.is_truncated == 0.0)
            pin = F.where(is_known & (pin == 0.0), 1.0, pin)
        can_move = (loc != loc) | ((ends[side] != 0.0) & (scale != scale))
        pins.append(F.where(can_move & (abs(ends[side]) < math.inf), pin, 0.0))
    return pins


def _touches_fixed_end(law: Law, shapes: Sequence[Real], fixed: Held, request: Request) -> Real:
    """Whether a value lies on an end that cannot move, where the density is 0 or infinite."""
    touches: Real = False
    sides = zip(law.support(*shapes), request[:2], strict=True)
    for side, (end, value) in enumerate(sides if law.declares_poles else ()):
        has_no_density = (law.end_powers(*shapes)[side] != 0.0) | (request.is_sharp > 0.0)
        z = (value - fixed.values["loc"]) / F.where(end == 0.0, 1.0, fixed.values["scale"])
        touches = touches | ((z == end) & has_no_density)
    return touches


def guards_upper_end(ends: Sequence[Real], low: Real, high: Real, loc: Real) -> Real:
    """Whether a lone anchor is the value `high` or else `low`. `loc` is NaN if it is free.

    It guards one end of the support. An end at a fixed loc does not move.
    """
    lower, upper = (
        _number((abs(end) < math.inf) & ((loc != loc) | (end != 0.0)) & (value != loc))
        for end, value in zip(ends, (low, high), strict=True)
    )
    return (upper > lower) | ((upper == lower) & (abs(high - loc) >= abs(low - loc)))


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
    scale = F.where(scale > 0.0, scale, data.deviation)  # ties can leave no inner spread
    held = fixed.get("scale", scale)
    shift = F.where(held == scale, 0.0, (data.median - loc) * ((scale - held) / scale))
    loc, scale = fixed.get("loc", loc + shift), held
    for value, end, outward in zip(extremes, law.support(*shapes), (-1.0, 1.0), strict=True):
        is_out = outward * ((value - loc) / scale) > outward * end
        if is_out is not False:
            # Scale moves an end that is not at loc, towards loc or away from it.
            by_scale = (value - loc) / end * F.where(outward * end > 0.0, 1.05, 0.95)
            can_scale = (outward * end > 0.0) | (fixed.values["loc"] == fixed.values["loc"])
            uses_scale = can_scale & (end != 0.0) & (by_scale > 0.0)
            other = fixed.get("scale", F.where(uses_scale, by_scale, scale))
            moved = fixed.get("loc", value - scale * end + 0.05 * outward * data.deviation)
            moved = F.where(other != scale, loc, moved)
            loc, scale = F.where(is_out, (moved, other), (loc, scale))
    return loc, scale


# Leaving


def parameters_of(law: Law, x: Sequence[Real], settings: Sequence[Real]) -> list[Real]:
    """As smooth functions of the variables."""
    settings = settings[: anchored_chart(law).settings]
    params, (origin, width) = shapes_of(law, x, settings), settings[-4:-2]
    if law.has_anchors:
        first, second = anchors_of(law, x, settings, params)
        # The width comes last, so that any units will do.
        size = F.where(settings[-1] == settings[-1], 1.0, 1.0 / (second - first))
        # Less is rounded off from the anchor that is nearer to loc.
        is_second = (abs(second) < abs(first)) & (settings[-1] != settings[-1])
        nearer, z = F.where(is_second, (origin + width, second), (origin, first))
        params += nearer - width * (size * z), width * size
    return [*params, origin][: len(law.names)]


def _leave(
    law: Law, x: Sequence[Real], settings: Sequence[Real], params: Sequence[Real]
) -> list[Sequence[Real]]:
    """The parameters as floats can hold them, and the signs."""
    if not law.has_anchors:
        return [params, [0.0, 0.0, 0.0, 0.0, 1.0]]
    (*shapes, loc, scale), at, size = params, anchored_chart(law).settings, len(_End._fields)
    has_loc, has_scale = (value == value for value in settings[at - 2 : at])
    sides = [_End._make(settings[first : first + size]) for first in (at, at + size)]
    variates = F.where(has_scale, (x[-2], x[-2]), tuple(x[-2:]))
    variates = F.where(has_loc, (x[-1], x[-1]), variates)
    poles, new_ends, pinned = 0.0, 0.0, 0.0
    ends, powers = law.support(*shapes), law.end_powers(*shapes)
    for i, (outward, mark) in enumerate(((-1.0, LOWER_END), (1.0, UPPER_END))):
        side, end, power, variate = sides[i], ends[i], powers[i], variates[i]
        if isinstance(end, float) and not math.isfinite(end):
            continue
        is_finite, is_pinned = abs(end) < math.inf, side.pin > 0.0
        inside = outward * (end - (side.value - loc) / scale)
        is_within_rounding = inside < tolerances.END_SHARE * abs(end)
        is_near = (outward * variate > tolerances.ON_THE_END) | is_within_rounding
        is_near = is_near & (side.is_guarded > 0.0)
        is_open = is_finite & (side.is_exposed > 0.0) & _not(is_pinned)
        can_move = _not(has_loc) | ((end != 0.0) & _not(has_scale))
        is_pole = is_open & can_move & (power < 0.0) & (is_near | (side.stops_at_pole > 0.0))
        poles += F.where(is_pole, mark, 0.0)
        new_ends += F.where(is_open & can_move & is_near & (power == 0.0), mark, 0.0)
        pinned += F.where(is_pinned, mark, 0.0)
        # Rounding must not put the value past the end, nor on one that has no density.
        is_exact_end = (end == 0.0) | ((abs(end) == 1.0) & law.peaks_at_ends[i])
        may_touch = (power == 0.0) & is_exact_end & law.declares_poles
        margin = F.where(may_touch, 0.0, _MARGIN * abs(end))
        is_past = (inside < margin) | ((inside == 0.0) & _not(may_touch))
        is_out = is_finite & (is_pinned | is_past)
        by_scale, nearest = ((side.value - loc) / (end - outward * m) for m in (margin, _ULP))
        is_next = (abs(end) == 1.0) & (outward * (side.value - loc) / nearest < outward * end)
        by_scale = F.where(is_next & _not(may_touch), nearest, by_scale)  # no formula rounds 1
        gap = _ULP * F.at_least(abs(side.value), _LEAST_GAP * scale)
        gap = F.where(may_touch & (end == 0.0), 0.0, gap + _MARGIN * abs(scale * end))
        by_loc = side.value - scale * end + outward * gap
        uses_scale = _not(has_scale) & (end != 0.0) & (by_scale > 0.0)
        loc = F.where(is_out & _not(uses_scale) & _not(has_loc), by_loc, loc)
        scale = F.where(is_out & uses_scale, by_scale, scale)
    extremes = [(side.value - loc) / scale for side in sides]
    is_computable, peaks = law.is_computable(*extremes, *shapes), law.peaks_at_data(*shapes)
    return [
        [*shapes, loc, scale],
        [poles, new_ends, pinned, _number(peaks), _number(is_computable)],
    ]


# The two as programs


def encoder(law: Law) -> Address:
    """From the inputs, over the rows of the sample's picture, to a frame."""
    return _traced_encoder(law).address if surface_type(law).is_exact else _on_numbers(law)[0]


def decoder(law: Law) -> Address:
    """From the variables and a frame's settings to a point. Only a traced law's has slopes."""
    return _traced_decoder(law).address if surface_type(law).is_exact else _on_numbers(law)[1]


@functools.cache
def _traced_encoder(law: Law) -> Program:
    def formula(_: object, inputs: Sequence[Real], share: Node, x: Node) -> list[Real]:
        return _enter(law, inputs, lambda f: total(f(x), share))

    return Program(formula, 0, GIVEN + 2 * len(law.names), 1)


@functools.cache
def _traced_decoder(law: Law) -> Program:
    def formula(x: Sequence[Node], settings: Sequence[Node], _: Node) -> list[Real]:
        params = parameters_of(law, x, settings)
        slopes = [*zip(*(gradient_and_value(value, x) for value in params), strict=True)][:-1]
        return _table(law, [*_leave(law, x, settings, params), *slopes])

    return Program(formula, anchored_chart(law).variables, frame_width(law), 0)


def _on_numbers(law: Law) -> tuple[Address, Address]:
    def enter(_: object, inputs: FloatArray, *rest: FloatArray) -> None:
        shapes = inputs[GIVEN + len(law.names) :][: len(law.shapes)]
        is_valid = not law.has_anchors or law.accepts(*shapes)
        frame = _enter(law, list(inputs), lambda f: math.nan) if is_valid else math.nan
        rest[-1].ravel()[:] = frame

    def leave(padded: FloatArray, settings: FloatArray, *rest: FloatArray) -> None:
        chart = anchored_chart(law)
        x, given = list(padded[: chart.variables]), list(settings)
        rest[-1][PARAMETERS] = math.nan
        if law.accepts(*shapes_of(law, x, given[: chart.settings])):
            params = [*map(np.float64, parameters_of(law, x, given))]
            rest[-1][:SLOPES].ravel()[:] = _table(law, _leave(law, x, given, params))

    return enter, leave
