"""Record a release's signatures and pickles: ``python -m tests.api.record``.

Run it once for each release, under the oldest supported SciPy. The records of earlier
releases are promises to their users, and are never rewritten.
"""

import gzip
import inspect
import pickle
import warnings
from pathlib import Path

import scipy.stats

import scipy_ext

from .calls import CALLS, public_objects
from .contents import contents, public_names

RELEASES = Path(__file__).parent / "releases"


def _signature(function):
    try:
        signature = inspect.signature(function)
    except ValueError:  # a built-in class's
        return ""
    bare = [p.replace(annotation=p.empty) for p in signature.parameters.values()]
    return str(signature.replace(parameters=bare, return_annotation=signature.empty))


def _members(name, value):
    is_distribution = isinstance(value, scipy.stats.rv_continuous | scipy.stats.rv_discrete)
    if is_distribution:
        yield name, f"({value.shapes})"
    for attribute in public_names(value):
        member = getattr(value, attribute)
        yield f"{name}.{attribute}", _signature(member) if inspect.isroutine(member) else ""


def signatures():
    """Each public name's parameters; then those of what each call returns, after "->"."""
    found = {}
    for name, value in public_objects():
        found[name] = _signature(value) if callable(value) else ""
        if not (inspect.isroutine(value) or inspect.isclass(value)):
            found |= _members(name, value)
    for name, result in results().items():
        found |= _members(f"{name}->", result)
    return found


def results():
    with warnings.catch_warnings(action="ignore", category=scipy_ext.stats.FitWarning):
        return {call.name: call() for call in CALLS}


if __name__ == "__main__":
    (folder := RELEASES / scipy_ext.__version__).mkdir(parents=True)
    lines = (f"{name} {text}".strip() for name, text in sorted(signatures().items()))
    (folder / "signatures.txt").write_text("\n".join(lines) + "\n")
    stored = {name: (pickle.dumps(r, 5), contents(r)) for name, r in results().items()}
    (folder / "pickles.gz").write_bytes(gzip.compress(pickle.dumps(stored, 5), mtime=0))
