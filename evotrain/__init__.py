"""Find how to drive and schedule trains on the least energy.

The names in `__init__.pyi` and in `evotrain.algorithms` are the public API. Each is imported on first use.
"""

from importlib import import_module
from typing import Any

import lazy_loader

_on_first_use, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    return globals().setdefault(name, _on_first_use(name))
