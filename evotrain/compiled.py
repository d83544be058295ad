"""The one place that says how hot loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba
from numba.core.cpu import CPUTargetOptions

Function = TypeVar("Function", bound=Callable[..., Any])

_UNCOUNTED = {"_nrt": False} if hasattr(CPUTargetOptions, "_nrt") else {}


def _compile(function: Function, **options: bool) -> Function:
    try:
        return numba.njit(cache=True, nogil=True, error_model="numpy", **options)(function)
    except RuntimeError:  # a read-only installation with no home folder
        return numba.njit(nogil=True, error_model="numpy", **options)(function)


def compiled(function: Function) -> Function:
    """Compile on first use, release the GIL, and cache on disk where some folder is writable."""
    return _compile(function, **({"_nrt": True} if _UNCOUNTED else {}))


def borrowing(function: Function) -> Function:
    """As `compiled`, for a function that makes and returns no array.

    It skips the atomic reference counts on its arguments, which cost more than the work in the inner loops and
    make threads contend.
    """
    return _compile(function, **_UNCOUNTED)
