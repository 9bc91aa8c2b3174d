"""Time our call against a peer's, in the same run."""

import time
from collections.abc import Callable
from typing import NamedTuple


class Case(NamedTuple):
    """`target` is the least acceptable ratio of the peer's time to ours.

    A peer in another process is wrapped in `SelfTimed`.
    """

    name: str
    ours: Callable
    peer_name: str
    peer: Callable
    target: float | None


class SelfTimed(NamedTuple):
    """A call that returns its own time in seconds."""

    seconds: Callable


def best_times(*calls, budget=0.6):
    """The least time of each call, after a warm-up. They take turns, to share any noise."""
    timers = [c.seconds if isinstance(c, SelfTimed) else _timer(c) for c in calls]
    best, rounds, end = [float("inf")] * len(calls), 0, time.perf_counter() + budget
    while rounds < 3 or time.perf_counter() < end:
        best = [min(least, timer()) for least, timer in zip(best, timers, strict=True)]
        rounds += 1
    return best


def _timer(call):
    def seconds(repeats):
        start = time.perf_counter()
        for _ in range(repeats):
            call()
        return (time.perf_counter() - start) / repeats

    call()
    repeats = max(1, int(0.005 / seconds(1)))
    return lambda: seconds(repeats)


def readable(seconds):
    for unit, size in (("s", 1.0), ("ms", 1e-3)):
        if seconds >= size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds * 1e6:.3g} µs"
