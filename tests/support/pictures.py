"""Small clean pictures, and noise as an 8-bit file would hold it."""

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from skimage import data

import pwmf

CAMERA = data.camera()[40:280, 100:340].astype(np.float64)
CAT = data.chelsea()[60:204, 100:292].astype(np.float64)


def stored(clean, sigma, p, **options):
    return pwmf.add_noise(clean, sigma, p, seed=3, clip=True, round=True, **options)


def page_of_text(paper, ink, *, smooth):
    page = Image.new("L", (240, 200), paper)
    pen = ImageDraw.Draw(page)
    pen.fontmode = "L" if smooth else "1"
    for top in range(0, 200, 22):
        pen.text((2, top), f"{top} quick foxes jump, it is said.", ink, ImageFont.load_default(18))
    return np.asarray(page, np.float64)


def rms(errors):
    return np.sqrt(np.mean(np.square(errors, dtype=np.float64)))
