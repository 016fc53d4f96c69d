"""From a reader to a writer, with a plain change of the pixels in the place of a filter."""

from pwmf.files.conversion import with_pixels
from pwmf.files.layers import page_spans
from pwmf.files.reading import read_image_file
from pwmf.files.writing import write_image_file


def copy(source, target, change=None, hdus=()):
    """Return the notes of both the reader and the writer, as one text."""
    picture = read_image_file(source, hdus)
    spans = page_spans(picture)
    if change:
        picture = picture.changed(
            lambda pages: (with_pixels(page, change(page.pixels)) for page in pages)
        )
    return "; ".join([*picture.notes, *write_image_file(target, picture, spans)])


def flipped(pixels):
    return pixels[::-1]
