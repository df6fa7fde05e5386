from pathlib import Path

import pytest

from polars_pmerge.genomics.files import streams

SAMPLES = Path(__file__).parents[3] / "shared" / "samples"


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
def small_blocks(monkeypatch):
    """Make a file of a few kilobytes span many blocks."""
    monkeypatch.setattr(streams, "BLOCK_BYTES", 997)
    monkeypatch.setattr(streams, "_READ_BYTES", 997)
