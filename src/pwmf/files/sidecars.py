"""Files that lie beside an image and belong to it."""

from contextlib import suppress
from pathlib import Path

OME_COMPANION = ".companion.ome"
"""Holds the XML of a set of OME-TIFF files, without which they do not open as one."""

_AFTER_NAME = (".aux.xml", ".msk", ".ovr", ".aux")
_AFTER_STEM = (".wld", ".prj", ".tab", ".rpb", "_rpc.txt", ".aux", ".xmp")


def sidecar_notes(path: Path) -> list[str]:
    """Name the files that hold an image's map position, mask or metadata."""
    # A world file has the image's suffix and a w, with or without the suffix's middle.
    world = (f"{path.suffix[:2]}{path.suffix[-1:]}w", f"{path.suffix}w") if path.suffix else ()
    endings = [(path.name, _AFTER_NAME), (path.stem, (*world, *_AFTER_STEM))]
    names = []
    for start, ends in endings:
        for end in ends:
            spellings = (start + end.lower(), start + end.upper())
            with suppress(OSError):  # The name can be too long for any file to have it.
                names += [name for name in spellings if path.with_name(name).is_file()][:1]
    listed = ", ".join(dict.fromkeys(names))
    return [f"files beside it were neither read nor copied: {listed}"] if names else []
