"""Everything that goes to standard error: notes, warnings, errors and progress."""

import logging
import os
import re
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import typer
from polars.exceptions import PolarsError
from typer.core import TyperCommand, TyperGroup

from polars_pmerge._wording import for_command

if TYPE_CHECKING:
    from rich.progress import Progress


def say(text: str) -> None:
    """Write one plain line to standard error."""
    line = re.sub(r"[\x00-\x1f\x7f-\x9f]+", " ", text)
    print(f"pmerge: {line}", file=sys.stderr)


@contextmanager
def progress_bar() -> Iterator["Progress"]:
    """Give a Rich progress display that shows only on a terminal, and clears itself."""
    # Imported late: `pmerge merge` in a pipeline never needs it.
    from rich import progress as bars
    from rich.console import Console

    with bars.Progress(
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.TaskProgressColumn(),
        bars.TimeElapsedColumn(),
        bars.TimeRemainingColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        disable=not sys.stderr.isatty(),
    ) as progress:
        yield progress


@contextmanager
def share_bar(description: str) -> Iterator[Callable[[float], None] | None]:
    """Give a function that takes the share of the work that is done; None without a terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    with progress_bar() as progress:
        task = progress.add_task(description, total=None)
        yield lambda share: progress.update(task, total=1, completed=share)


class _WithoutTypes:
    """Typer's help shows Python's types, such as <bool>, for flags and arguments."""

    def get_params(self, ctx: Any) -> Any:
        parameters = super().get_params(ctx)  # type: ignore[misc]
        for parameter in parameters:
            if parameter.metavar is None or parameter.param_type_name == "argument":
                parameter.display_type_rich = lambda ctx: None
        return parameters


class PlainHelp(_WithoutTypes, TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Of an option that takes one value and is given twice, Typer keeps the last in silence."""
        *_, given = self.make_parser(ctx).parse_args(args=[*args])
        is_completing = ctx.resilient_parsing
        for option in dict.fromkeys(given):
            takes_one = not (option.multiple or getattr(option, "is_flag", True))
            if takes_one and given.count(option) > 1 and not is_completing:
                say(f"warning: {option.opts[0]} takes one value, so only its last one counts")
        return super().parse_args(ctx, args)


class PlainErrors(_WithoutTypes, TyperGroup):
    """Runs every command so that a user's mistake is one line and status 1, not a traceback.

    A command therefore only raises: `ValueError` for bad input, `ImportError` for a missing extra.
    """

    def invoke(self, ctx: Any) -> Any:
        try:
            with _plain_warnings(), _plain_notes():
                return super().invoke(ctx)
        except BrokenPipeError:
            # The reader, such as `head`, has all that it wants. Python flushes again at exit.
            for stream in (sys.stdout, sys.stderr):
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
            raise typer.Exit from None
        except OSError as error:
            where = "" if error.filename is None else f"{error.filename}: "
            cause = where + for_command(error.strerror) if error.strerror else str(error)
        except (ValueError, ImportError, MemoryError, PolarsError) as error:
            cause = _for_command(error) or "out of memory"
        say(f"error: {cause}")
        raise typer.Exit(1)


def _for_command(raised: BaseException | str) -> str:
    """The text of an error or a warning. Only its argument can still be worded with flags."""
    arguments = raised.args if isinstance(raised, BaseException) else [raised]
    return for_command(arguments[0] if len(arguments) == 1 else raised)


@contextmanager
def _plain_warnings() -> Iterator[None]:
    shown: set[str] = set()

    def show(message: Warning | str, *_: object, **__: object) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            say(f"warning: {_for_command(message)}")

    with warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)
        warnings.showwarning = show
        yield


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(for_command(record.msg))


@contextmanager
def _plain_notes() -> Iterator[None]:
    logger, handler = logging.getLogger("polars_pmerge"), _Notes()
    level = logger.level
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
