"""How kernels are compiled, and how long that has taken."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from fobos.kernels.cache import LazyCache

Function = TypeVar("Function", bound=Callable[..., Any])

# NaN marks a dead trial, so the flags that assume there is none stay off.
_FAST = {"contract", "arcp", "nsz"}
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}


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
    compiled._cache = LazyCache(function)
    compiled.compile = partial(_with_room, compiled.compile)
    return cast(Function, compiled)


def _with_room(work: Callable[[Any], Any], argument: Any) -> Any:
    return work(argument)


# Python keeps its frames in blocks of 16 kB, and maps and unmaps one whenever a call crosses an edge. The compiler
# recurses deeply, and loses a tenth of its time so. A frame of just over 512 kB gets a block of twice that.
_with_room.__code__ = _with_room.__code__.replace(co_stacksize=2**16)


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
