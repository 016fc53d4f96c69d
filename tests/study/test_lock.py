import errno
import fcntl
import json
import os
from pathlib import Path

import psutil
import pytest

from pwmf.core.errors import InputError
from pwmf.study.results.folder import ResultsFolder
from pwmf.study.results.lock import StudyLock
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


@pytest.mark.parametrize(
    "change", [{"started": 1, "started_after_boot": -9}, {"folder": "/where/it/was/copied/from"}]
)
def test_a_lock_without_a_live_holder_is_free(lock, change):
    held_by(lock, **change)
    lock.acquire()
    lock.release()
    assert not lock.path.exists()


def test_setting_the_clock_frees_no_lock(lock):
    held_by(lock, started=psutil.Process().create_time() - 3600)
    with pytest.raises(InputError, match="another run is at work"):
        lock.acquire()


@pytest.mark.parametrize("is_alive", [True, False])
def test_a_holder_on_another_machine_is_watched_for_a_sign_of_life(lock, monkeypatch, is_alive):
    monkeypatch.setattr("pwmf.core.liveness.HEARTBEAT_SECONDS", 0.05)
    monkeypatch.setattr("pwmf.core.liveness.SILENCE_SECONDS", 60 if is_alive else 1)
    held_by(lock, host="login2")
    successor = StudyLock(ResultsFolder(Path("results", "s")))
    if is_alive:
        with pytest.raises(InputError, match="on login2"):
            successor.acquire()
    lock.release()
    if not is_alive:
        successor.acquire()
    assert successor.is_held() != is_alive
    successor.release()


def test_a_stale_file_handle_is_waited_out(lock, monkeypatch):
    lock.acquire()
    read, errors = Path.read_bytes, [OSError(errno.ESTALE, "Stale file handle")]

    def stale_once(path):
        if errors:
            raise errors.pop()
        return read(path)

    monkeypatch.setattr(Path, "read_bytes", stale_once)
    assert lock.is_held() and not errors


@pytest.mark.slow
def test_unlock_frees_it(lock):
    held_by(lock, host="login2")
    Path("s.yaml").write_text("images: camera\np: 0.2")
    succeed("s.yaml", "--unlock")
    assert not lock.path.exists()
