"""The numbers that each version in src/pwmf/study/spec/versions.json stands for.

`make versions` runs this file. It records the present source under the same version if a part's
numbers have stayed within the tolerance, and under the next version if they have moved.
"""

import json
import tempfile
from pathlib import Path

import numpy as np
import tifffile
from skimage import data

import pwmf
from pwmf.core.sources import fingerprint
from pwmf.files.grey import read_grey
from pwmf.filters.registry import get_method
from pwmf.study.execute import one_run
from pwmf.study.execute.outside_program import call_program
from pwmf.study.spec.model import Case, Denoiser, Image, Noise
from pwmf.study.spec.versions import PARTS, PINS, modules_of

NUMBERS = Path(__file__).parents[1] / "study" / "pinned_numbers.json"
TOLERANCE = 0.001

CLEAN = data.camera()[100:196, 200:296].astype(np.float64)
LEVELS = [
    (0, 0.05),
    (0, 0.2),
    (0, 0.5),
    (3, 0.1),
    (10, 0),
    (10, 0.2),
    (20, 0.4),
    (30, 0),
    (30, 0.3),
]


def noisy_images():
    for number, level in enumerate(LEVELS):
        stored = bool(number % 2)
        case = Case(
            Image("probe", None, "", CLEAN.size, 1), Noise(*map(float, level), stored, stored)
        )
        yield case, one_run.draw_noisy(CLEAN, case, 0)


def method_numbers(name, blind):
    for case, noisy in noisy_images():
        if get_method(name).is_meant_for(*case.noise[:2]):
            levels = (None, None) if blind else case.noise[:2]
            yield pwmf.psnr(CLEAN, pwmf.denoise(noisy, *levels, method=name, data_range=255))


def image_numbers():
    colour = data.chelsea()[:32, :32]
    arrays = [colour, CLEAN.astype("u1"), CLEAN.astype("u2") * 16, CLEAN.astype("i2") - 50]
    with tempfile.TemporaryDirectory() as place:
        for array in [*arrays, CLEAN / 255, CLEAN * 7 + 900]:
            tifffile.imwrite(Path(place, "image.tif"), array)
            grey = read_grey(Path(place, "image.tif"))
            yield from (grey.mean(), grey.std())


def program_numbers():
    for name in ("tif", "png", "npy"):
        denoiser = Denoiser(
            "copy", folder=".", command=["cp", "{noisy}", "{restored}"], format=name
        )
        yield call_program(denoiser, 1, CLEAN * 0.9, 0, 0).mean()


def numbers(part):
    """Measure a part on its probes. A score from 0 to 1 is scaled to be as strict as a PSNR."""
    if part == "images":
        return list(image_numbers())
    if part == "programs":
        return list(program_numbers())
    if part not in ("estimation", "ds", "scoring"):
        return list(method_numbers(part.removesuffix(", blind"), part.endswith(", blind")))
    found = []
    for case, noisy in noisy_images():
        if part == "estimation":
            sigma, p = pwmf.estimate_noise(noisy)
            found += [sigma, 100 * p]
        elif part == "ds":
            found.append(100 * one_run.score_noisy(noisy, case, ("ds",))["ds"])
        else:
            scores = one_run.score(CLEAN, noisy, case, ("psnr", "ssim"))
            found += [scores["psnr"], 100 * scores["ssim"]]
    return found


def agree(first, second):
    return len(first) == len(second) and np.allclose(first, second, rtol=0, atol=TOLERANCE)


def main():
    pins, pinned = (json.loads(path.read_text()) for path in (PINS, NUMBERS))
    for part in PARTS:
        version, source = pins.get(part, {}).get("version", 0), fingerprint(modules_of(part))
        if source != pins.get(part, {}).get("source"):
            if not agree(measured := numbers(part), pinned.get(part, [])):
                version, pinned[part] = version + 1, [round(float(x), 5) for x in measured]
                print(f"{part}: its numbers moved, so it is now version {version}")
            pins[part] = {"version": version, "source": source}
    for path, content in ((PINS, pins), (NUMBERS, pinned)):
        lines = (f"  {json.dumps(part)}: {json.dumps(content[part])}" for part in PARTS)
        path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main()
