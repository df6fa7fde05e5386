"""The `pmerge` command: options in, one library call, a table out. Private."""

from polars_pmerge._lazy import collector_paused

with collector_paused():
    from polars_pmerge.cli import options
    from polars_pmerge.cli.messages import PlainErrors, progress_bar, say
    from polars_pmerge.cli.output import check_destinations, write_table
    from polars_pmerge.cli.program import main, run

__all__ = [
    "PlainErrors",
    "check_destinations",
    "main",
    "options",
    "progress_bar",
    "run",
    "say",
    "write_table",
]
