"""What a pack must not give away: who made it, on which machine, and their secrets."""

import getpass
import re
import socket
import sys
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

_SECRET_FILE = re.compile(
    r"\.env(\..*)?|.*\.(env|pem|p12|pfx)|id_(rsa|dsa|ecdsa|ed25519)|\.(netrc|pypirc|npmrc|pgpass)"
    r"|(.*[._-])?(secrets?|credentials?|passwords?|api[_-]?keys?|token)(\.(txt|json|ya?ml|toml|ini|cfg))?",
    re.IGNORECASE,
)
_SECRET_TEXT = re.compile(
    rb"-----BEGIN [A-Z ]*PRIVATE KEY|\b(hf_|gh[pousr]_|glpat-|sk-|xox[abp]-)[\w-]{20,}"
    rb"|\bAKIA[A-Z0-9]{16}\b"
)
_SECRET_FOLDERS = {".ssh", ".aws", ".gnupg"}
_LARGEST_TEXT_BYTES = 1 << 20
_NOT_A_FOLDER = "<study>"


def is_likely_secret(path: Path) -> bool:
    """Code is never left out, since nothing would run. `holds_a_key` tells of that."""
    is_named_so = _SECRET_FILE.fullmatch(path.name) or _SECRET_FOLDERS.intersection(path.parts)
    return path.suffix != ".py" and (bool(is_named_so) or holds_a_key(path))


def holds_a_key(path: Path) -> bool:
    return bool(_SECRET_TEXT.search(_text_of(path)))


def names_the_author(path: Path, text: str | None = None) -> bool:
    """Whether a text file has the path of their home folder, or their account at this machine."""
    marks = [f"{str(Path.home()).lstrip('/') if len(Path.home().parts) > 2 else Path.home()}/"]
    with suppress(OSError, KeyError):
        marks.append(f"{getpass.getuser()}@{socket.gethostname()}")
    content = _text_of(path) if text is None else text.encode()
    return any(mark.encode() in content for mark in marks if mark != "//")


def _text_of(path: Path) -> bytes:
    content = path.read_bytes() if path.stat().st_size <= _LARGEST_TEXT_BYTES else b""
    return b"" if b"\0" in content else content


class Anonymiser:
    """Takes this machine's folders and its name out of what pwmf has recorded."""

    def __init__(self, home: Path, moved: Mapping[str, str], kept: Iterable[str]) -> None:
        """`moved` has paths that the packed study file writes otherwise. Those of `kept` stay."""
        folders = {Path.home(): "~", Path.cwd(): ".", Path(__file__).parents[1]: "<pwmf>"}
        folders |= {Path(sys.base_prefix): "<python>", Path(sys.prefix): "<python>", home: "."}
        self._new = {str(old): new for old, new in folders.items() if len(old.parts) > 1}
        self._new |= {**moved, **{path: path for path in kept}}
        longest_first = sorted(self._new, key=len, reverse=True)
        self._old = re.compile(rf"(?<![\w.])({'|'.join(map(re.escape, longest_first))})(?![\w-])")

    def text(self, text: str) -> str:
        return self._old.sub(lambda found: self._new[found[0]], text)

    def data(self, data: Any) -> Any:
        """Return JSON data without them."""
        if isinstance(data, dict):
            found = {self.text(key): self.data(value) for key, value in data.items()}
            if "host" in found and "process" in found:  # a job, or the inputs of its runs
                found |= {"host": ""} | ({"folder": _NOT_A_FOLDER} if "folder" in found else {})
            return found
        if isinstance(data, list):
            return list(map(self.data, data))
        return self.text(data) if isinstance(data, str) else data
