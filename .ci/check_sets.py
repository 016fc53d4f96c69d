"""Fail unless the catalogue's sets are those of sources.tsv, and every image of them is accepted.

Usage: python .ci/check_sets.py FOLDER, the folder that holds sources.tsv and sets/.
"""

import csv
import sys
from pathlib import Path

from pwmf.files.catalogue import SETS, set_images
from pwmf.files.downloads import is_at_hand, obtain


def main(folder: Path) -> None:
    rows = csv.DictReader((folder / "sources.tsv").read_text().splitlines(), delimiter="\t")
    listed = {(r["set"], r["name"], r["pixel_sha256"], r["url"]) for r in rows if r["set"] in SETS}
    images = [image for name in SETS for image in set_images(name)]
    ours = {(it.set, it.name, it.pixel_sha256, url) for it in images for url in it.addresses}
    if ours != listed:
        sys.exit(f"the catalogue and sources.tsv differ in {sorted(ours ^ listed)[:3]}")
    for image in images:
        if not is_at_hand(image, folder):
            sys.exit(f"{image.set}'s image {image.name} is not found in {folder}")
        obtain(image, folder)
    print(f"All {len(images)} images have the listed addresses and pixels.")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
