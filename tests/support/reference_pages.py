"""The pages of docs/reference, made from docstrings, help texts and the study file's schema.

They are committed as plain Markdown, so that they read as well in the repository as on the site.
"""

import inspect
import json
import re
from pathlib import Path

import griffe
import typer

import pwmf
from pwmf.api.estimation import NoiseLevels
from pwmf.api.restoration import Account
from pwmf.cli.main import app
from pwmf.core.noise_model import NoiseModel
from pwmf.filters.registry import METHOD_NAMES, get_method
from pwmf.noise_models.registry import NOISE_MODULES, get_noise
from pwmf.study.spec.axes import Between, Each
from pwmf.study.spec.study_keys import StudyFile
from pwmf.study.spec.values import value_label

FOLDER = Path(__file__).parents[2] / "docs" / "reference"
NOTICE = "<!-- `make generated` writes this page from the source. Do not edit it. -->"
EXAMPLE_IMPORTS = "import numpy as np\nimport pwmf\nfrom skimage import data"
FIRST_FUNCTIONS = (
    "denoise",
    "restore",
    "explain",
    "estimate_noise",
    "find_defects",
    "add_noise",
    "psnr",
    "ssim",
)

SCHEMA_TITLES = {
    "ImageEntry": "Image",
    "Levels": "Noise level",
    "NoiseEntry": "Noise",
    "ScoreEntry": "Score",
    "MethodEntry": "Method",
    "ProgramEntry": "Program",
    "Resources": "Resources",
    "Scoring": "Scoring",
    "TableLayout": "Table",
    "Detail": "Detail",
    "Range": "Range",
    "Between": "Searched values",
    "Each": "Ablated values",
}
JSON_TYPES = {
    "string": "text",
    "integer": "whole number",
    "boolean": "true or false",
    "object": "mapping",
}


def one_line(text):
    return " ".join(text.split())


def table(*rows):
    lines = [" | ".join(one_line(cell).replace("|", r"\|") for cell in row) for row in rows]
    lines.insert(1, " | ".join(["---"] * len(rows[0])))
    return "\n".join(f"| {line} |" for line in lines)


def python_page():
    public = [getattr(pwmf, name) for name in dict.fromkeys([*FIRST_FUNCTIONS, *pwmf.__all__])]
    yield "# Python functions"
    yield (
        "Look up a function's arguments here. [Cleaning your own images](../own-images.md) shows "
        "how to use them together. The examples need these imports:"
    )
    yield f"```python\n{EXAMPLE_IMPORTS}\n```"
    for thing in sorted([*public, Account, NoiseLevels, NoiseModel], key=inspect.isclass):
        yield f"## {thing.__name__}"
        if inspect.isfunction(thing):
            yield f"```text\n{signature(thing)}\n```"
        for section in griffe.Docstring(inspect.getdoc(thing)).parse("numpy", warnings=False):
            yield from docstring_section(section.kind.value, section.value)


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    bare = inspect.Signature(
        [parameter.replace(annotation=parameter.empty) for parameter in parameters]
    )
    return f"pwmf.{function.__name__}{bare}"


def docstring_section(kind, content):
    if kind == "text":
        yield content
    elif kind in ("parameters", "attributes"):
        names = {}  # "sigma, p" is parsed as two items with one description
        for item in content:
            names.setdefault(item.description, []).append(f"`{item.name}`")
        heading = kind.removesuffix("s").capitalize(), "Meaning"
        yield table(heading, *((", ".join(names[text]), text) for text in names))
    elif kind == "examples":
        for part, text in content:
            yield f"```pycon\n{text}\n```" if part.value == "examples" else text
    else:
        for item in content:
            name = item.annotation or item.name
            yield f"**{kind.capitalize()}** `{name}`. {one_line(item.description)}"


def commands_page():
    program = typer.main.get_command(app)
    settings = program.context_settings | {"terminal_width": 100}
    top = program.context_class(program, info_name="pwmf", **settings)
    yield "# Commands"
    yield "Look up a command's options here. Each section is what `--help` prints."
    contexts = [
        command.context_class(command, top, name) for name, command in program.commands.items()
    ]
    for context in (top, *contexts):
        yield f"## {context.command_path}"
        yield f"```text\n{context.get_help()}\n```"


def parameters_page():
    yield "# Parameters of the methods and noise models"
    yield (
        "Look up what you can set for each method: with `--set NAME=VALUE`, as a keyword of "
        "`pwmf.denoise`, or in a study file. [Methods](../methods.md) and "
        "[PWMF+](../pwmf-plus.md) have the equations and the default values."
    )
    for method in map(get_method, METHOD_NAMES):
        rows = (
            (f"`{name}`", parameter.description) for name, parameter in method.parameters.items()
        )
        yield from (f"## {method.name}", method.summary, table(("Parameter", "Meaning"), *rows))
    for model in map(get_noise, NOISE_MODULES):
        rows = (
            (f"`{name}`", f"`{value_label(model.defaults[name]).lower()}`", parameter.description)
            for name, parameter in model.parameters.items()
        )
        yield from (f"## The noise model {model.name}", model.summary)
        yield table(("Parameter", "Default", "Meaning"), *rows)


def study_file_page():
    schema = StudyFile.model_json_schema()
    parts = schema["$defs"] | {
        model.__name__: model.model_json_schema() for model in (Between, Each)
    }
    yield "# The study file"
    yield (
        "Look up the keys of a study file here. [Sweeping parameters](../studies.md) shows how to "
        "write one. This page is made from "
        "[`study.schema.json`](../../workflow/schemas/study.schema.json), with which an editor can "
        "check a file as you type."
    )
    yield from ("## Top level", *keys(schema))
    for name in sorted(parts, key=list(SCHEMA_TITLES).index):
        yield from (f"## {SCHEMA_TITLES[name]}", *keys(parts[name]))


def keys(schema):
    def default(name, key):
        if name in schema.get("required", ()):
            return "required"
        return "" if key["default"] in (None, "", []) else f"`{json.dumps(key['default'])}`"

    rows = (
        (f"`{name}`", takes(key), default(name, key).replace('"', ""), key["description"])
        for name, key in schema["properties"].items()
    )
    return schema["description"], table(("Key", "Takes", "Default", "Meaning"), *rows)


def takes(key):
    if "anyOf" in key:
        return ", ".join(takes(option) for option in key["anyOf"] if option.get("type") != "null")
    if "$ref" in key:
        title = SCHEMA_TITLES[key["$ref"].rpartition("/")[2]].lower()
        return f"[{title}](#{re.sub(' ', '-', title)})"
    if "enum" in key:
        return ", ".join(f"`{value}`" for value in key["enum"])
    return "or a list of these" if "items" in key else JSON_TYPES.get(key["type"], key["type"])


def reference_pages():
    pages = {
        "python": python_page,
        "commands": commands_page,
        "parameters": parameters_page,
        "study-file": study_file_page,
    }
    return {
        FOLDER / f"{name}.md": "\n\n".join([NOTICE, *page()]) + "\n" for name, page in pages.items()
    }
