"""The `pmerge` program with every command loaded, for callers in Python."""

from polars_pmerge.cli.program import COMMANDS, program_of

app = program_of(COMMANDS)
