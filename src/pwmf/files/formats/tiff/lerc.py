"""LERC compression keeps NaN as a mask beside the values, and tifffile reads only the values."""

import imagecodecs
import numpy as np
from tifffile import TiffPage


def restore_gaps(stored: np.ndarray, source: TiffPage) -> None:
    """Put NaN back into what tifffile read, in its shape of five axes."""
    floats = stored.dtype.kind == "f"
    segments = source.parent.filehandle.read_segments(source.dataoffsets, source.databytecounts)
    for data, index in segments:
        values, valid = imagecodecs.lerc_decode(data, masks=True) if data else (None, None)
        if values is None or valid is None:
            continue
        _, (channel, depth, top, left, _), (_, rows, columns, _) = source.decode(None, index)
        part = stored[channel, depth, top : top + rows, left : left + columns]
        inside = np.s_[: part.shape[0], : part.shape[1]]
        if valid.ndim == 3:  # Where channels differ in their gaps, libtiff stores them as planes.
            part[...] = np.moveaxis(values, 0, -1)[inside]
            valid = np.moveaxis(valid, 0, -1)
        part[~valid[inside]] = np.nan if floats else source.nodata
    if floats and stored.shape[-1] > 1 and source.nodata != np.finfo(stored.dtype).min:
        # Older encoders put this for a NaN in only some channels of a pixel.
        stored[stored == np.finfo(stored.dtype).min] = np.nan
