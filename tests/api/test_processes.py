"""The library works after a fork and from many threads, and its caches stay small."""

import multiprocessing
import os
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from scipy_ext import datasets, special, stats

from .calls import CALLS
from .contents import contents

LEVELS = np.linspace(0.01, 0.99, 500)


def work(shape):
    return [
        *stats.fermi_dirac.ppf(LEVELS, shape),
        *special.fermi_dirac(shape, 60 * LEVELS),
        *stats.mle(stats.discrete_weibull, datasets.greek_fires()).stderr,
    ]


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings(
    "ignore:.*fork.*:DeprecationWarning", "ignore:.*fork.*:RuntimeWarning"
)
def test_after_a_fork():
    work(0.25)  # so that the child inherits compiled code and half-filled tables
    with multiprocessing.get_context("fork").Pool(2) as pool:
        answers = pool.map_async(work, [0.25, 0.375]).get(timeout=120)
    assert_array_equal(answers, [work(0.25), work(0.375)])


def test_threads_share_and_evict_tables():
    shapes = [0.5 + i // 4 / 1000 for i in range(320)]  # more than the caches hold
    with ThreadPoolExecutor(8) as pool:
        answers = list(pool.map(work, shapes))
    assert_array_equal(answers[::13], [work(shape) for shape in shapes[::13]])


@pytest.mark.filterwarnings("ignore::scipy_ext.stats.FitWarning")
def test_every_call_gives_the_same_answer_among_threads():
    with ThreadPoolExecutor(8) as pool:
        answers = list(pool.map(lambda call: call(), CALLS))
    for call, answer in zip(CALLS, answers, strict=True):
        expected = contents(call())
        for path, values in contents(answer).items():
            assert_allclose(values, expected[path], rtol=1e-14, err_msg=call.name + path)


@pytest.mark.parametrize(
    "function",
    [
        lambda shape: special.fermi_dirac(shape, -3.0),
        lambda shape: stats.fermi_dirac.cdf(0.3, shape),
        lambda shape: stats.discrete_weibull.cdf(3, 0.9, shape),
    ],
)
def test_distinct_shapes_do_not_fill_memory(function):
    shapes = np.linspace(1, 2, 20_000)
    function(shapes[:2]), function(1.0)
    tracemalloc.start()
    try:
        function(shapes)
        assert tracemalloc.get_traced_memory()[1] < 40 * shapes.nbytes
        sizes = []
        for part in (shapes[:300], shapes[300:1500]):
            for shape in part:
                function(shape)
            sizes.append(tracemalloc.get_traced_memory()[0])
    finally:
        tracemalloc.stop()
    assert sizes[1] < sizes[0] + 100_000
