"""Draw the README's picture from scikit-image's `astronaut`, which is in the public domain.

python benchmarks/readme_picture.py
"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from skimage import data

import pwmf

TARGET = Path(__file__).parents[1] / "docs" / "images" / "before-after.png"
SIGMA, P = 15, 0.3
SHOWN = np.s_[20:260, 100:340]


def main() -> None:
    clean = data.astronaut()
    noisy = pwmf.add_noise(clean, SIGMA, P, seed=0, clip=True, round=True)
    panels = {f"sigma {SIGMA}, p {P}": noisy}
    for label, method in (("PWMF", "pwmf"), ("PWMF+", "pwmf-plus")):
        panels[f"{label}, blind"] = pwmf.denoise(noisy, method=method, channel_axis=-1)
    figure = Figure(figsize=(7.6, 2.8), layout="constrained")
    for axes, (title, image) in zip(figure.subplots(1, 3), panels.items(), strict=True):
        axes.imshow(image[SHOWN] / 255, interpolation="nearest")
        axes.set_title(f"{title}: {pwmf.psnr(clean, image):.1f} dB", fontsize=10)
        axes.set_axis_off()
    figure.savefig(TARGET, dpi=100)


if __name__ == "__main__":
    main()
