"""The `noise` and the `scores` of a study file, and its `objective`."""

import json
import math
from functools import cached_property, partial
from itertools import product
from typing import Annotated, Any

from pydantic import ConfigDict, Field, PlainValidator

from pwmf.core.checks import check_p, check_sigma
from pwmf.core.errors import InputError, error_context, unknown
from pwmf.noise_models.registry import get_noise
from pwmf.scores.registry import SCORE_MODULES, get_score
from pwmf.scores.score import Direction
from pwmf.study.spec.axes import Names, Range, StrictModel, listed_values, many, text
from pwmf.study.spec.columns import is_reserved
from pwmf.study.spec.functions import NOISE_ARGUMENTS, SCORE_ARGUMENTS, UserFunction
from pwmf.study.spec.model import OwnScore, Study
from pwmf.study.spec.noise_level import MIXED, Noise
from pwmf.study.spec.versions import noise_version

# The `noise` of a study file.


class Levels(StrictModel):
    """One item of `levels`."""

    sigma: Annotated[Any, many(float | Range, check_sigma)] = 0
    """The standard deviation of the Gaussian noise, on a scale of 0 to 255."""
    p: Annotated[Any, many(float | Range, check_p)] = 0
    """The share of the values that impulses replace."""


class NoiseEntry(StrictModel):
    """One item of `noise`. Text alone stands for its `name`.

    Any other key is a parameter of the noise model: one value, a range, or a list of those.
    """

    model_config = ConfigDict(extra="allow")

    name: str
    """A built-in noise model, or `module:function` for one of your own."""
    sigma: Annotated[Any, many(float | Range, check_sigma)] = 0
    """The sigma that methods are told. If neither it nor p is given, methods run blind. A model
    that has a parameter of this name gets it too."""
    p: Annotated[Any, many(float | Range, check_p)] = 0
    """Likewise, the p that methods are told."""
    depends: Names = Field([])
    """For a model of your own, the files that it reads without Python."""

    @property
    def stated(self) -> list[str]:
        return [key for key in ("sigma", "p") if key in self.model_fields_set]

    @cached_property
    def parameters(self) -> dict[str, list[Any]]:
        """Each parameter's values. Those of a built-in model are all there."""
        model = None if ":" in self.name else get_noise(self.name)
        found = {name: [value] for name, value in model.defaults.items()} if model else {}
        for key, written in (self.model_extra or {}).items():
            if model and key not in model.parameters:
                valid = dict.fromkeys([*model.parameters, *type(self).model_fields])
                raise InputError(unknown("parameter", key, valid))
            with error_context(key):
                check = partial(model.parameters[key].check, "it") if model else None
                found[str(key)] = listed_values(written, check)
        return found | {key: getattr(self, key) for key in self.stated}

    @property
    def level_count(self) -> int:
        return math.prod(map(len, self.parameters.values()))

    def levels(self, folder: str) -> list[Noise]:
        """Return every combination of its values."""
        if ":" in self.name:
            function = UserFunction(self.name, folder)
            names = [
                name for name in self.parameters if name not in self.stated or function.takes(name)
            ]
            function.check(NOISE_ARGUMENTS, names)
        elif self.depends:
            raise InputError("depends: is for a noise model of your own")
        else:
            names = list(get_noise(self.name).parameters)
        combinations = product(*self.parameters.values())
        found = [
            self._level(dict(zip(self.parameters, values, strict=True)), names)
            for values in combinations
        ]
        if not found[0].is_users:
            return [level._replace(version=noise_version(level, folder)) for level in found]
        version = noise_version(found[0], folder)
        code = json.dumps(function.fingerprints() if self.depends else {})
        return [level._replace(version=version, code_json=code) for level in found]

    def _level(self, values: dict[str, Any], names: list[str]) -> Noise:
        if self.name == MIXED:
            return Noise(**values)
        return Noise(
            values.get("sigma", 0.0),
            values.get("p", 0.0),
            model=self.name,
            settings_json=json.dumps({name: values[name] for name in names}),
            is_stated=bool(self.stated),
            depends=tuple(self.depends),
        )


def noise_entry(written: Any) -> NoiseEntry:
    """Check an item of `noise`, and the values of its parameters."""
    entry = {"name": written} if isinstance(written, str) else written
    if not isinstance(entry, dict) or not isinstance(name := entry.get("name"), str):
        raise InputError(
            "each item needs the name of one noise model, as in `- name: camera`. For the paper's "
            "noise, leave `noise` out, and write sigma and p as keys of the study"
        )
    if ":" not in name:
        get_noise(str(name))
    with error_context(name):
        checked = NoiseEntry.parse(entry)
        _ = checked.parameters
    return checked


# The `scores` of a study file, and its `objective`.


def _direction(value: Any) -> str | None:
    if value not in (None, "higher", "lower"):
        raise InputError(unknown("direction", value, ("higher", "lower")))
    return value and str(value)


class ScoreEntry(StrictModel):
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
        with error_context(entry.name):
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
