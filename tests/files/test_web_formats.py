"""WebP, GIF and JPEG 2000."""

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image, ImageSequence

from pwmf.core.errors import InputError
from pwmf.files.image_file import Colour
from pwmf.files.reading import pixel_count, read_image_file
from support.copying import copy, flipped

RANDOM = np.random.default_rng(0).integers(0, 65536, (40, 36, 5), dtype="u2")
BYTES = (RANDOM >> 8).astype("u1")


def shown(path):
    with Image.open(path) as image:
        loop = image.info.get("loop")
        frames = [
            (np.asarray(frame.convert("RGBA")), frame.info.get("duration"))
            for frame in ImageSequence.Iterator(image)
        ]
    pixels = np.array([array for array, _ in frames])
    return pixels * (pixels[..., 3:] > 0), [delay for _, delay in frames], loop


@pytest.mark.parametrize(
    ("suffix", "channels"),
    [*[(s, c) for s in (".webp", ".jp2", ".j2k") for c in (1, 2, 3, 4)], (".gif", 1)],
)
def test_8_bit_samples_survive(tmp_path, suffix, channels):
    samples = BYTES[..., :channels]
    Image.fromarray(samples.squeeze()).save("a.png")
    assert not copy(tmp_path / "a.png", tmp_path / f"b{suffix}")
    assert np.array_equal(read_image_file(tmp_path / f"b{suffix}").first.samples, samples)
    assert np.array_equal(shown(f"b{suffix}")[0], shown("a.png")[0])
    assert pixel_count(tmp_path / f"b{suffix}") == 40 * 36


@pytest.mark.parametrize(("bits", "channels"), [(16, 1), (16, 3), (12, 1), (12, 3), (4, 1)])
def test_jpeg_2000_keeps_its_depth(tmp_path, bits, channels):
    samples = (RANDOM[..., :channels] >> (16 - bits)).astype("u2" if bits > 8 else "u1")
    (tmp_path / "a.jp2").write_bytes(imagecodecs.jpeg2k_encode(samples, bitspersample=bits))
    assert not copy(tmp_path / "a.jp2", tmp_path / "b.jp2", flipped)
    page = read_image_file(tmp_path / "b.jp2").first
    assert page.maximum == 2**bits - 1
    assert np.array_equal(page.samples, samples[::-1])


def test_jpeg_2000_is_exact_for_blocks_of_saturated_colours(tmp_path):
    for seed in range(40):
        blocks = np.random.default_rng(seed).integers(0, 2, (8, 8, 3), dtype="u1")
        np.save("a.npy", samples := 255 * blocks.repeat(4, axis=0).repeat(4, axis=1))
        copy(tmp_path / "a.npy", tmp_path / "b.jp2")
        assert np.array_equal(read_image_file(tmp_path / "b.jp2").first.samples, samples)


def test_jpeg_2000_holds_signed_samples_and_bands(tmp_path):
    for channels in (2, 3, 5):
        bands = RANDOM[..., :channels].astype("i2")
        options = {"planarconfig": "contig", "extrasamples": [0] * (channels - 1)}
        tifffile.imwrite("a.tif", bands, photometric="minisblack", **options)
        copy(tmp_path / "a.tif", tmp_path / "b.jp2")
        page = read_image_file(tmp_path / "b.jp2").first
        assert page.colour is Colour.BANDS
        assert np.array_equal(page.samples, bands)


def test_jpeg_2000_names_the_metadata_that_it_leaves_out(tmp_path):
    Image.fromarray(BYTES[..., 0]).save("a.jp2")
    with (tmp_path / "a.jp2").open("ab") as file:
        file.write(b"\0\0\0\x0cxml <a/>")
    assert "GeoJP2 metadata are left out" in copy(tmp_path / "a.jp2", tmp_path / "b.jp2")


@pytest.mark.parametrize("alpha", [False, True])
@pytest.mark.parametrize(
    ("suffix", "loop"), [(".gif", None), (".gif", 0), (".gif", 2), (".webp", 3)]
)
def test_an_animation_keeps_frames_and_timing(tmp_path, suffix, loop, alpha):
    stack = np.stack([np.roll(BYTES[..., :4] // 64 * 85, n, axis=0) for n in range(3)])
    stack[..., 3] = np.where(stack[..., 3] > 0, 255, 0)
    first, *rest = (Image.fromarray(frame[..., : 3 + alpha]) for frame in stack)
    options = {"duration": [40, 50, 120], "lossless": True, "disposal": 2}
    options |= {} if loop is None else {"loop": loop}
    first.save(f"a{suffix}", save_all=True, append_images=rest, **options)
    assert "lossy" not in copy(tmp_path / f"a{suffix}", tmp_path / f"b{suffix}")
    (before, *timing), (after, *new_timing) = shown(f"a{suffix}"), shown(f"b{suffix}")
    assert np.array_equal(after, before)
    assert new_timing == timing
    copy(tmp_path / f"a{suffix}", tmp_path / "b.png")
    assert np.array_equal(shown("b.png")[0], before)


@pytest.mark.parametrize("suffix", [".gif", ".webp"])
def test_frames_that_were_joined_are_reported(tmp_path, suffix):
    first, *rest = (Image.fromarray(BYTES[..., n]) for n in range(3))
    first.save("a.png", save_all=True, append_images=rest, duration=40)
    assert "leaves 1 of 3" in copy(tmp_path / "a.png", tmp_path / f"b{suffix}", np.zeros_like)


def test_gif_says_what_it_loses(tmp_path):
    Image.fromarray(BYTES[..., :4]).save("a.png")
    notes = copy(tmp_path / "a.png", tmp_path / "b.gif")
    assert "GIF is lossy" in notes
    assert "partial transparency" in notes
    (frame,), opaque = shown("b.gif")[0], BYTES[..., 3] >= 128
    assert np.array_equal(frame[..., 3] == 255, opaque)
    assert np.abs(frame[opaque][:, :3] - BYTES[opaque][:, :3].astype(int)).mean() < 12


@pytest.mark.parametrize("suffix", [".webp", ".gif", ".jp2", ".j2k"])
def test_a_file_cut_short_is_refused(tmp_path, suffix):
    path = tmp_path / f"a{suffix}"
    Image.fromarray(BYTES[..., :3]).save(path)
    whole = path.read_bytes()
    for length in range(16, len(whole) - 8, 211):
        path.write_bytes(whole[:length])
        with pytest.raises(InputError, match="truncated"):
            read_image_file(path)
