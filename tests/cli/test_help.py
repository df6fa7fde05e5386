import re

import pytest
import typer

from polars_pmerge.cli.app import app


@pytest.mark.parametrize("command", ["", *typer.main.get_command(app).commands])
def test_help_shows_no_python_types(pmerge, command):
    text = pmerge(*command.split(), "--help").stdout
    assert "Usage" in text
    assert re.findall(r"<[a-z\[\]]+>", text) == []


def test_the_help_of_merge_ends_with_three_examples(pmerge):
    words = pmerge("merge", "--help").stdout.rpartition("╯")[2].split()
    assert " ".join(words).count("pmerge merge ") == 3


def test_the_shell_completes_options(pmerge, monkeypatch):
    asked = {
        "_PMERGE_COMPLETE": "complete_bash",
        "COMP_WORDS": "pmerge merge --win",
        "COMP_CWORD": "2",
    }
    for name, value in asked.items():
        monkeypatch.setenv(name, value)
    assert pmerge().stdout.split() == ["--window"]
