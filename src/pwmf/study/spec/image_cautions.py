"""What is odd about a study's images, though it is no reason to refuse them."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from pwmf.core.errors import some_of
from pwmf.files.catalogue import known_images
from pwmf.study.spec.image_facts import facts_of
from pwmf.study.spec.model import Image


def image_cautions(images: list[Image], objective: str) -> Iterator[str]:
    """Yield what makes their scores mislead."""
    together = defaultdict(list)
    for image in (it for it in images if it.found_at and not it.given_range):
        kind = image.set or facts_of(Path(str(image.path)), image.checksum).sample_type
        together[image.split, kind].append(image)
    for group in together.values():
        ranges = sorted({it.data_range: it.name for it in reversed(group)}.items())
        if len(ranges) > 1:
            examples = some_of([f"{width:g} for {name}" for width, name in ranges])
            yield (
                f"Warning: files that are averaged together were read with different ranges "
                f"({examples}), so the same noise gives them different scores; give `data_range`."
            )
    if objective != "si_psnr" and (names := [it.name for it in images if it.has_other_exposure]):
        yield (
            f"Warning: the noisy file has another exposure or black level than the truth for "
            f"{some_of(names)}, so PSNR mostly measures brightness; add si_psnr to `scores`, and "
            "make it the `objective`."
        )


def grey_files(images: list[Image]) -> Iterator[str]:
    def is_grey(image: Image) -> bool:
        if image.path:
            return facts_of(Path(image.path), image.checksum).is_grey
        return len(known_images(image.checksum)[0].shape) == 2

    if names := [image.name for image in images if image.colour and is_grey(image)]:
        yield f"The study is in colour, but methods get a 2-D array for the grey {some_of(names)}."
