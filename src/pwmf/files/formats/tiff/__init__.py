"""TIFF, with ImageJ's, OME's and GDAL's conventions."""

from pwmf.files.formats.tiff.reading import LOST_PAGES, NAME, SIGNATURE, page_axes, read, sizes
from pwmf.files.formats.tiff.writing import write

__all__ = ["LOST_PAGES", "NAME", "SIGNATURE", "page_axes", "read", "sizes", "write"]
