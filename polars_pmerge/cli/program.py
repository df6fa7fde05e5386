"""The `pmerge` program, and the list of its commands."""

import gc
import signal
import sys
from collections.abc import Sequence
from importlib import import_module, metadata
from typing import Annotated

import typer

from polars_pmerge._lazy import collector_paused
from polars_pmerge.cli.messages import PlainErrors, PlainHelp

COMMANDS = ("merge", "threshold", "prices", "simulate", "removal", "paper")
"""Each is the function of that name in the module of that name, which may have `EXAMPLES` too."""


def program_of(commands: Sequence[str]) -> typer.Typer:
    program = typer.Typer(
        name="pmerge",
        cls=PlainErrors,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode="markdown",
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    program.callback()(_program)
    for name in commands:
        module = import_module(f"polars_pmerge.cli.{name}")
        program.command(cls=PlainHelp, epilog=getattr(module, "EXAMPLES", None))(
            getattr(module, name)
        )
    return program


def _show_version(asked: bool) -> None:
    if asked:
        print(f"pmerge {metadata.version('polars-pmerge')}")
        raise typer.Exit


def _program(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Merge many p-values into one, validly under any dependence."""


def run(program: typer.Typer, name: str | None = None) -> None:
    """Run a program on `sys.argv`, as the whole work of this process."""
    # A job scheduler stops a job with SIGTERM; leaving by an exception removes temporary files.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    # What has been imported stays, so the collector need not walk it again, even at exit.
    gc.freeze()
    program(prog_name=name)


def main() -> None:
    """Load only the command that is asked for, if the first argument names one."""
    asked_for = [word for word in sys.argv[1:2] if word in COMMANDS]
    with collector_paused():
        program = program_of(asked_for or COMMANDS)
    run(program)
