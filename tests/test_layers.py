"""Imports run one way, and only four packages are required."""

import ast
import re
import sys

import pytest
from kinds import ROOT

# Each module may import only those after it. docs/architecture.md gives the same order.
ORDER = """tag tagger.cli eval hmm crf model decoding tagger_base lexicon trellis corpus integerize
logsumexp_safe tagger"""
ORDER = ORDER.split()
REQUIRED = {"torch", "typer", "tqdm", "numpy"}
SOURCES = sorted([*ROOT.glob("*.py"), *ROOT.glob("tagger*/**/*.py")])


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = f"{module_name(path.parent)}.{node.module}" if node.level else node.module
            yield from (module, *(f"{module}.{alias.name}" for alias in node.names))


def module_name(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")


@pytest.mark.parametrize("path", SOURCES, ids=module_name)
def test_imports_run_down_the_list(path):
    own = module_name(path).partition(".")[0]
    allowed = {*ORDER[ORDER.index(own) :], *REQUIRED, *sys.stdlib_module_names}
    if own == "tagger":
        allowed |= {*ORDER}
    if own == "lexicon":  # only for the package's check that no other file hides corpus.py
        allowed.add("tagger_base")
    if path.parent.name == "kernels" and path.stem != "__init__":
        allowed |= {"numba", "llvmlite"}
    assert {name.partition(".")[0] for name in imports(path)} <= allowed


def test_the_package_has_no_cycle():
    graph = {module_name(path): set(imports(path)) for path in SOURCES}
    while leaves := [name for name, used in graph.items() if not used & graph.keys() - {name}]:
        graph = {name: used for name, used in graph.items() if name not in leaves}
    assert not graph


def test_nothing_needs_the_names_that_users_often_have():
    library = [path for path in SOURCES if path.parent.name != "cli"]
    needed = {name for path in library for name in imports(path)}
    assert not needed & {"model", "eval", "decoding"}


def test_every_module_is_packaged():
    listed = set(re.findall(r'"([\w.]+)"', (ROOT / "pyproject.toml").read_text()))
    assert {module_name(p) for p in SOURCES if p.parent == ROOT or p.stem == "__init__"} <= listed
