import os
import subprocess
import sys
import textwrap

PROGRAM = """
from scipy_ext._lib.jit import kernel

@kernel
def double(x):
    return 2 * x

print(double(2.0), len(double.stats.cache_hits))
"""


def run(*arguments, **environment):
    command = [sys.executable, *map(str, arguments)]
    done = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


def test_a_second_process_loads_the_kernel(tmp_path):
    (script := tmp_path / "program.py").write_text(PROGRAM)
    assert run(script) == ["4.0", "0"]
    assert run(script) == ["4.0", "1"]


def test_kernels_compile_when_no_cache_can_be_written(tmp_path):
    (script := tmp_path / "program.py").write_text(PROGRAM)
    # A file in a directory's place stops even the superuser.
    (blocked := tmp_path / "__pycache__").touch()
    places = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(blocked))
    assert run(script, **places) == ["4.0", "0"]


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
