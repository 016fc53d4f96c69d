"""The `images` and `tune_on` of a study: catalogue names, files, globs and real pairs."""

import glob
import math
import unicodedata
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from pwmf.core.checks import check_p, check_positive, check_sigma
from pwmf.core.errors import InputError, unknown
from pwmf.core.sources import checksum, digest
from pwmf.files.catalogue import BUNDLED, PAPER_IMAGES, SETS, bundled_path, set_images
from pwmf.files.reading import pixel_count
from pwmf.study.spec.axes import OptionalText, StrictModel, one, whole
from pwmf.study.spec.file_matching import NamedFiles, image_name, match_files
from pwmf.study.spec.image_facts import catalogue_names, facts_of, has_other_exposure, in_both_sets
from pwmf.study.spec.model import Image
from pwmf.study.spec.noise_level import REAL, Noise
from pwmf.study.spec.versions import version_of

# Give clean images their real noisy versions.


def with_shots(image: Image, shots: list[Path], colour: bool) -> Image:
    """Return an image with further noisy files, which are repeats of one scene."""
    clean = Path(str(image.path))
    files = list(image.shots)
    for noisy in shots:
        if noisy.samefile(clean):
            raise InputError(f"noisy: {noisy} is the clean image itself")
        files.append([str(noisy.resolve()), content := checksum(noisy)])
        shapes = _shape(clean, image.checksum, colour), _shape(noisy, content, colour)
        if shapes[0] != shapes[1]:
            raise InputError(
                f"noisy: the two images of a pair differ in shape: {clean} is {shapes[0]}, and "
                f"{noisy} is {shapes[1]}"
            )
    (first, content), key = files[0], digest(image.checksum, files[0][1])
    return replace(
        image,
        found_at=[*image.found_at, *map(str, shots)],
        noisy_path=first,
        noisy_checksum=digest([file for _, file in files]) if files[1:] else content,
        repeats=files[1:] and files,
        has_other_exposure=has_other_exposure(clean, Path(first), image.given_range, key),
    )


def _shape(path: Path, content: str, colour: bool) -> str:
    facts = facts_of(path, content)
    return f"{facts.columns}x{facts.rows}" + (" in colour" if colour and not facts.is_grey else "")


# The entries.


CATALOGUE = (*BUNDLED, *PAPER_IMAGES, *SETS)


def _check_range(value: Any) -> float:
    return float(check_positive("data_range", value))


class ImageEntry(StrictModel):
    """One item of `images`. Text alone stands for its `path`."""

    path: OptionalText
    """A name from the catalogue, a standard set, or a file or a glob relative to the study file."""
    name: OptionalText = None
    """What the results call the image. By default it is the file's name without its suffix."""
    border: Annotated[int | None, one(int | None, whole(0, 1000))] = None
    """The number of pixels on each side that the scores leave out."""

    noisy: OptionalText = None
    """The real noisy version of the image, to which no noise is added. With a glob, the files are
    paired by their names without the suffix, or else by what each * has matched. A further * gives
    repeats of one image, which count as seeds."""
    sigma: Annotated[float | None, one(float | None, check_sigma)] = None
    """With noisy, the sigma that methods are told. If neither it nor p is given, they run blind."""
    p: Annotated[float | None, one(float | None, check_p)] = None
    """Likewise, the p that methods are told."""
    data_range: Annotated[float | None, one(float | None, _check_range)] = None
    """The value of white in the files, such as 4095 for 12 bits. It is the peak of the PSNR. By
    default each clean file's type and values decide it."""

    @property
    def real_noise(self) -> Noise | None:
        """The noise level of its pairs, if it has any."""
        is_stated = self.sigma is not None or self.p is not None
        if self.noisy:
            return Noise(self.sigma or 0.0, self.p or 0.0, model=REAL, is_stated=is_stated)
        if is_stated:
            raise InputError(f"{self.path}: sigma and p describe a real pair, so they need `noisy`")
        return None

    def images(self, folder: Path, colour: bool) -> list[Image]:
        if self.path is None:
            raise InputError("path: has no value")
        found = _find(self.path, folder)
        for key in ("noisy", "data_range"):
            if getattr(self, key) and not found[0].found_at:
                raise InputError(
                    f"{key}: needs a file as its path, and {self.path} is in the catalogue"
                )
        found = [self._with_facts(image) for image in found]
        if self.noisy:
            clean = _files(self.path, folder)
            by_name = dict(zip(clean.names, found, strict=True))
            found = [
                with_shots(
                    replace(by_name[file.clean], name=file.name),
                    [folder / name for name in file.shots],
                    colour,
                )
                for file in match_files(clean, _files(self.noisy, folder))
            ]
        named = {"name": self.name and image_name(self.name), "border": self.border}
        changes: dict = {key: value for key, value in named.items() if value is not None}
        return [replace(image, **changes) for image in found]

    def _with_facts(self, image: Image) -> Image:
        if not image.found_at:
            return image
        path = Path(str(image.path))
        return replace(
            image,
            given_range=self.data_range,
            data_range=self.data_range or facts_of(path, image.checksum).data_range,
            known_as=catalogue_names(path, image.checksum),
        )


def catalogue_image(name: str, crop: int | None = None) -> Image:
    """Return the image that the catalogue calls `name`."""
    if name in BUNDLED:
        return _cropped(_file_image(bundled_path(name)), crop)
    known = PAPER_IMAGES[name]
    return _cropped(
        Image(name, None, known.pixel_sha256, math.prod(known.shape), known.border), crop
    )


def list_images(
    entries: list[ImageEntry], folder: Path, crop: int | None, colour: bool
) -> dict[Image, Noise | None]:
    """Return the images of a study file in `folder`, each with its real noise if it has any."""
    images: dict[str, tuple[Image, Noise | None]] = {}
    for entry in {repr(entry): entry for entry in entries}.values():
        for image in entry.images(folder, colour):
            other, noise = images.setdefault(image.name, (image, entry.real_noise))
            if _is_further_shot(image, other) and noise == entry.real_noise:
                shots = [Path(place) for place in image.found_at[1:] if place not in other.found_at]
                images[image.name] = with_shots(other, shots, colour), noise
            elif (other, noise) != (image, entry.real_noise):
                raise InputError(
                    f"two images are named {image.name!r}: {other.path or 'the catalogue one'} and "
                    f"{image.path or 'the catalogue one'}; write one as {{path: ..., name: ...}}"
                )
            elif image.set and not other.set:
                images[image.name] = image, noise
    cropped = ((_cropped(image, crop), noise) for image, noise in images.values())
    return {
        replace(image, colour=True, pixels=3 * image.pixels) if colour else image: noise
        for image, noise in cropped
    }


def _is_further_shot(image: Image, other: Image) -> bool:
    clean = (replace(version, noisy_path=None, noisy_checksum=None) for version in (image, other))
    return bool(image.shots and other.shots) and image != other and len(set(clean)) == 1


def for_tuning(image: Image, tested: dict[str, Image], names: set[str]) -> Image:
    """Mark an image of `tune_on`. `tested` has those of `images` by checksum, with their names."""
    if other := tested.get(image.checksum):
        raise InputError(in_both_sets(image, other))
    name = image.name
    while name in names:  # as with train/001.png and test/001.png
        name += " (tuning)"
    return replace(image, name=name, split="tune")


def _find(text: str, folder: Path) -> list[Image]:
    if (name := text.partition("-")[0]) in SETS:
        images = [
            Image(
                image.study_name,
                None,
                image.pixel_sha256,
                math.prod(image.shape[:2]),
                set=name,
            )
            for image in set_images(name)
        ]
        if text == name:
            return images
        for image in (
            image for image in images if image.name == text and not (folder / text).exists()
        ):
            return [replace(image, set="")]
    if text in CATALOGUE:
        return [catalogue_image(text)]
    is_glob = not any(_expanded(spelling, folder).exists() for spelling in _spellings(text))
    return [
        replace(_file_image(path), set=text if is_glob else "", found_at=[str(path)])
        for path in (folder / name for name in _files(text, folder).names)
    ]


def _files(text: str, folder: Path) -> NamedFiles:
    for spelling in _spellings(text):
        path, pattern = _expanded(spelling, folder), str(Path(spelling).expanduser())
        if path.is_dir():
            raise InputError(f"{text!r} is a folder; write {text.rstrip('/') + '/*.png'!r}")
        if path.exists():
            return NamedFiles(pattern, [pattern])
        # Unlike Path.glob, this takes absolute patterns and passes over hidden files.
        matches = glob.glob(pattern, root_dir=folder, recursive=True)  # noqa: PTH207
        if names := sorted((match for match in matches if (folder / match).is_file()), key=Path):
            return NamedFiles(pattern, names)
    if any(letter in text for letter in "*?["):
        raise InputError(f"no file in {folder} matches {text!r}")
    if "/" in text or "." in text:
        raise InputError(f"there is no file {folder / text}")
    raise InputError(unknown("image", text, CATALOGUE))


def _expanded(text: str, folder: Path) -> Path:
    return folder / Path(text).expanduser()


def _spellings(text: str) -> list[str]:
    """The same path as Windows writes it and as macOS stores its accents."""
    slashed = text.replace("\\", "/")
    return [text, *(unicodedata.normalize(form, slashed) for form in ("NFC", "NFD"))]


def _file_image(path: Path) -> Image:
    pixels, place = pixel_count(path), str(path.resolve())
    return Image(image_name(path.stem), place, checksum(path), pixels, reader=version_of("images"))


def _cropped(image: Image, crop: int | None) -> Image:
    return replace(image, crop=crop, pixels=min(image.pixels, crop**2)) if crop else image
