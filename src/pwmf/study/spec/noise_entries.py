"""The `noise` of a study file."""

import json
import math
from functools import cached_property, partial
from itertools import product
from typing import Annotated, Any

from pydantic import ConfigDict, Field

from pwmf.core.checks import check_p, check_sigma
from pwmf.core.errors import InputError, at, unknown
from pwmf.noise_models.registry import get_noise
from pwmf.study.spec.axes import Keys, Names, Range, many
from pwmf.study.spec.functions import NOISE_ARGUMENTS, UserFunction
from pwmf.study.spec.noise_level import MIXED, Noise
from pwmf.study.spec.parameter_values import listed_values
from pwmf.study.spec.versions import noise_version


class Levels(Keys):
    """One item of `levels`."""

    sigma: Annotated[Any, many(float | Range, check_sigma)] = 0
    """The standard deviation of the Gaussian noise, on a scale of 0 to 255."""
    p: Annotated[Any, many(float | Range, check_p)] = 0
    """The share of the values that impulses replace."""


class NoiseEntry(Keys):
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
            with at(key):
                check = partial(model.parameters[key].check, key) if model else None
                found[str(key)] = listed_values(written, check)
        return found | {key: getattr(self, key) for key in self.stated}

    @property
    def level_count(self) -> int:
        return math.prod(map(len, self.parameters.values()))

    def levels(self, folder: str) -> list[Noise]:
        """Return every combination of its values."""
        if ":" in self.name:
            function = UserFunction(self.name, folder)
            names = [it for it in self.parameters if it not in self.stated or function.takes(it)]
            function.check(NOISE_ARGUMENTS, names)
        elif self.depends:
            raise InputError("depends: is for a noise model of your own")
        else:
            names = list(get_noise(self.name).parameters)
        combinations = product(*self.parameters.values())
        found = [
            self._level(dict(zip(self.parameters, it, strict=True)), names) for it in combinations
        ]
        if not found[0].is_users:
            return [level._replace(version=noise_version(level, folder)) for level in found]
        version = noise_version(found[0], folder)
        code = json.dumps(function.causes() if self.depends else {})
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
        raise InputError("each item needs one name, as in `- name: camera`")
    if ":" not in name:
        get_noise(str(name))
    with at(name):
        checked = NoiseEntry.parse(entry)
        _ = checked.parameters
    return checked
