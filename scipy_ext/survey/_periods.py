"""The order of the labels of `time`, and the lags between a domain's rows."""

import numbers
import re
import textwrap
from typing import Any, NamedTuple

import numpy as np

from scipy_ext._lib.caller import warn_caller
from scipy_ext._lib.types import BoolArray, IntArray
from scipy_ext.survey._calendar import Reading, read_calendar
from scipy_ext.survey._labels import Labels, natural_key

_DAY = 86_400_000_000  # in microseconds
_DAYS_IN = {"year": 365.25, "half-year": 182.62, "quarter": 91.31, "month": 30.44, "week": 7}
_MONTHS_IN = {"year": 12, "half-year": 6, "quarter": 3, "month": 1}
_MICROSECONDS_IN = {
    "week": 7 * _DAY,
    "day": _DAY,
    "hour": _DAY // 24,
    "minute": _DAY // 1440,
    "second": 10**6,
    "microsecond": 1,
}
# From December to January, a code such as 1912 jumps by 89; from week 52 to week 1, by 49.
_JUMP = 48
_MOST_SHOWN = 24
_CURE = "To settle it, pass period numbers, dates or an ordered Categorical."


class Periods(NamedTuple):
    """Each label's place in time. `unit` is empty where the places are plain numbers."""

    names: list[Any]
    places: IntArray  # in microseconds, for dates
    unit: str
    doubt: str


def read_periods(time: Any, labels: Labels) -> Periods:
    names = [labels.name(code) for code in range(len(labels.levels))]
    reading = _read(names)
    dtype = getattr(time, "dtype", None)
    if getattr(dtype, "ordered", False) or type(dtype).__name__ == "Enum":
        ranks = {level: at for at, level in enumerate(getattr(dtype, "categories", ()))}
        reading = _in_their_order(np.array([ranks[name] for name in names]), reading)
    elif reading is None:
        reading = Reading(
            np.arange(len(names)), "label", "the labels were sorted, one step apart"
        )
    elif reading.cycle:
        reading = _start_cycle(reading, labels.codes)
    if reading.unit in ("label", "") and len(np.unique(reading.counts)) < len(names):
        raise ValueError(
            "Different labels of `time` name the same period. Pass period numbers."
        )
    return Periods(names, reading.counts, reading.unit, reading.doubt)


def _read(names: list[Any]) -> Reading | None:
    if all(hasattr(name, "ordinal") for name in names):  # pandas periods
        if len(kinds := {name.freqstr for name in names}) > 1:
            raise ValueError(f"`time` mixes periods of the frequencies {sorted(kinds)}.")
        unit = f"period ({kinds.pop().lstrip('0123456789')})"  # ordinals ignore a multiple
        return Reading(np.array([name.ordinal for name in names]), unit)
    if all(hasattr(name, "total_seconds") for name in names):
        return Reading(np.array(names, "m8[us]").astype(np.int64), "duration")
    if reading := read_calendar(names):
        return reading._replace(counts=reading.counts.astype(np.int64))
    if all(isinstance(name, str) and re.fullmatch(r"\s*[-+]?\d+\s*", name) for name in names):
        names = list(map(int, names))
    if all(isinstance(name, numbers.Real) for name in names):
        steps = np.array([name - names[0] for name in names])
        if (broken := ~np.isfinite(steps) | (steps != np.round(steps))).any():
            raise ValueError(
                "`time` must count periods in whole steps, but holds "
                f"{names[0]} and {names[np.argmax(broken)]}."
            )
        return _numbered(steps.astype(np.int64), "")
    pieces = [natural_key(str(name).lower()) for name in names]
    if all(len(piece) == 3 and piece[::2] == pieces[0][::2] for piece in pieces):
        return _numbered(np.array([piece[1] for piece in pieces]), "label")  # "wave 4"
    return None


def _numbered(counts: IntArray, unit: str) -> Reading:
    """Codes such as 1912, 2001 or FY99, FY00 jump where a count would not."""
    gaps = np.diff(np.unique(counts))
    if len(gaps) > 1 and gaps.max() >= _JUMP * np.median(gaps[gaps.argsort()[:-1]]):
        return Reading(counts, unit, f"a jump of {gaps.max()} was taken for so many periods")
    return Reading(counts, unit)


def _in_their_order(ranks: IntArray, reading: Reading | None) -> Reading:
    """Ordered categories. The labels themselves may show gaps that the categories omit."""
    if reading is None or reading.doubt or reading.unit == "label":
        return Reading(ranks, "category")
    counts = reading.counts
    if reading.cycle:
        counts = (counts - counts[ranks.argmin()]) % reading.cycle
    steps = np.diff(counts[ranks.argsort()])
    if (steps > 0).all():
        return Reading(counts, reading.unit)
    if reading.unit and (steps > 0).any():  # as when text is ordered by its spelling
        return Reading(ranks, "category", "the categories are not in the calendar's order")
    return Reading(ranks, "category")


def _start_cycle(reading: Reading, codes: IntArray) -> Reading:
    """Labels without a year are in the calendar's order, unless they seem to pass its end."""
    counts, cycle = reading.counts, reading.cycle
    ordered, places = np.unique(counts[codes], return_inverse=True)
    gaps = np.diff(ordered, prepend=ordered[-1] - cycle)  # before each label
    moves = np.diff(places)[np.diff(places) != 0] % len(ordered)
    rows_are_in_turn = len(ordered) > 2 and np.mean(moves == 1) > 0.75
    start = places[0] if rows_are_in_turn and gaps[places[0]] >= gaps[0] else 0
    if gaps.max() > cycle / 2:
        start = gaps.argmax()
    doubt = "the labels do not say where to start" if start else ""
    return Reading((counts - ordered[start]) % cycle, reading.unit, doubt)


def count_lags(
    periods: Periods, codes: IntArray, same_domain: BoolArray
) -> tuple[IntArray, str]:
    """The lags between a domain's successive rows, and a statement of how `time` was read.

    The rows are sorted by domain and place; `codes` are their labels.
    """
    places = periods.places[codes]
    earlier, later = places[:-1][same_domain], places[1:][same_domain]
    lags, unit, size, doubt = later - earlier, periods.unit, 1, periods.doubt
    if unit == "date":
        lags, unit, guess = _lags_of_dates(earlier, later)
        doubt = doubt or guess
    if unit == "duration":
        unit = next(name for name, span in _MICROSECONDS_IN.items() if not (lags % span).any())
        lags = lags // _MICROSECONDS_IN[unit]
    if periods.unit in ("date", "duration", *_DAYS_IN):
        lags = lags // (size := int(np.gcd.reduce(lags)))
    if unit == "month":
        unit = next(name for name, span in _MONTHS_IN.items() if size % span == 0)
        size //= _MONTHS_IN[unit]
    step = f"{size} {unit}{'s' * (size > 1)}".strip()
    order = _listed(periods)
    if doubt:
        warn_caller(
            f"The order or the spacing of `time` is a guess: {doubt}. The order used is "
            f"{order}, and the step {step}. {_CURE}"
        )
    return lags, textwrap.fill(f"Periods: {order}.", 96) + f"\nrho is for a step of {step}."


def _lags_of_dates(earlier: IntArray, later: IntArray) -> tuple[IntArray, str, str]:
    """The lags, their unit, and what was guessed. Fieldwork is only roughly regular."""
    if (later // _DAY == earlier // _DAY).any():
        return later - earlier, "duration", _irregular(later - earlier)
    days = (np.array([earlier, later]) // _DAY).astype("M8[D]")
    months = days.astype("M8[M]")
    in_days, in_months = (np.diff(t.astype(np.int64), axis=0)[0] for t in (days, months))
    at_ends = ((days + np.timedelta64(1, "D")).astype("M8[M]") > months).all(axis=0)
    is_monthly = (np.equal(*(days - months)) | at_ends).all()
    exact = (in_months, "month") if is_monthly else (in_days * _DAY, "duration")
    if exact[0].min() == np.gcd.reduce(exact[0]) and (is_monthly or in_days.min() < 360):
        return *exact, ""
    for unit, length in _DAYS_IN.items():
        lags = np.rint(in_days / length).astype(np.int64)
        has_step = lags.min() == (max(np.gcd.reduce(lags), 1) if unit == "year" else 1)
        if has_step and abs(in_days / length - lags).max() <= 0.25:
            return lags, unit, ""
    for unit, span in _MONTHS_IN.items():
        lags = np.diff(months.astype(np.int64) // span, axis=0)[0]
        if lags.min() == 1 and np.median(in_days / lags) > 0.7 * _DAYS_IN[unit]:
            return lags, unit, ""
    if in_months.all() and not (is_monthly or (in_days % 7 == 0).all()):
        return in_months, "month", "the dates keep to no period"
    return *exact, _irregular(exact[0])


def _irregular(lags: IntArray) -> str:
    return "the dates keep to no period" if lags.min() > 3 * np.gcd.reduce(lags) else ""


def _listed(periods: Periods) -> str:
    firsts = np.unique(periods.places, return_index=True)[1]
    shown = [str(periods.names[code]).removesuffix(" 00:00:00") for code in firsts]
    if len(shown) > _MOST_SHOWN:
        shown = [*shown[: _MOST_SHOWN // 2], "...", *shown[-2:]]
    return ", ".join(shown)
