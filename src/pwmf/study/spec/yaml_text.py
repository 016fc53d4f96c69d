"""Read YAML as people save it, leaving it to each key to say what its text means."""

import codecs
import math
import re
from collections.abc import Mapping
from itertools import chain
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.constructor import DuplicateKeyError, SafeConstructor
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.nodes import MappingNode, Node, ScalarNode
from ruamel.yaml.resolver import VersionedResolver

from pwmf.core.errors import InputError

MAX_BYTES = 1 << 20
MAX_VALUES = 200_000

_NODES_PER_VALUE = 2  # a value may have a key
_MAX_LETTERS = 20 * MAX_BYTES

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?")
# Western text has its accented letters one or two at a time; other code pages give long runs.
_NOT_WESTERN = re.compile(r"[^\x00-\x7f]{3}|[\xc2\xc3][^\x00-\x7f]|\ufffd")
_INDENTATION = "indent the keys of one item alike"
_QUOTES = "put quotes round text that starts with a sign such as *, or holds a colon and a space"
_ADVICE = {
    "parsing a flow": f"close each [ and {{, and put commas between the items; {_QUOTES}",
    "quoted scalar": "a quote is not closed, or a backslash stands inside double quotes",
    "parsing a block": f"{_INDENTATION}, and write nothing after a closing quote or bracket",
    "mapping values": f"{_INDENTATION}, and put a space after each key's colon; {_QUOTES}",
    "simple key": "each key needs a colon and a space after it",
    "alias": _QUOTES,
    "cannot start any token": _QUOTES,
}
"""What to do, by the words in the parser's complaint."""
_WORDS = {
    **dict.fromkeys(("true", "yes", "on"), True),
    **dict.fromkeys(("false", "no", "off"), False),
    **dict.fromkeys(("inf", ".inf", "+.inf", "infinity"), math.inf),
    **dict.fromkeys(("-inf", "-.inf"), -math.inf),
    **dict.fromkeys(("null", "~", ""), None),
}


class Unquoted(str):
    """A scalar written without quotes: a name such as 007 or no, or else a number or a flag."""


def meaning(value: Any, *, keep_floats: bool = False) -> Any:
    """Return the number, flag or text that YAML data stands for. By default 10.0 is 10."""
    if isinstance(value, list):
        return [meaning(item, keep_floats=keep_floats) for item in value]
    if isinstance(value, dict):
        return {str(key): meaning(item, keep_floats=keep_floats) for key, item in value.items()}
    if not isinstance(value, Unquoted):
        return value
    text = value.strip().lower().replace("\N{MINUS SIGN}", "-")
    if re.fullmatch(r"[-+]?\d+", text) and len(text) < 100:
        return int(text)
    if _NUMBER.fullmatch(text):
        return float(text) if keep_floats else whole_if_exact(float(text))
    return _WORDS.get(text, str(value))


def typed(value: Any) -> Any:
    """Like `meaning`, for a key that takes no text, where "10" can only mean 10."""
    return meaning(Unquoted(value) if isinstance(value, str) else value)


def whole_if_exact(number: float) -> float:
    """Return 10 for 10.0."""
    return int(number) if abs(number) < 2**53 and number == int(number) else number


def as_unquoted(data: Any) -> Any:
    """Return data that another YAML reader has typed, in the form that `read_yaml` gives."""
    if isinstance(data, Mapping):
        return {Unquoted(key): as_unquoted(value) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return list(map(as_unquoted, data))
    return Unquoted("" if data is None else str(data).lower() if isinstance(data, bool) else data)


def read_text(path: Path) -> tuple[str, list[str]]:
    """Return a text file in any usual encoding, and notices about what had to be assumed."""
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(error.strerror or str(error)) from None
    if len(raw) > MAX_BYTES:
        raise InputError(f"is larger than {MAX_BYTES} bytes, the limit for a study file")
    try:
        return _decode(raw)
    except UnicodeError:
        raise InputError("is not a text file") from None


def read_yaml(path: Path) -> tuple[Any, list[str]]:
    """Return a file's data, and notices about anything that had to be assumed."""
    text, notices = read_text(path)
    try:
        # Text copied from a page or a word processor often has these in place of spaces.
        text = text.replace("\N{NO-BREAK SPACE}", " ").rstrip("\x1a")
        reader = YAML(typ="safe", pure=True)
        reader.Resolver, reader.Constructor = _TextResolver, _TextConstructor
        data = reader.load(_without_separating_tabs(text))
    except MarkedYAMLError as error:
        line = f"line {error.problem_mark.line + 1}: " if error.problem_mark else ""
        if isinstance(error, DuplicateKeyError):
            key = error.problem.split('"')[1]
            raise InputError(f"{line}the key {key!r} is given twice") from None
        raise InputError(f"{line}is not valid YAML: {_advice(error)}") from None
    except (YAMLError, RecursionError):
        raise InputError("is not a YAML text file") from None
    return data, notices


def _advice(error: MarkedYAMLError) -> str:
    """The parser's own words name its tokens, which the file does not show."""
    said = f"{error.context} {error.problem}"
    return next((advice for sign, advice in _ADVICE.items() if sign in said), str(error.problem))


def _decode(raw: bytes) -> tuple[str, list[str]]:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return raw.decode(encoding), []
    if b"\0" in raw[:2]:
        return raw.decode("utf-16-be" if raw[0] == 0 else "utf-16-le"), []
    try:
        return raw.decode("utf-8-sig").lstrip("\ufeff"), []
    except UnicodeDecodeError:
        text = raw.decode("cp1252", "replace")
    for number, line in enumerate(text.splitlines(), 1):
        if _NOT_WESTERN.search(re.sub(r"(^|\s)#.*", "", line)):
            raise InputError(f"line {number}: is in an unknown encoding; save the file as UTF-8")
    return text, ["is not UTF-8, so it was read as Windows-1252"]


def _without_separating_tabs(text: str) -> str:
    """The parser refuses most tabs, though YAML forbids them only in indentation."""
    lines: list[str] = []
    for line in re.split(r"\r\n|\r|\n", text):
        content = line.lstrip(" \t")
        indent = line[: len(line) - len(content)] if content and content[0] != "#" else ""
        if "\t" in indent:
            raise InputError(f"line {len(lines) + 1}: is indented with a tab; YAML needs spaces")
        lines.append(indent + content.replace("\t", " "))
    return "\n".join(lines)


def _check_size(document: Node) -> None:
    """Aliases and merge keys let a small file stand for endless data, so count it unbuilt."""
    pending, letters = [document], 0
    for _ in range(_NODES_PER_VALUE * MAX_VALUES):
        if not pending:
            return
        node = pending.pop()
        if isinstance(node, ScalarNode):
            letters += len(node.value)
        else:
            pending += chain(*node.value) if isinstance(node, MappingNode) else node.value
        if letters > _MAX_LETTERS or len(pending) > _NODES_PER_VALUE * MAX_VALUES:
            break
    raise InputError(
        f"holds more than {MAX_VALUES} values or {_MAX_LETTERS} letters, the limit for a study file"
    )


class _TextResolver(VersionedResolver):
    """Leaves every scalar as text. YAML's own guess would turn an image named 007 into 7."""

    def resolve(self, kind: Any, value: Any, implicit: Any) -> Any:
        return super().resolve(kind, value, implicit if value == "<<" else (False, False))


class _TextConstructor(SafeConstructor):
    def construct_document(self, node: Any) -> Any:
        _check_size(node)
        return super().construct_document(node)


_TextConstructor.add_constructor(
    "tag:yaml.org,2002:str", lambda _, node: node.value if node.style else Unquoted(node.value)
)
