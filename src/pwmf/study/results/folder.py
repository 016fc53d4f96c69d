"""Where everything is in results/<study>/."""

import json
import time
from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import Any

from pwmf.core.disk import patiently, write_text
from pwmf.core.errors import InputError, unknown
from pwmf.core.sources import checksum, digest
from pwmf.study.results.earlier.hashes import EarlierRuns
from pwmf.study.results.earlier.opening import read_study_record
from pwmf.study.results.inputs import PresentFiles
from pwmf.study.results.names import SPELLINGS, RunName, case_name, file_name, setting_namer
from pwmf.study.results.records import read_record
from pwmf.study.results.settled import Settled
from pwmf.study.spec.model import Case, MethodSetting, Run, RunGroup, Study
from pwmf.study.spec.stored import as_json_data

FORMAT_VERSION = 4


class ResultsFolder:
    """The files of one study. If the study is not given, it is read from the folder."""

    def __init__(
        self,
        path: Path,
        study: Study | None = None,
        earlier: EarlierRuns | None = None,
        settled: Settled | None = None,
    ) -> None:
        self.path = path
        self.work = path / "work"
        self.runs = self.work / "runs"
        if study:
            self._record = study, earlier or EarlierRuns(), {}
            self.settled = settled or Settled()

    def settled_as(self, settled: Settled) -> "ResultsFolder":
        """Return the folder with another state of its study, and a new look at the user's files."""
        folder = ResultsFolder(self.path)
        folder._record, folder.settled = self._record, settled
        return folder

    @cached_property
    def _record(self) -> tuple[Study, EarlierRuns, dict[str, Any]]:
        record = json.loads(patiently((self.work / "study.json").read_bytes))
        first = {"study_key": record["made_from"], "data": record.get("data", {})}
        return *read_study_record(record), first

    @property
    def described(self) -> Study:
        """The study as its file describes it, with nothing settled."""
        return self._record[0]

    @property
    def earlier(self) -> EarlierRuns:
        return self._record[1]

    @cached_property
    def study_hash(self) -> str:
        """What work/study.json is made from."""
        stored = self._record[2].get("study_key")
        return stored or digest(self.described.hash, as_json_data(self.earlier))

    @cached_property
    def settled(self) -> Settled:
        return Settled().updated(self.study_hash, self._settling_records)

    @cached_property
    def _settling_records(self) -> list[dict[str, Any]]:
        plan, collected = (
            read_record(self.work / f"{name}.json") for name in ("plan", "collected")
        )
        follows_plan = collected.get("planned", 0) == plan.get("time")
        return [self._record[2], plan, *([collected] if follows_plan else [])]

    def with_jobs_since(self, jobs: Iterable[dict[str, Any]]) -> "ResultsFolder":
        """Return the folder with what the latest call's jobs have settled, from their records."""
        plan, since = self._settling_records[1], self._settling_records[-1].get("time", 0)
        later = (
            job for job in jobs if job.get("planned") == plan.get("time", 0) and job["time"] > since
        )
        return self.settled_as(self.settled.updated(self.study_hash, later))

    @cached_property
    def study(self) -> Study:
        """The study with what is settled of it so far."""
        return self.settled.applied_to(self.described)

    @cached_property
    def present_files(self) -> PresentFiles:
        """The user's files as they are when first asked for."""
        return PresentFiles(self.described.folder or ".")

    @property
    def input_status(self) -> dict[str, list[str]]:
        """What the workflow found when it last looked at the user's files.

        `outdated` has the hashes of the runs' inputs that had changed, and `absent` the packages
        that the jobs had and the workflow's own machine had not.
        """
        return {"outdated": [], "absent": []} | read_record(self.work / "inputs.json")

    def save_input_status(self, outdated: Iterable[str], absent: Iterable[str] = ()) -> None:
        status = {"outdated": sorted(outdated), "absent": sorted(absent)}
        write_text(self.work / "inputs.json", json.dumps(status))

    @property
    def has_study(self) -> bool:
        """False for a folder of format version 1."""
        return (self.work / "study.json").is_file()

    def save_study(self) -> None:
        record = {"format_version": FORMAT_VERSION, "made_from": self.study_hash}
        record |= {"earlier": as_json_data(self.earlier), "data": self.settled.data}
        write_text(self.work / "study.json", json.dumps(record | self.described.as_data()))

    def save_collected(self) -> None:
        """Record what was settled when the measurements were made, for those who read them."""
        planned = read_record(self.work / "plan.json").get("time")
        record = {"study_key": self.study_hash, "time": time.time(), "planned": planned}
        record |= as_json_data(self.settled)
        write_text(self.work / "collected.json", json.dumps(record))

    def note_report_part(self, part: str) -> None:
        """Record which measurements the tables, the figures or the page were made from."""
        write_text(self.work / "reported" / part, checksum(self.path / "measurements.csv"))

    def outdated_report_parts(self) -> list[str]:
        """Return the parts that a later target, such as `collect`, has left behind."""
        now, notes = (
            checksum(self.path / "measurements.csv"),
            sorted(self.work.glob("reported/[!.]*")),
        )
        return [note.name for note in notes if note.read_text(encoding="utf-8") != now]

    def check_format(self) -> None:
        """Refuse a folder that a later pwmf has written."""
        for path in (self.path / "provenance.json", self.work / "study.json"):
            if (version := read_record(path).get("format_version", 0)) > FORMAT_VERSION:
                raise InputError(
                    f"{self.path} has format version {version}, and this pwmf reads up to "
                    f"{FORMAT_VERSION}; upgrade pwmf, or give the study another name"
                )

    def images_record(self, job: str) -> Path:
        """Return the file that lists the clean images that a job has saved beside it."""
        return self.work / "images" / f"{job}.json"

    def noisy(self, case: Case) -> Path:
        return self.path / "noisy" / f"{case_name(case)}.tif"

    def restored(self, run_group: RunGroup, run: Run) -> Path:
        return self.restored_spellings(run_group, run)[0]

    def restored_spellings(self, run_group: RunGroup, run: Run) -> list[Path]:
        """Return the places where the picture of a run may be, the usual one first."""
        names = (RunName.of(run_group, run, unsafe) for unsafe in reversed(SPELLINGS))
        return [self.path / "restored" / name.file for name in names]

    def scores(self, job: str) -> Path:
        """Return the file that a job of `measure` writes."""
        return self.path / "scores" / f"{job}.csv"

    def scores_record(self, job: str) -> Path:
        """Return the file that says what a job's scores are made from, which a CSV file cannot."""
        return self.work / "scores" / f"{job}.json"

    def case_named(self, name: str) -> Case:
        """Return the case that a file in noisy/ stands for, from its name without the suffix."""
        if name not in self._cases:
            raise InputError(_absent(self.study, "image and noise level", name, [*self._cases]))
        return self._cases[name]

    def run_group_named(self, name: RunName) -> RunGroup:
        """Return the first run group of a method that has runs on a noisy image."""
        case = self.case_named(name.case)
        if name.method not in self._labels:
            raise InputError(_absent(self.study, "method", name.method, [*self._labels]))
        label = self._labels[name.method]
        own = [
            run_group
            for run_group in self.study.run_groups
            if run_group.label == label and case in run_group.cases
        ]
        for run_group in (run_group for run_group in own if name.seed in run_group.seeds):
            return run_group
        seeds = ", ".join(
            map(str, sorted({seed for run_group in own for seed in run_group.seeds})[:20])
        )
        valid = f" with seed {name.seed}. Its seeds are {seeds}" if own else ""
        raise InputError(f"{label} has no run on {case_name(case)}{valid}")

    def run_named(self, name: RunName) -> Run:
        """Return the run that a file in restored/ stands for. A tuned method's best is not one."""
        first, case = self.run_group_named(name), self.case_named(name.case)
        if name.is_best and not first.axes:
            return Run(case, name.seed, first.method_settings[0])
        if name.method_setting not in self._method_settings:
            raise InputError(
                _absent(self.study, "method", name.method_setting, [*self._method_settings])
            )
        for run_group, method_setting in self._method_settings[name.method_setting]:
            if case in run_group.cases and name.seed in run_group.seeds:
                return Run(case, name.seed, method_setting)
        raise InputError(
            f"{name.method_setting} has no run on {case_name(case)} with seed {name.seed}"
        )

    @cached_property
    def _labels(self) -> dict[str, str]:
        spelt = product(SPELLINGS, self.study.methods)
        return {file_name(label, unsafe): label for unsafe, label in spelt}

    @cached_property
    def _method_settings(self) -> dict[str, list[tuple[RunGroup, MethodSetting]]]:
        """For each folder in restored/, the run groups that fill it."""
        found = defaultdict(list)
        for unsafe, run_group in product(SPELLINGS, self.study.run_groups):
            name_of = setting_namer(run_group, unsafe)
            for method_setting in run_group.method_settings:
                found[name_of(method_setting.settings)].append((run_group, method_setting))
        return dict(found)

    @cached_property
    def _cases(self) -> dict[str, Case]:
        spelt = product(SPELLINGS, self.study.seeds_by_case)
        return {case_name(case, unsafe): case for unsafe, case in spelt}


def _absent(study: Study, kind: str, given: str, valid: list[str]) -> str:
    return f"study {study.name}: {unknown(kind, given, valid[:1000])}"[:1000]
