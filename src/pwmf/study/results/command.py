"""The command that builds a study, which its page repeats for each cell."""

import json
import shlex
from dataclasses import dataclass, field

from pwmf.core.atomic import write_text
from pwmf.study.results.folder import ResultsFolder
from pwmf.study.results.records import read_record
from pwmf.study.spec.model import RESERVED_NAMES
from pwmf.study.spec.stored import as_plain, from_plain, stored_as


@stored_as("start results options measure")
@dataclass(frozen=True)
class StudyCommand:
    """Its paths start at the folder in which it was given."""

    start: list[str]
    """The words before a target."""
    results: str
    options: list[str] = field(default_factory=list)
    """Those that say what the study is, and none about how it is run."""
    measure: str = "measure"
    """That rule's name, which a workflow that uses this one as a module may change."""

    @classmethod
    def read(cls, folder: ResultsFolder) -> "StudyCommand":
        """Folders of earlier formats lack it, and most studies are named after their file."""
        if record := read_record(folder.work / "command.json"):
            return from_plain(cls, record)
        name = folder.study.name
        return cls(
            ["pwmf", "run", name + ".yaml" * (name not in RESERVED_NAMES)], f"results/{name}"
        )

    def save(self, folder: ResultsFolder) -> None:
        write_text(folder.work / "command.json", json.dumps(as_plain(self)))

    def repeating(self, file: str) -> str:
        """Return the command that makes a file again. Scores would else be read from the store."""
        force = ["--forcerun", self.measure] if file.startswith("scores/") else ["--force"]
        return shlex.join([*self.start, f"{self.results}/{file}", *force, *self.options])
