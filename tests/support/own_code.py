"""A study of one small image, with a function `own:f` that a test writes."""

from pathlib import Path

from support.pipeline import study_of


def write(files):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)


def study(entry="", more="", methods=None):
    methods = methods or f"{{name: 'own:f', label: own, {entry}}}"
    return study_of(f"images: camera\np: 0.2\ncrop: 16\nscores: psnr\n{more}\nmethods: {methods}")


def function(body, head="", parameters=""):
    lines = "".join(f"    {line}\n" for line in body.splitlines())
    write({"own.py": f"{head}\ndef f(noisy, sigma, p, {parameters}):\n{lines}"})
