"""Names that Snakemake can hand to a shell, as it does to start a job on a cluster.

It quotes them as Python would, and splits wildcards at commas. A job with any other name works on
a stand-in of its output, in a hidden folder beside the study's. A local job moves that into place.
"""

import re
from collections.abc import Mapping
from urllib.parse import unquote

_PLAIN_SIGNS = "_.+=/-"
_MISQUOTED = re.compile(r"""['"$`\\]""")


def is_plain(name: str, also: str = "") -> bool:
    """Whether a name can be a wildcard. `also` has further signs that this executor can bear."""
    return all(_is_plain(letter) or letter in f"~{also}" for letter in name)


def is_misquoted(path: str) -> bool:
    """Whether a shell would misread a path that Snakemake has quoted."""
    return bool(_MISQUOTED.search(path)) or not path.isprintable()


def stand_in_folder(study: str) -> str:
    """Return the name of the study's hidden twin. No study's own name starts with a dot."""
    return f".{encoded(study)}"


def stand_in(study: str, file: str) -> str:
    return f"results/{stand_in_folder(study)}/{encoded(file)}"


def real_names(wildcards: Mapping[str, str]) -> dict[str, str]:
    """Return a job's wildcards, as they would be if it did not work on a stand-in."""
    names = dict(wildcards.items())
    if not names["study"].startswith("."):
        return names
    names["study"] = names["study"].removeprefix(".")
    return {key: unquote(name.replace("~", "%")) for key, name in names.items()}


def encoded(text: str) -> str:
    """Write awkward letters as in a URL, but with a tilde, since Slurm reads a percent sign."""
    return "".join(
        letter if _is_plain(letter) else "".join(f"~{byte:02X}" for byte in letter.encode())
        for letter in text
    )


def _is_plain(letter: str) -> bool:
    return letter.isalnum() or letter in _PLAIN_SIGNS or (letter > "~" and letter.isprintable())
