"""Decorators that compile hot loops with numba."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from lomworkbench.errors import CancelledError
from lomworkbench.progress import Progress

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile with numba on first use, and keep the result on disk.

    numba's cache watches only the kernel's own file, so a kernel calls no kernel from another module.
    Where the add-on's folder is read-only, numba keeps it in the user's own cache folder.
    """
    try:
        return cast(Function, numba.njit(cache=True, nogil=True)(function))
    except RuntimeError:  # There is no folder at all in which the cache can be written.
        return cast(Function, numba.njit(nogil=True)(function))


def inlined(function: Function) -> Function:
    """Compile a small function into each kernel that calls it.

    A real call that passes arrays would cost more than the work that the function does.
    """
    return cast(Function, numba.njit(inline="always")(function))


class _Announcer(event.Listener):
    """Reports progress whenever numba starts to compile."""

    def __init__(self, progress: Progress) -> None:
        self._progress = progress

    def on_start(self, event: Any) -> None:
        # The compiler must not be interrupted. If the user has cancelled, the next report of progress stops the work.
        with suppress(CancelledError):
            self._progress("Compiling, on first use only", 0.0)

    def on_end(self, event: Any) -> None:
        pass


@contextmanager
def announce_compiling(progress: Progress) -> Iterator[None]:
    """Tell the user when kernels are being compiled, since that makes the first run slow."""
    with event.install_listener("numba:compile", _Announcer(progress)):
        yield
