"""Warnings that point at the user's own line, from however deep they are raised."""

import inspect
import warnings

_PACKAGE = __name__.partition(".")[0] + "."


def warn_caller(message: str, category: type[Warning] = UserWarning) -> None:
    frame, level = inspect.currentframe(), 1
    while frame and str(frame.f_globals.get("__name__")).startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
