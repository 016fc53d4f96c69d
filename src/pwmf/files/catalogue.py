"""The test images that studies name: the paper's, the field's sets, and scikit-image's."""

import csv
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from pathlib import Path

BUNDLED = ("camera", "grass", "chelsea", "astronaut", "coffee", "brick", "gravel")
"""Public-domain and CC0 images."""
_BUNDLED_SIZES = {(512, 512), (300, 451), (400, 600)}


@dataclass(frozen=True)
class KnownImage:
    """An image that may not be redistributed, known by the SHA-256 of its 8-bit pixels."""

    name: str
    shape: tuple[int, ...]
    pixel_sha256: str
    addresses: tuple[str, ...]
    border: int = 0
    """Pixels on each side that the paper leaves out of its scores."""
    set: str = "paper"

    @property
    def study_name(self) -> str:
        """Its name in a study, such as lena or set12-08."""
        return self.name if self.set == "paper" else f"{self.set}-{self.name}"


_HOST = "https://raw.githubusercontent.com"
_DNCNN = f"{_HOST}/cszn/DnCNN/e93b27812d3ff523a3a79d19e5e50d233d7a8d0a/testsets"
_SWINIR = f"{_HOST}/JingyunLiang/SwinIR/6545850fbf8df298df73d81f3e8cba638787c8bd/testsets"


def _mirrored(path: str) -> tuple[str, str]:
    return f"{_DNCNN}/{path}", f"{_SWINIR}/{path}"


PAPER_IMAGES = {
    image.name: image
    for image in (
        KnownImage(
            "lena",
            (512, 512),
            "3398ca972eaab19f8331f080d8161d928db87693d1ed5c8a94381d350828a462",
            _mirrored("Set12/08.png"),
        ),
        KnownImage(
            "bridge",
            (512, 512),
            "5dcb11614ab9734cbe24263b7abadf879df0c54a7b3b950de7f046d905fc4fa5",
            (
                f"{_DNCNN}/Set14/bridge.bmp",
                f"{_HOST}/jbhuang0604/SelfExSR/8f6dd8c1d20cb7e8792a7177b4f6fd677633f598"
                "/data/Set14/image_SRF_2/img_003_SRF_2_HR.png",
            ),
        ),
        KnownImage(
            "peppers256",
            (256, 256),
            "9354428e02da09055930ae27e43676de960a9b9c77fd517a60adeeadbcd4eada",
            _mirrored("Set12/03.png"),
            border=1,
        ),
        KnownImage(
            "peppers512",
            (512, 512),
            "68584d27bde708f5c0aede879c3ea699bdeefd615d9b6466fc954f095738589b",
            _mirrored("classic5/peppers.bmp"),
            border=1,
        ),
        KnownImage(
            "boats",
            (512, 512),
            "b292548c463580074f3032fdecf2c1873114b797d0827a1e52e9ef37c99989f7",
            _mirrored("Set12/10.png"),
        ),
        KnownImage(
            "barbara",
            (512, 512),
            "79f36e2eeecf465a6e14b7c547969bb8c3bf5ab8e832205b95ba040fe012e927",
            _mirrored("Set12/09.png"),
        ),
        KnownImage(
            "cameraman",
            (512, 512),
            "fdb7a9ae0d909363299532567f728237714cf10b9e3441ee530aa8f802923cfe",
            (
                f"{_HOST}/JuliaImages/TestImages.jl/e6010ed73b376ffb2c0c7d2e67a6842092054424"
                "/images/cameraman.tif",
                f"{_HOST}/mohammadimtiazz/standard-test-images-for-Image-Processing"
                "/e14c591b5188b695f0b47555542bcd46d853916a/standard_test_images/cameraman.tif",
            ),
        ),
    )
}


def bundled_path(name: str) -> Path:
    """Return the file of one of scikit-image's images."""
    return Path(str(files("skimage") / "data" / f"{name}.png"))


_KODAK = f"{_HOST}/MohamedBakrAli/Kodak-Lossless-True-Color-Image-Suite"
_SET_ADDRESSES = {
    "set12": (
        f"{_HOST}/cszn/FFDNet/e787f46df2f374ff3591186706229cb9a0591fea/testsets/Set12/{{name}}.png",
        f"{_SWINIR}/Set12/{{name}}.png",
    ),
    "bsd68": (
        f"{_HOST}/SaoYan/DnCNN-PyTorch/6b0804951484eadb7f1ea24e8e5c9ede9bea485b"
        "/data/Set68/{name}.png",
        f"{_DNCNN}/BSD68/{{name}}.png",
    ),
    "kodak24": (
        f"{_KODAK}/dd2e1105fe8d9afe1120cd7e4c0e5e41f509a81b/PhotoCD_PCD0992/{{name}}.png",
        f"{_HOST}/imazen/codec-corpus/55decfe826d350815e3af3b5ac69b882fb2943d3/kodak/{{bare}}.png",
    ),
}
SETS = tuple(_SET_ADDRESSES)
"""The field's standard sets of test images."""


@cache
def set_images(name: str) -> list[KnownImage]:
    """Return the images of a standard set."""
    rows = csv.DictReader((files("pwmf.files") / "sets.csv").read_text().splitlines())
    return [
        KnownImage(
            row["name"],
            tuple(map(int, row["shape"].split("x"))),
            row["pixel_sha256"],
            tuple(
                template.format(name=row["name"], bare=row["name"].lstrip("0"))
                for template in _SET_ADDRESSES[name]
            ),
            set=name,
        )
        for row in rows
        if row["set"] == name
    ]


@cache
def _all_known() -> list[KnownImage]:
    return [*PAPER_IMAGES.values(), *(image for name in SETS for image in set_images(name))]


def known_images(pixel_sha256: str) -> list[KnownImage]:
    """Return the catalogue's entries for some pixels. Four of the paper's images are in Set12."""
    return [image for image in _all_known() if image.pixel_sha256 == pixel_sha256]


@cache
def known_sizes() -> set[tuple[int, ...]]:
    """Return the rows and columns that any of these images has, the bundled ones included."""
    return {image.shape[:2] for image in _all_known()} | _BUNDLED_SIZES
