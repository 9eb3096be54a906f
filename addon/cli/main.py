"""Running one command: exit status 0, or 2 and one line that says what was wrong."""

import os
import sys
from contextlib import suppress
from pathlib import Path

from ...core.model.errors import EXPLAINED, explained
from .arguments import grammar
from .console import logging_to_stderr, print_result, quiet_stdout, silence_stdout


def run(arguments: list[str]) -> int:
    try:
        parsed = grammar().parse_args(arguments)
        with logging_to_stderr(), quiet_stdout():
            from .commands import COMMANDS

            result = COMMANDS[parsed.command](parsed)
    except EXPLAINED as error:
        return _fail(explained(error))
    except KeyboardInterrupt:
        print("dagtex: cancelled", file=sys.stderr)
        return 130
    except SystemExit as done:  # --help and --version
        return int(done.code or 0)
    print_result(result)
    return 0


def _fail(message: str) -> int:
    print(f"dagtex: error: {message}", file=sys.stderr, flush=True)
    return 2


def run_last(arguments: list[str]) -> int:
    """Run a command as the last act of a process, whose Blender would print as it quits."""
    status = run(arguments)
    silence_stdout()
    return status


def main() -> None:
    status = run_last(sys.argv[1:])
    if blender := sys.modules.get("bpy"):
        # Some versions of the module crash as Python shuts down, and all files are closed by now.
        with suppress(OSError):
            Path(blender.app.tempdir).rmdir()
        os._exit(status)
    sys.exit(status)
