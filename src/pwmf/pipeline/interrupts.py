"""Ctrl-C in `pwmf run`."""

import logging
import os
import signal
import sys
import threading
from collections.abc import Callable
from contextlib import suppress

import psutil

STATUS = 128 + signal.SIGINT
MESSAGE = "Interrupted. Finished work is kept, and the same command goes on from it."


class CtrlC:
    """Receives the signal in a thread of its own, and blocks it in all others.

    Jobs inherit the block, so one that is still starting gets the signal only once it is ready to
    end without a traceback.
    """

    def __init__(self) -> None:
        self.was_pressed = self.jobs_have_started = False
        self.tidy: Callable[[], None] = lambda: None
        if signal.getsignal(signal.SIGINT) is not signal.SIG_IGN:
            signal.signal(signal.SIGUSR1, signal.default_int_handler)
            signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
            threading.Thread(target=self._wait, daemon=True).start()

    def _wait(self) -> None:
        while signal.sigwait([signal.SIGINT]):
            # Imports and Snakemake's planning would turn an exception into another, or swallow it.
            if not self.jobs_have_started:
                self.tidy()
                print(MESSAGE, file=sys.stderr, flush=True)
                os._exit(STATUS)
            self.was_pressed = True
            logging.disable()  # Snakemake would report each job as failed
            for process in psutil.Process().children(recursive=True):
                with suppress(psutil.Error):
                    process.send_signal(signal.SIGINT)
            signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGUSR1)
