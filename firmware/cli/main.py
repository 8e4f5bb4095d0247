"""The `platen` command.

Each module in COMMANDS has `add_parsers(commands)`, and gives its parser a `run` default: a
function, plain or async, of the parsed arguments. Imports that take time stay inside `run`.
"""

import argparse
import inspect
import os
import sys

from firmware import __version__
from firmware.cli import (
    certificate,
    cloud,
    drivers,
    fault,
    hub,
    panel,
    probe,
    render,
    run,
    update,
    user,
    view,
)
from firmware.cli.common import UsageError

COMMANDS = (run, hub, render, view, user, cloud, panel, fault, certificate, probe, drivers, update)


def main(arguments: list[str] | None = None) -> int:
    arguments = sys.argv[1:] if arguments is None else arguments
    if arguments[:1] == ["worker"]:  # how the single binary starts its own render workers
        from firmware.render.workers import fork_server

        fork_server.main()
        return 0
    parser = argparse.ArgumentParser(prog="platen", description="Open printer firmware.")
    parser.add_argument("--version", action="version", version=f"platen {__version__}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for module in COMMANDS:
        module.add_parsers(commands)
    try:
        _run(parser.parse_args(arguments))
    except BaseException as raised:
        error = _only(raised)
        if isinstance(error, KeyboardInterrupt):
            return 130
        if isinstance(error, BrokenPipeError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 141
        if not isinstance(error, Exception) or not _is_expected(error):
            raise
        print(f"platen: {_describe(error)}", file=sys.stderr)
        return 2 if isinstance(error, UsageError) else 1
    return 0


def _run(parsed: argparse.Namespace) -> None:
    if inspect.iscoroutinefunction(parsed.run):
        import trio

        trio.run(parsed.run, parsed)
    else:
        parsed.run(parsed)


def _only(error: BaseException) -> BaseException:
    """Unwraps an exception group of one error. Nurseries wrap even a single error."""
    while isinstance(error, BaseExceptionGroup) and len(error.exceptions) == 1:
        error = error.exceptions[0]
    return error


def _is_expected(error: Exception) -> bool:
    """Whether an error is Platen's own or an OSError, and so has a message for a person.

    Anything else is a bug, and gets a traceback.
    """
    ours = type(error).__module__.partition(".")[0] in ("firmware", "hal", "native")
    return ours or isinstance(error, OSError)


def _describe(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return str(error)
