"""Turn what a user gives as a method into a `Method`."""

import functools
import inspect
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from raystab._errors import InputError, unknown
from raystab._result import Result
from raystab.trial._method import Method
from raystab.trial._program import Program, program_version
from raystab.trial._registry import built_in
from raystab.usercode._fingerprint import fingerprint
from raystab.usercode._importing import import_own

MethodLike = str | Callable[..., Result]


def resolve(method: MethodLike, folder: Path | None = None) -> Method:
    """A built-in name, ``module:function`` (looked for in `folder` first), a function or a program."""
    if isinstance(method, str):
        return _from_function(_imported(method, folder or Path.cwd())) if ":" in method else built_in(method)
    return _from_function(method)


def _from_function(function: Any) -> Method:
    if isinstance(function, Program):
        return Method(function.name, program_version(function), function)
    if not callable(function):
        raise InputError(f"a method is a name, a function or a Program, not {function!r}")
    named = function.func if isinstance(function, functools.partial) else function
    name = getattr(named, "__name__", type(named).__name__)
    try:
        inspect.signature(function).bind_partial(None, None)
    except (TypeError, ValueError):
        raise InputError(f"method {name!r} must take two arguments, a graph and a context") from None
    return Method(name, fingerprint(function), function)


def _imported(reference: str, folder: Path) -> Any:
    place, _, name = reference.rpartition(":")
    if place.endswith(".py") or os.sep in place:
        path = (folder / place).resolve()
        folder, place = path.parent, path.name.removesuffix(".py")
    module = import_own(place, folder)
    if not hasattr(module, name):
        functions = [key for key, value in vars(module).items() if callable(value)]
        raise unknown("function", name, functions, f" in module {place!r}")
    return getattr(module, name)
