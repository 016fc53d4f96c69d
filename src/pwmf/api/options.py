"""How to denoise: the arguments that `denoise`, `restore` and the command share, once checked."""

from typing import Any, NamedTuple

from pwmf.core.checks import check_flag, check_given, check_integer
from pwmf.core.errors import InputError
from pwmf.core.noise_model import NoiseModel, check_noise_model
from pwmf.core.threads import resolve_threads
from pwmf.filters.method import Method, Settings
from pwmf.filters.registry import get_method, methods_that

MOST_NEIGHBOURS = 16


class Options(NamedTuple):
    method: Method
    overrides: Settings
    sigma: float | None
    p: float | None
    data_range: float | None
    sensitivity: float
    model: NoiseModel | None
    threads: int
    neighbours: int
    only_outliers: bool = False

    @classmethod
    def of(
        cls,
        sigma: float | None,
        p: float | None,
        parameters: dict[str, Any],
        *,
        method: str,
        data_range: float | None,
        threads: int | None,
        sensitivity: float = 1.0,
        noise_model: Any = None,
        neighbours: int = 0,
        only_outliers: bool = False,
    ) -> "Options":
        """The arguments are those of `denoise`."""
        chosen = get_method(method)
        overrides, threads = chosen.check_parameters(parameters), resolve_threads(threads)
        sigma, p, data_range, sensitivity = check_given(sigma, p, data_range, sensitivity)
        model = check_noise_model(noise_model, sigma)
        chosen.check_noise(max(model.read_noise, model.gain) if model else sigma or 0, p or 0)
        neighbours = check_integer("neighbours", neighbours, 0, MOST_NEIGHBOURS)
        if neighbours and not chosen.apply_series:
            able = methods_that(lambda other: other.apply_series)
            raise InputError(f"{method} cannot search neighbouring pages; these can: {able}")
        return cls(
            chosen,
            overrides,
            sigma,
            p,
            data_range,
            sensitivity,
            model,
            threads,
            neighbours,
            check_flag("only_outliers", only_outliers),
        )
