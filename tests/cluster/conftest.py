"""One real cluster of two worker processes, for this whole folder: it takes seconds to start."""

import pytest

from polars_pmerge.engine.clients import local_cluster


@pytest.fixture(scope="package")
def cluster_client(tmp_path_factory):
    pytest.importorskip("distributed")
    scratch = tmp_path_factory.mktemp("scratch")
    with local_cluster(2, scratch) as client:
        yield client
    assert not list(scratch.iterdir())


@pytest.fixture
def client(cluster_client):
    """With both workers: an earlier test may have killed one."""
    cluster_client.wait_for_workers(2, timeout=60)
    return cluster_client
