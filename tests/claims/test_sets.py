"""The catalogue's standard sets are those of sources.tsv, and every image of them is accepted."""

import csv

from pwmf.files.catalogue import SETS, set_images
from pwmf.files.downloads import is_at_hand, obtain


def test_every_image_has_the_listed_addresses_and_pixels(outside_data):
    folder = outside_data / "images"
    rows = csv.DictReader((folder / "sources.tsv").read_text().splitlines(), delimiter="\t")
    listed = {(r["set"], r["name"], r["pixel_sha256"], r["url"]) for r in rows if r["set"] in SETS}
    images = [image for name in SETS for image in set_images(name)]
    assert {
        (image.set, image.name, image.pixel_sha256, at)
        for image in images
        for at in image.addresses
    } == listed
    for image in images:
        assert is_at_hand(image, folder), image
        assert obtain(image, folder).shape[:2] == image.shape[:2]
