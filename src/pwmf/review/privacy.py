"""Keep out of a pack what it must not give away: its author, their machine and their secrets."""

import getpass
import html
import json
import re
import shutil
import socket
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import tifffile

from pwmf.core.disk import write_text
from pwmf.core.errors import InputError
from pwmf.pipeline.reports import complete_report_of, report_finished_runs
from pwmf.study.results.csv_text import read_csv, write_csv
from pwmf.study.results.folder import ResultsFolder
from pwmf.study.results.image_files import clean_name, real_noisy_name, write_pages
from pwmf.study.results.names import RunName, file_name
from pwmf.study.results.records import read_record
from pwmf.study.results.store import Store, StoredRuns, read_stored
from pwmf.study.spec.model import Image

_SECRET_FILE = re.compile(
    r"\.env(\..*)?|.*\.(env|pem|p12|pfx)|id_(rsa|dsa|ecdsa|ed25519)|\.(netrc|pypirc|npmrc|pgpass)"
    r"|(.*[._-])?(secrets?|credentials?|passwords?|api[_-]?keys?|token)(\.(txt|json|ya?ml|toml|ini|cfg))?",
    re.IGNORECASE,
)
_SECRET_TEXT = re.compile(
    rb"-----BEGIN [A-Z ]*PRIVATE KEY|\b(hf_|gh[pousr]_|glpat-|sk-|xox[abp]-)[\w-]{20,}"
    rb"|\bAKIA[A-Z0-9]{16}\b"
)
_SECRET_FOLDERS = {".ssh", ".aws", ".gnupg"}
_LARGEST_TEXT_BYTES = 1 << 20
_NOT_A_FOLDER = "<study>"


def is_likely_secret(path: Path) -> bool:
    """Code is never left out, since nothing would run. `holds_a_key` tells of that."""
    is_named_so = _SECRET_FILE.fullmatch(path.name) or _SECRET_FOLDERS.intersection(path.parts)
    return path.suffix != ".py" and (bool(is_named_so) or holds_a_key(path))


def holds_a_key(path: Path) -> bool:
    return bool(_SECRET_TEXT.search(_text_of(path)))


def names_the_author(path: Path, text: str | None = None) -> bool:
    """Whether a text file has the path of their home folder, or their account at this machine."""
    marks = [f"{str(Path.home()).lstrip('/') if len(Path.home().parts) > 2 else Path.home()}/"]
    with suppress(OSError, KeyError):
        marks.append(f"{getpass.getuser()}@{socket.gethostname()}")
    content = _text_of(path) if text is None else text.encode()
    return any(mark.encode() in content for mark in marks if mark != "//")


def _text_of(path: Path) -> bytes:
    content = path.read_bytes() if path.stat().st_size <= _LARGEST_TEXT_BYTES else b""
    return b"" if b"\0" in content else content


class Anonymiser:
    """Takes this machine's folders and its name out of what pwmf has recorded."""

    def __init__(self, home: Path, moved: Mapping[str, str], kept: Iterable[str]) -> None:
        """`moved` has paths that the packed study file writes otherwise. Those of `kept` stay."""
        folders = {Path.home(): "~", Path.cwd(): ".", Path(__file__).parents[1]: "<pwmf>"}
        folders |= {Path(sys.base_prefix): "<python>", Path(sys.prefix): "<python>", home: "."}
        self._new = {str(old): new for old, new in folders.items() if len(old.parts) > 1}
        self._new |= {**moved, **{path: path for path in kept}}
        longest_first = sorted(self._new, key=len, reverse=True)
        self._old = re.compile(rf"(?<![\w.])({'|'.join(map(re.escape, longest_first))})(?![\w-])")

    def text(self, text: str) -> str:
        return self._old.sub(lambda found: self._new[found[0]], text)

    def data(self, data: Any) -> Any:
        """Return JSON data without them."""
        if isinstance(data, dict):
            found = {self.text(key): self.data(value) for key, value in data.items()}
            if "host" in found and "process" in found:  # a job, or the inputs of its runs
                found |= {"host": ""} | ({"folder": _NOT_A_FOLDER} if "folder" in found else {})
            return found
        if isinstance(data, list):
            return list(map(self.data, data))
        return self.text(data) if isinstance(data, str) else data


# A copy of a results folder that has only the present study's results, and names nobody.


_RECORDS: tuple[str, ...] = ("study", "command", "plan", "collected", "inputs", "proposals")
_RECORDS += ("theorems", "similarity", "timing")
_PUBLISHED = ("*.csv", "provenance.json", "summary.md", "report.html", "tables/**/*.*", "cost/*")
"""Noisy images and scores/ are made again from the rest."""


def copy_results(
    folder: ResultsFolder, store: Store, target: Path, anonymiser: Anonymiser, withheld: list[Image]
) -> None:
    """No copy of a `withheld` image goes in, though the page and the figures may show it."""
    for path in _files(folder):
        (copy := target / path.relative_to(folder.path)).parent.mkdir(parents=True, exist_ok=True)
        _copy(path, copy, anonymiser)
    wanted = {
        run_hash for run_group in folder.study.run_groups for run_hash in run_group.run_hashes()
    }
    for job in store.jobs:
        _copy_runs(job, wanted, folder, target / "work" / "runs", anonymiser)
    is_renamed = any(anonymiser.text(name) != name for name in folder.study.set_names)
    if is_renamed and (target / "summary.md").exists():  # as a glob is drawn into the figures
        report_finished_runs(target)
    shutil.rmtree(target / "work" / "reported", ignore_errors=True)
    for image in withheld:
        for name in _stored_names(image):
            (target / "work" / name).unlink(missing_ok=True)
    names = {file_name(image.name) for image in withheld}
    for path in (path for path in target.glob("restored/**/*.tif") if path.parent.name in names):
        path.unlink()


def _files(folder: ResultsFolder) -> Iterator[Path]:
    charts = complete_report_of(folder).charts()
    found = [path for pattern in _PUBLISHED for path in folder.path.glob(pattern)]
    found += (path for path in folder.path.glob("figures/*.*") if path.stem in charts)
    found += (folder.work / f"{name}.json" for name in _RECORDS)
    found += folder.work.glob("proposals/*.json")
    found += (folder.work / name for image in folder.study.images for name in _stored_names(image))
    for path in folder.path.glob("restored/**/*.tif"):
        with suppress(InputError):  # the study no longer has this name
            folder.run_named(RunName.parse(str(path.relative_to(folder.path / "restored"))))
            found.append(path)
    return (
        path for path in found if path.is_file() and not path.is_symlink() and path.name[0] != "."
    )


def _stored_names(image: Image) -> list[str]:
    return [clean_name(image), *(real_noisy_name(image, shot) for shot in range(len(image.shots)))]


def _copy(path: Path, copy: Path, anonymiser: Anonymiser) -> None:
    if path.suffix == ".json":
        write_text(copy, json.dumps(anonymiser.data(read_record(path)), indent=2) + "\n")
    elif path.suffix == ".tif":
        with tifffile.TiffFile(path) as file:
            pixels, label = (
                file.asarray(0),
                anonymiser.data(json.loads(file.pages.first.description)),
            )
        pages = [(label.pop("seed"), pixels)]
        write_pages(copy, pages, label.pop("made_from"), pixels.size, **label)
    elif path.suffix == ".csv" and anonymiser.text(text := path.read_text("utf-8")) != text:
        write_csv(read_csv(path, None).map(anonymiser.text, na_action="ignore"), copy)
    elif path.suffix in (".md", ".tex"):
        write_text(copy, anonymiser.text(path.read_text("utf-8")))
    elif path.suffix == ".html":
        write_text(copy, _without_folders(path.read_text("utf-8"), anonymiser))
    else:
        shutil.copyfile(path, copy)


def _without_folders(page: str, anonymiser: Anonymiser) -> str:
    """A path with a quote or an ampersand is escaped there, in the text between two tags."""

    def anonymous(text: str) -> str:
        plain = html.unescape(text)
        return text if anonymiser.text(plain) == plain else html.escape(anonymiser.text(plain))

    return re.sub(r"(?<=>)[^<>]{1,30000}(?=<)", lambda found: anonymous(found[0]), page)


def _copy_runs(
    job: StoredRuns, wanted: set[str], folder: ResultsFolder, target: Path, anonymiser: Anonymiser
) -> None:
    """Write those of a job's runs that the study has, under the hashes that its file gives them."""
    places = [place for place, run_hash in enumerate(job.hashes) if run_hash in wanted]
    if not places and wanted.isdisjoint(job.failures):
        return
    target.mkdir(parents=True, exist_ok=True)
    stored = read_stored(job.path)
    if not stored.about:  # format version 1 names nobody, and has pictures in its archives
        shutil.copyfile(job.path, target / job.path.name)
        return
    pairs = zip(stored.failures.items(), job.failures, strict=True)
    about = stored.about | {
        "failures": {run_hash: failure for (run_hash, failure), today in pairs if today in wanted}
    }
    if about.get("label") not in folder.study.methods:
        about |= {"label": "", "job": ""}
    about["data"] = {
        pattern: files
        for pattern, files in about.get("data", {}).items()
        if pattern in folder.settled.data
    }
    columns = {name: [values[place] for place in places] for name, values in stored.columns.items()}
    copy = replace(
        stored,
        hashes=[stored.hashes[place] for place in places],
        packed_columns=json.dumps(anonymiser.data(columns)).encode(),
        about=anonymiser.data(about),
    )
    copy.write_archive(target / f"{job.path.stem}.npz")
