"""What GIF and WebP share: 8-bit frames that Pillow composes, and may merge when it saves them."""

import numpy as np
from PIL import Image, ImageSequence

from pwmf.files.formats import palette
from pwmf.files.image_file import Page, plain_page


def frames_of(image: Image.Image) -> list[Page]:
    """Give each frame as it is shown. Neither format says that it is grey, so the pixels decide."""
    arrays, delays = [], []
    for frame in ImageSequence.Iterator(image):
        arrays.append(np.asarray(frame.convert("RGBA")))
        delays.append(frame.info.get("duration", 0))
    profile = image.info.get("icc_profile")
    stack = np.stack(arrays)
    if (stack[..., 3] == 255).all():
        stack = stack[..., :3]
    return [
        plain_page(array, profile=profile, milliseconds=delay if len(stack) > 1 else None)
        for array, delay in zip(palette.grey_if_neutral(stack, profile), delays, strict=True)
    ]


def as_rgba(page: Page) -> np.ndarray:
    colours = np.broadcast_to(page.pixels, (*page.samples.shape[:2], 3))
    opaque = np.full_like(colours[..., :1], 255)
    return np.dstack([colours, page.extra_samples if page.has_alpha else opaque])


def merged_frames(written: int, given: int) -> list[str]:
    """Give a note if frames were merged."""
    note = f"equal frames in a row were joined, which leaves {written} of {given}"
    return [note] if written < given else []
