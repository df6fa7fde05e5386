import pytest

from polars_pmerge.frames.grouped import batches


@pytest.fixture(autouse=True)
def small_batches(monkeypatch):
    """A small table then takes every step that a large one does."""
    monkeypatch.setattr(batches, "BATCH_ROWS", 256)
