"""Compiled entry points, whose compilation can be kept off the clock."""

import logging
import os
import stat
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property, update_wrapper
from pathlib import Path
from typing import Any

import numba

_KERNELS: list["Kernel"] = []


class Kernel:
    """A numba function that Python calls, compiled for one signature and cached on disk."""

    def __init__(
        self, function: Callable[..., Any], arguments: tuple[Any, ...], options: dict[str, Any]
    ) -> None:
        self._function = function
        self._arguments = arguments
        self._options = {"nogil": True, "error_model": "numpy", **options}
        update_wrapper(self, function)
        _KERNELS.append(self)

    @cached_property
    def compiled(self) -> Callable[..., Any]:
        return numba.njit([self._arguments], cache=can_cache(self._function), **self._options)(self._function)

    def __call__(self, *arguments: Any) -> Any:
        return self.compiled(*arguments)


def kernel(*arguments: Any, **options: Any) -> Callable[[Callable[..., Any]], Kernel]:
    """Mark a function that Python calls as a kernel with these numba argument types.

    Helpers that only kernels call use plain ``numba.njit``. numba's cache watches the kernel's own file
    alone, so run ``make clean`` after editing a helper in another file.
    """
    return lambda function: Kernel(function, arguments, options)


def can_cache(function: Callable[..., Any]) -> bool:
    """Whether numba has a folder for the function's machine code, if need be a temporary one.

    It has none of its own where both the installation and the home folder are read-only.
    """
    try:
        numba.njit(cache=True)(function)
    except RuntimeError:
        return _fall_back()
    return True


@cache
def _fall_back() -> bool:
    folder, usable = None, False
    with suppress(OSError):
        folder = Path(tempfile.gettempdir(), f"raystab-numba-{os.getuid()}")
        folder.mkdir(mode=0o700, exist_ok=True)
        # The cache holds code that gets run, so nobody else may be able to write there.
        status = folder.lstat()
        private = stat.S_ISDIR(status.st_mode) and status.st_uid == os.getuid() and not status.st_mode & 0o022
        usable = private and os.access(folder, os.W_OK)
    if usable:  # Workers inherit the variable, and so need not say this again.
        os.environ["NUMBA_CACHE_DIR"] = numba.config.CACHE_DIR = str(folder)
    logging.getLogger("raystab").warning(
        "neither raystab's folder nor the home folder can be written, so compiled code %s. "
        "To keep it, set NUMBA_CACHE_DIR to a folder that you can write",
        f"goes to {folder}" if usable else "is made anew in every process",
    )
    return usable


def readonly(dtype: Any, ndim: int = 1) -> Any:
    """The type of a contiguous array that a kernel only reads. Writable arrays match it too."""
    return numba.types.Array(dtype, ndim, "C", readonly=True)


def compile_kernels() -> None:
    """Compile, or load from the cache, the kernels of every module imported so far."""
    for entry in _KERNELS:
        _ = entry.compiled
