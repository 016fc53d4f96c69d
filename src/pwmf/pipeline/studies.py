"""The studies that one invocation of the workflow can build. Each is read when first asked for."""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from glob import escape
from pathlib import Path
from typing import Any

from pwmf.core.errors import InputError, error_context, unknown
from pwmf.files.catalogue import PAPER_IMAGES
from pwmf.files.downloads import is_at_hand
from pwmf.pipeline.reports import report_of
from pwmf.study.results.earlier.opening import find_earlier_runs
from pwmf.study.results.folder import ResultsFolder
from pwmf.study.results.settled import Settled
from pwmf.study.spec.config import Config
from pwmf.study.spec.data_files import all_depends, present_data
from pwmf.study.spec.model import BUILT_IN, Study
from pwmf.study.spec.study_file import expand_study, read_study

DEMO_NOTICE = (
    "The paper's images are not at hand, so this builds `demo`: the same experiment on free "
    "images. `make paper` or `pwmf run paper` downloads them (1.3 MB) and builds `paper`; "
    "or set PWMF_IMAGES to a folder that holds them."
)


def as_it_is_now(path: Path, study: Study) -> ResultsFolder:
    """Return a study's results folder, with the files of `depends` as they are."""
    settled = Settled(present_data(study, all_depends(study)))
    earlier = find_earlier_runs(path, study, settled)
    return ResultsFolder(path, study, earlier, settled)


class Studies:
    """Finds and reads studies by name, each once. Nothing here writes a file."""

    def __init__(self, config: dict[str, Any], results: Path) -> None:
        with error_context("configuration"):
            self.config = Config.parse(dict(config))
        self.results = results
        self._folders: dict[str, ResultsFolder] = {}

    @cached_property
    def chosen(self) -> str:
        """The name of the configured study, or else of the default one."""
        if self._from_file:
            return self._from_file.name
        if self.config.study:
            return self.config.study
        if not BUILT_IN:
            raise InputError("name a study file, as in `pwmf run STUDY.yaml`")
        at_hand = (is_at_hand(image, self.config.image_folder) for image in PAPER_IMAGES.values())
        return "paper" if all(at_hand) else "demo"

    @property
    def files(self) -> list[str]:
        """The study file, if one is named."""
        return [self.config.study] if isinstance(self.config.study, str) else []

    def folder(self, name: str) -> ResultsFolder:
        """Return a study with its results folder."""
        if name not in self._folders:
            study = replace(self._study(name), **self.config.overrides)
            folder, images = ResultsFolder(self.results / name, study), self.config.image_folder
            if images and not images.is_dir() and not all(image.path for image in study.images):
                raise InputError(f"PWMF_IMAGES or image_dir names {images}, which is not a folder")
            folder.check_format()
            self._folders[name] = as_it_is_now(folder.path, study)
        return self._folders[name]

    def figure_names(self) -> dict[str, list[str]]:
        """Return the figures of each study that can be built, with the chosen study first."""
        names = {}
        # A workflow that uses this one may have yet to make the study's files.
        with suppress(InputError):
            is_own = self.chosen not in BUILT_IN
            names[self.chosen] = (
                list(report_of(self.folder(self.chosen)).charts()) if is_own else []
            )
        for name in BUILT_IN:
            from pwmf.paper.paper_report import figure_names

            names[name] = figure_names(name)
        return names

    def _study(self, name: str) -> Study:
        if name in BUILT_IN:
            from pwmf.paper.studies import built_in_study

            crop = self.config.demo_crop if name == "demo" else None
            extra, grids = self.config.extra_methods, self.config.paper
            return built_in_study(name, self.config.seeds, crop, extra, grids)
        if self._from_file and self._from_file.name == name:
            return self._from_file
        other = f". The study that was given is {self.chosen!r}" if self.config.study else ""
        raise InputError(
            f"results/{name} needs its study file: name it as `study` in the configuration, or as "
            f"in `pwmf run STUDY.yaml TARGET`{other}"
        )

    @cached_property
    def _from_file(self) -> Study | None:
        named = self.config.study
        if isinstance(named, dict):
            with error_context("configuration: study"):
                return expand_study(named, Path.cwd(), "study", [])
        if not named or named in BUILT_IN:
            return None
        if not Path(named).suffix and not Path(named).exists():
            files = sorted(map(str, Path(named).parent.glob(f"{escape(Path(named).name)}.y*ml")))
            raise InputError(unknown("study", named, [*BUILT_IN, *(files or ["FILE.yaml"])]))
        return read_study(Path(named))
