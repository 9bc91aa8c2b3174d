import importlib
import pkgutil

import pytest
import scipy

import scipy_ext

from ..processes import run

PACKAGES = ["stats", "special", "optimize", "spatial", "linalg", "cluster"]


@pytest.mark.parametrize("name", PACKAGES)
def test_every_public_name_is_scipys_object(name):
    ours, theirs, starred = getattr(scipy_ext, name), getattr(scipy, name), {}
    exec(f"from scipy_ext.{name} import *", starred)
    replaced = {n for n in theirs.__all__ if starred[n] is not getattr(theirs, n)}
    assert replaced == ({"dirichlet"} if name == "stats" else set())
    assert set(theirs.__all__) < set(ours.__all__) <= set(dir(ours))
    assert name in dir(scipy_ext)


@pytest.mark.parametrize("name", PACKAGES)
def test_every_public_submodule_is_scipys_own(name):
    for found in pkgutil.iter_modules(getattr(scipy, name).__path__):
        if not found.name.startswith(("_", "lib", "tests")):
            module = importlib.import_module(f"scipy_ext.{name}.{found.name}")
            assert module is importlib.import_module(f"scipy.{name}.{found.name}")
            assert module.__spec__.name == module.__name__ == f"scipy.{name}.{found.name}"


def test_nothing_loads_early_or_twice():
    program = """
import sys
import scipy_ext.cluster, scipy_ext.optimize
print("scipy.cluster" in sys.modules, "scipy.optimize" in sys.modules)
print("hierarchy" in dir(scipy_ext.cluster))
import scipy_ext.spatial.transform.rotation as nested
from scipy_ext.spatial.distance import cdist
import scipy.spatial
print(nested is scipy.spatial.transform.rotation, cdist is scipy.spatial.distance.cdist)
import scipy_ext.stats.sampling
print(scipy_ext.stats.sampling.__name__)
"""
    assert run("-c", program) == [
        "False",
        "False",
        "True",
        "True",
        "True",
        "scipy.stats.sampling",
    ]


def test_unknown_and_private_names_stay_unknown():
    for name in ("nothing", "_ufuncs", "no.thing"):
        with pytest.raises(AttributeError, match=r"scipy_ext\.special"):
            getattr(scipy_ext.special, name)
        with pytest.raises(ModuleNotFoundError, match=r"scipy_ext\.special"):
            importlib.import_module(f"scipy_ext.special.{name}")
