"""The `resources` of a method: what each of its jobs asks a cluster for."""

import re
from typing import Annotated, Any

from pydantic import PlainValidator

from pwmf.core.errors import InputError
from pwmf.core.threads import MAX_THREADS
from pwmf.study.spec.axes import Keys, one, text, whole


def _partition(value: Any) -> str | None:
    if value is not None and not re.fullmatch(r"[\w.,-]+", text(value)):
        raise InputError(f"{value!r} is not the name of a partition")
    return value and str(value)


class Resources(Keys):
    """What each job of a method asks for. A key that is left out keeps its default."""

    mem_mb: Annotated[int | None, one(int | None, whole(1))] = None
    """The memory, in megabytes. By default it is 1,000, plus 300 bytes for each value of the
    largest image."""
    runtime: Annotated[int | None, one(int | None, whole(1))] = None
    """The time limit, in minutes. Batches are sized to take at most a quarter of it. By default it
    is ten minutes, plus ten times the expected time."""
    threads: Annotated[int | None, one(int | None, whole(1, MAX_THREADS))] = None
    """The number of processor cores. By default it is 1."""
    gpu: Annotated[int | None, one(int | None, whole(0, 1000))] = None
    """The number of GPUs."""
    partition: Annotated[str | None, PlainValidator(_partition, str)] = None
    """The Slurm partition to submit to."""
