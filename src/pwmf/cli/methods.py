"""`pwmf methods`."""

from typing import Annotated

import typer

from pwmf.cli.options import Json
from pwmf.cli.terminal import say, say_json


def methods(
    name: Annotated[
        str | None,
        typer.Argument(
            metavar="[METHOD]", help="The method to describe. By default, all are listed."
        ),
    ] = None,
    as_json: Json = False,
) -> None:
    """List the methods and their parameters.

    \b
    Examples:
      pwmf methods
      pwmf methods trif --json
    """
    from pwmf.filters.registry import METHOD_NAMES, get_method

    chosen = [get_method(each) for each in (METHOD_NAMES if name is None else [name])]
    if as_json:
        say_json(
            [
                {
                    "name": method.name,
                    "label": method.label,
                    "summary": method.summary,
                    "noise": method.noise,
                    "parameters": {key: it.description for key, it in method.parameters.items()},
                }
                for method in chosen
            ]
        )
        return
    for method in chosen:
        if method is not chosen[0]:
            say("")
        say(f"{method.name} ({method.label}, for {method.noise} noise): {method.summary}")
        width = max(map(len, method.parameters), default=0)
        for key, parameter in method.parameters.items():
            say(f"  {key:<{width}}  {parameter.description}")
