"""Periods as people type them give the fit of their numbers."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose

from scipy_ext.survey import fay_herriot

from . import dense

STEPS = np.array([0, 1, 2, 4, 5, 6, 7, 9])
DOMAIN, CODE = np.divmod(np.random.default_rng(0).permutation(12 * len(STEPS)), len(STEPS))
R = 0.8 ** abs(STEPS[:, None] - STEPS)
Y = (np.random.default_rng(1).normal(size=(12, len(STEPS))) @ np.linalg.cholesky(R).T)[
    DOMAIN, CODE
]


def fit(time):
    return fay_herriot(
        Y, np.ones(len(Y)), np.full(len(Y), 0.05), domain=DOMAIN, time=time, ar1="shared"
    )


def fit_labels(labels):
    return fit(labels[CODE] if hasattr(labels, "dtype") else np.array(labels)[CODE])


def periods(start, freq):
    return pd.period_range(start, periods=10, freq=freq)[STEPS]


EXPECTED = STEPS[CODE]
MONTHS, QUARTERS = periods("2019-09", "M"), periods("2019Q1", "Q")
DAYS, WEEKS = periods("2019-12-27", "D"), periods("2019-12-02", "W").start_time
JITTER = pd.to_timedelta([0, 21, -9, 30, 3, -25, 12, 0], "D")
FORMS = {
    "1 quarter": [
        *(
            QUARTERS.strftime(f)
            for f in ("Q%q %Y", "%YQ%q", "%Y-q%q", "%qQ%y", "Q%q/%y", "FY%y Q%q")
        ),
        QUARTERS.strftime("Quarter %q of %Y"),
        [f"Q{q.quarter} {q.year}/{q.year % 100 + 1}" for q in QUARTERS],
        [f"{q.start_time:%b}-{q.end_time:%b %Y}" for q in QUARTERS],
        QUARTERS.strftime("%Y%q").astype(int),
        QUARTERS.strftime("%b %Y"),
        QUARTERS.end_time,
        QUARTERS.start_time + JITTER / 4,
        np.column_stack([QUARTERS.year, QUARTERS.quarter]),
        pd.Categorical(QUARTERS.astype(str), QUARTERS.astype(str), ordered=True),
        pd.Categorical(QUARTERS.strftime("Q%q %Y")),
    ],
    "1 month": [
        *(
            MONTHS.strftime(f)
            for f in ("%m/%Y", "%Y-%m", "%Y%m", "%YM%m", "%B %Y", "%b-%y", "%d %b %Y")
        ),
        MONTHS.strftime("%b %Y").str.upper(),
        MONTHS.strftime("%Y%m").astype(int),
        MONTHS.strftime("%Y%m").astype(float),
        MONTHS.strftime("%Y.%m").astype(float),
        MONTHS.strftime("%m%Y").astype(int),
        MONTHS.strftime("%m/%y"),
        MONTHS.strftime("%y-%m"),
        MONTHS.strftime("%Y%m01").astype(int),
        MONTHS.strftime("%m/%d/%Y"),
        MONTHS.start_time.as_unit("ns"),
        MONTHS.start_time.tz_localize("Europe/Paris"),
        pl.Series(MONTHS.start_time.date.tolist()),
        ["jan", "FEB", "March", "May", "Jun.", "july", "Aug", "OCTOBER"],
        pd.Categorical(MONTHS.strftime("%b"), MONTHS.strftime("%b"), ordered=True),
    ],
    "1 year": [
        periods("2011", "Y").start_time + JITTER,
        pd.to_datetime([f"{2011 + s}-{m}-01" for s, m in zip(STEPS, "34354236", strict=True)]),
        pd.to_datetime([f"{2011 + s}-{m}-09" for s, m in zip(STEPS, "29381926", strict=True)]),
        [f"{2011 + s}/{12 + s}" for s in STEPS],
        [f"{11 + s}/{12 + s}" for s in STEPS],
    ],
    "1 half-year": [[f"{2011 + s // 2} H{1 + s % 2}" for s in STEPS]],
    "1 week": [WEEKS, WEEKS.strftime("%G-W%V")],
    "1 day": [
        DAYS.strftime("%Y-%m-%d"),
        DAYS.strftime("%d.%m.%Y"),
        pd.to_timedelta(STEPS, "D"),
    ],
    "6 hours": [pd.Timestamp("2019-01-01") + pd.to_timedelta(6 * STEPS, "h")],
    "1 hour": [pd.date_range("2019-03-31", periods=10, freq="h", tz="Europe/Paris")[STEPS]],
    "1": [(STEPS - 4).astype(str), 21911 + STEPS],
    "1 label": [[f"{'wW'[s % 2]}ave {s}" for s in STEPS]],
    "1 category": [pd.Categorical(9 - STEPS, range(9, -1, -1), ordered=True)],
}


def test_the_numbered_fit_is_the_maximum_of_the_dense_likelihood():
    def loglik(sigma2, rho):
        lags = abs(EXPECTED[:, None] - EXPECTED)
        V = sigma2 / (1 - rho**2) * rho**lags * (DOMAIN[:, None] == DOMAIN)
        return dense.loglik(Y, np.ones((len(Y), 1)), V + 0.05 * np.eye(len(Y)))

    best = fit(EXPECTED)
    assert_allclose(best.loglik, loglik(*best.theta), rtol=1e-12)
    for move in (*np.eye(2), *-np.eye(2)):
        assert loglik(*best.theta + 1e-4 * move) < best.loglik


@pytest.mark.parametrize(
    ("step", "labels"), [(s, x) for s, forms in FORMS.items() for x in forms]
)
def test_calendar_forms(step, labels):
    found = fit_labels(labels)
    assert_allclose(found.theta, fit(EXPECTED).theta, rtol=1e-12)
    assert f"rho is for a step of {step}." in repr(found)


def test_each_domain_may_have_its_own_dates_and_spelling():
    dates = periods("2011-03", "Y").start_time[CODE] + pd.to_timedelta(
        9 * DOMAIN + CODE**2, "D"
    )
    names = MONTHS.strftime("%b %Y")[CODE]
    for time in (dates, names.where(DOMAIN % 2 == 0, names.str.lower())):
        assert_allclose(fit(time).theta, fit(EXPECTED).theta, rtol=1e-12)


def test_the_result_prints_the_order():
    text = repr(pickle.loads(pickle.dumps(fit_labels(QUARTERS.strftime("Q%q %Y")))))
    assert "Periods: Q1 2019, Q2 2019, Q3 2019, Q1 2020, Q2 2020," in text


@pytest.mark.parametrize(
    ("labels", "guess"),
    [
        (["pilot", "baseline", "mid", "end", "a", "b", "c", "d"], "sorted.*a, b, baseline, c"),
        (MONTHS.strftime("01/%m/%Y"), "the day was taken to lead"),
        (
            pd.Timestamp("2019-01-01")
            + pd.to_timedelta([0, 17, 60, 71, 200, 230, 241, 400], "D"),
            "no period",
        ),
        ([f"{2011 + s // 3}-{1 + s % 3}" for s in STEPS], "taken for quarters"),
        (WEEKS.strftime("%G%V").astype(int), "ISO weeks"),
        (MONTHS.strftime("%y%m").astype(int), "a jump of 90"),
        ([f"FY{(95 + s) % 100:02}" for s in STEPS], "a jump of 91"),
        (pd.Categorical(QUARTERS.strftime("Q%q %Y"), ordered=True), "not in the calendar's"),
    ],
)
def test_a_guess_warns(labels, guess):
    with pytest.warns(UserWarning, match=f"`time` is a guess: .*{guess}"):
        fit_labels(labels)


def test_months_that_pass_new_year():
    def winter(time):
        return fay_herriot(
            Y,
            np.ones(96),
            np.ones(96) / 20,
            domain=2 * DOMAIN + CODE // 4,
            time=time,
            ar1="shared",
        )

    with pytest.warns(
        UserWarning, match="where to start. The order used is Nov, Dec, Jan, Feb"
    ):
        found = winter(np.array(["Nov", "Dec", "Jan", "Feb"])[CODE % 4])
    assert_allclose(found.theta, winter(CODE % 4).theta, rtol=1e-12)


@pytest.mark.parametrize("names", [["Q1", "Q2", "Q3", "Q4"], ["Feb", "Mar", "Apr", "May"]])
def test_shuffled_rows_do_not_move_the_start_of_the_year(rng, names):
    domain, code = np.divmod(np.arange(96), 4)
    for rows in rng.permuted(np.tile(np.arange(96), (20, 1)), axis=1):
        time = np.array(names)[code[rows]]
        found = fay_herriot(
            Y[rows], np.ones(96), np.ones(96) / 20, domain=domain[rows], time=time, ar1="shared"
        )
        assert f"Periods: {', '.join(names)}." in repr(found)


def test_two_spellings_of_a_period_in_one_domain_are_a_repeat():
    with pytest.raises(ValueError, match="is repeated"):
        fit_labels(["Jan", "january", "Mar", "Apr", "May", "Jun", "Jul", "Aug"])
