import pytest

from test.vision.support import bench_renderer


@pytest.fixture(scope="module")
def renderer():
    return bench_renderer()
