"""The on-disk cache of kernels. It is never stale, and whatever goes wrong in it is a miss.

Numba chooses the directory and serialises the code. Its own files, an index and numbered
entries, can disagree after a failed or a concurrent write, and know only the kernel's own
source file. Here an entry is one file, which vouches for itself.
"""

import contextlib
import functools
import hashlib
import inspect
import os
import pickle
import re
import sys
from collections.abc import Callable
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import llvmlite
import numba
import numpy as np
import scipy

from scipy_ext._lib.numba_compat import internal
from scipy_ext._lib.sources import source_digest, watch

_SEAL_SIZE = hashlib.sha256().digest_size
_VERSIONS = sys.version, *(library.__version__ for library in (llvmlite, numba, np, scipy))
_SETTINGS = ("BOUNDSCHECK", "OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "DEBUGINFO_DEFAULT")


def attach_cache(dispatcher: Any, function: Callable[..., Any], modules: set[str]) -> None:
    """Cache a kernel that is compiled from `modules` and from what they import."""
    if (no_cache := getattr(dispatcher, "_cache", None)) is not None:
        watch(modules)
        dispatcher._cache = _KernelCache(no_cache, function, modules)


class _KernelCache:
    """What a dispatcher asks of its cache. The disk is not touched before the first call."""

    def __init__(self, no_cache: Any, function: Callable[..., Any], modules: set[str]) -> None:
        self._no_cache, self._function, self._modules = no_cache, function, modules

    def __getattr__(self, name: str) -> Any:
        return getattr(self._no_cache, name)

    def load_overload(self, *args: Any, **kwds: Any) -> Any:
        with contextlib.suppress(Exception):
            return self._numba_cache.load_overload(*args, **kwds)
        return None

    def save_overload(self, *args: Any, **kwds: Any) -> None:
        with contextlib.suppress(Exception):
            self._numba_cache.save_overload(*args, **kwds)

    @functools.cached_property
    def _numba_cache(self) -> Any:
        # This raises if Numba's internals have changed.
        base, locators = internal("caching", "FunctionCache"), _locators(self._function)

        class Located(base._impl_class):  # type: ignore[name-defined]
            _locator_classes = (SimpleNamespace(from_function=lambda *_: locators[-1]),)

        cache = type("Cache", (base,), {"_impl_class": Located})(self._function)
        del cache._cache_file
        folders = [Path(locator.get_cache_path()) for locator in locators]
        cache._cache_file = _Entries(folders, self._function, self._modules)
        return cache


def _locators(function: Callable[..., Any]) -> list[Any]:
    """Numba's places in its order, up to one that can be written. It would skip the others."""
    kinds = internal("caching", "CompileResultCacheImpl")._locator_classes
    source, found = inspect.getfile(function), []
    for kind in kinds[not getattr(numba.config, "CACHE_DIR", "") : 3]:
        found.append(kind(function, source))
        if kind.from_function(function, source):
            break
    return found


class _Entries:
    """A kernel's files. Each starts with a seal: a digest of the sources and of the rest."""

    def __init__(
        self, folders: list[Path], function: Callable[..., Any], modules: set[str]
    ) -> None:
        self._folders, self._modules = folders, modules
        self._name = f"{function.__module__.rpartition('.')[2]}.{function.__qualname__}"
        self._line = function.__code__.co_firstlineno

    def load(self, key: Any) -> Any:
        for folder in self._folders:
            with contextlib.suppress(OSError):
                content = (folder / self._file_name(key)).read_bytes()
                seal, payload = content[:_SEAL_SIZE], content[_SEAL_SIZE:]
                if seal == self._seal(payload) and (entry := pickle.loads(payload))[0] == key:
                    return entry[1]
        return None

    def save(self, key: Any, data: Any) -> None:
        payload = internal("serialize", "dumps")((key, data))
        if (seal := self._seal(payload, as_run=True)) is None:
            return
        path = self._folders[-1] / self._file_name(key)
        draft = path.with_suffix(f".{os.urandom(8).hex()}.tmp")
        try:
            draft.write_bytes(seal + payload)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)

    def _seal(self, payload: bytes, *, as_run: bool = False) -> bytes | None:
        sources = source_digest(self._modules, as_run=as_run)
        return None if sources is None else hashlib.sha256(sources + payload).digest()

    def _file_name(self, key: Any) -> str:
        settings = [getattr(numba.config, name, None) for name in _SETTINGS]
        identity = repr((self._name, self._line, key, _VERSIONS, settings))
        readable = re.sub(r"[^\w.]", "", self._name)[:60]
        digest = hashlib.sha256(identity.encode()).hexdigest()[:20]
        return f"{readable}-{digest}.nbc"
