"""Setting up on a student's laptop. Python and pip are stand-ins here, so nothing is installed."""

import os
import re
import shutil
import subprocess
from importlib import metadata
from pathlib import Path

import pytest
from kinds import ROOT

pytestmark = pytest.mark.skipif(not shutil.which("make"), reason="there is no make")

PYTHON = """#!/bin/sh
case $1 in
    --version) echo Python {version} ;;
    -c) exit {is_too_old} ;;
    -m) rm -rf "$4"; mkdir -p "$4/bin"; cp "$0" "$4/bin/python"; cp pip "$4/bin/pip" ;;
esac
"""
# It notes each install that succeeds, with its constraint.
PIP = """#!/bin/sh
if test -e no-pinned-torch && grep -q == "$4"; then exit 1; fi
echo "$(cat "$4") $5" >> installed
"""


def script(path, text):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(text)
    os.chmod(path, 0o755)


def python(path, version):
    script(path, PYTHON.format(version=version, is_too_old=int(version.startswith("3.9"))))


@pytest.fixture
def make():
    for name in "Makefile", "environment.sh", "constraints.txt", "pyproject.toml":
        shutil.copy(ROOT / name, name)
    script("pip", PIP)
    python("bin/python3", "3.9.6")
    for tool in ["sh", "make", "cat", "sed", "grep", "tr", "rm", "mkdir", "cp", "touch"]:
        os.symlink(shutil.which(tool), f"bin/{tool}")

    def run(*arguments):
        env = {"PATH": os.path.abspath("bin")}
        command = ["make", ".venv/with-fast", *arguments]
        return subprocess.run(command, env=env, capture_output=True, text=True)

    return run


def test_too_old_a_python_is_named_and_nothing_is_left(make):
    result = make()
    assert result.returncode and not Path(".venv").exists()
    assert "needs Python 3.10 or later, but python3 is Python 3.9.6" in result.stderr


@pytest.mark.parametrize(("arguments", "version"), [((), "3.12.1"), (("PYTHON=./mine",), "3.10.4")])
def test_an_environment_with_an_old_python_is_made_again(arguments, version, make):
    python("mine", "3.10.4")
    python(".venv/bin/python", "3.9.6")
    script(".venv/bin/pip", "#!/bin/sh\nexit 1\n")
    python("bin/python3.12", "3.12.1")
    assert make(*arguments).returncode == 0
    assert version in Path(".venv/bin/python").read_text()
    assert re.fullmatch(r"(torch==\S+) torch\n\1 --editable\n", Path("installed").read_text())


def test_a_platform_without_the_pinned_torch_gets_an_older_one(make):
    python("bin/python3", "3.11.7")
    Path("no-pinned-torch").touch()
    assert make().returncode == 0
    assert re.fullmatch(r"torch<=\S+ --editable\n", Path("installed").read_text())


def least_torch(requirements, extra):
    (version,) = re.findall(rf'^torch>=([\d.]+).*extra == "{extra}"', "\n".join(requirements), re.M)
    return [int(part) for part in version.split(".")]


def test_the_encoder_extra_asks_for_the_torch_that_transformers_does():
    pytest.importorskip("transformers")
    (ours,) = re.findall(
        r'^encoder = .*"(torch>=[\d.]+)"', (ROOT / "pyproject.toml").read_text(), re.M
    )
    theirs = [line.replace("'", '"') for line in metadata.requires("transformers")]
    assert least_torch([f'{ours}; extra == "encoder"'], "encoder") >= least_torch(theirs, "torch")


def test_no_extra_installs_a_peer():
    peers = re.findall(r"^[\w.-]+", (ROOT / "benchmarks/requirements.txt").read_text(), re.M)
    project = (ROOT / "pyproject.toml").read_text().partition("[tool.")[0]
    assert "pytorch-crf" in peers and not [peer for peer in peers if peer in project]
