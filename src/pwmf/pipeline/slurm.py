"""Questions and orders to Slurm itself."""

import getpass
import subprocess
import time
from collections.abc import Iterator
from pathlib import Path

from pwmf.core.sources import digest

_ENDED = ("BOOT_FAIL", "CANCELLED", "COMPLETED", "DEADLINE", "FAILED", "NODE_FAIL")
_ENDED += ("OUT_OF_MEMORY", "PREEMPTED", "TIMEOUT")  # type: ignore[assignment]
_ANSWER_SECONDS = 60
_CANCEL_SECONDS = 120


def study_tag(folder: Path) -> str:
    """Return what the comment of each of a study's jobs ends with."""
    return f"pwmf-{digest(str(folder.resolve()))}"


def job_states(name: str, ids: list[str], clusters: set[str]) -> dict[str, str]:
    """Return the states of the jobs that were submitted under a name, if Slurm answers.

    A job that has left the queue's memory is looked up with sacct. Where that does not work, it is
    UNKNOWN, and Snakemake judges it by its outputs, which appear whole or not at all.
    """
    where = [f"--clusters={','.join(clusters)}"] * bool(clusters)
    states = _table(
        "squeue", "--noheader", "--states=all", "--format=%i|%T", f"--name={name}", *where
    )
    if states is None:
        return {}
    if gone := [job for job in ids if job not in states]:
        options = ["--allocations", "--noheader", "--parsable2", "--format=JobIdRaw,State"]
        past = _table("sacct", *options, f"--jobs={','.join(gone)}", *where) or {}
        states |= {job: past[job] if past.get(job) in _ENDED else "UNKNOWN" for job in gone}
    # A preempted job that Slurm will run again is PENDING, so this one is over.
    return {job: "FAILED" if state == "PREEMPTED" else state for job, state in states.items()}


def cancel_left_over(folders: list[Path]) -> Iterator[str]:
    """Cancel the jobs that a dead run of these studies has left, and wait for them to end."""
    tags = tuple(map(study_tag, folders))

    def live() -> list[str]:
        jobs = _table("squeue", "--noheader", "--format=%i|%k", f"--user={getpass.getuser()}")
        return [job for job, comment in (jobs or {}).items() if comment.endswith(tags)]

    if jobs := live():
        subprocess.run(["scancel", *jobs], check=False, timeout=_ANSWER_SECONDS)
        yield f"Cancelled {len(jobs)} job(s) of an earlier run. Their finished runs are kept."
        deadline = time.monotonic() + _CANCEL_SECONDS
        while live() and time.monotonic() < deadline:
            time.sleep(1)


def _table(*command: str) -> dict[str, str] | None:
    """Return the first word of each line's second field, by its first; or None for no answer."""
    try:
        done = subprocess.run(command, capture_output=True, timeout=_ANSWER_SECONDS, check=True)
    except (OSError, subprocess.SubprocessError):
        return None
    rows = (line.partition("|") for line in done.stdout.decode(errors="replace").splitlines())
    return {key.strip(): value.strip().partition(" ")[0] for key, bar, value in rows if bar}
