"""Run the examples in the docs, and compare what they print with what is shown.

A `console` block is commands after `$`, and their output. A `python` block's output is the `text`
block after it. `...` matches anything. `sh` blocks install or need other data, and are not run.
"""

import os
import re
import shlex
import subprocess

import pytest
from kinds import ROOT
from warm_python import folder_with_python
from writers import read

from tagger.formats.layouts import LAYOUTS
from tagger.formats.options import FORMATS

PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/*.md"))]
EXAMPLE = re.compile(r"```console\n(.*?)```|```python\n(.*?)```\n```text\n(.*?)```", re.DOTALL)


def examples(page):
    """Yield each example as a shell command and its expected output."""
    for console, code, printed in EXAMPLE.findall(page.read_text(encoding="utf-8")):
        if code:
            yield f"python -c {shlex.quote(code)}", printed
        yield from re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", console, re.MULTILINE)


@pytest.fixture(scope="module")
def run():
    def shell(command):
        path = f"{folder}{os.pathsep}{os.environ['PATH']}"
        env = os.environ | {"PATH": path, "PYTHONPATH": str(ROOT)}
        line = f'tagger() {{ python tag.py "$@"; }}; {command}'
        return subprocess.check_output(
            ["bash", "-o", "pipefail", "-c", line], env=env, encoding="utf-8"
        )

    with folder_with_python(os.environ | {"PYTHONPATH": str(ROOT)}) as folder:
        yield shell


@pytest.mark.parametrize(("code", "status"), [("exit(2)", 2), ("exit('no')", 1), ("1 / 0", 1)])
def test_an_example_that_fails_is_noticed(code, status, run):
    assert run(f"python -c {shlex.quote(code)} 2> /dev/null | cat; echo $?") == f"{status}\n"


@pytest.mark.parametrize("page", [p for p in PAGES if any(examples(p))], ids=lambda p: p.name)
def test_examples_print_what_is_shown(page, run):
    for name in "tag.py", "data", "examples":
        os.symlink(ROOT / name, name)
    for command, shown in examples(page):
        pattern = ".*".join(map(re.escape, re.split(r" *\.\.\.", shown)))
        assert re.fullmatch(pattern, printed := run(command), re.DOTALL), f"{command}\n{printed}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_named_functions_exist(page):
    text = page.read_text(encoding="utf-8")
    for target in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / target).exists()
    for name, path in re.findall(r"`([\w.]+)` in\s+`([\w/]+\.py)`", text):
        for part in name.split("."):
            assert re.search(rf"(def|class) {part}\b", (ROOT / path).read_text(encoding="utf-8"))


@pytest.mark.parametrize("page", ["INSTRUCTIONS.md", "docs/own-model.md"])
def test_the_class_that_is_shown_is_the_example(page):
    shown = re.findall(r"```py\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)
    assert shown[0] in (ROOT / "examples/tag_dictionary.py").read_text(encoding="utf-8")


def test_the_steps_without_make_have_the_demos_own_command():
    (demo,) = re.findall(r"^demo:.*\n\t\$\(TAG\) (.*)", (ROOT / "Makefile").read_text(), re.M)
    assert f"python tag.py {demo}\n" in (ROOT / "docs/install.md").read_text(encoding="utf-8")


def test_every_equation_of_the_handout_has_one_row():
    text = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    text = text.partition("## Where each equation is")[2]
    cells = " ".join(re.findall(r"^\| ([0-9–, ]+) \|", text, re.MULTILINE))
    spans = [[*map(int, span.split("–"))] for span in re.findall("[0-9–]+", cells)]
    assert sorted(n for span in spans for n in range(span[0], span[-1] + 1)) == [*range(1, 53)]


@pytest.mark.parametrize("name", LAYOUTS)
def test_each_layout_has_an_example_that_is_detected(name):
    page = (ROOT / "docs/formats.md").read_text(encoding="utf-8")
    (text,) = re.findall(f"```{name}\n(.*?)```", page, re.DOTALL)
    file = read(text)
    assert type(file.layout) is LAYOUTS[name] and {*FORMATS} == {*LAYOUTS, "raw", "text", "lines"}
    tags = ["B-PER", "O"] if LAYOUTS[name].holds_spans else ["N", "V"]
    assert file.sentences[0][:2] == (["Ann", "sings"], tags)
