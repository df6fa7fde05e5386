"""The `pmerge` command: one file for each command. See docs/command.md."""

from polars_pmerge.cli.app import main

__all__ = ["main"]
