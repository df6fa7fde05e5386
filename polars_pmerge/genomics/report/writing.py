"""Check the reports that were asked for, and write each by its ending."""

import importlib.util
from collections.abc import Sequence
from pathlib import Path

from polars_pmerge._wording import Message
from polars_pmerge.genomics.report.as_json import as_json
from polars_pmerge.genomics.report.run import Run
from polars_pmerge.tables import FilePath, check_output, written_whole


def is_page(path: str) -> bool:
    return Path(path).suffix.lower() == ".html"


def check_reports(paths: Sequence[str], inputs: Sequence[FilePath]) -> None:
    """Refuse a report that cannot be written, before any work is done."""
    for path in paths:
        check_output(path, [".html", ".json"], inputs)
        if is_page(path) and not all(map(importlib.util.find_spec, ("jinja2", "matplotlib"))):
            cause = "{--report} needs an extra for .html: pip install 'polars-pmerge[plot]'"
            raise ImportError(Message(cause))


def write_reports(paths: Sequence[str], run: Run) -> None:
    # Drawing a page may add a warning, which the record must have too.
    for path in sorted(paths, key=is_page, reverse=True):
        if is_page(path):
            # Imported late, so that a run without a page pays nothing for it.
            from polars_pmerge.genomics.report.page import as_page

            text = as_page(run)
        else:
            text = as_json(run)
        with written_whole(path) as file:
            # A file's name may hold bytes that are no UTF-8.
            file.write(text.encode(errors="replace"))
    run.record.announce()
