"""Draw what blind runs invent under very heavy grain: python benchmarks/blind_picture.py"""

import sys
from pathlib import Path

from matplotlib.figure import Figure
from scipy.ndimage import gaussian_filter

import pwmf

ROOT = Path(__file__).parents[1]
sys.path.append(str(ROOT / "tests"))
from support.frames import discs, grain  # noqa: E402


def main() -> None:
    true = 100 * discs()
    frame = true + 100 * grain()
    panels = {
        "The truth": true,
        "The frame": frame,
        "A blur of width 3": gaussian_filter(frame, 3),
        "pwmf": pwmf.denoise(frame),
        "pwmf-plus": pwmf.denoise(frame, method="pwmf-plus"),
    }
    figure = Figure(figsize=(10, 2.3), layout="constrained")
    for axes, (title, image) in zip(figure.subplots(1, len(panels)), panels.items(), strict=True):
        axes.imshow(image, cmap="gray", vmin=-40, vmax=130)
        axes.set_title(title)
        axes.set_axis_off()
    figure.savefig(ROOT / "docs" / "images" / "blind-heavy-grain.png", dpi=110)


if __name__ == "__main__":
    main()
