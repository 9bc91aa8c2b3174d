"""What a user can read from any result, in a form that compares."""

import numbers
from collections.abc import Mapping

import numpy as np
from scipy import stats


def public_names(value):
    """Without what a result inherits from the language or from SciPy."""
    ours = [kind for kind in type(value).__mro__ if kind.__module__.startswith("scipy_ext")]
    names = {name for kind in ours for name in vars(kind)} | set(getattr(value, "_fields", ()))
    if not isinstance(getattr(value, "dist", value), stats.rv_continuous | stats.rv_discrete):
        names |= set(getattr(value, "__dict__", ()))
    return sorted(name for name in names if not name.startswith("_"))


# These repeat the input's labels, and so differ between containers.
_LABELS = {"columns", "labels", "agents", "goods", "beta_names"}


def contents(value, path=""):
    """The numbers in a result, by the path of attributes that leads to each."""
    if isinstance(value, numbers.Number | np.bool_) or hasattr(value, "__array__"):
        if (array := np.asarray(value)).dtype.kind in "fiub":
            return {path: array.astype(float).ravel().tolist()}
        return contents(array.tolist(), path) if array.ndim else {}
    parts = {}
    if isinstance(value, Mapping):
        parts = dict(enumerate(value.values()))
    elif isinstance(value, list | tuple) and not hasattr(value, "_fields"):
        parts = dict(enumerate(value))
    elif hasattr(value, "dist"):  # a frozen distribution
        parts = {"cdf": value.cdf([0.5, 2.0, 30.0])}
    elif hasattr(value, "squared_radius"):
        parts = {"entropy": value.entropy()}
    if type(value).__module__.startswith("scipy_ext") or hasattr(value, "_fields"):
        for name in public_names(value):
            part = getattr(value, name)
            is_label = name in _LABELS and not isinstance(part, np.ndarray)
            if (
                not is_label
                and f".{name}." not in path
                and (hasattr(part, "dist") or not callable(part))
            ):
                parts[name] = part
    return {
        key: entries
        for name, part in parts.items()
        for key, entries in contents(part, f"{path}.{name}").items()
    }
