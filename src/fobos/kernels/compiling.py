"""How kernels are compiled and cached, and how long that has taken."""

import hashlib
import pickle
import secrets
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import caching, event, serialize

Function = TypeVar("Function", bound=Callable[..., Any])

# NaN marks a dead trial, so the flags that assume there is none stay off.
_FAST = {"contract", "arcp", "nsz"}
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}

# numba notices changes to a kernel's own file only. Kernels inline code from their neighbours, so each cache
# entry is sealed with a digest of them all.
_DIGEST = hashlib.sha256(b"".join(map(Path.read_bytes, sorted(Path(__file__).parent.rglob("*.py"))))).hexdigest()


def inlined(function: Function) -> Function:
    """A helper for kernels. It melts into its caller, so that the caller's loop can be vectorised."""
    return cast(Function, numba.njit(forceinline=True, no_cpython_wrapper=True, fastmath=_FAST, **_OPTIONS)(function))


def kernel(function: Function) -> Function:
    """A loop over trials that Python calls. It is compiled on first use, cached, and releases the GIL."""
    return _cached(function, _FAST)


def summing_kernel(function: Function) -> Function:
    """A kernel that may reorder its sums, which lets them be vectorised."""
    return _cached(function, _FAST | {"reassoc"})


def _cached(function: Function, fastmath: set[str]) -> Function:
    compiled = numba.njit(nogil=True, fastmath=fastmath, **_OPTIONS)(function)
    with suppress(RuntimeError):  # neither the package's folder nor the user's cache can be written
        compiled._cache = _Cache(function)
    return cast(Function, compiled)


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    """numba's cache, in which a damaged file or a full disk costs only a compilation."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        sources = f"{_DIGEST} {self._impl.locator.get_source_stamp()} {numba.__version__}"
        self._cache_file = _SealedFiles(Path(self.cache_path, self._impl.filename_base), sources)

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


class _Stopwatch(event.Listener):  # type: ignore[misc]
    """Adds up the time that numba spends compiling and loading, which is not time spent sampling."""

    depth, began, seconds = 0, 0.0, 0.0

    def on_start(self, _: Any) -> None:
        self.depth += 1
        if self.depth == 1:
            self.began = time.perf_counter()

    def on_end(self, _: Any) -> None:
        self.depth -= 1
        if self.depth == 0:
            self.seconds += time.perf_counter() - self.began


class _Herald(event.Listener):  # type: ignore[misc]
    def __init__(self, announce: Callable[[], None]) -> None:
        self.pending = [announce]

    def on_start(self, _: Any) -> None:
        if self.pending:
            self.pending.pop()()

    def on_end(self, _: Any) -> None:
        pass


_STOPWATCH = _Stopwatch()
event.register("numba:compiler_lock", _STOPWATCH)


def working_time() -> float:
    """A clock, in seconds, that stands still while numba compiles or loads."""
    return (_STOPWATCH.began if _STOPWATCH.depth else time.perf_counter()) - _STOPWATCH.seconds


def before_compiling(announce: Callable[[], None]) -> None:
    """Call `announce` once, when the first kernel turns out not to be in the cache."""
    event.register("numba:compile", _Herald(announce))
