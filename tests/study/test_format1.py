"""What users stored in format version 1 must open in every later version. Never edit format1/."""

from pathlib import Path

import pytest

from pwmf.study.store import read_columns, read_index, read_pictures
from pwmf.study.study_file import read_study
from support.pipeline import execute

STORED = Path(__file__).parent / "format1"


def test_the_study_file_still_gives_the_stored_numbers(folder):
    _, runs = execute(read_study(STORED / "study.yaml"))
    _, stored = read_columns(STORED / "batch.npz")
    for score in ("psnr", "ssim", "ds"):
        assert runs[score].tolist() == pytest.approx(stored[score], abs=1e-3)
    assert runs["sigma_m"].tolist() == stored["parameter:sigma_m"] == [8, 10.5, 7, 8, 16.5, 11]


def test_the_archive_opens_whole():
    keys, pictured = read_index(STORED / "batch.npz")
    pictures = read_pictures([STORED / "batch.npz"])
    assert len(keys) == 6 and pictures.keys() == set(pictured) < set(keys)
    assert [picture.shape for picture in pictures.values()] == [(16, 16)] * 4
