"""No public argument, return value or field is a bare `Any`, and results are exported."""

import inspect
import re
import subprocess
import sys
import typing
from collections.abc import Iterable
from types import UnionType

import pytest
from matplotlib.axes import Axes
from pandas import DataFrame, Index, Series

import scipy_ext
from scipy_ext._lib import types
from scipy_ext._lib.results import Result

from .calls import CALLS, public_objects

ALLOWED = {
    "mle(options)": "each multivariate family has options of its own",
    "mle(return)": "for SciPy's multivariate families, whose results are in a higher layer",
    "Frozen.__getattr__(return)": "SciPy's methods, and those that only some families have",
    "FrozenDistribution.__getattr__(return)": "the methods that depend on the family",
    "_Sum.expect(rest)": "SciPy's arguments, which differ if the family is discrete",
    "_Sum.expect(kwds)": "likewise",
    "Elliptical.rvs(return)": "an array, or a scalar for one draw in one dimension",
    "FrozenElliptical.rvs(return)": "likewise",
}
# For annotations that are quoted, here or in an alias from another module.
NAMES = vars(types) | {
    kind.__name__: kind for kind in (Axes, DataFrame, Index, Iterable, Series)
}
SPECIAL_METHODS = ("__call__", "__getattr__", "__getitem__", "__iter__")
CALLED = {call.name.partition(".")[2] for call in CALLS}
PUBLIC = [item for _, item in public_objects()] + [
    getattr(scipy_ext, name) for name in scipy_ext.__all__
]


def is_ours(item):
    return getattr(item, "__module__", "").startswith("scipy_ext")


def is_bare(hint):
    is_union = typing.get_origin(hint) in (typing.Union, UnionType)
    return hint is typing.Any or (is_union and typing.Any in typing.get_args(hint))


def function_hints(name, function):
    for variant in typing.get_overloads(function) or [function]:
        hints = typing.get_type_hints(variant, localns=NAMES)
        for argument in [*inspect.signature(variant).parameters, "return"]:
            if argument not in ("self", "cls"):
                yield f"{name}({argument})", hints.get(argument, typing.Any)


def scope_of(kind):
    """The names around a class's definition, which its `__module__` may no longer tell."""
    modules = [vars(m) for name, m in sys.modules.items() if name.startswith("scipy_ext")]
    return {
        k: v for scope in modules if scope.get(kind.__name__) is kind for k, v in scope.items()
    }


def class_hints(kind):
    """Of each public member, from the class that last declares it."""
    special, seen = SPECIAL_METHODS + ("__init__",) * (kind.__name__ in CALLED), set()
    for base in filter(is_ours, kind.__mro__):
        fields = inspect.get_annotations(base)
        for name in {*fields, *vars(base)} - seen:
            seen.add(name)
            if name.startswith("_") and name not in special:
                continue
            label, member = f"{base.__name__}.{name}", vars(base).get(name)
            for wrapped in ("fget", "func", "__func__"):
                member = getattr(member, wrapped, member)
            if name in fields:
                hint = getattr(fields[name], "__forward_arg__", fields[name])
                scope = scope_of(base)
                yield label, eval(hint, NAMES | scope) if isinstance(hint, str) else hint
            elif inspect.isfunction(member) and is_ours(member):
                yield from function_hints(label, member)


def classes_in(hint):
    if isinstance(kind := typing.get_origin(hint) or hint, type) and is_ours(kind):
        yield kind
    for part in typing.get_args(hint):
        yield from classes_in(part)


@pytest.fixture(scope="module")
def reached():
    """The public hints, and the classes that a user meets by following what calls return."""
    pending = [i if inspect.isroutine(i) or inspect.isclass(i) else type(i) for i in PUBLIC]
    seen, hints = set(), []
    while pending:
        if (item := pending.pop()) in seen:
            continue
        seen.add(item)
        is_class = inspect.isclass(item)
        for label, hint in (
            class_hints(item) if is_class else function_hints(item.__name__, item)
        ):
            hints.append((label, hint))
            if "(" not in label or label.endswith("(return)"):
                pending += classes_in(hint)
    return hints, list(filter(inspect.isclass, seen))


def test_nothing_public_is_a_bare_any(reached):
    bare = {label for label, hint in reached[0] if is_bare(hint)}
    assert bare == set(ALLOWED), " ".join(sorted(bare ^ set(ALLOWED)))


def test_every_result_is_exported(reached):
    results = [kind for kind in reached[1] if issubclass(kind, Result | tuple)]
    # The classes of parameters are made for each family; these two only describe them.
    hidden = {kind.__name__ for kind in results if kind not in PUBLIC}
    assert hidden == {"FitParams", "FermiDiracParams"}


def test_annotations_import_no_optional_package():
    packages = sorted({name.partition(".")[0] for name, _ in public_objects()})
    script = f"import sys; from scipy_ext import {', '.join(packages)}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "scipy_ext.stats" in loaded
    assert not {"pandas", "matplotlib"} & set(loaded)


def routines(classes):
    yield from filter(inspect.isroutine, PUBLIC)
    for kind in classes:
        special = SPECIAL_METHODS + ("__init__",) * (kind.__name__ in CALLED)
        for base in filter(is_ours, kind.__mro__):
            for name, member in vars(base).items():
                if name in special or not name.startswith("_"):
                    yield from filter(inspect.isfunction, [getattr(member, "__func__", member)])


def test_signatures_show_the_names_of_aliases(reached):
    """``from __future__ import annotations`` keeps `help` from spelling them out."""
    expanded = {
        function.__globals__["__name__"]
        for function in filter(is_ours, routines(reached[1]))
        if re.search(r"numpy\.(_typing|dtype|random)", str(inspect.signature(function)))
    }
    assert sorted(expanded) == []
