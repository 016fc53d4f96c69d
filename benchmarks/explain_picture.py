"""Draw docs/images/explain.png: an impulse on an edge of scikit-image's CC0 `camera`."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from skimage import data

import pwmf
from pwmf.processing.explaining import explain_file

PICTURE = Path(__file__).parents[1] / "docs" / "images" / "explain.png"
AT = (175, 54)

clean = data.camera()
with TemporaryDirectory() as place:
    np.save(noisy := Path(place, "noisy.npy"), pwmf.add_noise(clean, sigma=10, p=0.2, seed=0))
    print(*explain_file(noisy, PICTURE, AT, "pwmf", force=True, sigma=10, p=0.2))
print(f"The clean image has {clean[AT]} there.")
