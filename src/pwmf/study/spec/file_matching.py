"""Which noisy files belong to which clean one, by their names or by what each * has matched."""

import re
import unicodedata
from collections.abc import Iterator
from itertools import combinations, product, takewhile
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from pwmf.core.errors import InputError

_WILDCARD = re.compile(r"((?:\*\*/)|\*+|\?|\[[^/\]]+\])")
_SEPARATOR = re.compile(r"([_.\- ]+)")
_EXAMPLE = "{path: 'gt/*_mean.png', noisy: 'raw/*_real.png'}"


class NamedFiles(NamedTuple):
    """What a name or a glob stands for, with each path written as the pattern writes it."""

    pattern: str
    names: list[str]


class PairedFiles(NamedTuple):
    name: str
    """What the results call the image."""
    clean: str
    shots: list[str]


def image_name(text: str) -> str:
    """Return a name that is the same however the file system stores its accents."""
    return unicodedata.normalize("NFC", text.encode(errors="replace").decode())


def match_files(clean: NamedFiles, noisy: NamedFiles) -> list[PairedFiles]:
    """Give each clean file its shots. Every file of either side must have a partner."""
    if found := _by_stems(clean, noisy) or _by_wildcards(clean, noisy):
        return found
    working = next(_patterns_that_work(clean, noisy), None)
    advice = f"Write {working}" if working else f"Each * must match the same text, as in {_EXAMPLE}"
    raise InputError(f"noisy: {_obstacle(clean, noisy)}. {advice}")


def _stem(name: str) -> str:
    return image_name(Path(name).stem)


def _by_stems(clean: NamedFiles, noisy: NamedFiles) -> list[PairedFiles]:
    if not set(clean.names).isdisjoint(noisy.names):
        return []
    if len(clean.names) == len(noisy.names) == 1:
        is_named_freely = not _WILDCARD.search(clean.pattern)
        if is_named_freely or _stem(clean.names[0]) == _stem(noisy.names[0]):
            return [PairedFiles(_stem(clean.names[0]), clean.names[0], noisy.names)]
    stems, partners = list(map(_stem, clean.names)), {_stem(name): name for name in noisy.names}
    if len(partners) < len(noisy.names) or sorted(stems) != sorted(partners):
        return []
    return [
        PairedFiles(stem, name, [partners[stem]])
        for stem, name in zip(stems, clean.names, strict=True)
    ]


def _by_wildcards(clean: NamedFiles, noisy: NamedFiles) -> list[PairedFiles]:
    """The noisy pattern may have further wildcards, which tell the shots of one image apart."""
    truths = {_matched(clean.pattern, name): name for name in clean.names}
    others = [name for name in noisy.names if name not in set(clean.names)]
    shots = {name: _matched(noisy.pattern, name) for name in sorted(others, key=_in_counting_order)}
    if len(truths) < len(clean.names) or not shots:
        return []
    for places in combinations(range(min(map(len, shots.values()))), len(next(iter(truths)))):
        found: dict[tuple[str, ...], list[str]] = {}
        for name, texts in shots.items():
            found.setdefault(tuple(texts[place] for place in places), []).append(name)
        if found.keys() == truths.keys():
            is_telling = _WILDCARD.search(PurePosixPath(clean.pattern).stem) or not places
            by_stem = is_telling and len(set(map(_stem, clean.names))) == len(truths)
            return [
                PairedFiles(_stem(name) if by_stem else _joined(texts), name, found[texts])
                for texts, name in truths.items()
            ]
    return []


def _joined(texts: tuple[str, ...]) -> str:
    return "-".join(text.strip("/").replace("/", "-") for text in texts if text)


def _matched(pattern: str, name: str) -> tuple[str, ...]:
    """Return the text that each wildcard of a pattern stands for in a name."""
    parts = _WILDCARD.split(image_name(pattern))
    groups = {"**/": "((?:[^/]+/)*)", "**": "(.*)", "?": "([^/])"}
    expression = "".join(
        groups.get(part, "([^/]*)" if part[0] == "*" else "([^/])")
        if place % 2
        else re.escape(part)
        for place, part in enumerate(parts)
    )
    found = re.fullmatch(re.sub(r"(\)\(\[\^/\]\))", "[^/])", expression), image_name(name))
    return found.groups() if found and name != pattern else ()


def _in_counting_order(name: str) -> list[tuple[int, str]]:
    """shot_2 comes before shot_10."""
    return [(len(piece) if piece.isdecimal() else 0, piece) for piece in re.split(r"(\d+)", name)]


def _obstacle(clean: NamedFiles, noisy: NamedFiles) -> str:
    for name in sorted(set(clean.names) & set(noisy.names)):
        return f"{name} is the clean image itself"
    stems = {_stem(name): name for name in noisy.names}
    for name in (
        name for name in noisy.names if Path(name).parent == Path(stems[_stem(name)]).parent
    ):
        if name != stems[_stem(name)]:
            return f"{name} and {stems[_stem(name)]} have one name"
    count = len(_matched(clean.pattern, clean.names[0]))
    for key in (_stem, None):
        ours, theirs = (
            {
                key(name) if key else _matched(side.pattern, name)[:count]: name
                for name in side.names
            }
            for side in (clean, noisy)
        )
        is_telling = key is None or (
            len(ours) == len(clean.names) and len(theirs) == len(noisy.names)
        )
        if is_telling and ours.keys() & theirs.keys():
            for name in (name for text, name in ours.items() if text not in theirs):
                return f"no file is named {_stem(name)!r}, or is matched as {name} is"
            for name in (name for text, name in theirs.items() if text not in ours):
                return f"{name} has no clean image of the same name"
    return f"the names do not say which file belongs to {clean.names[0]}"


def _patterns_that_work(clean: NamedFiles, noisy: NamedFiles) -> Iterator[str]:
    """Yield pairs of patterns, made from what the names share, that pair the same files."""
    for truths, shots in _sides(clean.names, noisy.names):
        for first, second in product(_shared_forms(truths), _shared_forms(shots)):
            is_apart = not any(_matched(first, shot) for shot in shots)
            is_apart = is_apart and not any(_matched(second, truth) for truth in truths)
            if is_apart and _by_wildcards(NamedFiles(first, truths), NamedFiles(second, shots)):
                yield f"{{path: {first!r}, noisy: {second!r}}}"


def _sides(clean: list[str], noisy: list[str]) -> Iterator[tuple[list[str], list[str]]]:
    """If the two patterns take the same files, the data sets' words for the truth part them."""
    if set(clean) == set(noisy):
        is_truth = re.compile(r"(?<![a-z])(gt|mean|avg\d*|clean|truth)(?![a-z])", re.IGNORECASE)
        clean = list(filter(is_truth.search, clean))
    if set(clean) > set(noisy):
        clean = [name for name in clean if name not in noisy]
    if clean and (shots := [name for name in noisy if name not in clean]):
        yield clean, shots


def _shared_forms(names: list[str]) -> Iterator[str]:
    """Yield patterns with a * for each word that varies, and with one for each run of them."""
    if len({name.count("/") for name in names}) > 1:
        return
    folders = list(zip(*(name.split("/") for name in names), strict=True))
    by_word = "/".join(
        _shared_words([_SEPARATOR.split(name) for name in folder]) for folder in folders
    )
    yield from dict.fromkeys([re.sub(r"\*([_.\- ]*\*)+", "*", by_word), by_word])


def _shared_words(names: list[list[str]]) -> str:
    if len(set(map(len, names))) == 1:
        return "".join(
            words[0] if len(set(words)) == 1 else "*" for words in zip(*names, strict=True)
        )
    start = _shared_start(names)
    end = _shared_start([name[len(start) :][::-1] for name in names])[::-1]
    return "".join([*start, "*", *end])


def _shared_start(names: list[list[str]]) -> list[str]:
    return [
        alike[0]
        for alike in takewhile(lambda words: len(set(words)) == 1, zip(*names, strict=False))
    ]
