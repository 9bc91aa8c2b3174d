"""Silence the warnings that SciPy's distributions give at the trial points of a search."""

import contextlib
import threading
import warnings
from collections.abc import Iterator

_lock = threading.Lock()
_filters = contextlib.ExitStack()
_users = 0


@contextlib.contextmanager
def quietly() -> Iterator[None]:
    """Like ``warnings.catch_warnings``, which overlapping threads would leave unrestored."""
    global _users
    with _lock:
        if not _users:
            _filters.enter_context(warnings.catch_warnings())
            warnings.simplefilter("ignore", RuntimeWarning)
            warnings.filterwarnings("ignore", module=r"scipy\.")
        _users += 1
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            if not _users:
                _filters.close()
