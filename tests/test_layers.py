"""Imports and calls run one way, and only four packages are required."""

import ast
import inspect
import re
import sys
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path

import pytest
import torch
from kinds import ENTITIES, ROOT, TEXT, trained
from treebanks import conllu, spanish

# Each line may use only itself and the lines below. docs/architecture.md has the same order.
LAYERS = """\
tag
tagger.cli tagger.notebook
tagger.estimator tagger.spacy_component
model decoding tagger_base
tagger.workflows
tagger.storage
eval
tagger.reports
hmm
crf
tagger.model
tagger.subclassing
tagger.scorers
tagger.decoding
lexicon tagger.counting
corpus
tagger.parts tagger.runs
tagger.formats
tagger.text tagger.lemmas
tagger.training
tagger.layers
tagger.features
trellis
tagger.inference
tagger.arguments tagger.options tagger.schemes
integerize logsumexp_safe tagger.batch tagger.packing tagger.settings tagger.symbols
tagger.errors tagger.system
tagger"""
DEPTHS = {name: depth for depth, line in enumerate(LAYERS.splitlines()) for name in line.split()}
REQUIRED = {"torch", "typer", "tqdm", "numpy"}
SOURCES = sorted([*ROOT.glob("*.py"), *ROOT.glob("tagger*/**/*.py")])

# The released methods of `Model`, which are one call each of a function above it.
UPWARD_METHODS = {
    "save", "load", "__reduce__", "__deepcopy__", "marginals", "confidence", "calibrate",
    "tag_text", "splitter", "learn_tokenizer", "_self_train", "_kept",
}  # fmt: skip


def module_name(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")


MODULES = {str(path): module_name(path) for path in SOURCES}


def depth_of(module):
    parts = module.split(".")
    return DEPTHS[".".join(parts[:2]) if parts[0] == "tagger" else parts[0]]


def tree_of(path):
    return ast.parse(path.read_text(encoding="utf-8"))


def imports(path):
    """Yield the modules that a file imports, apart from those of the upward methods."""
    tree, package = tree_of(path), module_name(path.parent) if path.parent != ROOT else ""
    if module_name(path) in ("tagger", "tagger.model"):
        tree.body = [node for node in tree.body if not isinstance(node, ast.If)]  # for a type
    if module_name(path) == "tagger.model":
        (model,) = (node for node in tree.body if isinstance(node, ast.ClassDef))
        model.body = [node for node in model.body if getattr(node, "name", 0) not in UPWARD_METHODS]
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = ".".join(filter(None, [package, node.module])) if node.level else node.module
            for alias in node.names:
                submodule = f"{module}.{alias.name}"
                yield submodule if submodule in MODULES.values() else module


@pytest.mark.parametrize("path", SOURCES, ids=module_name)
def test_imports_run_down_the_layers(path):
    others = {*REQUIRED, *sys.stdlib_module_names}
    if path.parent.name == "kernels" or path.stem.endswith("_kernel"):
        others |= {"numba", "llvmlite"}
    if path.stem == "spacy_component":
        others.add("spacy")
    for name in imports(path):
        if name in MODULES.values():
            assert depth_of(name) >= depth_of(module_name(path)), name
        else:
            assert name.partition(".")[0] in others


def test_no_modules_import_each_other():
    graph = {module_name(path): set(imports(path)) for path in SOURCES}
    while leaves := [name for name, used in graph.items() if not used & graph.keys() - {name}]:
        graph = {name: used for name, used in graph.items() if name not in leaves}
    assert not graph


def test_the_upward_methods_are_one_call_each():
    (model,) = (n for n in tree_of(ROOT / "tagger/model.py").body if isinstance(n, ast.ClassDef))
    methods = [node for node in model.body if getattr(node, "name", None) in UPWARD_METHODS]
    assert len(methods) == len(UPWARD_METHODS)
    for method in methods:
        statements = method.body[bool(ast.get_docstring(method)) :]
        assert len(statements) == 2 and isinstance(statements[0], ast.ImportFrom), method.name


def test_no_model_or_scorer_is_typed_as_any():
    for path in SOURCES:
        for node in ast.walk(tree_of(path)):
            if isinstance(node, ast.arg) and re.search("model|scorer|hmm|crf|teacher", node.arg):
                assert "Any" not in ast.unparse(node), path


def test_nothing_needs_the_names_that_users_often_have():
    library = [path for path in SOURCES if path.parent.name != "cli" and path.stem != "notebook"]
    needed = {name for path in library for name in imports(path)}
    assert not needed & {"model", "eval", "decoding"}


def test_every_module_is_packaged():
    listed = set(re.findall(r'"([\w.]+)"', (ROOT / "pyproject.toml").read_text()))
    assert {module_name(p) for p in SOURCES if p.parent == ROOT or p.stem == "__init__"} <= listed


# Calls. An import cannot show one that goes up through a stored reference, so watch real runs.

# The only references that are kept to be called later, by the functions that call them.
HOOKS = {
    "tagger.model": {"train"},  # the `with` block of `_kept`
    "tagger.training.stopping": {
        "evaluate",  # the caller's loss and observer
        "_log",  # that loss's name
        "_smoothing_loss",  # smoothing's part of the objective
        "best_score",  # that loss's name
        "restore_best",  # PyTorch's own hook for loading parameters
    },
    # A shortlist works out only the scores that are asked for, from its `rows` and its `moves`.
    "tagger.inference.shortlist": "anywhere",
    "tagger.inference.backends": {"either"},  # a kernel lives beside the code that it replaces
    # These ask a model what it overrides, and call that.
    "tagger.subclassing.calls": {"running"},
    "tagger.subclassing.a_and_b": {"matrix"},
    "tagger.subclassing.training": "anywhere",
    "tagger.subclassing.constructing": {"construct"},  # the class that it was handed
    "tagger.formats.reader": {"_chunks"},  # `ReadOptions.splitter`
}

# An import, a loop over an argument, its `len` or `str`, and the log's handler.
NO_CALLS = {"<module>", "<genexpr>", "__len__", "__str__", "emit"}


@cache
def module_of(filename):
    return MODULES.get(str(Path(filename).resolve()))


def code_of(value):
    """Return the code that runs when a value is called or iterated."""
    while isinstance(value, partial):
        value = value.func
    if inspect.isgenerator(value):
        return value.gi_code
    if isinstance(value, torch.nn.Module):
        value = value.forward
    return getattr(value, "__code__", None)


def was_handed_down(callee, caller):
    """Is the callee an argument of the caller, or of the function that made the caller?"""
    code = caller.f_code
    names = [*code.co_varnames[: code.co_argcount + code.co_kwonlyargcount], *code.co_freevars]
    return any(code_of(caller.f_locals.get(name)) is callee.f_code for name in names)


def is_allowed(callee, caller):
    module, function = module_of(caller.f_code.co_filename), caller.f_code.co_name
    own, other = caller.f_locals.get("self"), callee.f_locals.get("self")
    overrides = own is not None and type(own) is type(other)
    released = module == "tagger.model" and function in UPWARD_METHODS
    builds = "cls" in caller.f_locals and type(other) is caller.f_locals["cls"]
    hooks = HOOKS.get(module, ())
    is_hook = hooks == "anywhere" or function in hooks
    return overrides or released or builds or is_hook or was_handed_down(callee, caller)


@contextmanager
def upward_calls():
    found = set()

    def watch(frame, event, _):
        callee = module_of(frame.f_code.co_filename) if event == "call" else None
        if callee is None or frame.f_code.co_name in NO_CALLS:
            return
        caller = frame.f_back
        while caller and not module_of(caller.f_code.co_filename):  # as when PyTorch is between
            caller = caller.f_back
        module = caller and module_of(caller.f_code.co_filename)
        if module and depth_of(callee) < depth_of(module) and not is_allowed(frame, caller):
            found.add(f"{module}.{caller.f_code.co_name} calls {callee}.{frame.f_code.co_name}")

    sys.setprofile(watch)
    try:
        yield found
    finally:
        sys.setprofile(None)


@pytest.mark.parametrize(
    "line",
    [
        "text -t text --iterations 2 --trace t.tsv --show-params",
        "text -t text --method em --problex -c old --nbest 2",
        "text -t text --awesome --confidence --html page",
        "text -t text --crf --iterations 1",
        "text -t text --crf --awesome --iterations 1 --decoder beam",
        "text -t text --states 2",
        "text -t text --teacher old --method em",
        "entities -t entities --column xpos --confidence --output-format jsonl",
        "treebank -t treebank prose --tokenizer --format text",
        "many -t many text --awesome --method em",
        "many -t many --awesome --crf --iterations 1 --decoder posterior",
        "text --score text text -m old --html page",
    ],
)
def test_calls_run_down_the_layers(line, command, monkeypatch):
    monkeypatch.setattr("tagger.text.learning.MOST_PASSES", 2)
    monkeypatch.setattr("tagger.scorers.many_tags.guesser.MIN_UPDATES", 1)
    trained("hmm").save("old")
    many = "".join(f"w{i}/T{i} v{i}/T{i + 1}\n" for i in range(110))
    files = {"text": TEXT, "entities": ENTITIES, "treebank": conllu(*spanish(3)), "many": many}
    for name, text in (files | {"prose": "Ana vino. El gato habla."}).items():
        Path(name).write_text(text, encoding="utf-8")
    with upward_calls() as found:
        result = command(line)
    assert result.status == 0, result.err
    assert not found, "\n".join(sorted(found))


def test_a_call_up_through_a_stored_reference_is_caught():
    model, scope = trained("hmm"), {}
    source = "def pruned(self, lattice, tags):\n    self.owner.updateAB()\n    return lattice"
    exec(compile(source, str(ROOT / "tagger/scorers/base.py"), "exec"), scope)
    model.scorer.owner, model.scorer.pruned = model, partial(scope["pruned"], model.scorer)
    with upward_calls() as found:
        model.tag([["the", "dog"]])
    assert found == {"tagger.scorers.base.pruned calls tagger.model.updateAB"}
