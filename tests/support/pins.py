"""The numbers that each version in src/pwmf/study/spec/versions.json stands for.

`make versions` runs this file. It records the present source under the same version if a part's
numbers have stayed within the tolerance, and under the next version if they have moved.
"""

import json
import tempfile
from contextlib import suppress
from itertools import product
from pathlib import Path

import numpy as np
import tifffile
from skimage import data

import pwmf
from pwmf.core.errors import InputError
from pwmf.core.planes import central
from pwmf.core.sources import fingerprint
from pwmf.files.grey import read_channels, read_grey
from pwmf.filters.parameters import Multiple
from pwmf.filters.registry import METHOD_NAMES, get_method
from pwmf.noise_models.registry import get_noise
from pwmf.study.execute import one_run
from pwmf.study.execute.outside_program import call_program
from pwmf.study.spec.denoisers import BuiltInDenoiser, ProgramDenoiser
from pwmf.study.spec.model import Case, Image, MethodSetting, Noise, Run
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


COLOUR = data.chelsea()[100:148, 150:198].astype(np.float64)
# With the above, these have every value of every option that a study has for its noise.
OTHER_KINDS = [
    (CLEAN[:48, :48], Noise(0.0, 0.3, impulses="salt-and-pepper")),
    (CLEAN[:48, :48], Noise(10.0, 0.1, clip=True, impulses="salt-and-pepper")),
    (COLOUR, Noise(0.0, 0.2)),
    (COLOUR, Noise(5.0, 0.02, round=True)),
    (COLOUR, Noise(10.0, 0.2, whole_pixels=True)),
    (COLOUR, Noise(20.0, 0.0)),
    (COLOUR, Noise(20.0, 0.3, impulses="salt-and-pepper", whole_pixels=True)),
]


def noisy_images():
    """Yield each probe's clean image, case and noisy image."""
    plain = [
        (CLEAN, Noise(*map(float, level), bool(number % 2), bool(number % 2)))
        for number, level in enumerate(LEVELS)
    ]
    for clean, noise in plain + OTHER_KINDS:
        case = Case(Image("probe", None, "", clean.size, 1), noise)
        yield clean, case, one_run.draw_noisy(clean, case, 0)


def method_numbers(name, blind):
    """One probe is run again for each parameter, with a multiple of its default."""
    method, denoiser = get_method(name), BuiltInDenoiser(name, blind=blind)
    probes = [image for image in noisy_images() if method.is_meant_for(*image[1].noise[:2])]
    runs = [(probe, {}) for probe in probes]
    clean, case, noisy = probes[1]
    for parameter, value in {} if blind else method.defaults(*case.noise[:2]).items():
        changed = not value if isinstance(value, bool) else Multiple(0.6)
        runs.append(((clean[:32, :32], case, noisy[:32, :32]), {parameter: changed}))
    for (clean, case, noisy), settings in runs:
        with suppress(InputError):  # some parameters limit each other
            restored = one_run.run_built_in(
                Run(case, 0, MethodSetting(denoiser, settings)), noisy, 1
            )
            yield pwmf.psnr(clean, restored.image, data_range=255)


def image_numbers():
    colour = data.chelsea()[:32, :32]
    arrays = [colour, CLEAN.astype("u1"), CLEAN.astype("u2") * 16, CLEAN.astype("i2") - 50]
    with tempfile.TemporaryDirectory() as place:
        for array in [*arrays, CLEAN / 255, CLEAN * 7 + 900]:
            tifffile.imwrite(Path(place, "image.tif"), array)
            grey = read_grey(Path(place, "image.tif"))
            yield from (grey.mean(), grey.std())
        tifffile.imwrite(Path(place, "image.tif"), colour)
        yield from central(read_channels(Path(place, "image.tif")), 13).mean(axis=(0, 1))


def program_numbers():
    for name in ("tif", "png", "npy"):
        denoiser = ProgramDenoiser(
            "copy", folder=".", command=["cp", "{noisy}", "{restored}"], format=name
        )
        yield call_program(denoiser, 1, [], CLEAN * 0.9, 0, 0).mean()
        yield call_program(denoiser, 1, [], COLOUR * 0.9, 0, 0)[..., 0].mean()


def numbers(part):
    """Measure a part on its probes. A score from 0 to 1 is scaled to be as strict as a PSNR."""
    if part == "images":
        return list(image_numbers())
    if part == "programs":
        return list(program_numbers())
    if part.removesuffix(", blind") in METHOD_NAMES:
        return list(method_numbers(part.removesuffix(", blind"), part.endswith(", blind")))
    if part.endswith(" noise"):
        return list(noise_numbers(get_noise(part.removesuffix(" noise"))))
    found = []
    for clean, case, noisy in noisy_images():
        if part == "estimation":
            sigma, p = pwmf.estimate_noise(noisy, channel_axis=-1 if noisy.ndim == 3 else None)
            found += [sigma, 100 * p]
        elif part == "scoring":
            scores = one_run.score(clean, noisy, case, ("psnr", "ssim"))
            found += [scores["psnr"], 100 * scores["ssim"]]
        else:
            scores = one_run.score(clean, noisy, case, (part,))
            found.append(100 * (scores or one_run.score_noisy(noisy, case, (part,)))[part])
    return found


def noise_settings(model):
    """Yield the defaults, and then the defaults with each number changed."""
    yield dict(model.defaults)
    for name, value in model.defaults.items():
        if isinstance(value, float):
            yield model.defaults | {name: 0.6 * value or 0.3}


def noise_numbers(model):
    for clean, settings in product((CLEAN, COLOUR), noise_settings(model)):
        error = model.draw(clean.copy(), np.random.default_rng(0), **settings) - clean
        yield from (error.mean(), error.std(), error.flat[0])


def agree(first, second):
    return len(first) == len(second) and np.allclose(first, second, rtol=0, atol=TOLERANCE)


def main():
    pins, pinned = (json.loads(path.read_text()) for path in (PINS, NUMBERS))
    for part in PARTS:
        version, source = pins.get(part, {}).get("version", 0), fingerprint(modules_of(part))
        if source != pins.get(part, {}).get("source"):
            if not agree(measured := numbers(part), pinned.get(part, [])):
                version, pinned[part] = version + 1, [round(float(x), 5) for x in measured]
                change = "its numbers moved" if version > 1 else "it is new"
                print(f"{part}: {change}, so it is now version {version}")
            pins[part] = {"version": version, "source": source}
    for path, content in ((PINS, pins), (NUMBERS, pinned)):
        lines = (f"  {json.dumps(part)}: {json.dumps(content[part])}" for part in PARTS)
        path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main()
