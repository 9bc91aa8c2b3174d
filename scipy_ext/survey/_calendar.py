"""Labels that name places in the calendar: dates, months, quarters, weeks and years."""

import contextlib
import datetime
import itertools
import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

_MONTHS = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
]
_WEEKDAYS = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]
_PER_YEAR = {"half-year": 2, "quarter": 4, "month": 12}
_MARKS = {
    **dict.fromkeys(["q", "qtr", "quarter"], "quarter"),
    **dict.fromkeys(["h", "s", "half", "semester"], "half-year"),
    **dict.fromkeys(["m", "month"], "month"),
    **dict.fromkeys(["w", "wk", "week"], "week"),
}
_FILLERS = {"fy", "of", "st", "nd", "rd", "th", "y", "year"}


class Reading(NamedTuple):
    """Each label's count of `unit`; for the unit "date", its datetime64."""

    counts: Any
    unit: str
    doubt: str = ""  # what was guessed
    cycle: int = 0  # if there is no year: the number after which the labels repeat


def read_calendar(labels: Sequence[Any]) -> Reading | None:
    """The one form that all `labels` are written in, if there is one."""
    if all(isinstance(label, datetime.date) for label in labels):
        return Reading(np.array(_without_zones(labels), "M8[us]"), "date")
    texts = [_as_text(label) for label in labels]
    if all(isinstance(label, float) for label in labels) and any(
        re.search(r"\.\d\d$", text) for text in texts
    ):  # beside 2019.09, 2019.1 is October
        texts = [text + "0" if re.search(r"\.\d$", text) else text for text in texts]
    words = [[w for w in re.findall(r"\d+|[^\W\d_]+", t) if w not in _FILLERS] for t in texts]
    forms: tuple[Callable[[list[list[str]]], Reading], ...] = (
        _named_months,
        _named_dates,
        _marked_periods,
        _packed_digits,
        _pairs_of_numbers,
        _short_pairs,
        _numeric_dates,
        _weekdays,
    )
    for form in forms:
        with contextlib.suppress(ValueError, LookupError):  # the labels have another form
            return form(words)
    with contextlib.suppress(ValueError):
        if all(":" in text for text in texts):
            return read_calendar([datetime.datetime.fromisoformat(t.upper()) for t in texts])
    return None


def _without_zones(times: Sequence[Any]) -> list[Any]:
    """Days are local. Steps within a day are in UTC, which has no summer time."""
    if all(getattr(t, "tzinfo", None) for t in times) and (
        len({t.date() for t in times}) < len(times)
    ):
        times = [t.astimezone(datetime.UTC) for t in times]
    return [t.replace(tzinfo=None) if hasattr(t, "tzinfo") else t for t in times]


def _as_text(label: Any) -> str:
    if isinstance(label, tuple):
        return " ".join(map(_as_text, label))
    if isinstance(label, float) and label.is_integer():
        return str(int(label))
    return (label.decode(errors="replace") if isinstance(label, bytes) else str(label)).lower()


def _require(condition: Any) -> None:
    if not condition:
        raise ValueError


def _year(digits: str) -> int:
    _require(len(digits) in (2, 4))
    year = int(digits)
    _require(len(digits) == 2 or 1500 <= year <= 2150)
    return year if len(digits) == 4 else year + (2000 if year < 69 else 1900)


def _place(word: str, names: list[str]) -> int:
    """Of the name that `word` spells or shortens."""
    (place,) = (at for at, name in enumerate(names) if name.startswith(word) and word[2:])
    return place


def _split(words: list[str]) -> tuple[str, list[str]]:
    """A label's only word, and its numbers."""
    (word,) = (word for word in words if not word.isdigit())
    return word, [word for word in words if word.isdigit()]


def _in_years(pairs: Sequence[tuple[int, int]], unit: str, doubt: str = "") -> Reading:
    """From years, and places in them that count from 1."""
    if unit == "week":
        days = [datetime.date.fromisocalendar(*pair, 1).toordinal() for pair in pairs]
        return Reading(np.array(days) // 7, unit, doubt)
    years, places = np.array(pairs).T
    _require(places.min() >= 1 and places.max() <= _PER_YEAR[unit])
    return Reading(years * _PER_YEAR[unit] + places, unit, doubt)


def _named_months(labels: list[list[str]]) -> Reading:
    """Such as "Sep", "SEPTEMBER 2019", "Sep-19" and, by its first month, "Jul-Sep 2019"."""
    if all(len(words) > 1 and (words[0] + words[1]).isalpha() for words in labels):
        _require(len({_place(words[1], _MONTHS) for words in labels}) > 1)
        labels = [words[:1] + words[2:] for words in labels]
    parts = [(_place(word, _MONTHS), numbers) for word, numbers in map(_split, labels)]
    if not any(numbers for _, numbers in parts):
        return Reading(np.array([month for month, _ in parts]), "month", cycle=12)
    reading = _in_years([(_year(year), month + 1) for month, (year,) in parts], "month")
    return _unless_days(reading, [year for _, (year,) in parts])


def _unless_days(reading: Reading, years: list[str]) -> Reading:
    """Years that leave most months out, as in "Sep 02" and "Sep 09", may be days."""
    short = all(len(year) == 2 and 0 < int(year) < 32 for year in years)
    gaps = np.diff(np.unique(reading.counts))
    if short and len(gaps) and np.median(gaps) > 6:
        return reading._replace(doubt="the two digits were taken for years, not for days")
    return reading


def _named_dates(labels: list[list[str]]) -> Reading:
    """Such as "15 Sep 2019", "Sep 15, 2019" and "2019-Sep-15"."""
    dates = []
    for word, (first, last) in map(_split, labels):
        year, day = (first, last) if len(first) == 4 else (last, first)
        dates.append(datetime.date(_year(year), _place(word, _MONTHS) + 1, int(day)))
    return Reading(np.array(dates, "M8[us]"), "date")


def _marked_periods(labels: list[list[str]]) -> Reading:
    """Such as "Q1 2019", "2019Q1", "1Q19", "2019-H2", "2019M09", "2019-W37" and "Q1"."""
    labels = [_without_second_year(words) for words in labels]
    parts = [_split(words) for words in labels]
    (unit,) = {_MARKS[word] for word, _ in parts}
    if all(len(numbers) == 1 for _, numbers in parts):
        places = np.array([int(place) for _, (place,) in parts])
        _require(unit == "quarter" and places.min() >= 1 and places.max() <= 4)
        return Reading(places - 1, unit, cycle=4)
    pairs = []
    for words, (_, (first, last)) in zip(labels, parts, strict=True):
        year_leads = len(first) == 4 or (words[0] == first and len(last) <= len(first) == 2)
        pairs.append((_year(first), int(last)) if year_leads else (_year(last), int(first)))
    return _in_years(pairs, unit)


def _without_second_year(words: list[str]) -> list[str]:
    """A fiscal year, as in "Q1 2019/20", goes by its first year."""
    if sum(map(str.isdigit, words)) == 3:
        for at, (first, second) in enumerate(itertools.pairwise(words)):
            if first.isdigit() and len(first) == 4 and second in _next_year(first):
                return words[: at + 1] + words[at + 2 :]
    return words


def _next_year(year: str) -> tuple[str, str]:
    return str(int(year) + 1), f"{(int(year) + 1) % 100:02}"


def _packed_digits(labels: list[list[str]]) -> Reading:
    """Such as 20190915, 201909, 92019 and, for quarters, 20193."""
    texts = [text for (text,) in labels]
    lengths = set(map(len, texts))
    if lengths == {8}:
        return _numeric_dates([[text[:4], text[4:6], text[6:]] for text in texts])
    _require(lengths <= {5, 6})
    with contextlib.suppress(ValueError):
        # Five digits may be a count of days, as in SAS and Excel.
        are_quarters = all(text[4:] in ("1", "2", "3", "4") for text in texts)
        _require(lengths == {6} or (are_quarters and len({text[:4] for text in texts}) > 1))
        return _pairs_of_numbers([[text[:4], text[4:]] for text in texts])
    _require(len({text[:-4] for text in texts}) > 2)
    return _in_years([(_year(text[-4:]), int(text[:-4])) for text in texts], "month")


def _pairs_of_numbers(labels: list[list[str]]) -> Reading:
    """Such as "09/2019", "2019-9" and, for years, "2019/20"."""
    _require(all(len(first) == 4 or len(last) == 4 for first, last in labels))
    ordered = [(a, b) if len(a) == 4 else (b, a) for a, b in labels]
    pairs = [(_year(year), int(place)) for year, place in ordered]
    years, places = np.array(pairs).T
    if ((places == years + 1) | (places == (years + 1) % 100)).all():
        return Reading(years, "year")
    # Within one year the differences are the same whatever the unit is.
    spans_years, most = np.ptp(years) > 0, places.max()
    if most > 12:
        _require(most > 31 or spans_years)
        return _in_years(pairs, "week", "they were taken for ISO weeks" if spans_years else "")
    if spans_years and most <= 4 and all(len(place) == 1 for _, place in ordered):
        unit = "quarter" if most > 2 else "half-year"
        return _in_years(pairs, unit, "" if most == 4 else f"they were taken for {unit}s")
    unsure = spans_years and most <= 4 and len(set(places)) > 1
    return _in_years(pairs, "month", "they were taken for months" if unsure else "")


def _short_pairs(labels: list[list[str]]) -> Reading:
    """Such as "09/19", "19-09" and, for years, "19/20"."""
    if all(len(first) == 2 and last == _next_year(first)[1] for first, last in labels):
        _require(max(int(first) for first, _ in labels) > 12)
        return Reading(np.array([_year(first) for first, _ in labels]), "year")
    readings = {}
    for leader, (y, m) in {"month": (1, 0), "year": (0, 1)}.items():
        with contextlib.suppress(ValueError):
            reading = _in_years([(_year(w[y]), int(w[m])) for w in labels], "month")
            readings[leader] = _unless_days(reading, [w[y] for w in labels])
    leader = min(readings, key=lambda leader: np.ptp(readings[leader].counts))
    if len(readings) > 1:
        return readings[leader]._replace(doubt=f"the {leader} was taken to lead")
    return readings[leader]


def _numeric_dates(labels: list[list[str]]) -> Reading:
    """Such as "2019-09-15", "15.9.2019" and "9/15/19"."""
    if all(len(year) == 4 for year, _, _ in labels):
        dates = [datetime.date(_year(y), int(m), int(d)) for y, m, d in labels]
        return Reading(np.array(dates, "M8[us]"), "date")
    readings = {}
    for order, (d, m) in {"day": (0, 1), "month": (1, 0)}.items():
        with contextlib.suppress(ValueError):
            dates = [datetime.date(_year(w[2]), int(w[m]), int(w[d])) for w in labels]
            readings[order] = np.array(dates, "M8[us]")
    order = min(readings, key=lambda order: _unevenness(readings[order]))
    agree = all((other == readings[order]).all() for other in readings.values())
    return Reading(readings[order], "date", "" if agree else f"the {order} was taken to lead")


def _unevenness(dates: Any) -> tuple[bool, float]:
    gaps = np.diff(np.unique(dates)) / np.timedelta64(1, "D")
    first_of_month = (dates == dates.astype("M8[M]")).all()
    return not first_of_month, float(gaps.std() / gaps.mean()) if len(gaps) else 0.0


def _weekdays(labels: list[list[str]]) -> Reading:
    return Reading(np.array([_place(word, _WEEKDAYS) for (word,) in labels]), "day", cycle=7)
