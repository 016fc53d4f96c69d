"""Turn the arguments of `pwmf run` into those of Snakemake, so that it works from any folder."""

import json
import math
import os
import re
from importlib.util import find_spec
from itertools import pairwise
from pathlib import Path

from platformdirs import site_config_path, user_config_path
from snakemake.cli import get_argument_parser

from pwmf.core.errors import InputError
from pwmf.pipeline import SNAKEFILE
from pwmf.study.spec.config import BUILT_IN, PAPER_STEPS, STEPS, STEPS_ON_REQUEST

_STEPS = STEPS + STEPS_ON_REQUEST + PAPER_STEPS
_TARGET = re.compile(rf"all|(all_)?({'|'.join(_STEPS)})|([^=]*/)?results/.*", re.S)
_STUDY = re.compile(rf"{'|'.join(BUILT_IN)}|[^=]*\.(?i:ya?ml)")
# The options that take a list whose items may look like a target, or like a study.
_LISTS_TARGETS = re.compile("forcerun|until|omit_from|prioritize|.*(_rules|_files|metadata|report)")
_LISTS_STUDIES = re.compile("configfile")


def snakemake_arguments(arguments: list[str]) -> tuple[list[str], list[str]]:
    """Return Snakemake's options and its targets."""
    options, names = _split(arguments)
    studies = (it for it in names if _STUDY.fullmatch(it) or not _TARGET.fullmatch(it))
    if study := next(studies, None):
        names.remove(study)
        path = str(Path(study).resolve()) if Path(study).is_file() else study
        # Snakemake reads this as YAML, after it has stripped any quotes at the very ends. It cannot
        # pass an apostrophe on to a cluster's shell.
        quoted = json.dumps(path, ensure_ascii=False).replace("'", r"\u0027")
        if not {"--config", "-C"} & set(options):
            options.append("--config")
        last = max(n for n, word in enumerate(options) if word in ("--config", "-C"))
        options.insert(last + 1, f"study= {quoted} ")
    profiles = Path(SNAKEFILE).parent / "workflow" / "profiles"
    ours = ["--snakefile", SNAKEFILE, "--workflow-profile", str(profiles / "default")]
    return [*ours, *_with_slurm(options, str(profiles / "slurm"))], [*map(_target, names)]


def _split(arguments: list[str]) -> tuple[list[str], list[str]]:
    """Separate the options from the study and the targets, which may stand anywhere among them."""
    known = get_argument_parser()._option_string_actions
    options: list[str] = []
    names: list[str] = []
    action, room = None, 0.0
    for word in arguments:
        if word == "--":
            room = 0
        elif word.startswith("-"):
            option, equals, value = word.partition("=")
            is_split = equals and option in ("--config", "--executor", "--profile")
            options += [option, value] if is_split else [word]
            bundled = re.fullmatch("-[A-Za-z]+", option) and f"-{option[-1]}"
            action = known.get(
                bundled or next((it for it in sorted(known) if it.startswith(option)), "")
            )
            room = {None: 1, "?": 1, 0: 0}.get(action.nargs, math.inf) if action else 0
            room -= bool(equals and room)
        elif room and action and (action.nargs is None or not _is_stray(word, action.dest)):
            options.append(word)
            room -= 1
        else:
            names.append(word)
    return options, names


def _is_stray(word: str, option: str) -> bool:
    """Whether a word is no value of the option before it, which would take any number of them."""
    if _STUDY.fullmatch(word):
        return not _LISTS_STUDIES.fullmatch(option)
    is_quietness = (option, word) == ("quiet", "all")
    return bool(_TARGET.fullmatch(word)) and not (_LISTS_TARGETS.fullmatch(option) or is_quietness)


def _target(name: str) -> str:
    """A rule with wildcards cannot be a target, so `tables` becomes `all_tables`."""
    # The rule collect writes failures.csv too, but only if there are failures.
    name = re.sub(r"^(results/[^/]+/)failures\.csv$", r"\1measurements.csv", name)
    name = re.sub(r"^results/[^/]+/(tables|figures)(/latex)?/?$", r"\1", name)
    return f"all_{name}" if name in _STEPS else name


def _with_slurm(words: list[str], shipped: str) -> list[str]:
    """`--executor slurm` brings the shipped profile, and `--profile slurm` can name it."""
    pairs = list(pairwise(words))
    own_places = (Path.cwd(), user_config_path("snakemake"), site_config_path("snakemake"))
    if ("--profile", "slurm") in pairs and not any((at / "slurm").exists() for at in own_places):
        index = pairs.index(("--profile", "slurm")) + 1
        words = [*words[:index], shipped, *words[index + 1 :]]
    elif not {("--executor", "slurm"), ("-e", "slurm")} & set(pairs):
        return words
    elif "--profile" not in words and not os.environ.get("SNAKEMAKE_PROFILE"):
        words = ["--profile", shipped, *words]
    if find_spec("snakemake_executor_plugin_slurm") is None:
        raise InputError("Slurm needs its plugin: pip install snakemake-executor-plugin-slurm")
    return words
