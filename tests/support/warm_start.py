"""Run `python -m MODULE` in a fork of a process that has done the imports already.

Importing Snakemake takes longer than most of the tests' workflows do. The jobs that such a command
starts are ordinary processes, and so are the commands of the manual and those of `start`.
"""

import atexit
import multiprocessing
import os
import runpy
import subprocess
import sys
import tempfile
from pathlib import Path

_TIMEOUT_SECONDS = 900
_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload(
    [
        *("pwmf.cli.main", "pwmf.pipeline.supervisor", "pwmf.pipeline.small_jobs", "numba"),
        *("pwmf.paper.paper_report", "snakemake.report.html_reporter", "nbformat", "smart_open"),
    ]
)


def run_module(module, *arguments, folder="."):
    """Return what `subprocess.run` would, with both streams in `stdout`."""
    command = [module, *map(str, arguments)]
    with tempfile.NamedTemporaryFile("r") as log:
        place = (Path(folder).absolute(), dict(os.environ), log.name)
        process = _FORKS.Process(target=_become, args=(command, *place))
        process.start()
        try:
            process.join(_TIMEOUT_SECONDS)
            assert not process.is_alive(), log.read()
        finally:
            process.kill()
        return subprocess.CompletedProcess(command, process.exitcode, log.read())


def _become(command, folder, environment, log):
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    with Path(log).open("a") as output:
        for stream in (sys.stdout, sys.stderr):
            os.dup2(output.fileno(), stream.fileno())
    multiprocessing.set_start_method(None, force=True)
    sys.argv[:] = command
    sys.path.insert(0, str(folder))
    try:
        runpy.run_module(command[0], run_name="__main__", alter_sys=True)
    finally:
        atexit._run_exitfuncs()  # multiprocessing would end the process without them
