"""The on-disk cache of kernels. It is never stale, and whatever goes wrong in it is a miss.

Numba chooses the directory and serialises the code. Its own files, an index and numbered
entries, can disagree after a failed or a concurrent write, and know only the kernel's own
source file. Here an entry is one file, which vouches for itself.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import re
import sys
from collections.abc import Callable
from pathlib import Path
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
        # This raises if no directory can be written, or Numba's internals have changed.
        cache = internal("caching", "FunctionCache")(self._function)
        del cache._cache_file
        cache._cache_file = _Entries(Path(cache.cache_path), self._function, self._modules)
        return cache


class _Entries:
    """A kernel's files. Each starts with a seal: a digest of the sources and of the rest."""

    def __init__(self, folder: Path, function: Callable[..., Any], modules: set[str]) -> None:
        self._folder, self._modules = folder, modules
        self._name = f"{function.__module__.rpartition('.')[2]}.{function.__qualname__}"
        self._line = function.__code__.co_firstlineno

    def load(self, key: Any) -> Any:
        content = self._path(key).read_bytes()
        seal, payload = content[:_SEAL_SIZE], content[_SEAL_SIZE:]
        if seal != self._seal(payload):
            return None
        stored_key, data = pickle.loads(payload)
        return data if stored_key == key else None

    def save(self, key: Any, data: Any) -> None:
        payload = internal("serialize", "dumps")((key, data))
        if (seal := self._seal(payload, as_run=True)) is None:
            return
        path = self._path(key)
        draft = path.with_suffix(f".{os.urandom(8).hex()}.tmp")
        try:
            draft.write_bytes(seal + payload)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)

    def _seal(self, payload: bytes, *, as_run: bool = False) -> bytes | None:
        sources = source_digest(self._modules, as_run=as_run)
        return None if sources is None else hashlib.sha256(sources + payload).digest()

    def _path(self, key: Any) -> Path:
        settings = [getattr(numba.config, name, None) for name in _SETTINGS]
        identity = repr((self._name, self._line, key, _VERSIONS, settings))
        readable = re.sub(r"[^\w.]", "", self._name)[:60]
        digest = hashlib.sha256(identity.encode()).hexdigest()[:20]
        return self._folder / f"{readable}-{digest}.nbc"
