"""The ``amen-spark`` command: parse, run, and turn any failure into a message and a status."""

import argparse
import os
import signal
import sys
from collections.abc import Sequence
from typing import NoReturn

from amen_spark._version import __version__
from amen_spark.cli import terminal
from amen_spark.cli.commands import (
    compare,
    evaluate,
    explain,
    find,
    generate,
    inspect,
    rank,
    report,
)
from amen_spark.cli.config import resolve
from amen_spark.cli.options import Command
from amen_spark.errors import InputError, did_you_mean

COMMANDS = tuple(
    module.COMMAND for module in (rank, find, inspect, explain, report, compare, evaluate, generate)
)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See {self.prog} --help.")


def _introduction(command: Command) -> str:
    examples = (f"  amen-spark {command.name} {flags}" for flags in command.examples)
    return "\n".join([command.summary, "", "examples:", *examples])


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="amen-spark",
        description="Rank the neighborhoods of an attributed graph from most to least anomalous.",
    )
    parser.add_argument("--version", action="version", version=f"amen-spark {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for command in COMMANDS:
        # An abbreviation that works today would break when a flag is added.
        sub = commands.add_parser(
            command.name, help=command.summary, description=_introduction(command),
            formatter_class=argparse.RawDescriptionHelpFormatter, allow_abbrev=False,
            usage=f"amen-spark {command.name} "
            + "".join(f"{o.metavar} " for o in command.options if o.positional) + "[options]",
        )  # fmt: skip
        for title, options in command.groups.items():
            group = sub.add_argument_group(title)
            for option in options:
                option.add_to(group)
    return parser


def run(arguments: Sequence[str]) -> None:
    flags, unknown = _parser().parse_known_args(arguments)
    command = next(command for command in COMMANDS if command.name == flags.command)
    if unknown:
        advice = did_you_mean(unknown[0].split("=")[0], (f"--{o.name}" for o in command.options))
        raise InputError(f"Unknown argument {unknown[0]!r}.{advice or ' See --help.'}")
    command.run(resolve(command, COMMANDS, vars(flags)))


def main(arguments: Sequence[str] | None = None) -> int:
    """Returns the exit status: 0 done, 2 bad usage or bad input, 1 anything else."""
    arguments = sys.argv[1:] if arguments is None else arguments
    # A scheduler's request to stop should clean up as Ctrl-C does.
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        run(arguments)
    except InputError as error:
        terminal.error(str(error))
        return 2
    except KeyboardInterrupt:
        terminal.error("interrupted.")
        return 1
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except Exception as error:
        if "--verbose" in arguments:
            raise
        status, message = terminal.diagnose(error)
        terminal.error(message)
        return status
    finally:
        signal.signal(signal.SIGTERM, before)
    return 0
