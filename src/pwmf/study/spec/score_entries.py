"""The `scores` of a study file, and its `objective`."""

from typing import Annotated, Any

from pydantic import Field, PlainValidator

from pwmf.core.errors import InputError, at, unknown
from pwmf.scores.registry import SCORE_MODULES, get_score
from pwmf.scores.score import Direction
from pwmf.study.spec.axes import Keys, Names, text
from pwmf.study.spec.columns import is_reserved
from pwmf.study.spec.functions import SCORE_ARGUMENTS, UserFunction
from pwmf.study.spec.model import OwnScore, Study


def _direction(value: Any) -> str | None:
    if value not in (None, "higher", "lower"):
        raise InputError(unknown("direction", value, ("higher", "lower")))
    return value and str(value)


class ScoreEntry(Keys):
    """One item of `scores`. Text alone stands for its `name`."""

    name: Annotated[str, PlainValidator(text, str)]
    """A built-in score, or `module:function` for one of your own."""
    better: Annotated[Any, PlainValidator(_direction, Direction | None)] = None
    """For a score of your own, which values are better. Without it, no method is ranked by it."""
    depends: Names = Field([])
    """For a score of your own, the files that it reads without Python."""


def list_scores(
    entries: list[ScoreEntry], folder: str
) -> tuple[tuple[str, ...], tuple[OwnScore, ...]]:
    """Return the names of the built-in scores, of which PSNR is always one, and the user's own."""
    built_in: set[str] = {"psnr"}
    own: dict[str, OwnScore] = {}
    for entry in entries:
        if ":" not in entry.name:
            known = get_score(entry.name.lower())
            if entry.depends or entry.better not in (None, known.better):
                raise InputError(f"{known.name}: better and depends are for a score of your own")
            built_in.add(known.name)
            continue
        score = OwnScore(entry.name, folder, entry.better, entry.depends)
        with at(entry.name):
            UserFunction(entry.name, folder).check(SCORE_ARGUMENTS)
            if is_reserved(score.column) or own.setdefault(score.column, score) != score:
                raise InputError(f"the column {score.column!r} is taken; rename the function")
    for column in built_in & own.keys():
        raise InputError(f"the column {column!r} is taken; rename the function")
    return tuple(name for name in SCORE_MODULES if name in built_in), tuple(own.values())


def objective_name(written: str, study: Study) -> str:
    """Return the column of the score that `objective` names."""
    columns = {score.name: score.column for score in study.own_scores}
    scores = {score.name: score for score in study.all_scores}
    name = columns.get(written, written if written in scores else written.lower())
    if name not in scores:
        listed = f"{name} is not measured; add it to scores"
        raise InputError(listed if name in SCORE_MODULES else unknown("score", written, scores))
    if scores[name].measure_noisy:
        raise InputError(f"{name} describes the noisy image, and is the same for every setting")
    if scores[name].better is None:
        raise InputError(f"say in scores which values of {name} are better, as in `better: lower`")
    return name
