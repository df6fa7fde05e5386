"""Small made-up inputs for `pmerge merge`, with the right results, which come from mpmath.

A line of cases.jsonl has a `topic` and `args`, and any of: `rows` (the whole result, in some of its
columns), `count` (of its rows), `says` and `silent` (patterns that standard error must and must not
hold), `refuse` (if the run must fail) and `tolerance` (relative).
"""

import json
import re
import shlex
from pathlib import Path

import pytest

from tests.support import SAMPLES

FOLDER = Path(__file__).parent
CASES = list(map(json.loads, (FOLDER / "cases.jsonl").read_text("utf-8").splitlines()))


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["args"])
def test_case(case, pmerge, monkeypatch, request):
    monkeypatch.chdir(FOLDER / "files")
    if "../samples" in case["args"]:
        request.getfixturevalue("samples")
    arguments = [word.replace("../samples", str(SAMPLES)) for word in shlex.split(case["args"])]
    run = pmerge("merge", *arguments)

    said = run.stderr
    for word in arguments:
        # A file's name must not pass for a message.
        said = said.replace(word, "FILE") if Path(word).is_file() else said
    assert [text for text in case.get("says", []) if not re.search(text, said, re.I)] == [], said
    assert [text for text in case.get("silent", []) if re.search(text, said, re.I)] == [], said
    if "refuse" in case:
        assert (run.status, run.stdout) == (1, "")
        return

    rows = run.rows
    assert len(rows) == case.get("count", len(case.get("rows", rows)))
    for row, expected in zip(rows, case.get("rows", []), strict=False):
        for column, value in expected.items():
            if isinstance(value, float):
                close = pytest.approx(value, rel=case.get("tolerance", 1e-8), abs=0)
                assert float(row[column]) == close
            else:
                assert row[column].removeprefix("chr") == str(value)
