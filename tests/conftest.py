"""The fixtures that several folders use."""

import csv
import io
import re
from typing import NamedTuple

import pytest
from typer.testing import CliRunner

from polars_pmerge.cli.app import app
from polars_pmerge.engine import batches
from polars_pmerge.tables import compression, streams
from tests.support import SAMPLES


def pytest_make_parametrize_id(val, argname):
    """Bytes never enter a test's id: archives hold time stamps, and workers must agree on ids."""
    return argname if isinstance(val, bytes) else None


@pytest.fixture
def samples():
    if not SAMPLES.is_dir():
        pytest.skip("the result files of real programs are not in ../shared/samples")
    return SAMPLES


@pytest.fixture
def write(tmp_path):
    def write(content, name="results.txt"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def set_block_bytes(monkeypatch):
    def set_block_bytes(size):
        monkeypatch.setattr(streams, "BLOCK_BYTES", size)
        monkeypatch.setattr(compression, "_READ_BYTES", size)

    return set_block_bytes


@pytest.fixture
def small_blocks(set_block_bytes):
    """Make a file of a few kilobytes span many blocks."""
    set_block_bytes(997)


@pytest.fixture
def small_batches(monkeypatch):
    """A small table then takes every step that a large one does."""
    monkeypatch.setattr(batches, "BATCH_ROWS", 256)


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
        # Such as "--p (p=)": a message was turned into plain text before the command had it.
        assert not re.search(r"--[\w-]+ \(\w+=(True)?\)", result.stderr)
        return Run(result.exit_code, result.stdout, result.stderr)

    return run
