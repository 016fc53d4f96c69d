"""The Patch-based Weighted Means Filter, for mixed Gaussian and random-valued impulse noise."""

from importlib import import_module
from typing import Any

import lazy_loader

# __init__.pyi lists the public names. Each is loaded on first use, so that `pwmf --help` does not
# wait for numba.
_load, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("pwmf")
    return _load(name)
