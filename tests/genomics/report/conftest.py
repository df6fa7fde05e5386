import warnings
from html.parser import HTMLParser

import pytest

from polars_pmerge.genomics import merge_sumstats


class Page(HTMLParser):
    """A page as it is without scripts: its tags, the text of each id, and its tables."""

    def __init__(self, path):
        super().__init__()
        self.path, self.tags, self.tables, self.hidden = path, [], {}, {}
        self._texts, self._open, self._table, self._cell = {}, [], None, False
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        attributes = dict(attributes)
        self.tags.append((tag, attributes))
        if "id" in attributes:
            self._open.append((tag, attributes["id"]))
        if tag == "table":
            self._table = attributes.get("id") or attributes["class"]
            self.tables[self._table], self.hidden[self._table] = [], []
        elif tag == "tr":
            self.tables[self._table].append([])
            self.hidden[self._table].append("hidden" in attributes)
        elif tag in ("td", "th"):
            self.tables[self._table][-1].append("")
            self._cell = True

    def handle_endtag(self, tag):
        self._cell &= tag not in ("tr", "table")
        if self._open and self._open[-1][0] == tag:
            self._open.pop()

    def handle_data(self, text):
        for _, name in self._open:
            self._texts[name] = self._texts.get(name, "") + text
        if self._cell:
            row = self.tables[self._table][-1]
            row[-1] = f"{row[-1]} {text.strip()}".strip()

    def text(self, name):
        return " ".join(self._texts[name].split())

    def raw(self, name):
        return self._texts[name]

    def columns(self, table, *headings):
        header, *rows = self.tables[table]
        return [tuple(row[header.index(name)] for name in headings) for row in rows]


@pytest.fixture
def page_of(tmp_path):
    """Run a merge with a report. The page keeps the run's table as `result`."""
    pytest.importorskip("jinja2")
    pytest.importorskip("matplotlib")

    def page_of(files, **options):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            result = merge_sumstats(files, report=tmp_path / "report.html", **options)
        page = Page(tmp_path / "report.html")
        page.result = result
        return page

    return page_of


@pytest.fixture
def without_pictures(monkeypatch):
    """Drawing takes most of a page's time."""
    pytest.importorskip("jinja2")
    monkeypatch.setattr("polars_pmerge.genomics.report.figures._embedded", lambda *_: "data:,")
