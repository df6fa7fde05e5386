"""The site lists every page and every public name. `.ci/run` builds it, which checks the links."""

import re
from importlib import import_module

import polars as pl
import pytest

from tests.released.record import MODULES
from tests.support import ROOT

PAGES = sorted((ROOT / "docs").glob("*.md"))


def test_the_api_pages_hold_each_public_name_once():
    namespace = type(pl.col("p").pmerge)
    public = [f"{module}.{name}" for module in MODULES for name in import_module(module).__all__]
    public += [
        f"{namespace.__module__}.{namespace.__name__}.{name}"
        for name in dir(namespace)
        if not name.startswith("_")
    ]
    listed = re.findall(r"(?m)^::: (\S+)$", "\n".join(page.read_text("utf-8") for page in PAGES))
    assert sorted(listed) == sorted([*public, "r_bridge.wrappers"])  # The last is an introduction.


def test_the_navigation_holds_each_page_once():
    listed = re.findall(r"(?m)^ +- (?:.+: )?(\S+\.md)$", (ROOT / "mkdocs.yml").read_text("utf-8"))
    assert sorted(listed) == sorted(page.name for page in PAGES)


def test_the_example_report_is_what_the_tutorials_command_writes(pmerge, tmp_path, monkeypatch):
    pytest.importorskip("jinja2")
    pytest.importorskip("matplotlib")
    monkeypatch.chdir(ROOT)
    tutorial = (ROOT / "docs" / "tutorial.md").read_text("utf-8").replace("\\\n", "")
    arguments = re.search(r"(?m)^pmerge (merge .*) -o ", tutorial)[1].split()
    assert pmerge(*arguments, "--report", tmp_path / "new.html").status == 0
    # The pictures and the versions depend on the libraries that are installed.
    new, old = (
        re.sub(r'base64,[^"]*|Python 3.*', "", path.read_text("utf-8"))
        for path in (tmp_path / "new.html", ROOT / "docs" / "example-report.html")
    )
    assert new == old
