"""SciPy's own fitting tests under the patch: ``python tests/benchmarks/scipys_tests.py``."""

import sys
import tempfile

import pytest

import scipy_ext

MODULES = ("test_distributions", "test_continuous_fit_censored", "test_fit")

if __name__ == "__main__":
    with scipy_ext.patch_scipy(), tempfile.NamedTemporaryFile(suffix=".ini") as settings:
        options = [
            "-q",
            "--tb=line",
            "-c",
            settings.name,
            "-p",
            "no:cacheprovider",
            "--disable-warnings",
        ]
        options += ["-k", "fit or Fit", "-m", "not slow and not xslow", *sys.argv[1:]]
        sys.exit(
            pytest.main([*options, "--pyargs", *(f"scipy.stats.tests.{m}" for m in MODULES)])
        )
