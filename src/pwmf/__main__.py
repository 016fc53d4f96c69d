"""The start of the `pwmf` program, which is ready for Ctrl-C before it imports anything slow."""

import sys


def main() -> None:
    try:
        from pwmf.cli.main import main as run_command

        run_command()
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        sys.exit(130)


if __name__ == "__main__":
    if not sys.flags.safe_path:
        del sys.path[0]  # the working folder, whose modules a study's jobs do not see either
    main()
