"""Users' code runs in a child process, so that a job outlives its crash and what it leaves open."""

import multiprocessing
import os
import signal
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any, TypeVar

from pwmf.core.errors import InputError
from pwmf.core.liveness import HEARTBEAT_SECONDS, kill_descendants, kill_with_descendants

T = TypeVar("T")

_SIGNAL_DELAY_SECONDS = 2.0


class ChildDied(InputError):
    """The child ended without an answer."""


def in_child(work: Callable[[], T], heartbeat: Callable[[], None] = lambda: None) -> T:
    """Return what `work` does in a fork of this process, or raise its InputError or OSError."""
    context = multiprocessing.get_context("fork")
    answers, sender = context.Pipe(duplex=False)
    child = context.Process(target=_answer, args=(work, sender))
    child.start()
    sender.close()
    try:
        beaten = time.monotonic()
        while not answers.poll(1) and child.is_alive():
            if time.monotonic() - beaten > HEARTBEAT_SECONDS:
                beaten = time.monotonic()
                heartbeat()
        try:
            answer = answers.recv() if answers.poll() else None
        except EOFError:
            answer = None
        child.join()
        if child.exitcode in (-signal.SIGTERM, -signal.SIGINT, -signal.SIGHUP):
            time.sleep(_SIGNAL_DELAY_SECONDS)  # a scheduler's signal may reach this process later
    except KeyboardInterrupt:
        kill_with_descendants(child.pid or 0)
        child.join()
        raise
    if answer is None:
        raise ChildDied(_death(child.exitcode or 0))
    result, error = answer
    if error:
        raise error
    return result


def _answer(work: Callable[[], Any], sender: Connection) -> None:
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, signal.SIG_DFL)
    try:
        sender.send((work(), None))
    except InputError as error:
        sender.send((None, InputError(str(error)[:4000])))
    except OSError as error:
        sender.send((None, error))
    # An orderly exit would wait for any threads and pools of workers that the user's code keeps.
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError, ValueError):
            stream.flush()
    kill_descendants()
    os._exit(0)


def _death(status: int) -> str:
    if status >= 0:
        return f"its process exited with status {status}"
    hint = ", as happens when memory runs out" if status == -signal.SIGKILL else ""
    return f"its process was killed by signal {-status} ({signal.strsignal(-status)}){hint}"
