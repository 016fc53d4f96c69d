"""The picture that shows what a filter did."""

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from pwmf.core.scale import Span
from pwmf.files.conversion import on_8_bit_scale
from pwmf.files.picture import Colour, Page, plain_page

_TITLES = ("before", "after", "removed")
_MIN_PANEL_SIDE = 128
_NO_DATA_COLOUR = (40, 70, 140)


def comparison(before: Page, after: Page, span: Span) -> Page:
    """Set before, after and their difference about mid-grey side by side, as 8-bit RGB."""
    noisy, restored = (on_8_bit_scale(page, span) for page in (before, after))
    panels = [noisy, restored, 128 + noisy - restored]
    if before.colour is Colour.BANDS:
        panels = [panel[..., :1] for panel in panels]
    if before.missing is not None:
        missing = before.missing[..., :1] if before.colour is Colour.BANDS else before.missing
        blank = missing.any(axis=2, keepdims=True)
        panels = [np.where(blank, _NO_DATA_COLOUR, panel) for panel in panels]
    zoom = -(-_MIN_PANEL_SIDE // max(noisy.shape[:2]))
    rows, columns = zoom * noisy.shape[0], zoom * noisy.shape[1]
    letter = max(14, columns // 32)
    step = max(columns, _MIN_PANEL_SIDE) + letter // 2
    sheet = Image.new("RGB", (3 * step - letter // 2, rows + 2 * letter), "white")
    draw, font = ImageDraw.Draw(sheet), ImageFont.load_default(letter)
    for place, (title, panel) in enumerate(zip(_TITLES, panels, strict=True)):
        levels = np.clip(np.rint(panel), 0, 255).astype(np.uint8)
        image = Image.fromarray(levels if levels.shape[2] == 3 else levels[..., 0])
        enlarged = image.resize((columns, rows), Image.Resampling.NEAREST)
        sheet.paste(enlarged, (place * step, 2 * letter))
        draw.text((place * step + letter // 4, letter // 2), title, fill="black", font=font)
    return plain_page(np.asarray(sheet))
