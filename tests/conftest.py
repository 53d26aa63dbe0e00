import json
import logging
import os
import shlex
import sys
from pathlib import Path
from typing import NamedTuple

import pytest
from browsers import Browsers
from hypothesis import HealthCheck, settings
from oracle import running

import tag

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


def pytest_addoption(parser):
    parser.addoption("--without-extras", action="store_true", help="only the required packages")


def pytest_configure(config):
    config.addinivalue_line("markers", "accuracy: a long run, left to `make test-accuracy`")
    config.addinivalue_line(
        "markers", "without_extras: it may go otherwise without numba, so test-minimal runs it too"
    )
    if config.getoption("--without-extras"):
        sys.modules |= dict.fromkeys(
            ["numba", "llvmlite", "matplotlib", "transformers", "tokenizers", "spacy"]
        )
        os.environ["TAGGER_KERNELS"] = "off"  # for the commands that tests start


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    """Each test works in an empty folder and finds only the bundled data."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("TAGGER_DATA", raising=False)


@pytest.fixture(autouse=True)
def _stopped_clock(monkeypatch):
    """Or else the line of progress that is due each minute would land in some test's log."""
    monkeypatch.setattr("tagger.system.progress.monotonic", lambda: 0.0)
    monkeypatch.setattr("tagger.system.progress._last_line", 0.0)


@pytest.fixture
def public_data(monkeypatch):
    if not COURSE_DATA:
        pytest.skip("set TAGGER_DATA to the folder of course and public corpora")
    monkeypatch.setenv("TAGGER_DATA", str(COURSE_DATA))


@pytest.fixture(params=["plain", "compiled"])
def either_path(request):
    with running(request.param):
        yield


@pytest.fixture(scope="module")
def browsers():
    api = pytest.importorskip("playwright.sync_api", reason="the page's tests need playwright")
    with api.sync_playwright() as playwright:
        launched = Browsers(playwright)
        yield launched
        launched.close()


class Result(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def command(capsys):
    """Run the command in this process. The arguments are one string, as a user would type it."""
    root = logging.getLogger()
    handlers, level = root.handlers, root.level

    def run(line):
        capsys.readouterr()
        return Result(tag.main(shlex.split(line)), *capsys.readouterr())

    yield run
    root.handlers, root.level = handlers, level


@pytest.fixture
def report(command):
    """Run a command that must succeed, and return its JSON report without the timing."""

    def run(line):
        result = command(f"{line} --json")
        assert result.status == 0, result.err
        figures = json.loads(result.out, parse_constant=pytest.fail)
        return {key: value for key, value in figures.items() if key not in ("seconds", "file")}

    return run


@pytest.fixture
def refusal(command):
    """Run a command that must fail before any training, and return its one line of error."""

    def run(line, status=1):
        result = command(line)
        assert (result.status, result.out) == (status, ""), result.err
        errors = [line for line in result.err.splitlines() if line.startswith("error: ")]
        assert errors == result.err.splitlines()[-1:] and "\npass " not in result.err
        return errors[0]

    return run
