"""A digest of the source text that a kernel is compiled from."""

import contextlib
import functools
import hashlib
import os
import re
import sys
from collections.abc import Iterable, Iterator
from importlib.machinery import SourceFileLoader
from pathlib import Path
from typing import NamedTuple

_PACKAGE = __name__.partition(".")[0]
# Parsing every file would take longer than loading the kernel.
_IMPORT = re.compile(r"^ *(?:from ([\w.]+) +)?import +(\([^)]*\)|.*)", re.MULTILINE)


class _Source(NamedTuple):
    path: str
    state: tuple[int, ...]


def _source(path: str) -> _Source:
    status = os.stat(path)
    return _Source(path, (status.st_size, status.st_mtime_ns, status.st_ctime_ns))


def _package_sources() -> Iterator[tuple[str, _Source]]:
    root = str(Path(__file__).parents[1])
    for folder, folders, files in os.walk(root):
        folders[:] = [name for name in folders if name != "__pycache__"]
        package = _PACKAGE + folder.removeprefix(root).replace(os.sep, ".")
        for file in files:
            if file.endswith(".py"):
                name = f"{package}.{file.removesuffix('.py')}".removesuffix(".__init__")
                with contextlib.suppress(OSError):
                    yield name, _source(os.path.join(folder, file))


# A file that changes after this may no longer hold the code that this process runs.
_AT_IMPORT = dict(_package_sources())


def watch(modules: Iterable[str]) -> None:
    """Note the files of modules that lie outside the package."""
    for name in modules:
        if name not in _AT_IMPORT:
            with contextlib.suppress(OSError, KeyError, AttributeError):
                _AT_IMPORT[name] = _source(str(sys.modules[name].__file__))


def source_digest(modules: Iterable[str], *, as_run: bool = False) -> bytes | None:
    """Of `modules` and all that they import from the package, for constants too.

    None if a file is missing, or has changed since the import. With `as_run`, also if Python
    ran a stale ``.pyc`` in its place, as after an edit that keeps a file's size and time.
    """
    digests, pending = {}, set(modules)
    try:
        while pending:
            source = _AT_IMPORT[name := pending.pop()]
            digests[name], imported = _read(name)
            if _source(source.path) != source or (as_run and _has_stale_bytecode(name)):
                return None
            pending |= imported - digests.keys()
    except (KeyError, OSError):
        return None
    return hashlib.sha256(repr(sorted(digests.items())).encode()).digest()


@functools.cache
def _has_stale_bytecode(name: str) -> bool:
    loader = SourceFileLoader(name, path := _AT_IMPORT[name].path)
    return loader.get_code(name) != loader.source_to_code(loader.get_data(path), path)


@functools.cache
def _read(name: str) -> tuple[bytes, frozenset[str]]:
    """A module's digest, and the modules of the package that it imports."""
    path = Path(_AT_IMPORT[name].path)
    content, imported = path.read_bytes(), set()
    for origin, names in _IMPORT.findall(content.decode(errors="replace")):
        if origin.startswith("."):
            depth = len(origin) - len(origin.lstrip(".")) - (path.name == "__init__.py")
            origin = f"{name.rsplit('.', depth)[0]}.{origin.lstrip('.')}".rstrip(".")
        imported.add(origin)
        imported |= {f"{origin}.{item}".lstrip(".") for item in re.findall(r"[\w.]+", names)}
    ours = (item for item in imported if item in _AT_IMPORT and item.startswith(_PACKAGE))
    return hashlib.sha256(content).digest(), frozenset(ours)
