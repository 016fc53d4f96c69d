"""Getting the paper's images, against a server on loopback."""

import hashlib
import threading
from dataclasses import replace
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import imageio.v3 as imageio
import numpy as np
import pytest

from pwmf.core.errors import InputError
from pwmf.files.catalogue import SETS, KnownImage, set_images
from pwmf.files.downloads import cache_folder, is_at_hand, obtain

PIXELS = np.arange(256, dtype=np.uint8).reshape(16, 16)


@pytest.fixture
def served(tmp_path, monkeypatch):
    """Return (a function that makes an image with addresses on the server, the requests)."""
    monkeypatch.setenv("PWMF_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    imageio.imwrite(tmp_path / "right.png", PIXELS)
    imageio.imwrite(tmp_path / "colour.bmp", np.dstack([PIXELS] * 3))
    imageio.imwrite(tmp_path / "wrong.png", PIXELS.T)
    (tmp_path / "page.png").write_text("<html>Sign in to the network</html>")
    imageio.imwrite(tmp_path / "flaky.png", PIXELS)
    monkeypatch.setattr("pwmf.files.downloads.RETRY_PAUSES", (0.01,) * 3)
    requests = []

    class Handler(SimpleHTTPRequestHandler):
        def log_request(self, *_):
            requests.append(self.path)

        def do_GET(self):
            if self.path == "/busy.png" or (self.path == "/flaky.png" and not requests):
                return self.send_error(503)
            return super().do_GET()

    with HTTPServer(("127.0.0.1", 0), partial(Handler, directory=tmp_path)) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()

        def image(*names):
            addresses = tuple(f"http://127.0.0.1:{server.server_port}/{name}" for name in names)
            return KnownImage(
                "ramp", (16, 16), hashlib.sha256(PIXELS.tobytes()).hexdigest(), addresses
            )

        yield image, requests
        server.shutdown()


def test_an_image_is_downloaded_once(served):
    image, requests = served[0]("right.png", "wrong.png"), served[1]
    assert not is_at_hand(image, None)
    assert np.array_equal(obtain(image, None), PIXELS)
    assert is_at_hand(image, None) and np.array_equal(obtain(image, None), PIXELS)
    assert requests == ["/right.png"]


@pytest.mark.parametrize("first", ["missing.png", "wrong.png", "page.png"])
def test_the_second_address_is_the_fallback(served, first):
    assert np.array_equal(obtain(served[0](first, "colour.bmp"), None), PIXELS)


@pytest.mark.parametrize(
    ("first", "asked"),
    [
        ("flaky", ["flaky"] * 2),
        ("busy", ["busy"] * 4 + ["right"]),
        ("missing", ["missing", "right"]),
    ],
)
def test_a_failure_that_may_pass_is_tried_again(served, first, asked):
    assert np.array_equal(obtain(served[0](f"{first}.png", "right.png"), None), PIXELS)
    assert served[1] == [f"/{name}.png" for name in asked]


def test_a_failure_names_the_image_and_the_ways_out_and_caches_nothing(served):
    with pytest.raises(InputError, match=r"(?s)'ramp'.*404.*checksum.*PWMF_IMAGES.*run demo"):
        obtain(served[0]("missing.png", "wrong.png"), None)
    assert list(cache_folder().iterdir()) == []


def test_a_damaged_cache_is_mended(served):
    image = served[0]("right.png")
    obtain(image, None)
    (cache_folder() / "ramp.png").write_bytes(b"")
    assert np.array_equal(obtain(image, None), PIXELS)


def test_the_users_folder_comes_first_and_is_verified(served, tmp_path):
    image, requests = served[0]("right.png"), served[1]
    imageio.imwrite(tmp_path / "Ramp.tif", PIXELS)
    assert np.array_equal(obtain(image, tmp_path), PIXELS)
    imageio.imwrite(tmp_path / "Ramp.tif", PIXELS.T)
    with pytest.raises(InputError, match=r"Ramp\.tif: its pixels are not"):
        obtain(image, tmp_path)
    assert requests == []


def test_an_image_of_a_set_has_a_folder_of_its_own_and_may_be_in_colour(served, tmp_path):
    colour = np.dstack([PIXELS, PIXELS.T, PIXELS])
    imageio.imwrite(tmp_path / "rgb.png", colour)
    checksum = hashlib.sha256(colour.tobytes()).hexdigest()
    image = replace(
        served[0]("right.png", "rgb.png"), set="kodak24", shape=colour.shape, pixel_sha256=checksum
    )
    assert np.array_equal(obtain(image, None), colour)
    (tmp_path / "mine").mkdir()
    (cache_folder() / "kodak24").rename(tmp_path / "mine" / "Kodak24")
    assert not is_at_hand(image, None) and not is_at_hand(
        replace(image, set="set12"), tmp_path / "mine"
    )
    assert np.array_equal(obtain(image, tmp_path / "mine"), colour) and len(served[1]) == 2


def test_the_sets_are_whole():
    assert [len({image.pixel_sha256 for image in set_images(name)}) for name in SETS] == [
        12,
        68,
        24,
    ]
