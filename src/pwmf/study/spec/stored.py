"""The names under which a results folder stores a dataclass's fields.

They are part of the folder's format, so they stay as they are when a field is renamed.
"""

import json
from collections.abc import Callable
from dataclasses import fields
from typing import Any, TypeVar

T = TypeVar("T")

_FIELD_BY_STORED_NAME: dict[type, dict[str, str]] = {}


def stored_as(names: str) -> Callable[[type[T]], type[T]]:
    """Give a dataclass the stored name of each of its fields, in order and separated by spaces."""

    def register(cls: Any) -> Any:
        present = (field.name for field in fields(cls))
        _FIELD_BY_STORED_NAME[cls] = dict(zip(names.split(), present, strict=True))
        return cls

    return register


def as_plain(instance: Any) -> dict[str, Any]:
    """Return a dataclass's fields by their stored names, for `json.dumps`."""
    names = _FIELD_BY_STORED_NAME[type(instance)]
    return {stored: getattr(instance, field) for stored, field in names.items()}


def as_json_data(thing: Any) -> Any:
    """Return lists, mappings and dataclasses as they come back from a JSON file."""
    return json.loads(json.dumps(thing, default=as_plain))


def from_plain(cls: type[T], data: dict[str, Any]) -> T:
    """Undo `as_plain`. A field that the data lacks gets its default."""
    names = _FIELD_BY_STORED_NAME[cls]
    return cls(**{field: data[stored] for stored, field in names.items() if stored in data})
