"""The command line: argument parsing and printing only."""

import argparse
import gc
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.metadata import version
from typing import NoReturn

from boundbench.errors import InputError

# Each is a module here with `add_arguments(parser)` and `execute(arguments)`.
COMMANDS = {
    "reproduce": "run the paper's experiment: A1, A1-BB1 and A1-BB2 against SPG",
    "problems": "list a selection of problems, or describe one",
    "solve": "compare solvers on one problem",
    "run": "run any solvers on any problems; run again, it resumes",
    "profile": "draw profiles of stored runs or of other tools' tables",
    "quadratic": "regenerate the paper's tables and figures for quadratics",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. The exit code is 0 for work done, 2 for bad input, 1 for a failed system."""
    words = list(sys.argv[1:] if argv is None else argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name may not fit the locale
    # Imports and large tables make millions of objects, which the collector would scan repeatedly.
    thresholds = gc.get_threshold()
    gc.set_threshold(100_000)
    try:
        arguments = _parser(words[:1]).parse_args(words or ["--help"])
        arguments.execute(arguments)
        sys.stdout.flush()
    except InputError as error:
        return _fail(f"error: {error}", 2)
    except BrokenPipeError:
        # The reader, such as `head`, has seen enough. Python flushes once more on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        return _fail(f"error: {error}", 1)
    except KeyboardInterrupt:
        return _fail("interrupted", 130)
    finally:
        gc.set_threshold(*thresholds)
    return 0


def _parser(chosen: Sequence[str]) -> argparse.ArgumentParser:
    parser = _Parser(
        prog="boundbench",
        description="Benchmark bound-constrained solvers on CUTEst.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=version("boundbench"))
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if name in chosen:
            module = import_module(f"boundbench.cli.{name}")
            module.add_arguments(command)
            command.set_defaults(execute=module.execute)
    return parser


def _fail(message: str, exit_code: int) -> int:
    print("boundbench:", *message.splitlines(), file=sys.stderr)
    return exit_code
