"""Give clean images their real noisy versions."""

from dataclasses import replace
from pathlib import Path

from pwmf.core.errors import InputError
from pwmf.core.sources import checksum, digest
from pwmf.study.spec.image_facts import facts_of, has_other_exposure
from pwmf.study.spec.model import Image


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
        noisy_checksum=digest([it for _, it in files]) if files[1:] else content,
        repeats=files[1:] and files,
        has_other_exposure=has_other_exposure(clean, Path(first), image.given_range, key),
    )


def _shape(path: Path, content: str, colour: bool) -> str:
    facts = facts_of(path, content)
    return f"{facts.columns}x{facts.rows}" + (" in colour" if colour and not facts.is_grey else "")
