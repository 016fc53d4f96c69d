"""Data in the form that any JSON reader takes."""

import math
from typing import Any


def strict(value: Any) -> Any:
    """JSON has no infinity, so it becomes the string "inf", which study files read too."""
    if isinstance(value, dict):
        return {name: strict(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    return value
