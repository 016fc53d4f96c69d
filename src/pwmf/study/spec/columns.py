"""The columns of measurements.csv that every study has."""

LEADING = ["image", "sigma", "p", "seed", "method", "psnr", "ssim", "seconds", "clip", "round"]
TRAILING = ["image_set", "impulses", "whole_pixels", "noise_seed", "restored", "method_version"]
INTERNAL = ["variant", "run", "processor"]
FIXED = {*LEADING, *TRAILING, *INTERNAL, "label", "blind", "ds", "sigma_estimate", "p_estimate"}
"""A parameter with one of these names gets `parameter_` before it."""
USUAL_VALUES = {"noise": "mixed", "split": "test"}
"""In a study where one of these columns has only this value, a parameter may take its place."""

_IN_REPORTS = {"trial", "case", "unit", "images", "runs", "source", "objective", "parameters"}
_IN_REPORTS |= {"gain", "low", "high", "incomplete", "mae"}


def is_reserved(name: str) -> bool:
    """Whether a score could not have a column of this name."""
    return name in {*FIXED, *USUAL_VALUES, *_IN_REPORTS}
