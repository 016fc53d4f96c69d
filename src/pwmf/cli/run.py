"""`pwmf run`."""

import atexit
import gc
import os
import sys

import typer

from pwmf.core.errors import InputError


def run(context: typer.Context) -> None:
    """Run a study into ./results/<study>/.

    \b
      pwmf run [paper | paper-full | demo | STUDY.yaml] [TARGET ...] [Snakemake's options]

    With no study, run `paper` if its images are at hand, and otherwise `demo`. Only what is not
    finished is computed. A target is any file of the results, or a step such as `images` or
    `tables`. If you give one, only what it needs is built. The target `cost` measures each
    method's time and memory. `--config KEY=VALUE` changes a setting
    for this command, and `snakemake --help` lists the other options.

    \b
    Examples:
      pwmf run demo --config seeds=2
      pwmf run sweep.yaml --dry-run
      pwmf run sweep.yaml --cores 4
      pwmf run sweep.yaml cost
      pwmf run sweep.yaml results/sweep/restored/pwmf/camera/sigma10_p0.2_seed0.tif
      pwmf run sweep.yaml --executor slurm
    """
    if os.name != "posix":
        raise InputError("studies need a POSIX system, such as Linux or WSL")
    from pwmf.pipeline.interrupts import CtrlC

    ctrl_c = CtrlC()  # before the slow imports
    gc.set_threshold(100_000)  # they make many objects, and no garbage
    from pwmf.pipeline.supervisor import Supervisor

    atexit.register(gc.freeze)  # a last collection of those objects takes half a second
    sys.exit(Supervisor(context.args, ctrl_c).run())
