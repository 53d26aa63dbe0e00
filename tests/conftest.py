import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from tagger.inference import kernels

settings.register_profile(
    "quick",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
settings.load_profile("quick")

COURSE_DATA = os.environ.get("TAGGER_DATA") and Path(os.environ["TAGGER_DATA"]).resolve()


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    """Each test works in an empty folder and finds only the bundled data."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("TAGGER_DATA", raising=False)


@pytest.fixture
def public_data(monkeypatch):
    if not COURSE_DATA:
        pytest.skip("set TAGGER_DATA to the folder of course and public corpora")
    monkeypatch.setenv("TAGGER_DATA", str(COURSE_DATA))


@pytest.fixture(params=["plain", "kernels"])
def either_path(request):
    if request.param == "kernels" and not kernels.available():
        pytest.skip("numba is not installed")
    with kernels.pinned(request.param == "kernels"):
        yield
