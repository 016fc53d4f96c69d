"""Denoise sample files of many formats, and check the results with other readers."""

import contextlib
import io
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np
import tifffile
from PIL import Image, ImageOps
from scipy.ndimage import uniform_filter

from pwmf.cli.main import main
from pwmf.files.image_file import Page
from pwmf.files.reading import pixel_count, read_image_file

# Limits on the change of local means, as a share of the contrast. A blind run takes dithering and
# lines one pixel wide for impulses, so the sharp test of a writer is a run that changes nothing.
MAX_BLIND_CHANGE = 0.1
MAX_BLIND_CHANGE_UNDER_8_BITS = 0.25
MAX_IDLE_CHANGE = 1e-5
MAX_JPEG_CHANGE = 0.005
IDLE = ["--sigma", "0", "--p", "0", "--set", "search_size=1"]


class View(NamedTuple):
    """A page as another reader shows it: upright, with integers scaled so that white is 1."""

    colour: np.ndarray
    alpha: np.ndarray | None
    bits: int
    palette: bool
    facts: dict[str, object]


def views(path: Path) -> list[View]:
    if path.suffix not in (".tif", ".tiff"):
        return [pillow_view(path)]
    with tifffile.TiffFile(path) as file:
        return [tiff_view(path, number, page.aspage()) for number, page in enumerate(file.pages)]


def split_alpha(values: np.ndarray, has_alpha: bool) -> tuple[np.ndarray, np.ndarray | None]:
    values = np.atleast_3d(values)
    return (values[..., :-1], values[..., -1]) if has_alpha else (values, None)


def pillow_view(path: Path) -> View:
    """Use Pillow, and OpenCV for the PNG files whose depth or transparency Pillow loses."""
    header = path.read_bytes()[:30]
    with Image.open(path) as image:
        facts = {name: image.info.get(name) for name in ("icc_profile", "gamma")}
        if dpi := image.info.get("dpi"):
            facts["dpi"] = sorted(round(float(value)) for value in dpi)
        has_alpha, palette = image.has_transparency_data, image.mode == "P"
        bits = {"1": 1, "I": 16, "I;16": 16, "F": 32}.get(image.mode, 8)
        bits = {"PNG": header[24], "BMP": min(header[28], 8)}.get(image.format or "", bits)
        if image.format == "PNG" and not palette and (bits == 16 or "transparency" in image.info):
            values = cv2.imread(str(path), cv2.IMREAD_UNCHANGED)
            values = values / np.iinfo(values.dtype).max
            if values.ndim == 3:
                values = values[..., [2, 1, 0, 3][: values.shape[2]]]
            elif has_alpha:
                key = image.info["transparency"] / (2**bits - 1)
                values = np.dstack([values, ~np.isclose(values, key, rtol=0, atol=1e-9)])
        else:
            shown = ImageOps.exif_transpose(image)
            if shown.mode not in ("I", "F", "CMYK"):
                shown = shown.convert("RGBA" if has_alpha else "RGB")
            values = np.asarray(shown) / {"I": 65535, "F": 1}.get(shown.mode, 255)
    return View(*split_alpha(values, has_alpha), bits, palette, facts)


def tiff_view(path: Path, number: int, page: tifffile.TiffPage) -> View:
    """Use Pillow (libtiff) up to 8 bits, and tifffile's raw samples for what Pillow misreads."""
    bits, has_alpha = page.bitspersample, bool(page.extrasamples)
    facts = {"icc_profile": page.iccprofile, "kind": page.sampleformat}
    if page.tags.valueof("XResolution", (0, 1))[0]:
        facts["resolution"] = sorted(np.round(page.resolution, 3)), page.resolutionunit
    if bits <= 8:
        with Image.open(io.BytesIO(path.read_bytes())) as image:
            image.seek(number)
            mode = "CMYK" if image.mode == "CMYK" else "RGBA" if has_alpha else "RGB"
            values = np.asarray(ImageOps.exif_transpose(image).convert(mode)) / 255
    else:
        raw = page.asarray()
        raw = np.moveaxis(raw, 0, -1) if page.axes == "SYX" else raw
        values = raw / (1 if raw.dtype.kind == "f" else 2 ** (bits - (raw.dtype.kind == "i")) - 1)
        if page.tags.valueof("PhotometricInterpretation") == tifffile.PHOTOMETRIC.MINISWHITE:
            values = 1 - values
    palette = page.photometric == tifffile.PHOTOMETRIC.PALETTE
    return View(*split_alpha(values, has_alpha), bits, palette, facts)


def same(first: np.ndarray | None, second: np.ndarray | None) -> bool:
    """Whether values agree, where grey may stand for three equal channels."""
    if first is None or second is None:
        return first is second
    return first.shape[:2] == second.shape[:2] and np.allclose(first, second, rtol=0, atol=1e-6)


def reading_faults(page: Page, view: View) -> list[str]:
    colour, alpha = split_alpha(page.samples / (page.maximum or 1), page.has_alpha)
    checks = {
        "colours are misread": same(1 - colour if page.white_is_zero else colour, view.colour),
        "alpha is misread": same(alpha, view.alpha),
    }
    return [fault for fault, passed in checks.items() if not passed]


def output_faults(before: View, after: View, limit: float) -> list[str]:
    if before.colour.shape[:2] != after.colour.shape[:2]:
        return ["the size changed"]
    # PNG has alpha only from 8 bits up, and a palette's depth is that of its indices.
    widened = before.palette or (before.alpha is not None and before.bits < 8)
    change = np.abs(uniform_filter(after.colour - before.colour, (5, 5, 1))).mean()
    change /= np.ptp(before.colour) or 1
    checks = {
        "the depth changed": after.bits == before.bits or (widened and after.bits == 8),
        "alpha changed": same(before.alpha, after.alpha),
        f"it looks different (by {change:.2g} of its contrast)": change <= limit,
    } | {f"{name} changed": after.facts.get(name) == fact for name, fact in before.facts.items()}
    return [fault for fault, passed in checks.items() if not passed]


def denoise(source: Path, target: Path, options: list[str]) -> tuple[object, str]:
    status, errors = None, io.StringIO()
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(errors):
        try:
            main(["denoise", str(source), str(target), "--force", *options])
        except SystemExit as ending:
            status = ending.code
    return status, errors.getvalue().strip()


def faults_of(source: Path, target: Path, options: list[str], limit: float) -> list[str]:
    status, errors = denoise(source, target, options)
    if status:
        return [errors]
    pages, before, after = list(read_image_file(source).pages), views(source), views(target)
    if not len(pages) == len(before) == len(after):
        return [f"has {len(before)} pages; {len(pages)} were read and {len(after)} written"]
    faults = []
    if pixel_count(source) != sum(view.colour[..., 0].size for view in before):
        faults.append("its pixels are miscounted")
    for page, view, result in zip(pages, before, after, strict=True):
        faults += reading_faults(page, view) + output_faults(view, result, limit)
    return faults


def test_every_file_is_read_and_written_right(outside_data, tmp_path):
    found = sorted((outside_data / "formats").rglob("*.*"))
    sources, wrong = [path for path in found if path.suffix not in (".txt", ".tsv", ".md")], {}
    for number, source in enumerate(sources):
        target = tmp_path / f"{number}{source.suffix}"
        limit = MAX_JPEG_CHANGE if source.suffix == ".jpg" else MAX_IDLE_CHANGE
        faults = faults_of(source, target, IDLE, limit)
        is_drawing = views(source)[0].bits < 8
        limit = MAX_BLIND_CHANGE_UNDER_8_BITS if is_drawing else MAX_BLIND_CHANGE
        if faults := faults or faults_of(source, target, [], limit):
            wrong[source.name] = faults
    assert sources and wrong == {}
