import tracemalloc

import numpy as np
import pytest
import tifffile
from astropy.io import fits

from pwmf.core.errors import InputError
from pwmf.files import limits
from pwmf.files.reading import pixel_count, read_image_file
from support.copying import copy, flipped

STACK = np.arange(2 * 12 * 256 * 256, dtype="f4").reshape(2, 12, 256, 256) // 1000
GREY = {"photometric": "minisblack"}
WRITERS = {
    "plain.tif": lambda name: tifffile.imwrite(name, STACK, **GREY),
    "imagej.tif": lambda name: tifffile.imwrite(name, STACK, imagej=True, truncate=True),
    "a.ome.tif": lambda name: tifffile.imwrite(name, STACK, **GREY),
    "a.fits": lambda name: fits.writeto(name, STACK, checksum=True),
    "a.fits.gz": lambda name: fits.writeto(name, STACK),
    "rows.npy": lambda name: np.save(name, STACK),
    "columns.npy": lambda name: np.save(name, np.asfortranarray(STACK)),
}
READERS = {"tif": tifffile.imread, "fits": fits.getdata, "gz": fits.getdata, "npy": np.load}


@pytest.mark.parametrize("name", WRITERS)
def test_a_stack_is_never_in_memory(tmp_path, name):
    WRITERS[name](name)
    tracemalloc.start()
    try:
        copy(tmp_path / name, tmp_path / f"new {name}", flipped)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < STACK.nbytes / 2
    assert np.array_equal(READERS[name.rpartition(".")[2]](f"new {name}"), STACK[..., ::-1, :])


@pytest.mark.parametrize("target", ["b.tif", "b.fits", "b.fits.gz", "b.npy"])
def test_a_failure_on_a_late_page_leaves_nothing(tmp_path, target):
    def fail_late(pixels):
        if pixels.min() > 50:
            raise InputError("stopped")
        return pixels

    np.save("a.npy", STACK[0])
    with pytest.raises(InputError, match=r"^stopped$"):
        copy(tmp_path / "a.npy", tmp_path / target, fail_late)
    assert [path.name for path in tmp_path.iterdir()] == ["a.npy"]


def test_a_stack_that_could_outgrow_a_tiff_becomes_a_bigtiff(tmp_path, monkeypatch):
    monkeypatch.setattr("pwmf.files.formats.tiff.writing._BIGTIFF_FROM_BYTES", STACK[0, :3].nbytes)
    for count in (2, 3):
        np.save("a.npy", STACK[0, :count])
        copy(tmp_path / "a.npy", tmp_path / "b.tif")
        with tifffile.TiffFile("b.tif") as file:
            assert file.is_bigtiff == (count == 3)


def test_a_file_that_shrinks_between_its_readings_is_named(tmp_path):
    np.save("a.npy", STACK[0])
    image_file = read_image_file(tmp_path / "a.npy")
    (tmp_path / "a.npy").write_bytes((tmp_path / "a.npy").read_bytes()[:-9])
    with pytest.raises(InputError, match=r"a\.npy: is truncated"):
        list(image_file.pages)


def test_a_stack_is_limited_by_its_pages_and_not_by_its_pixels(tmp_path, monkeypatch):
    with (tmp_path / "a.npy").open("wb") as file:
        header = {"descr": "<u2", "fortran_order": False, "shape": (5000, 4096, 4096)}
        np.lib.format.write_array_header_1_0(file, header)
    assert pixel_count(tmp_path / "a.npy") == 5000 * 4096**2
    monkeypatch.setattr(limits, "MAX_PAGES", 4999)
    with pytest.raises(InputError, match="limit for a stack is 4,999 pages"):
        read_image_file(tmp_path / "a.npy")
