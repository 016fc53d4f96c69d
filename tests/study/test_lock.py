import errno
import fcntl
import json
import os
import time
from pathlib import Path

import pytest

from pwmf.core.errors import InputError
from pwmf.pipeline.lock import StudyLock
from pwmf.study.results.folder import ResultsFolder
from support.pipeline import succeed


@pytest.fixture
def lock(folder):
    return StudyLock(ResultsFolder(Path("results", "s")))


def held_by(lock, **changes):
    lock.acquire()
    lock.path.write_text(json.dumps(json.loads(lock.path.read_text()) | changes))


def test_it_needs_no_flock_and_names_its_holder(lock, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(fcntl, "flock", refuse)
    lock.acquire()
    with pytest.raises(InputError, match=rf"process {os.getpid()} on .*--unlock"):
        lock.acquire()
    lock.release()
    assert not lock.path.exists()


@pytest.mark.parametrize("change", [{"started": 1}, {"folder": "/where/it/was/copied/from"}])
def test_a_lock_without_a_live_holder_is_free(lock, change):
    held_by(lock, **change)
    lock.acquire()
    lock.release()
    assert not lock.path.exists()


def test_a_holder_on_another_machine_is_trusted_until_it_falls_silent(lock):
    held_by(lock, host="login2")
    with pytest.raises(InputError, match="on login2"):
        lock.acquire()
    os.utime(lock.path, (0, time.time() - 1000))
    lock.acquire()


def test_unlock_frees_it(lock):
    held_by(lock, host="login2")
    Path("s.yaml").write_text("images: camera\np: 0.2")
    succeed("s.yaml", "--unlock")
    assert not lock.path.exists()
