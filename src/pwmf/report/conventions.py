"""How a study's results were scored, in the words that stand under each of its tables."""

from pwmf.core.errors import counted, some_of
from pwmf.core.scale import PEAK
from pwmf.study.spec.model import Image, Study


def scoring_note(study: Study) -> str:
    images = study.images
    steps = images[0].scoring.split()
    done = [f"{'' if step in steps else 'not '}{words}" for step, words in _STEPS.items()]
    channels = "on all colour channels together" if images[0].colour else "in grey"
    channels = "on the luma (BT.601) alone" if "luma" in steps else channels
    return (
        f"Results are {' and '.join(done)}, and are scored {channels}, {_area(images)}, "
        f"with {_peak(images)}."
    )


def crop_words(study: Study) -> str:
    """Return, for example, "96x96 crops", or nothing."""
    crop = study.images[0].crop
    return f"{crop}x{crop} crops" if crop else ""


_STEPS = {"clip": "clipped to the range", "round": "rounded to 8 bits"}


def _area(images: list[Image]) -> str:
    crop = images[0].crop
    area = f"on the central {crop}x{crop} crop of each image" if crop else "on whole images"
    borders = sorted({image.border for image in images})
    if borders == [0]:
        return f"{area} with no border left out"
    if len(borders) == 1:
        return f"{area} less a border of {counted(borders[0], 'pixel')}"
    names = {
        width: [image.name for image in images if image.border == width]
        for width in borders
        if width
    }
    by_width = (f"{counted(width, 'pixel')} for {some_of(named)}" for width, named in names.items())
    return f"{area} less a border of {', and of '.join(by_width)}"


def _peak(images: list[Image]) -> str:
    ranges = {image.data_range if image.found_at else PEAK for image in images}
    if None in ranges:  # an earlier format did not record them
        return "each file's range as the peak"
    widths = [f"{width:g}" for width in sorted(filter(None, ranges))]
    return f"a peak of {widths[0]}" if len(widths) == 1 else f"peaks of {some_of(widths)}"
