"""Keep paths and names text in the commands that Snakemake builds."""

import os
import shlex
import sys
from pathlib import Path
from typing import Any

from snakemake_interface_executor_plugins import utils


def make_commands_shell_safe(workflow: Any) -> None:
    """Mend the three places where Snakemake 9 hands a shell text that it has not quoted."""
    # It uses sys.executable bare, so an awkward path goes by way of PATH.
    if shlex.quote(sys.executable) != sys.executable:
        interpreter = Path(sys.executable)
        os.environ["PATH"] = os.pathsep.join([str(interpreter.parent), *os.get_exec_path()])
        sys.executable = interpreter.name

    # It quotes --config for Python. Cluster jobs read their manifest, and need none of it.
    workflow.config_settings.config_args = None

    # It does the same to paths, which a shell expands if Python chose double quotes.
    format_value = utils.format_cli_value

    def format_for_shell(value: Any, quote: bool = False, base64_encode: bool = False) -> str:
        text = format_value(value, quote, base64_encode)
        return shlex.quote(str(value)) if isinstance(value, str) and text == repr(value) else text

    utils.format_cli_value = format_for_shell
