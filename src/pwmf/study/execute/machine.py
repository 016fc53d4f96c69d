"""What the timings were taken on."""

import platform
import re
from contextlib import suppress
from functools import cache
from pathlib import Path


@cache
def processor() -> str:
    """Return the processor's model and microarchitecture."""
    from llvmlite.binding import get_host_cpu_name

    model = platform.processor() or platform.machine()
    with suppress(OSError):
        if named := re.search(r"^model name\s*: (.*)", Path("/proc/cpuinfo").read_text(), re.M):
            model = named[1].strip()
    return f"{model} ({get_host_cpu_name()})"
