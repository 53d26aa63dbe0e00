"""The package beside other people's modules, and beside a numba that does not work."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from kinds import FIXTURES, ROOT

COMMAND = "import sys, tagger.cli; sys.exit(tagger.cli.main())"
OURS = sorted(path.stem for path in ROOT.glob("*.py"))


def python(script, *arguments, **variables):
    """Run with the working folder first on the path, and the project after it."""
    env = os.environ | {"PYTHONPATH": str(ROOT)} | variables
    line = [sys.executable, "-c", script, *arguments]
    return subprocess.run(line, env=env, capture_output=True, text=True)


def write_modules(*names):
    for name in names:
        Path(f"{name}.py").write_text("theirs = True\n")


def test_the_command_runs_its_own_modules():
    write_modules(*set(OURS) - {"crf"})
    os.mkdir("crf")
    write_modules("crf/__init__")
    shutil.copy(FIXTURES / "v1-birnn.pkl", "old.pkl")
    result = python(COMMAND, "icdev", "--train", "icsup", "--iterations", "1", "-m", "old.pkl")
    assert result.returncode == 0 and "biRNN-CRF" in result.stdout, result.stderr


def test_the_library_and_its_pickles_work_beside_a_users_modules():
    write_modules("model", "eval", "decoding")
    script = """if True:
        import pickle, model, eval, decoding
        from corpus import TaggedCorpus
        from crf import ConditionalRandomField
        from hmm import HiddenMarkovModel
        sup = TaggedCorpus("icsup")
        for kind in HiddenMarkovModel, ConditionalRandomField:
            tagger = kind(sup.tagset, sup.vocab)
            tagger.train(sup, iterations=20, save_path="m.pkl")
            print(pickle.load(open("m.pkl", "rb")).tag([["1"]]) == tagger.tag([["1"]]))
        print(model.theirs, eval.theirs, decoding.theirs, kind.load(input_path).tag([["the"]]))
    """
    result = python(script.replace("input_path", repr(str(FIXTURES / "v1-hmm.pkl"))))
    assert result.stdout == "True\nTrue\nTrue True True [['D']]\n", result.stderr


@pytest.mark.parametrize(
    ("name", "script"),
    [
        ("corpus", "import hmm"),
        ("trellis", "import crf"),
        ("corpus", "import lexicon"),
        ("crf", f"import hmm; hmm.HiddenMarkovModel.load({str(FIXTURES / 'v1-crf.pkl')!r})"),
    ],
)
def test_a_hidden_module_is_named(name, script):
    write_modules(name)
    error = python(script).stderr.splitlines()[-1]
    assert f"{Path.cwd() / name}.py hides the tagger's own {name}.py" in error


def test_a_broken_numba_draws_one_warning_and_changes_no_result(command):
    line = "demodev --train demosup demoraw --iterations 2"
    assert "warning" not in command(line).err
    expected = Path("demodev.output").read_text()
    Path("demodev.output").unlink()
    Path("numba.py").write_text("raise OSError('libllvmlite.so is missing')")
    script = f"import tagger.inference.backends as b; b.MIN_TOKENS_FOR_KERNELS = 1; {COMMAND}"
    result = python(script, *line.split(), TAGGER_KERNELS="")
    assert result.returncode == 0, result.stderr
    assert result.stderr.count("warning: numba failed to load (OSError: libllvmlite.so") == 1
    assert Path("demodev.output").read_text() == expected
