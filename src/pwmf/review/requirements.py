"""A pack's requirements.txt, and where the packages are that a stranger's pip would not find."""

import json
import re
from collections.abc import Iterator
from importlib import metadata
from typing import NamedTuple

from pwmf.core.errors import some_of


class Requirement(NamedTuple):
    line: str
    warning: str = ""


def requirement(name: str, version: str) -> Requirement:
    """Return the line that installs a package as it was installed here, as far as one can."""
    public, _, build = version.partition("+")
    pin = f"{name}=={public}"
    try:
        installed = metadata.distribution(name)
    except metadata.PackageNotFoundError:
        installed = None
    origin = json.loads((installed and installed.read_text("direct_url.json")) or "{}")
    if address := _address(origin):
        return Requirement(f"{name} @ {address}", f"{name} is from {address}, which may name you")
    if origin:
        return Requirement(
            f"# {name} {version} came from a local folder or file, and is not in this pack",
            f"{name} was installed from a local folder or file; tell your reader where to get it",
        )
    if installed and (installed.read_text("INSTALLER") or "").strip() == "conda":
        warning = f"{name} was installed by conda, and pip may not have it, or have another build"
        return Requirement(f"{pin}  # installed by conda", warning)
    if build:
        warning = f"{name} is the build {version}, and pip may install another build of {public}"
        return Requirement(f"{pin}  # the runs used the build {version}", warning)
    return Requirement(pin)


def _address(origin: dict) -> str:
    """Return where pip finds a package on the web, without any user's name or password."""
    address = re.sub(r"(?<=://)(?!git@)[^/@]*@", "", origin.get("url", ""))
    if not address or address.startswith("file:"):
        return ""
    address = address.partition("?")[0]
    if system := origin.get("vcs_info"):
        address = f"{system['vcs']}+{address}@{system['commit_id']}"
    return address + (f"#subdirectory={origin['subdirectory']}" if "subdirectory" in origin else "")


def warnings_of(requirements: list[Requirement]) -> Iterator[str]:
    """A conda environment would have a line for each of its packages."""
    warnings = [it.warning for it in requirements if it.warning]
    by_conda = [it.partition(" ")[0] for it in warnings if " by conda" in it]
    yield from (it for it in warnings if " by conda" not in it)
    if by_conda:
        yield f"conda installed {some_of(by_conda)}; pip may lack those, or have other builds"
