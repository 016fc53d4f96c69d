"""The parameter values that a variant stands for at a noise level."""

from typing import Any

from pwmf.errors import InputError
from pwmf.filters.registry import get_method
from pwmf.study.model import Variant


def overrides(variant: Variant, sigma: float, p: float) -> dict[str, Any]:
    """Return what a built-in method's variant sets, with multiples of the rule worked out."""
    if not variant.multiples:
        return variant.settings
    method = get_method(variant.method)
    rule = method.resolve(sigma, p, variant.settings)
    values = dict(variant.settings)
    for name, factor in variant.multiples.items():
        value, check = rule[name] * factor, method.parameters[name].check
        if isinstance(rule[name], bool):
            raise InputError(f"{name} is true or false, and has no multiples")
        if isinstance(rule[name], int):
            try:
                value = check(name, round(value))
            except InputError:  # a size must be odd
                value = 2 * int(value // 2) + 1
        values[name] = check(name, value)
    return values
