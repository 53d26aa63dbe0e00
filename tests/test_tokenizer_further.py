"""Adding to a learned tokenizer, and interrupting one as it learns."""

import pickle
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import torch
from kinds import FIXTURES
from treebanks import chinese, conllu, spanish, with_tokenizer

from corpus import TaggedCorpus
from model import Model
from tagger.training.optimizer import Optimizer
from tagger.workflows.learn_tokenizer import TokenizerOnDemand

SPANISH = "La Sra. Ruiz cobra 20 000 del mar. Ana paga 7,25 (a veces)? Un perro vino al río."
SPANISH_WORDS = [
    "La Sra. Ruiz cobra 20~000 de el mar .",
    "Ana paga 7,25 ( a veces ) ?",
    "Un perro vino a el río .",
]
CHINESE = "老師喜歡茶。他看電影。"
CHINESE_WORDS = ["老師 喜歡 茶 。", "他 看 電影 。"]


@pytest.fixture(autouse=True)
def _short_runs(monkeypatch):
    monkeypatch.setattr("tagger.text.learning.MOST_PASSES", 20)
    monkeypatch.setattr("tagger.text.learning.SEGMENT", 25)
    monkeypatch.setattr("tagger.text.correcting.SEGMENT", 15)
    monkeypatch.setattr("tagger.text.correcting.FEWEST_STEPS", 15)


@cache
def _saved():
    return pickle.dumps(with_tokenizer(spanish()))


@pytest.fixture
def model():
    return pickle.loads(_saved())


def corpus_of(sentences):
    Path("more.conllu").write_text(conllu(*sentences), encoding="utf-8")
    return TaggedCorpus("more.conllu")


def add(model, sentences):
    """Return the model as it is after saving and loading."""
    torch.manual_seed(0)
    model.learn_tokenizer(corpus_of(sentences))
    return pickle.loads(pickle.dumps(model))


def split(model, text):
    return [" ".join(t.word.replace(" ", "~") for t in tokens) for tokens in model.tag_text(text)]


@contextmanager
def interrupted_after(steps):
    step = Optimizer.step

    def step_or_stop(optimizer, *arguments):
        if optimizer.steps == steps:
            raise KeyboardInterrupt
        step(optimizer, *arguments)

    with pytest.MonkeyPatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Optimizer, "step", step_or_stop)
        yield


@pytest.mark.parametrize(
    ("sentences", "text", "words"),
    [
        (["Ana vino pal=para+el mar|."], "El gato salió pal río.", "El gato salió para el río ."),
        (["Ana habla|, da|me pan|."], "El gato vino, dame agua.", "El gato vino , da me agua ."),
        (["Vino el Dr. Gil|.", "Habla el Dr. Paz|."], "Salió el Dr. Rey.", "Salió el Dr. Rey ."),
        (["Ana vino sin~embargo|."], "Un perro habla sin embargo.", "Un perro habla sin~embargo ."),
    ],
    ids=["multiword", "cut", "abbreviation", "space"],
)
def test_it_learns_something_new_and_keeps_the_rest(model, sentences, text, words):
    assert split(model, text) != [words]
    model = add(model, sentences)
    assert split(model, text) == [words]
    assert split(model, SPANISH) == SPANISH_WORDS


def test_it_learns_a_script_and_keeps_it_through_later_rounds(model):
    earlier = model.parts.tokenizer
    before = earlier.packed()
    model = add(add(model, chinese(20)), ["Ana habla|."])
    assert split(model, CHINESE) == CHINESE_WORDS
    assert split(model, SPANISH) == SPANISH_WORDS
    assert earlier.packed() == before


def test_a_first_multiword_token_leaves_other_tokens_whole():
    model = add(with_tokenizer(chinese(20)), ["Ana vino del=de+el mar|."])
    assert split(model, "Ana vino del mar.") == ["Ana vino de el mar ."]
    assert split(model, CHINESE) == CHINESE_WORDS
    assert all(
        not sentence.parts for batch in model.splitter().split([CHINESE]) for sentence in batch
    )


def test_earlier_text_outvotes_slips(model):
    model = add(model, ["El ga|to vi|no de no|che del mar|.", "Ana paga 4|,|50|."])
    assert split(model, "El gato vino de noche.") == ["El gato vino de noche ."]
    assert split(model, SPANISH) == SPANISH_WORDS


def test_no_sentence_is_kept(model):
    model = add(model, ["他|看|電影|。", "Bo come pan|."])
    saved = pickle.dumps(model.parts.tokenizer.packed())
    assert not any(text.encode() in saved for text in ("他看電影", "come pan", "gato vino"))


def test_all_the_earlier_text_can_change_a_convention(model):
    model = add(model, [sentence.replace("del=de+el", "del") for sentence in spanish()])
    assert split(model, "Ana vino del mar.") == ["Ana vino del mar ."]
    assert "corrections" not in model.parts.tokenizer.packed()


def test_one_saved_without_counts_is_added_to():
    model = Model.load(FIXTURES / "v2-hmm-tokenizer.pkl")
    assert model.parts.tokenizer.seen is None
    before = split(model, CHINESE)
    model = add(add(model, ["Ana vino pal=para+el mar|."]), ["Bo come pan|."])
    assert split(model, "Ana salió pal río.") == ["Ana salió para el río ."]
    assert split(model, "El gato cobra 10 000 à toa?") == ["El gato cobra 10~000 a a toa ?"]
    assert split(model, CHINESE) == before


def test_one_saved_without_counts_knows_its_own_text(model):
    model.parts.tokenizer.seen = None
    with interrupted_after(1):
        add(model, [*spanish(), "Bo come pan|."])
    assert model.parts.tokenizer.corrections is None and not model.parts.tokenizer.seen.guessed


def test_on_demand_it_starts_from_the_earlier_one(model):
    files = list(corpus_of(["Ana vino pal=para+el mar|."]).files.values())
    on_demand = TokenizerOnDemand(model.parts.tokenizer)
    with interrupted_after(1):
        on_demand.splitter(files)
    assert on_demand.tokenizer.unfinished
    assert {"del", "pal"} <= on_demand.tokenizer.multiwords.words.keys()


@pytest.mark.parametrize("sentences", [spanish(), chinese(3)], ids=["anew", "added"])
def test_an_interruption_before_the_first_step_changes_nothing(model, sentences):
    earlier = model.parts.tokenizer
    with interrupted_after(0):
        add(model, sentences)
    assert model.parts.tokenizer is earlier and not earlier.unfinished


def test_an_interrupted_first_run_goes_on_from_its_weights(model):
    model.parts.tokenizer = None
    with interrupted_after(20):
        add(model, spanish())
    assert not model.parts.tokenizer.training and model.parts.tokenizer.packed()["unfinished"]
    model = pickle.loads(pickle.dumps(model))
    weights = model.parts.tokenizer.output.weight
    with interrupted_after(1):
        add(model, spanish())
    assert torch.allclose(model.parts.tokenizer.output.weight, weights, atol=0.011)
    model = add(model, spanish())
    assert "unfinished" not in model.parts.tokenizer.packed()
    assert split(model, SPANISH) == SPANISH_WORDS


def test_an_interrupted_addition_ends_as_an_unbroken_one_does(model, monkeypatch):
    monkeypatch.setattr("tagger.text.correcting.FEWEST_STEPS", 150)  # enough to near the optimum
    unbroken = add(pickle.loads(_saved()), chinese(20)).parts.tokenizer.corrections.scores
    with interrupted_after(5):
        add(model, chinese(20))
    model = pickle.loads(pickle.dumps(model))
    assert model.parts.tokenizer.unfinished and split(model, SPANISH) == SPANISH_WORDS
    model = add(model, chinese(20))
    assert not model.parts.tokenizer.unfinished and split(model, CHINESE) == CHINESE_WORDS
    resumed = model.parts.tokenizer.corrections
    assert resumed.settled is None
    difference = resumed.scores.at(unbroken.keys) - unbroken.rows
    assert np.linalg.norm(difference) < 0.3 * np.linalg.norm(unbroken.rows)
