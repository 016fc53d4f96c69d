"""Turn the arguments of `pwmf run` into those of Snakemake, so that it works from any folder."""

import json
import os
import re
from importlib.util import find_spec
from itertools import pairwise, takewhile
from pathlib import Path

from pwmf.core.errors import InputError

BUILT_IN = ("paper", "paper-full", "demo") if find_spec("pwmf.paper") else ()

STEPS = ("images", "noise", "measure", "denoise", "collect", "tables", "figures", "page")
PAPER_STEPS = ("similarity", "theorems", "timing")


def snakemake_arguments(arguments: list[str]) -> list[str]:
    """Translate the command's arguments into Snakemake's."""
    pipeline = pipeline_folder()
    study, options = _split_study(arguments)
    words = [word for option in options for word in _split_option(option)]
    words = _with_steps(_targets_first(words))
    if study is not None:
        path = Path(study).resolve() if Path(study).is_file() else study
        # Quoted, because Snakemake reads the value as YAML. Only the last --config counts.
        setting = f"study={json.dumps(str(path), ensure_ascii=False)}"
        places = [n for n, word in enumerate(words) if word in ("--config", "-C")]
        words[places[-1] + 1 if places else len(words) : 0] = ["--config"] * (not places) + [
            setting
        ]
    if not any(word.startswith("--workflow-profile") for word in words):
        words = ["--workflow-profile", str(pipeline / "workflow" / "profiles" / "default"), *words]
    return ["--snakefile", str(pipeline / "Snakefile"), *_with_slurm(words, pipeline)]


def pipeline_folder() -> Path:
    """Return the folder of the Snakefile: inside an installed package, or a checkout's top."""
    here = Path(__file__).parent
    return here if (here / "Snakefile").is_file() else here.parents[2]


def _targets_first(words: list[str]) -> list[str]:
    """Snakemake would take a target that follows --config for one more setting."""
    targets: list[str] = []
    others: list[str] = []
    option = ""
    for word in words:
        option = word if word.startswith("-") else option
        is_target = word.startswith("results/") or word in STEPS + PAPER_STEPS
        (targets if is_target and option in ("--config", "-C") else others).append(word)
    return targets + others


def _with_steps(words: list[str]) -> list[str]:
    """A rule with wildcards cannot be a target, so `tables` becomes `all_tables`."""
    targets = list(takewhile(lambda word: not word.startswith("-"), words))
    for place, word in enumerate(targets):
        # The rule collect writes failures.csv too, but only if there are failures.
        word = re.sub(r"^(results/[^/]+/)failures\.csv$", r"\1measurements.csv", word)
        word = re.sub(r"^results/[^/]+/(tables|figures)/?$", r"\1", word)
        targets[place] = f"all_{word}" if word in STEPS + PAPER_STEPS else word
    return targets + words[len(targets) :]


def _split_study(arguments: list[str]) -> tuple[str | None, list[str]]:
    """The study comes first, or after options if it cannot be mistaken for one's value."""
    for index, (before, word) in enumerate(pairwise(["", *arguments])):
        is_study = word in BUILT_IN or (
            word.lower().endswith((".yaml", ".yml")) and "=" not in word
        )
        if not word.startswith("-") and (
            (index == 0 and not word.startswith("results/"))
            or (is_study and not _takes_path(before))
        ):
            return word, arguments[:index] + arguments[index + 1 :]
    return None, arguments


def _takes_path(option: str) -> bool:
    return option == "-d" or option.startswith(
        ("--directory", "--configfile", "--profile", "--workflow-profile", "--slurm-partition")
    )


def _split_option(word: str) -> list[str]:
    return (
        word.split("=", 1)
        if word.startswith(("--config=", "--executor=", "--profile="))
        else [word]
    )


def _with_slurm(words: list[str], pipeline: Path) -> list[str]:
    """`--executor slurm` brings the shipped profile, and `--profile slurm` can name it."""
    from platformdirs import site_config_path, user_config_path

    shipped = str(pipeline / "workflow" / "profiles" / "slurm")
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
