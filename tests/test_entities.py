from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from kinds import corpus_of
from oracle import random_lattice

from decoding import best_taggings, decode
from hmm import HiddenMarkovModel
from tagger.inference.schemes import allowed_moves, detect_scheme
from tagger.reports.entities import EntityTally
from tagger.settings import DECODERS, Decoder
from tagger.words.batch import Batch, offsets_of, tag_ngrams

BIO = ["I-A", "O", "B-A", "B-B", "I-B"]
TAGS = {"BIO": BIO, "IOB1": BIO, "BIOES": [*BIO, "E-A", "S-A", "E-B", "S-B"]}
TEXTS = {
    "BIO": "Ann/B-PER Lee/I-PER Bo/B-PER saw/O Rome/B-LOC\n",
    "IOB1": "Ann/I-PER Lee/I-PER Bo/B-PER saw/O Rome/I-LOC\n",
    "BIOES": "Ann/B-PER Lee/E-PER Bo/S-PER saw/O Rome/S-LOC\n",
}


@pytest.mark.parametrize("scheme", TAGS)
@given(data=st.data())
def test_scores_equal_seqevals(scheme, data):
    metrics, names = pytest.importorskip("seqeval.metrics"), TAGS[scheme]
    tag = st.integers(0, len(names) - 1)
    pairs = data.draw(st.lists(st.lists(st.tuples(tag, tag), min_size=1, max_size=6), min_size=1))
    pairs.append([(2, 2)])
    gold, predicted = np.concatenate(pairs).T
    tally = EntityTally()
    tally.add(Batch(gold, gold, offsets_of(list(map(len, pairs)))), predicted, names)
    named = [[[names[pair[side]] for pair in sentence] for sentence in pairs] for side in (0, 1)]
    theirs = metrics.classification_report(*named, output_dict=True, zero_division=0)
    for kind, ours in {"micro avg": tally.report(), **tally.report()["types"]}.items():
        expected = [100 * theirs[kind][key] for key in ("precision", "recall", "f1-score")]
        assert [ours["precision"], ours["recall"], ours["f1"]] == pytest.approx(expected)


@pytest.mark.parametrize("scheme", TAGS)
@given(seed=st.integers(0, 999), order=st.integers(1, 2), zeros=st.sampled_from([0, 0.6]))
def test_no_decoder_makes_an_invalid_sequence(scheme, seed, order, zeros):
    k, allowed = len(TAGS[scheme]), allowed_moves(TAGS[scheme], scheme)
    lattice = random_lattice(seed, [1, 5, 3], k, order, zeros=zeros)
    names = [n for n in DECODERS if n != "baseline" and (n, order) != ("greedy-rtl", 2)]
    taggings = [decode(lattice, Decoder(name), allowed) for name in names]
    taggings += [] if zeros else list(best_taggings(lattice, 2, allowed)[0].T)
    for tags in taggings:
        assert allowed[tuple(tag_ngrams(tags, lattice.offsets, k, 1))].all()


def test_the_rules_of_each_scheme():
    def allows(scheme, before, after):
        tags = [*TAGS[scheme], "edge"]
        return allowed_moves(tags[:-1], scheme)[tags.index(before), tags.index(after)]

    assert allows("BIO", "B-A", "I-A") and allows("BIO", "I-A", "B-A")
    assert not any(allows("BIO", before, "I-A") for before in ("edge", "O", "B-B", "I-B"))
    assert allows("IOB1", "O", "I-A") and not allows("IOB1", "O", "B-A")
    assert allows("BIOES", "S-A", "edge") and not allows("BIOES", "B-A", "edge")
    assert detect_scheme(["I", "N", "V"]) is detect_scheme(["-LRB-", "NN"]) is None


@pytest.mark.parametrize("scheme", TEXTS)
def test_each_scheme_is_recognised_scored_and_watched(scheme, command, report):
    Path("text").write_text(TEXTS[scheme])
    assert "1 - F1" in command("text --train text -m m.pkl").err
    entities = report("text -m m.pkl")["entities"]
    assert (entities["f1"], entities["support"], list(entities["types"])) == (
        100,
        3,
        ["LOC", "PER"],
    )
    assert HiddenMarkovModel.load("m.pkl").scheme == scheme


def test_the_baseline_is_made_valid_too():
    corpus = corpus_of(TEXTS["BIO"])
    model = HiddenMarkovModel(corpus.tagset, corpus.vocab)
    model.start(corpus)
    assert model.tag([["Ann", "Lee"]], "baseline") == [["B-PER", "I-PER"]]
    assert model.tag([["Lee"]], "baseline") != [["I-PER"]]
