"""What commands print. Results go to stdout; notes, errors and progress go to stderr."""

import json
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext
from functools import partial
from typing import Any

from pwmf.core.errors import InputError
from pwmf.core.strict_json import strict

FAILURES = (InputError, OSError, MemoryError)
"""Errors that lie in the input or the machine, so that a traceback would not help."""


def cause_of(error: BaseException) -> str:
    if isinstance(error, MemoryError):
        return "there is not enough memory"
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return str(error) if isinstance(error, FAILURES) else repr(error)


def say(line: str) -> None:
    print(_printable(line, sys.stdout.encoding), flush=True)


def complain(cause: str) -> None:
    print(_printable(f"error: {cause}", None), file=sys.stderr)


def remark(reviewed: object, notes: Iterable[str]) -> None:
    for note in notes:
        print(_printable(f"note: {reviewed}: {note}", None), file=sys.stderr)


def say_json(value: Any) -> None:
    print(json.dumps(strict(value), indent=2))


@contextmanager
def progress_bar(activity: str, total: int = 1) -> Iterator[Callable[[float], None]]:
    """A bar that shows on terminals only, and is gone afterwards. Yields how to advance it."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeRemainingColumn

    console = Console(stderr=True, soft_wrap=True)
    progress = Progress(
        activity,
        BarColumn(),
        TaskProgressColumn(),
        TimeRemainingColumn(),
        console=console,
        transient=True,
        redirect_stdout=sys.stdout.isatty(),
        disable=not console.is_terminal,
    )
    with nullcontext() if progress.disable else progress:  # older rich prints a line even so
        yield partial(progress.advance, progress.add_task("", total=total))


def _printable(text: str, encoding: str | None) -> str:
    """File names may hold line breaks, terminal controls and bytes that are not text."""
    shown = "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)
    return shown.encode(encoding, "backslashreplace").decode(encoding) if encoding else shown
