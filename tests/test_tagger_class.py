"""`Tagger` gives the command's model, and behaves as scikit-learn's and NLTK's users expect."""

import itertools
import pickle
import subprocess
import sys
from dataclasses import FrozenInstanceError, dataclass
from importlib import resources
from pathlib import Path

import pytest
import torch

from corpus import TaggedCorpus
from tagger import Tagger
from tagger.errors import TaggerError
from tagger.estimator import NotFittedError
from tagger.options import TrainOptions

ROOT = Path(__file__).resolve().parents[1]


def lists(name):
    passages = TaggedCorpus(name).passages
    return [list(p.words) for p in passages], [list(p.tags) for p in passages]


@pytest.fixture(scope="module")
def demo():
    return lists("demosup")


@pytest.fixture(scope="module")
def fitted(demo):
    return Tagger(method="em").fit(*demo)


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        ("--lambda 0.5", {"lambda_": 0.5}),
        ("--awesome --method em", {"awesome": True, "method": "em"}),
        ("--crf --rnn_dim 4 --max_iters 60", {"crf": True, "rnn_dim": 4, "max_iters": 60}),
    ],
)
def test_it_trains_the_same_model_as_the_command(report, demo, flags, keywords):
    figures = report(f"demodev --train demosup demoraw {flags} -m m.pkl")
    raw, dev = lists("demoraw")[0], lists("demodev")
    ours = Tagger(**keywords).fit(demo[0] + raw, demo[1] + [None] * len(raw), *dev)
    theirs = Tagger.load("m.pkl")
    pairs = list(zip(ours.model_.parameters(), theirs.model_.parameters(), strict=True))
    assert pairs and all(mine.equal(other) for mine, other in pairs)
    assert ours.predict(dev[0]) == theirs.predict(dev[0])
    assert 100 * ours.score(*dev) == pytest.approx(figures["accuracy"]["all"])


def test_the_command_opens_what_it_saves(report, fitted):
    fitted.save("m.pkl")
    accuracy = report("demodev -m m.pkl")["accuracy"]["all"]
    assert accuracy == pytest.approx(100 * fitted.score(*lists("demodev")))


def test_scikit_learn_clones_validates_and_searches(demo):
    selection = pytest.importorskip("sklearn.model_selection")
    from sklearn.base import clone

    X, y = demo[0][:60], demo[1][:60]
    tagger = Tagger(method="em", lambda_=0.1)
    copy = clone(tagger.fit(X, y))
    assert copy.get_params() == tagger.get_params() and not hasattr(copy, "model_")
    scores = selection.cross_val_score(tagger, X, y, cv=2, error_score="raise")
    assert scores[0] == clone(tagger).fit(X[30:], y[30:]).score(X[:30], y[:30])
    search = selection.GridSearchCV(tagger, {"lambda_": [1000, 0.1]}, cv=2, error_score="raise")
    assert search.fit(X, y).best_params_ == {"lambda_": 0.1}
    assert search.predict(X[:2]) == tagger.predict(X[:2])


def test_nltk_methods_take_and_give_pairs(fitted, demo):
    X, y = lists("demodev")
    tagged = fitted.tag_sents(iter(X))
    assert tagged == [list(zip(*one)) for one in zip(X, fitted.predict(X))]
    assert [fitted.tag(words) for words in X] == tagged and fitted.tag([]) == []
    assert fitted.accuracy(tagged) == 1
    assert fitted.accuracy([list(zip(*one)) for one in zip(X, y)]) == fitted.score(X, y) < 1
    from_pairs = Tagger(method="em").fit([list(zip(*one)) for one in zip(*demo)])
    assert from_pairs.tag_sents(X) == tagged


def test_gaps_are_neither_learned_as_a_tag_nor_scored():
    X = [["a", "b"], ["a", "b"], ["b", "a"]]
    tagger = Tagger(method="em").fit(X, [["A", "B"], ["A", None], None])
    assert sorted(tagger.classes_) == ["A", "B"]
    assert tagger.score(X, [["A", "A"], [None, "B"], None]) == pytest.approx(2 / 3)


@pytest.mark.parametrize(
    ("X", "y"),
    [
        ([["a", "b"]], [["A"]]),
        ([["a"], ["b"]], [["A"]]),
        (["a b"], [["A", "B"]]),
        ([["a", "b"]], ["NOUN"]),
        ([], []),
    ],
)
def test_lists_that_do_not_match_are_refused(X, y):
    with pytest.raises((TaggerError, TypeError, ValueError)) as caught:
        Tagger().fit(X, y)
    assert "\n" not in str(caught.value)


def test_mistakes_of_use_have_a_remedy(fitted):
    with pytest.raises(NotFittedError, match="call fit"):
        Tagger().tag(["a"])
    with pytest.raises(ValueError, match="no keyword awsome"):
        Tagger().set_params(awsome=True)
    with pytest.raises((TaggerError, TypeError), match="tag_text takes a string"):
        fitted.tag("Papa ate")


def test_a_stream_reads_only_a_little_ahead(fitted):
    taken = itertools.count()

    def endless():
        while True:
            next(taken)
            yield ["It", "ran"]

    stream = fitted.stream(endless(), words_at_once=10)
    assert list(itertools.islice(stream, 12)) == [fitted.tag(["It", "ran"])] * 12
    assert next(taken) <= 18


def test_a_stream_of_texts_gives_each_its_sentences(fitted):
    texts = ["It ran. We didn't.", "", "Yes"]
    assert list(fitted.stream(iter(texts), words_at_once=3)) == list(map(fitted.tag_text, texts))
    assert [len(one) for one in fitted.stream(texts)] == [2, 0, 1]


def test_fitting_leaves_the_checkpoint_as_it_was(fitted):
    before = fitted.predict([["zork", "zork"]])
    tuned = Tagger(checkpoint=fitted.model_, method="em").fit([["zork"] * 2] * 9, [["C"] * 2] * 9)
    assert tuned.predict([["zork", "zork"]]) == [["C", "C"]] != before
    assert fitted.predict([["zork", "zork"]]) == before


def test_it_pickles_for_other_processes(fitted, demo):
    fitted.tag(["warm"])
    assert pickle.loads(pickle.dumps(fitted)).predict(demo[0]) == fitted.predict(demo[0])


def test_no_torch_is_imported_until_a_model_is_needed():
    script = """import sys
from tagger import Tagger
print(Tagger(awesome=True).set_params(crf=True))
print(sorted({"torch", "sklearn", "nltk", "spacy"} & set(sys.modules)))"""
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True)
    assert printed.splitlines() == ["Tagger(crf=True, awesome=True)", "[]"]
    assert resources.files("tagger").joinpath("py.typed").is_file()


@pytest.mark.parametrize("keywords", [{}, {"crf": True, "awesome": True, "iterations": 2}])
def test_a_change_to_its_model_shows_in_the_next_sentence(keywords, demo):
    """What it keeps between sentences must not outlive the parameters that it came from."""
    tagger, words = Tagger(**keywords).fit(*demo), demo[0][:5]
    before = tagger.predict(words)
    with torch.no_grad():
        for parameter in tagger.model_.scorer.parameters():
            parameter.normal_(generator=torch.Generator().manual_seed(0))
    assert before != tagger.predict(words) == tagger.model_.tag(words)


def test_its_keywords_can_be_set_though_the_options_stay_frozen():
    tagger = Tagger()
    tagger.awesome = True
    assert tagger.get_params()["awesome"] is True

    @dataclass(frozen=True, kw_only=True)
    class Own(TrainOptions):
        note: str = ""

    with pytest.raises(FrozenInstanceError):
        Own(awesome=True).awesome = False
