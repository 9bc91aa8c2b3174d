"""``python -m scipy_ext script.py args`` runs a script with SciPy patched."""

import argparse
import runpy
import sys
from pathlib import Path

from scipy_ext._setup import patch_scipy


def main() -> None:
    parser = argparse.ArgumentParser(
        "python -m scipy_ext", description="Run with SciPy's fits patched."
    )
    parser.add_argument(
        "-m", dest="is_module", action="store_true", help="run a module, as python -m does"
    )
    parser.add_argument("script")
    parser.add_argument("args", nargs=argparse.REMAINDER)
    given = parser.parse_args()
    if not (given.is_module or Path(given.script).exists()):
        parser.error(f"there is no file {given.script!r}")
    sys.argv = sys.argv[1 + given.is_module :]
    patch_scipy()
    if given.is_module:
        runpy.run_module(given.script, run_name="__main__", alter_sys=True)
    else:
        sys.path[0] = str(Path(given.script).resolve().parent)
        runpy.run_path(given.script, run_name="__main__")


if __name__ == "__main__":
    main()
