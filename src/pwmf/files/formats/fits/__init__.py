"""FITS. astropy, which is slow to import, is loaded only when such a file is met."""

from pwmf.files.formats.fits.reading import NAME, SIGNATURE, read, sizes
from pwmf.files.formats.fits.writing import write

__all__ = ["NAME", "SIGNATURE", "read", "sizes", "write"]
