"""Every method by name. Each module is imported on first use and defines `METHOD`."""

import sys
from collections.abc import Callable
from importlib import import_module

from pwmf.core.errors import InputError, unknown
from pwmf.filters.method import Method

METHOD_MODULES = {
    "pwmf": "pwmf.filters.pwmf",
    "pwmf-plus": "pwmf.filters.pwmf_plus",
    "trif": "pwmf.filters.trif",
    "nlm": "pwmf.filters.nlm",
    "nlmixf": "pwmf.filters.nlmixf",
    "mnf": "pwmf.filters.mnf",
    "rold-epr": "pwmf.filters.rold_epr",
    "parigi": "pwmf.filters.parigi",
    "xiao": "pwmf.filters.xiao",
    "ksvd-redetect": "pwmf.filters.ksvd_redetect",
}
METHOD_NAMES = tuple(METHOD_MODULES)


def get_method(name: str) -> Method:
    """Return the method called `name`."""
    if name not in METHOD_NAMES:
        raise InputError(unknown("method", name, METHOD_NAMES))
    sys.audit("pwmf.method", name)  # a study notes which methods a user's function runs
    return import_module(METHOD_MODULES[name]).METHOD


def methods_that(is_able: Callable[[Method], object]) -> str:
    """List some methods by name, for a message."""
    return ", ".join(name for name in METHOD_NAMES if is_able(get_method(name)))
