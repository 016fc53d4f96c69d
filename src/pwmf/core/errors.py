"""The error that stands for bad input, and the wording that such errors share."""

import errno
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from difflib import get_close_matches

DISK_ERRORS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS, errno.EACCES)


class InputError(ValueError):
    """Something that the user gave cannot be used. The message names the cause."""


def unknown(kind: str, given: object, valid: Iterable[str]) -> str:
    """Say that `given` is no known `kind`, with the nearest spelling and all valid ones."""
    names = list(valid)
    nearest = get_close_matches(str(given).lower().replace("+", "-plus"), names, n=1, cutoff=0.5)
    hint = f"; did you mean {nearest[0]!r}?" if nearest else "."
    return f"unknown {kind} {given!r}{hint} Valid: {', '.join(names) or 'none'}"


def counted(count: int, noun: str) -> str:
    """Return "1 run" or "2,000 runs"."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


@contextmanager
def error_context(place: object) -> Iterator[None]:
    """Put the name of a file or a key in front of any complaint about it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def disk_error(error: BaseException | None) -> OSError | None:
    """Return the error of a full or read-only disk that lies behind this one, if there is one."""
    while error and not (isinstance(error, OSError) and error.errno in DISK_ERRORS):
        error = error.__cause__ or error.__context__
    return error  # type: ignore[return-value]


def some_of(names: Sequence[str], most: int = 3) -> str:
    """Return, for example, "a and b", or "a, b, c and 4 more"."""
    shown = [*names[:most], f"{len(names) - most:,} more"] if len(names) > most + 1 else list(names)
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))
