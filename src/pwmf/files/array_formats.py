"""Formats that pwmf does not read, but whose arrays it can clean from Python."""

import re
from pathlib import Path

from pwmf.core.errors import InputError

HEADER_BYTES = 348
_RECIPE = 'see "Other formats" in the manual (docs/files.md) for how to clean its arrays in Python'

_SIGNATURES = {
    "HDF5": rb"\x89HDF\r\n\x1a\n",
    "NetCDF": rb"CDF[\x01\x02\x05]",
    "DICOM": rb".{128}DICM",
    "MRC": rb".{208}MAP[ \0]",
    "NIfTI": rb".{344}n[+i]1\0",
}
_ZARR_FILES = (".zarray", ".zgroup", "zarr.json")


def check_not_array_file(header: bytes) -> None:
    for name, signature in _SIGNATURES.items():
        if re.match(signature, header, re.DOTALL):
            raise InputError(f"is in the format {name}, which is not supported; {_RECIPE}")


def is_zarr(folder: Path) -> bool:
    return any((folder / name).exists() for name in _ZARR_FILES)


def check_not_zarr(folder: Path) -> None:
    if is_zarr(folder):
        raise InputError(f"is in the format Zarr, which is not supported; {_RECIPE}")
