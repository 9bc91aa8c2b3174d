"""The ``workers`` and ``progress`` arguments of batch calls."""

import numbers
import os
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from scipy_ext._lib.types import Workers

Task = TypeVar("Task")
Answer = TypeVar("Answer")


def map_tasks(
    function: Callable[[Task], Answer],
    tasks: Sequence[Task],
    workers: Workers = 1,
    progress: bool = False,
    sizes: Sequence[int] | None = None,
) -> list[Answer]:
    """``[function(task) for task in tasks]``, shared among `workers`.

    `workers` is a number of threads (-1 for one a core) or a map-like callable, for which
    `function` and the tasks must pickle. Tasks that draw random numbers carry their own seeds.
    The bar counts a task as its entry of `sizes`.
    """
    sizes = sizes or [1] * len(tasks)
    if callable(workers):
        return _collect(workers(function, tasks), sizes, progress)
    if not isinstance(workers, numbers.Integral) or not (workers == -1 or int(workers) > 0):
        raise ValueError(
            f"`workers` must be a positive integer, -1 or a map-like callable, not {workers!r}."
        )
    if workers == 1:
        return _collect(map(function, tasks), sizes, progress)
    pool = ThreadPoolExecutor(os.cpu_count() if workers == -1 else int(workers))
    try:
        return _collect(pool.map(function, tasks), sizes, progress)
    finally:
        pool.shutdown(cancel_futures=True)


def with_progress(items: Iterable[Task], total: int | None, progress: bool) -> Iterable[Task]:
    """Show a bar while `items` are consumed, if asked to and tqdm is installed."""
    if not progress:
        return items
    try:
        from tqdm.auto import tqdm
    except ModuleNotFoundError:
        return items
    return tqdm(items, total=total)


def _collect(answers: Iterable[Any], sizes: Sequence[int], progress: bool) -> list[Any]:
    # A Dask client's `map` gives futures.
    ready = (a.result() if hasattr(a, "add_done_callback") else a for a in answers)
    if not progress:
        return list(ready)
    steps = ((a, i) for a, size in zip(ready, sizes, strict=True) for i in range(size))
    return [answer for answer, i in with_progress(steps, sum(sizes), progress) if not i]
