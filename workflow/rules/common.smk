import os
import sys
import time
from functools import lru_cache
from pathlib import Path

from pwmf.sources import data_fingerprint, fingerprint
from pwmf.study import costs, launching
from pwmf.study.batches import Batch
from pwmf.study.model import digest
from pwmf.study.quoting import make_commands_shell_safe
from pwmf.study.store import Store

make_commands_shell_safe(workflow)

if not workflow.output_settings.verbose:
    logger.addFilter(launching.is_news)

ENVIRONMENT = "../../environment.yml"


def command_line():
    """Snakemake reads the rules before it tells them its targets, and the plan depends on those."""
    from snakemake.cli import get_argument_parser

    launched = Path(sys.argv[0]).stem == "snakemake" or Path(sys.argv[0]).parent.name == "snakemake"
    return get_argument_parser().parse_known_args(sys.argv[1:] if launched else [])[0]


if workflow.is_main_process:
    from pwmf.study.layout import BUILT_IN
    from pwmf.study.planning import make_plan
    from pwmf.study.selection import select_study

    OPTIONS = command_line()
    with launching.refusals():
        STUDY = select_study(config, OPTIONS.targets or [])
        PLAN = make_plan(STUDY, anew=OPTIONS.forceall or "measure" in (OPTIONS.forcerun or []))
    print(*STUDY.notices, PLAN.summary, sep="\n", file=sys.stderr)
    PLANNED = PLAN.batches
    # Finished archives match no rule, so that Snakemake never removes one to make it again.
    BATCH_NAMES = "|".join(PLANNED) or "none"
    os.environ[launching.FOLDER_VARIABLE] = str(STUDY.folder)
else:
    PLANNED, BATCH_NAMES = {}, r"[\w-]+"

RESULTS = Path(os.environ[launching.FOLDER_VARIABLE])
WORK = RESULTS / "work"
LOGS = RESULTS / "logs"
STAMPS = []


def stamp(step, *causes):
    """An output that is named after all that a step depends on.

    `params` would do the same, but by records that stay behind when a results folder is moved.
    """
    STAMPS.append(WORK / "stamps" / f"{step}-{digest(*causes)}")
    return touch(STAMPS[-1])


def everything(wildcards):
    """Snakemake makes a deleted file again only if it is asked for by name."""
    steps = (step for step in workflow.rules if step.name != "measure")
    return [*(str(path) for step in steps for path in step.output), *PLAN.archives]


@lru_cache(maxsize=1)
def batch_named(name):
    return PLANNED.get(name) or Batch.read(Store(RESULTS).manifest(name))


def batch_megabytes(wildcards, attempt):
    return batch_named(wildcards.batch).megabytes * attempt


def batch_minutes(wildcards, attempt):
    return costs.minutes(batch_named(wildcards.batch)) * attempt


def reported_files(folder, names, suffixes):
    paths = (RESULTS / folder / f"{name}.{suffix}" for name in names for suffix in suffixes)
    return [report(path, category=folder.title(), subcategory=path.suffix[1:]) for path in paths]


def reported_folder(folder, suffix):
    pattern = f"{{name}}.{suffix}"
    return [report(directory(RESULTS / folder), patterns=[pattern], category=folder.title())]
