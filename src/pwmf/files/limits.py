"""How large a file may be. The limits are checked from headers, before any pixel is read."""

from collections.abc import Iterable

from pwmf.core.errors import InputError

MAX_PAGE_PIXELS = 1_000_000_000
MAX_PAGES = 1_000_000
MAX_BANDS = 1024
MAX_HELD_PIXELS = 4_000_000_000
"""For all pages together, in a format that cannot be read page by page."""


def checked_count(sizes: Iterable[tuple[int, int]], *, by_page: bool) -> int:
    """Count the pixels of pages with these rows and columns, refusing too many or none."""
    total = 0
    for number, (rows, columns) in enumerate(sizes, start=1):
        total += rows * columns
        if rows * columns > MAX_PAGE_PIXELS:
            raise InputError(
                f"is too large: {columns} x {rows} pixels, and the limit is {MAX_PAGE_PIXELS:,}"
            )
        check_page_count(number)
        if total > MAX_HELD_PIXELS and not by_page:
            raise InputError(
                f"is too large: the limit for all its pages is {MAX_HELD_PIXELS:,} pixels"
            )
        if min(rows, columns) < 1:
            raise InputError("has no pixels")
    if not total:
        raise InputError("has no pixels; it may be truncated")
    return total


def check_page_count(count: int) -> None:
    if count > MAX_PAGES:
        raise InputError(f"is too large: the limit for a stack is {MAX_PAGES:,} pages")


def check_band_count(count: int) -> None:
    if count > MAX_BANDS:
        raise InputError(f"is too large: the limit is {MAX_BANDS} channels")
