"""Compiled kernels on disk, and the quick way to load them."""

import hashlib
import pickle
import secrets
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

import numba
from llvmlite.binding import address_of_symbol
from numba.core import caching, serialize

# numba notices changes to a kernel's own file only. Kernels inline code from their neighbours, so each cache
# entry is sealed with a digest of them all.
_DIGEST = hashlib.sha256(b"".join(map(Path.read_bytes, sorted(Path(__file__).parent.rglob("*.py"))))).hexdigest()

# What another version of numba raises, if it lacks a private part that the quick way uses.
_OTHER_NUMBA = (AttributeError, ImportError, TypeError)


class LazyCache:
    """Opened when its kernel is first called. Opening writes a file to test the folder, and a fit calls few kernels."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    @cached_property
    def _opened(self) -> Any:
        try:
            return _Cache(self._function)
        except RuntimeError:  # neither the package's folder nor the user's cache can be written
            return caching.NullCache()

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._opened, name)


class _Entry(caching.CompileResultCacheImpl):  # type: ignore[misc]
    """A kernel's code, with the names that it takes from outside. Code that lacks one would end the process."""

    def reduce(self, compiled: Any) -> Any:
        return _outside_names(compiled), _without_idle_environments(super().reduce(compiled), compiled)

    def rebuild(self, context: Any, entry: Any) -> Any:
        names, code = entry
        if not _runtime_provides(names, context):
            context.refresh()
        return super().rebuild(context, code)


def _outside_names(compiled: Any) -> list[str] | None:
    with suppress(*_OTHER_NUMBA):
        module = compiled.library._final_module
        declared = (each.name for each in (*module.functions, *module.global_variables) if each.is_declaration)
        return [name for name in declared if not name.startswith("llvm.")]
    return None


def _without_idle_environments(code: Any, compiled: Any) -> Any:
    """Each function that was inlined leaves an environment, and loading that imports its module, such as all of
    numba's array functions. The code never reads one that it names only in its definition.
    """
    with suppress(*_OTHER_NUMBA):
        *rest, environments = code
        text = str(compiled.library._final_module)
        return *rest, tuple(each for each in environments if text.count(each.env_name) != 1)
    return code


def _runtime_provides(names: list[str] | None, context: Any) -> bool:
    with suppress(*_OTHER_NUMBA):
        from numba.core.runtime import rtsys

        rtsys.initialize(context)
        return names is not None and all(map(address_of_symbol, names))
    return False


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    """numba's cache, in which a damaged file or a full disk costs only a compilation."""

    _impl_class = _Entry

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        sources = f"{_DIGEST} {self._impl.locator.get_source_stamp()} {numba.__version__}"
        self._cache_file = _SealedFiles(Path(self.cache_path, self._impl.filename_base), sources)

    def load_overload(self, signature: Any, context: Any) -> Any:
        """numba would first ready its whole compiler, and import scipy.linalg. Finished code needs neither."""
        with suppress(*_OTHER_NUMBA):
            if isinstance(self._impl, _Entry) and (compiled := self._load_overload(signature, context)):
                return compiled
        return super().load_overload(signature, context)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):
            super().save_overload(signature, compiled)


class _SealedFiles:
    """One file for each key, which is a kernel's types and the processor, with a checksum before its code.

    numba numbers its files in a shared index. After a race or a failed write, that can name another key's code.
    """

    def __init__(self, stem: Path, sources: str) -> None:
        self._stem, self._sources = stem, sources

    def load(self, key: Any) -> Any:
        with suppress(OSError):
            seal, _, code = self._path(key).read_bytes().partition(b"\n")
            if seal == self._seal(key, code):
                return pickle.loads(code)
        return None

    def save(self, key: Any, compiled: Any) -> None:
        code, temporary = serialize.dumps(compiled), self._stem.with_name(f"{secrets.token_hex(8)}.tmp")
        try:
            temporary.write_bytes(self._seal(key, code) + b"\n" + code)
            temporary.replace(self._path(key))
        finally:
            temporary.unlink(missing_ok=True)

    def _path(self, key: Any) -> Path:
        return Path(f"{self._stem}.{hashlib.sha256(repr(key).encode()).hexdigest()[:12]}.nbc")

    def _seal(self, key: Any, code: bytes) -> bytes:
        return hashlib.sha256(f"{self._sources} {key!r}".encode() + code).hexdigest().encode()
