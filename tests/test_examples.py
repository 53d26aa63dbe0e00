"""The three extensions in examples/ do what the handout hopes, and can be handed in."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from kinds import ROOT

from examples.sparse_transitions import SparseHMM
from examples.spelling_features import features
from examples.tag_dictionary import DictHMM
from model import Model

# Each class, and the flags of the model that it improves on.
EXAMPLES = {
    "tag_dictionary:DictHMM": "--lexicon words-gs-50.txt",
    "spelling_features:SpellingCRF": "--crf --rnn_dim 0",
    "sparse_transitions:SparseHMM": "",
}


def test_the_dictionary_allows_a_known_word_only_its_tags(report):
    report("demodev -t demosup --iterations 0 --init random -m m.pkl")
    (known, novel), *_ = DictHMM.load("m.pkl").marginals([["caviar", "Zebra"]])
    assert known["N"] == 1 and all(novel.values())


def test_the_features_of_a_word():
    assert features("Papa") == ["shape Aa", "last 1 a", "last 2 pa", "last 3 apa"]
    assert features("3.14")[0] == "shape 0.0" and len(features("a")) == 4


def test_each_gives_the_same_tags_from_its_pickle_in_another_folder(report):
    os.mkdir("elsewhere")
    for number, name in enumerate(EXAMPLES):
        flags = "--rnn_dim 0" if "CRF" in name else "--problex"
        line = f"demodev -t demosup {flags} --iterations 2 -m elsewhere/{number}.pkl -o {number}"
        report(f"{line} --model-class examples.{name}")
    shutil.copytree(ROOT / "examples", "elsewhere/examples")
    script = (
        "import pickle, corpus, eval\n"
        "for n in '012':\n"
        "    model = pickle.load(open(n + '.pkl', 'rb'))\n"
        "    eval.write_tagging(model, corpus.TaggedCorpus('demodev'), n)"
    )
    env = os.environ | {"PYTHONPATH": str(ROOT)}
    subprocess.run([sys.executable, "-c", script], cwd="elsewhere", env=env, check=True)
    for number in "012":
        assert Path("elsewhere", number).read_text() == Path(number).read_text()


@pytest.mark.accuracy
@pytest.mark.parametrize("name", list(EXAMPLES)[:2])
def test_two_gain_two_points(name, public_data, report):
    line = f"endev --train ensup10k {EXAMPLES[name]}"
    without, with_it = report(line), report(f"{line} --model-class examples.{name}")
    assert with_it["accuracy"]["all"] >= without["accuracy"]["all"] + 2


def test_the_penalty_leaves_fewer_likely_transitions(public_data, report):
    report("endev --train ensup10k -m plain.pkl")
    report(
        "endev --train ensup10k -m sparse.pkl --model-class examples.sparse_transitions:SparseHMM"
    )
    plain, sparse = Model.load("plain.pkl"), SparseHMM.load("sparse.pkl")
    assert (sparse.A > 0.01).sum() < 0.75 * (plain.A > 0.01).sum()
