"""A digest of all that decides what an object does: its state, and the code and constants that it can reach.

A pickle will not do: it names an importable function without its code, and its bytes differ between processes.
"""

import hashlib
import sys
import sysconfig
import uuid
from collections.abc import Iterator, Mapping
from contextlib import suppress
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

_STANDARD_LIBRARY = sysconfig.get_path("stdlib")
_NOT_BEHAVIOUR = {"__dict__", "__weakref__", "__doc__", "__module__", "__firstlineno__", "__slotnames__", "_abc_impl"}


def fingerprint(subject: object) -> str:
    """The same in every process. An object too deep to follow gets one that nothing else has."""
    try:
        return _Walk().digest(subject)
    except RecursionError:
        return uuid.uuid4().hex


def _release(module_name: str | None) -> str | None:
    """The version that stands for the code of a library. None for the user's own code, and for plug-ins."""
    package = (module_name or "").partition(".")[0]
    module = sys.modules.get(package)
    if package in sys.stdlib_module_names and (getattr(module, "__file__", None) or _STANDARD_LIBRARY).startswith(
        _STANDARD_LIBRARY
    ):
        return "python"
    if package in ("evotrain", "pymoo", "deap", "cma", "numpy", "scipy", "pandas", "numba", "joblib"):
        return str(getattr(module, "__version__", ""))
    is_installed = "site-packages" in (getattr(module, "__file__", None) or "")
    return str(module.__version__) if module and is_installed and hasattr(module, "__version__") else None


def _names(code: CodeType) -> set[str]:
    return set(code.co_names).union(*(_names(inner) for inner in code.co_consts if isinstance(inner, CodeType)))


class _Walk:
    def __init__(self) -> None:
        self._seen: dict[int, tuple[object, str]] = {}

    def digest(self, subject: Any) -> str:
        if subject is None or type(subject) in (bool, int, float, complex, str, bytes):
            return repr(subject)
        if id(subject) not in self._seen:
            self._seen[id(subject)] = subject, "cycle"  # holding the object keeps its id from being used again
            parts = [type(subject).__name__, *map(self.digest, self._parts(subject))]
            self._seen[id(subject)] = subject, hashlib.sha256(repr(parts).encode()).hexdigest()
        return self._seen[id(subject)][1]

    def _parts(self, subject: Any) -> Iterator[Any]:
        if type(subject) in (list, tuple):
            yield from subject
        elif type(subject) is dict:
            yield from subject.items()
        elif isinstance(subject, set | frozenset):
            yield from sorted(map(self.digest, subject))
        elif isinstance(subject, np.ndarray):
            yield from (
                subject.shape,
                str(subject.dtype),
                subject.tolist() if subject.dtype == object else subject.tobytes(),
            )
        elif isinstance(subject, CodeType):
            yield from (subject.co_code, subject.co_consts, subject.co_names, subject.co_varnames)
        elif isinstance(subject, FunctionType):
            yield from _function_parts(subject)
        elif isinstance(subject, MethodType):
            yield from (subject.__func__, subject.__self__)
        elif isinstance(subject, property):
            yield from (subject.fget, subject.fset)
        elif isinstance(subject, ModuleType):
            yield subject.__name__
            yield _release(subject.__name__) or {k: v for k, v in vars(subject).items() if not k.startswith("__")}
        elif isinstance(subject, type):
            yield from (subject.__qualname__, release := _release(subject.__module__))
            if release is None:
                yield from (subject.__bases__, {k: v for k, v in vars(subject).items() if k not in _NOT_BEHAVIOUR})
        else:
            yield type(subject)
            yield _state(subject)


def _function_parts(function: FunctionType) -> Iterator[Any]:
    yield from (function.__code__, function.__defaults__, function.__kwdefaults__)
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # a variable that is not yet set
            yield cell.cell_contents
    if _release(function.__globals__.get("__name__")) is None:
        yield {
            name: function.__globals__[name] for name in sorted(_names(function.__code__) & set(function.__globals__))
        }


def _state(subject: Any) -> Any:
    """What a pickle would be made from, or of a cached or compiled function the function itself."""
    attributes = getattr(subject, "__dict__", None)
    if isinstance(subject, staticmethod | classmethod):
        return subject.__func__
    if isinstance(attributes, Mapping) and "__wrapped__" in attributes:
        return attributes["__wrapped__"]
    try:
        builder = subject.__reduce_ex__(4)
    except Exception:  # locks, files and the like
        return dict(subject) if isinstance(subject, Mapping) else attributes
    return builder if isinstance(builder, str) else [list(p) if isinstance(p, Iterator) else p for p in builder]
