"""A message is worded from its values, for Python or for the command. Users' text stays text."""

import ast
import pickle
import re

import pytest

from polars_pmerge._wording import Message, for_command, setting
from polars_pmerge.genomics import merge_sumstats
from tests.support import ROOT

AWKWARD = ["cap=0.9", "dependence='x'", "a (b=)", "memory_limit", "{--by} {0} {x", "100%s"]


def test_one_message_has_both_wordings():
    inner = Message("{--pos} or {--non-human=True}, {it}", it=setting("dependence", "gaussian"))
    message = Message("{rows:# row} in {names:2}: {inner}", rows=1500, names=[*"abc"], inner=inner)
    start = "1,500 rows in 'a', 'b' and 1 more: "
    for copy in (message, pickle.loads(pickle.dumps(message))):
        in_python = "--pos (position=) or --non-human (non_human=True), dependence='gaussian'"
        assert copy == start + in_python
        assert for_command(copy) == start + "--pos or --non-human, --dependence gaussian"


@pytest.mark.parametrize("word", AWKWARD)
def test_paths_and_headings_come_back_as_typed(pmerge, tmp_path, word):
    (tmp_path / word).mkdir()
    path = tmp_path / word / "a.tsv"
    assert f"{path}: No such file" in pmerge("merge", path).error
    path.write_text(f"id\t{word}\nrs1\t0\nrs2\t0.5\nrs3\t{word}\n")
    assert f"{path}: no column is known" in pmerge("merge", path).error
    error = pmerge("merge", path, "--p", word).error
    assert f'{path}, line 4: "{word}" in column {word!r} is not a number' in error
    said = pmerge("merge", path, "--p", word, "--skip-bad-rows").stderr
    assert f"pmerge: {path}: p-values from column {word}, on" in said
    assert f"pmerge: warning: {path}: 1 with a p-value of exactly 0" in said


def test_a_warning_points_at_the_callers_line(write):
    with pytest.warns(UserWarning, match="exactly 0") as caught:
        merge_sumstats(write("p\n0\n0.5\n"))
    assert [warning.filename for warning in caught] == [__file__]


def test_no_template_is_built_from_values_and_no_option_is_spelt_by_hand():
    templates = 0
    for path in (ROOT / "polars_pmerge").rglob("*.py"):
        source = path.read_text("utf-8")
        assert not re.search(r"--[\w-]+ \(\w+=(True)?\)", source), path
        for node in ast.walk(ast.parse(source)):
            name = ast.unparse(node.func) if isinstance(node, ast.Call) else ""
            if re.fullmatch(r"Message|.*(table|self)\._?error|.*(notes|record)\.add", name):
                templates += 1
                parts = [part for argument in node.args[:2] for part in ast.walk(argument)]
                assert not any(isinstance(it, ast.JoinedStr) for it in parts), (path, node.lineno)
    assert templates > 80
