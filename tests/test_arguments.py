"""A wrong argument is refused in plain words, and every sensible way to give one works."""

from collections import deque
from pathlib import Path

import numpy as np
import pytest
import torch
from kinds import TEXT, corpus_of
from torch.utils.data import Subset

import decoding
import eval as evaluation
from corpus import Sentence, sentence_str
from hmm import HiddenMarkovModel
from tagger.errors import UsageError
from tagger.settings import VITERBI

WORDS, TAGS = ["the", "dog", "barks"], ["D", "N", "V"]
PAIRS = list(zip(WORDS, TAGS))


class Name(str):
    pass


@pytest.fixture
def corpus():
    return corpus_of(TEXT)


@pytest.fixture
def model(corpus):
    torch.manual_seed(0)
    model = HiddenMarkovModel(corpus.tagset, corpus.vocab)
    model.start(corpus)
    return model


NOT_LISTS = ["to be", "", b"to", None, 3, {"to", "be"}, {"tokens": WORDS}]
NOT_WORDS = [1, None, float("nan"), b"to", ("to", "N"), ["to"], {"form": "to"}, np.arange(2)]


def test_lists_of_words_are_checked(model):
    for method in model.tag, model.marginals, model.confidence, model.integerize:
        for wrong in NOT_LISTS:
            with pytest.raises(TypeError, match="each sentence must be a list of words"):
                method(wrong)
        for wrong in [*NOT_LISTS, iter(WORDS)]:
            with pytest.raises(TypeError, match="^sentence 2 is .*must be a list of words"):
                method([WORDS, wrong])
        for wrong in NOT_WORDS:
            with pytest.raises(TypeError, match=r" in \['the', .* is not a string; each"):
                method([WORDS, ["the", wrong]])
        with pytest.raises(TypeError, match="is not a string; .* list of words"):
            method([Sentence.padded(PAIRS)])
        with pytest.raises(TypeError, match="^got one Sentence"):
            method(Sentence.padded(PAIRS))


def test_any_ordered_collection_of_strings_is_a_sentence(model):
    for words in tuple(WORDS), np.array(WORDS), deque(WORDS), [*map(Name, WORDS)]:
        assert model.tag([words, [], words]) == [TAGS, [], TAGS]
    by_id = {"first": WORDS}
    for many in np.array([WORDS]), iter([WORDS]), by_id.values(), Subset([WORDS], [0]):
        assert model.tag(many) == [TAGS]
    assert model.tag({tuple(WORDS)}) == model.tag({tuple(WORDS): 2}) == [TAGS]


def test_tuples_that_look_like_pairs_draw_a_warning(model, caplog):
    assert model.tag([("the", "dog"), ("vitamin", "D")])[0] == ["D", "N"] and not caplog.text
    assert len(model.tag(PAIRS)) == 3 and "looks like a word and its tag" in caplog.text


def test_lists_of_pairs_are_checked(model, corpus):
    methods = [model.viterbi_tagging, model.posterior_tagging, model.log_prob, model.log_forward]
    functions = [
        sentence_str,
        corpus.integerize_sentence,
        lambda wrong: evaluation.eval_tagging(wrong, PAIRS, None),
        lambda wrong: evaluation.eval_tagging(PAIRS, wrong, None),
        lambda wrong: evaluation.write_tagging(lambda _: wrong, corpus, "out"),
    ]
    not_pairs = [["to", "be"], ["1", "2"], [b"to"], [1], [PAIRS], [{"to": 1, "be": 2}], [{1, 2}]]
    for function in *methods, *functions:
        for wrong in [*NOT_LISTS, *not_pairs, set(PAIRS), dict(PAIRS)]:
            with pytest.raises(TypeError, match=r"must be a list of \(word, tag or None\) pairs"):
                function(wrong)
    for method in methods:
        for wrong in NOT_WORDS:
            with pytest.raises(TypeError, match="is not a string"):
                method([("the", "D"), (wrong, None)])


def test_any_ordered_collection_of_pairs_is_a_sentence(model):
    sentence = Sentence.padded(PAIRS)
    for pairs in PAIRS, tuple(PAIRS), [*map(list, PAIRS)], np.array(PAIRS), np.array(sentence):
        assert model.viterbi_tagging(pairs) == sentence
        assert model.log_prob(pairs) == model.log_prob(sentence)
    assert model.viterbi_tagging(zip(WORDS, [0, 1, 2])) == sentence  # its own tags play no part


def test_tags_must_be_strings_and_match_the_words(model, corpus):
    for wrong in 0, 1, b"N", ["N"]:
        with pytest.raises(TypeError, match="string or None"):
            model.log_prob([("dog", wrong)])
    with pytest.raises(TypeError, match="string or None"):
        model.integerize([WORDS], ["NOUN"])
    with pytest.raises(ValueError, match="^got the tags"):
        model.integerize([WORDS, WORDS], [TAGS[:2], [*TAGS, "V"]])
    with pytest.raises(ValueError, match="^got 2 lists of tags for 1 "):
        model.integerize([WORDS], [TAGS, TAGS])
    with pytest.raises(ValueError, match="has 2 words, and its sentence 3"):
        evaluation.eval_tagging(PAIRS[:2], PAIRS, None)
    with pytest.raises(ValueError, match="has 2 words, and its sentence 3"):
        evaluation.write_tagging(lambda _: PAIRS[:2], corpus, "out")


def test_widths_must_be_whole_and_positive(model):
    lattice = model.lattice(model.integerize([WORDS]))
    for call in (
        lambda width: model.tag([WORDS], "beam", width),
        lambda width: model.confidence([WORDS], "beam", width),
        lambda width: model.tag_text("", "beam", width),
        lambda width: decoding.best_taggings(model.lattice(model.integerize([WORDS])), width),
    ):
        for wrong in 0, -1, 2.5, 2.0, "2", None, True:
            with pytest.raises(UsageError, match="must be a whole number, at least 1, not"):
                call(wrong)
    assert model.tag([WORDS], "beam", np.int64(2)) == model.tag([WORDS], beam=None) == [TAGS]
    assert model.tag([WORDS], "beam", 10**6) == model.tag([WORDS], "viterbi", 0) == [TAGS]
    with torch.no_grad():
        assert decoding.best_taggings(lattice, np.int64(2)).scores.shape == (1, 2)


def test_other_arguments_of_the_wrong_kind_are_named(model, corpus):
    batch = model.batch_of(corpus)
    lattice = model.lattice(batch)
    of_corpus = evaluation.evaluate, evaluation.model_cross_entropy, evaluation.model_error_rate
    of_batch = evaluation.cross_entropy, evaluation.error_rate, evaluation.entity_error
    calls = [
        *(("model", function, corpus, model) for function in (*of_corpus, *of_batch)),
        *(("TaggedCorpus", function, model, [PAIRS]) for function in of_corpus),
        *(("Batch", function, model, corpus) for function in of_batch),
        ("model or a function", evaluation.write_tagging, "model.pkl", corpus, "out"),
        ("TaggedCorpus", evaluation.write_tagging, model, [PAIRS], "out"),
        ("TaggedCorpus", model.train, [PAIRS]),
        ("TaggedCorpus", model.start, [PAIRS]),
        ("TaggedCorpus", model.calibrate, "text"),
        ("Batch", model.predict, [WORDS]),
        ("Decoder", model.predict, batch, "beam"),
        ("Decoder", model.decode, batch, lattice, "beam"),
        ("Decoder", evaluation.evaluate, model, corpus, "beam"),
        ("Decoder", decoding.decode, lattice, "beam"),
        ("Lattice", decoding.decode, [WORDS], VITERBI),
        ("Lattice", decoding.best_taggings, [WORDS], 2),
    ]
    for wanted, function, *given in calls:
        with pytest.raises(TypeError, match=f"^expected a {wanted}, not "):
            function(*given)
    assert not Path("out").exists()
    with pytest.raises(UsageError, match="^unknown decoder <TaggedCorpus"):
        model.tag([WORDS], corpus)
