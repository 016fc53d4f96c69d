import os
import sys
import time
from functools import lru_cache
from pathlib import Path

from pwmf.sources import data_fingerprint, fingerprint
from pwmf.study import costs, launching
from pwmf.study.batches import Batch
from pwmf.study.quoting import make_commands_shell_safe
from pwmf.study.store import Store

make_commands_shell_safe(workflow)

if not workflow.output_settings.verbose:
    logger.addFilter(launching.is_news)

ENVIRONMENT = "../../environment.yml"


def command_line_targets():
    """Snakemake reads the rules before it tells its targets, and the rules depend on the study."""
    from snakemake.cli import get_argument_parser

    if not any(word.startswith(("paper", "demo", "results", "./results")) for word in sys.argv):
        return []
    return get_argument_parser().parse_known_args()[0].targets or []


if workflow.is_main_process:
    from pwmf.study.layout import BUILT_IN
    from pwmf.study.planning import make_plan
    from pwmf.study.selection import select_study

    with launching.refusals():
        STUDY = select_study(config, command_line_targets())
        PLAN = make_plan(STUDY)
    print(*STUDY.notices, PLAN.summary, sep="\n", file=sys.stderr)
    PLANNED = PLAN.batches
    os.environ[launching.FOLDER_VARIABLE] = str(STUDY.folder)
else:
    PLANNED = {}

RESULTS = Path(os.environ[launching.FOLDER_VARIABLE])
WORK = RESULTS / "work"
LOGS = RESULTS / "logs"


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
