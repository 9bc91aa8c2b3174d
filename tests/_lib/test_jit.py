"""The cache never runs stale code, and nothing in it or in Numba breaks an import."""

import math
import os
import py_compile
import shutil
import textwrap
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import scipy_ext
from scipy_ext._lib import intrinsics
from scipy_ext._lib.interpreted import interpreted_kernel
from scipy_ext._lib.jit import kernel

from ..processes import finish, run, start

TIMESTAMP = py_compile.PycInvalidationMode.TIMESTAMP
FORMULA = """
from scipy_ext._lib.constants import FACTOR
from scipy_ext._lib.jit import inline, kernel

@inline
def offset():
    return 0

@kernel
def scaled(x):
    return FACTOR * x + offset()
"""
CALL = "print(scaled(2.0), len(scaled.stats.cache_hits))"


class Copy:
    """A copy of the package's foundations, with one kernel whose sources can be edited."""

    def __init__(self, root):
        self.root, self.lib = root, root / "scipy_ext" / "_lib"
        source = Path(scipy_ext.__file__).parent / "_lib"
        shutil.copytree(source, self.lib, ignore=shutil.ignore_patterns("__pycache__"))
        (self.lib.parent / "__init__.py").touch()
        (self.lib / "constants.py").write_text("FACTOR = 2\n")
        (self.lib / "formula.py").write_text(FORMULA)

    def start(self, before="", after=CALL, **environment):
        program = f"{before}\nfrom scipy_ext._lib.formula import scaled\n{after}"
        places = {"PYTHONPATH": str(self.root), "NUMBA_CACHE_DIR": str(self.root / "cache")}
        return start("-P", "-c", program, **places | environment)

    def run(self, *args, **environment):
        return finish(self.start(*args, **environment))

    def edit(self, name, old, new):
        """Leaving the file's size and time as they were."""
        status = (path := self.lib / name).stat()
        path.write_text(path.read_text().replace(old, new))
        os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))

    def entries(self):
        return [path for path in (self.root / "cache").rglob("*") if path.is_file()]


@pytest.fixture
def copy(tmp_path):
    return Copy(tmp_path)


@pytest.mark.skipif(os.name != "posix", reason="needs resource limits")
def test_the_stamp_is_the_content_even_after_a_failed_write(copy):
    assert copy.run() == ["4.0", "0"]
    for path in [*copy.lib.iterdir(), *copy.entries()]:
        os.utime(path, (10**9, 10**9))
    assert copy.run() == ["4.0", "1"]
    copy.edit("formula.py", "return 0", "return 1")
    full_disk = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000))"
    assert copy.run(full_disk) == ["5.0", "0"]
    assert copy.run() == ["5.0", "0"]
    assert len(copy.entries()) == 1


def test_an_edit_of_a_constant_recompiles(copy):
    assert copy.run() == ["4.0", "0"]
    copy.edit("constants.py", "2", "3")
    assert copy.run() == ["6.0", "0"]


def test_an_edit_under_a_running_process_is_not_cached_as_the_old_code(copy):
    edit = f"with open({str(copy.lib / 'constants.py')!r}, 'w') as f: f.write('FACTOR = 30')"
    assert copy.run(after=f"{edit}\n{CALL}") == ["4.0", "0"]
    assert not copy.entries()


def test_stale_bytecode_is_not_cached_as_the_new_code(copy):
    py_compile.compile(copy.lib / "constants.py", invalidation_mode=TIMESTAMP)
    copy.edit("constants.py", "2", "3")
    assert copy.run() == ["4.0", "0"]  # Python itself runs the old code
    assert not copy.entries()


def test_a_damaged_entry_is_a_miss(copy):
    program = """
        import pathlib, os
        from scipy_ext._lib.jit import kernel
        scaled(2.0)
        (entry,) = pathlib.Path(os.environ["NUMBA_CACHE_DIR"]).rglob("*.nbc")
        whole = entry.read_bytes()
        flipped = whole[:999] + bytes([whole[999] ^ 1]) + whole[1000:]
        for content in (b"", whole[:2000], flipped, None):
            if content is not None:
                entry.write_bytes(content)
            again = kernel(scaled.py_func)
            print(again(2.0), len(again.stats.cache_hits))
    """
    assert copy.run(after=textwrap.dedent(program)) == ["4.0", "0"] * 3 + ["4.0", "1"]


def test_processes_compile_at_once(copy):
    calls = ["scaled(2.0), scaled(3)", "scaled(3), scaled(1j)"]
    processes = [copy.start(after=f"print({call})") for call in calls]
    assert list(map(finish, processes)) == [["4.0", "6"], ["6", "2j"]]
    every = "print(scaled(3), scaled(1j), scaled(2.0), len(scaled.stats.cache_hits))"
    assert copy.run(after=every) == ["6", "2j", "4.0", "3"]


def test_a_read_only_copy_of_the_cache_is_read(copy):
    copy.run()
    shutil.copytree(copy.root / "cache", copy.root / "image")
    # Permissions do not stop the superuser, so Numba's probe for writing is made to fail.
    refuse = "import os, tempfile; tempfile.TemporaryFile = lambda **_: open(os.curdir, 'w')"
    assert copy.run(refuse, NUMBA_CACHE_DIR=str(copy.root / "image")) == ["4.0", "1"]


def test_kernels_compile_when_no_cache_can_be_written(copy):
    # A file in a directory's place stops even the superuser.
    (blocked := copy.lib / "__pycache__").touch()
    places = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(blocked))
    assert copy.run(**places) == ["4.0", "0"]


@pytest.mark.parametrize(
    "names",
    [
        "codegen.JITCodeLibrary caching.FunctionCache",
        "compiler.Compiler cpu.CPUTargetOptions serialize.dumps",
    ],
)
def test_a_renamed_internal_costs_only_speed(copy, names):
    # Numba's own modules would know the new name, so only ours are denied the old one.
    before = f"""
        import importlib, sys, types

        class Renamed(types.ModuleType):
            def __getattribute__(self, name):
                module = super().__getattribute__("__name__").removeprefix("numba.core.")
                is_ours = sys._getframe(1).f_globals["__name__"].startswith("scipy_ext")
                if is_ours and module + "." + name in {names.split()}:
                    raise AttributeError(name)
                return super().__getattribute__(name)

        for name in {names.split()}:
            importlib.import_module("numba.core." + name.split(".")[0]).__class__ = Renamed
    """
    assert copy.run(textwrap.dedent(before)) == ["4.0", "0"]
    assert not copy.entries()


def test_importing_compiles_nothing_and_patches_nothing():
    program = """
        import pkgutil, importlib, scipy.stats
        from numba.core import event
        before = dict(vars(scipy.stats))
        with event.install_recorder("numba:compile") as recorder:
            import scipy_ext
            for module in pkgutil.iter_modules(scipy_ext.__path__):
                importlib.import_module(f"scipy_ext.{module.name}")
        print(len(recorder.buffer))
        print(all(getattr(scipy.stats, k) is v for k, v in before.items()))
    """
    assert run("-c", textwrap.dedent(program)) == ["0", "True"]


ANSWERS = """
import numpy as np
from scipy_ext import barter, optimize, spatial, special, stats, survey

x = np.cos(np.arange(36.0) ** 2).reshape(12, 3)
market = barter.Economy([[3, 0], [0, 2]], [1, 1], [[1, 2], [4, 1]])
answers = np.hstack([
    special.fermi_dirac([0.5, 1.5], [-2, np.nan]),
    special.digamma_inv([-np.inf, 1, 800]),
    stats.discrete_weibull.sf([0, 5], 0.8, 1.2),
    spatial.spatial_median(x),
    optimize.pareto_mask(x),
    survey.fay_herriot(x[:, 0], x[:, 1], np.full(12, 0.1)).mse,
    barter.trade(market).allocation.ravel(),
])
"""


def test_calls_give_the_same_answers_without_the_compiler():
    exec(ANSWERS, compiled := {})
    found = run("-c", f"{ANSWERS}print(*answers)", NUMBA_DISABLE_JIT="1")
    assert_allclose(np.array(found, float), compiled["answers"], rtol=1e-10)


def at_the_edges(x):
    zero = 0.0 * x
    return x / zero, math.log(zero), math.sqrt(-x), math.exp(999 * x), (-x) ** 0.5, x**9999.0


def test_python_kernels_do_not_raise_where_compiled_ones_do_not():
    assert_array_equal(interpreted_kernel(at_the_edges)(2.0), kernel(at_the_edges)(2.0))


@kernel
def fused(a, b, c):
    return intrinsics.fma(a, b, c)


@given(st.floats(), st.floats(), st.floats())
def test_the_python_fma_is_the_machines(a, b, c):
    assert_array_equal(intrinsics._exact_fma(a, b, c), fused(a, b, c))
    assert_array_equal(intrinsics._exact_fma(a, b, -a * b), fused(a, b, -a * b))
