"""The `pwmf` program. Commands import the library only when they run, so help is quick."""

import sys
from typing import Annotated

import typer

import pwmf
from pwmf.cli.denoise import denoise
from pwmf.cli.image_commands import defects, estimate, explain, methods, noise, score
from pwmf.cli.study_commands import diff, pack, report, run, status, verify
from pwmf.cli.terminal import FAILURES, cause_of, complain

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
_ON_IMAGES = (denoise, explain, estimate, defects, noise, score, methods)
for command in (*_ON_IMAGES, report, status, verify, pack, diff):
    app.command()(command)
app.command(context_settings={"allow_extra_args": True, "ignore_unknown_options": True})(run)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"pwmf {pwmf.__version__}")
        raise typer.Exit


@app.callback()
def _program(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Remove mixed Gaussian and impulse noise with the Patch-based Weighted Means Filter.

    \b
    Examples:
      pwmf denoise scan.tif clean.tif
      pwmf denoise photos/ clean/
      pwmf estimate scan.tif --json
      pwmf run demo
    """


def main(arguments: list[str] | None = None) -> None:
    """Run the program. Bad input ends it with one line on stderr and status 1."""
    try:
        app(arguments, prog_name="pwmf")
    except FAILURES as error:
        complain(cause_of(error))
        sys.exit(1)
