"""Tie measurements to the source that computed them, so that an edit reruns what it should."""

from functools import cache
from importlib.metadata import version
from typing import Any

from pwmf.filters.registry import METHOD_MODULES
from pwmf.sources import fingerprint
from pwmf.study.functions import function_sources
from pwmf.study.model import digest

_RUNNING = ("pwmf.study.measuring", "pwmf.study.image_store")
_BLIND_ONLY = ("pwmf.estimation", "pwmf.blind")


@cache
def code_key(method: str, scores: tuple[str, ...], blind: bool, folder: str | None = None) -> str:
    """Fingerprint all that a method's measurements depend on, and no other method."""
    parts: list[Any] = [scores, version("numpy")]  # NumPy may change its random streams
    if folder is None:
        modules = [METHOD_MODULES[method]]
    else:
        sources = function_sources(method, folder)
        parts.append(sources)
        modules = list(METHOD_MODULES.values()) if any("pwmf" in text for text in sources) else []
    return digest(*parts, fingerprint(*_RUNNING, *modules, without=() if blind else _BLIND_ONLY))
