"""OME-TIFF, whose XML finds each plane by the name of its file."""

import re
from dataclasses import replace
from xml.sax.saxutils import quoteattr

from pwmf.files.image_file import Page

SET_NOTE = (
    "is one file of a multi-file OME-TIFF, and only its own pages were read;"
    " the set opens whole once the results for all its files, and any companion, are in one folder"
)

_ROOT = re.compile(rb"<(?:\w+:)?OME[\s>]")
_OWN_UUID = re.compile(rb"""<(?:\w+:)?OME\s[^>]*?\bUUID=["']([^"']*)""")
_FILE_UUID = re.compile(rb"<(?:\w+:)?UUID\b[^>]*>\s*([^<\s]*)")
_FILE_NAME = re.compile(rb"""(<(?:\w+:)?UUID\s[^>]*?\bFileName=)("[^"]*"|'[^']*')""")
_XML_ELSEWHERE = re.compile(rb"<(?:\w+:)?BinaryOnly\b")


def is_ome(description: bytes) -> bool:
    return bool(_ROOT.search(description))


def set_member(description: bytes | None, name: str) -> str | None:
    """Give a file's name back if its XML refers to other files, which then refer to it."""
    xml = description or b""
    files = set(_FILE_UUID.findall(xml))
    own = _OWN_UUID.search(xml)
    others = files - {own[1]} if own else len(files) > 1
    return name if others or _XML_ELSEWHERE.search(xml) else None


def renamed(page: Page, name: str) -> Page:
    """Make the XML name the new file, or readers would fetch the planes from the old one."""
    layout = page.tiff
    if layout is None or not layout.description or not is_ome(layout.description):
        return page
    if layout.set_member == name:
        return page
    if layout.set_member:
        raise ValueError(
            f"{layout.set_member} is one file of a multi-file OME-TIFF, whose files find each other"
            " by name; give their folder as IN, or keep the name in another folder"
        )
    quoted = quoteattr(name).encode("ascii", "xmlcharrefreplace")
    description = _FILE_NAME.sub(lambda found: found[1] + quoted, layout.description)
    return replace(page, tiff=replace(layout, description=description))
