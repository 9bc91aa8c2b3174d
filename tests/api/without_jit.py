"""Compare calls with their answers under ``NUMBA_DISABLE_JIT=1``.

``python -m tests.api.without_jit [name ...]`` compares the named calls, or all.
"""

import json
import sys
import warnings
from pathlib import Path

import numpy as np

from scipy_ext import stats

from ..processes import run
from .calls import CALLS
from .contents import contents


def answers(names):
    calls = {call.name: call for call in CALLS}
    with warnings.catch_warnings(action="ignore", category=stats.FitWarning):
        return {
            name + path: values
            for name in names
            for path, values in contents(calls[name]()).items()
        }


def differences_without_jit(names):
    program = (
        f"import json, sys; sys.path.insert(0, {str(Path(__file__).parents[2])!r}); "
        f"from tests.api.without_jit import answers; print(json.dumps(answers({names})))"
    )
    found = json.loads(" ".join(run("-c", program, NUMBA_DISABLE_JIT="1")))
    return [
        path
        for path, values in answers(names).items()
        if not np.allclose(found[path], values, rtol=1e-6, atol=1e-9, equal_nan=True)
    ]


if __name__ == "__main__":
    print("differences:", differences_without_jit(sys.argv[1:] or [c.name for c in CALLS]))
