import csv
import io
from typing import NamedTuple

import pytest
from typer.testing import CliRunner

from polars_pmerge.cli.app import app
from tests.genomics.conftest import samples, write  # noqa: F401 (fixtures)


class Run(NamedTuple):
    status: int
    stdout: str
    stderr: str

    @property
    def rows(self):
        assert self.status == 0, self.stderr
        return list(csv.DictReader(io.StringIO(self.stdout), delimiter="\t"))

    def columns(self, *names):
        return [tuple(row[name] for name in names) for row in self.rows]

    @property
    def error(self):
        """The message of a run that failed as it should: one line, and no output."""
        assert (self.status, self.stdout) == (1, "")
        assert self.stderr.startswith("pmerge: error: ")
        assert self.stderr.count("\n") == 1
        return self.stderr


@pytest.fixture
def pmerge():
    def run(*arguments, stdin=None):
        result = CliRunner().invoke(app, list(map(str, arguments)), stdin, catch_exceptions=False)
        return Run(result.exit_code, result.stdout, result.stderr)

    return run
