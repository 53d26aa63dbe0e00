import random
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from kinds import corpus_of
from knowing import made_up_word
from oracle import random_lattice
from writers import write

from corpus import TaggedCorpus
from decoding import best_taggings, decode
from hmm import HiddenMarkovModel
from tagger.batch import Batch, offsets_of, tag_ngrams
from tagger.options import TrainOptions
from tagger.reports.entities import EntityTally
from tagger.schemes import allowed_moves, detect_scheme
from tagger.settings import DECODERS, Decoder
from tagger.workflows.train import train

BIO = ["I-A", "O", "B-A", "B-B", "I-B"]
IOE = ["I-A", "O", "E-A", "E-B", "I-B"]
BIOES = [*BIO, "E-A", "S-A", "E-B", "S-B"]
TAGS = {"BIO": BIO, "IOB1": BIO, "IOE1": IOE, "IOE2": IOE, "BIOES": BIOES}
TAGS["BILOU"] = [tag.replace("E-", "L-").replace("S-", "U-") for tag in BIOES]
TAGS["BMES"] = [tag.replace("I-", "M-") for tag in BIOES]
TEXTS = {
    "BIO": "Ann/B-PER Lee/I-PER Bo/B-PER saw/O Rome/B-LOC\n",
    "IOB1": "Ann/I-PER Lee/I-PER Bo/B-PER saw/O Rome/I-LOC\n",
    "BIOES": "Ann/B-PER Lee/E-PER Bo/S-PER saw/O Rome/S-LOC\n",
    "IOE1": "Ann/I-PER Lee/E-PER Bo/I-PER saw/O Rome/I-LOC\n",
    "IOE2": "Ann/I-PER Lee/E-PER Bo/E-PER saw/O Rome/E-LOC\n",
    "BILOU": "Ann/B-PER Lee/L-PER Bo/U-PER saw/O Rome/U-LOC\n",
    "BMES": "Ann/B-PER May/M-PER Lee/E-PER Bo/S-PER saw/O Rome/S-LOC\n",
}


@pytest.mark.parametrize("scheme", TAGS)
@given(data=st.data(), joiner=st.sampled_from("-_"))
def test_scores_equal_seqevals(scheme, data, joiner):
    metrics, names = pytest.importorskip("seqeval.metrics"), TAGS[scheme]
    tag = st.integers(0, len(names) - 1)
    pairs = data.draw(st.lists(st.lists(st.tuples(tag, tag), min_size=1, max_size=6), min_size=1))
    pairs.append([(2, 2)])
    gold, predicted = np.concatenate(pairs).T
    tally = EntityTally()
    tally.add(
        Batch(gold, gold, offsets_of(list(map(len, pairs)))),
        predicted,
        [name.replace("-", joiner) for name in names],
    )
    names = BIOES if scheme in ("BILOU", "BMES") else names  # its default mode has no L, U or M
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
    assert allows("IOE2", "I-A", "E-A") and not allows("IOE2", "I-A", "O")
    assert allows("IOE1", "I-A", "O") and not allows("IOE1", "E-A", "O")
    assert allows("BILOU", "I-A", "L-A") and not allows("BMES", "M-A", "S-A")
    assert detect_scheme(list("BMES")) == "BMES" and detect_scheme(list("BIO")) == "BIO"
    assert detect_scheme(["I", "N", "V"]) is detect_scheme(["-LRB-", "NN"]) is None


@pytest.mark.parametrize("joiner", "-_")
@pytest.mark.parametrize("scheme", TEXTS)
def test_each_scheme_is_recognised_scored_and_watched(scheme, joiner, command, report):
    Path("text").write_text(TEXTS[scheme].replace("-", joiner))
    _, out, err = command("text --train text -m m.pkl")
    assert "text entity F1" in err and "warning" not in err and f"entities ({scheme})" in out
    assert f"in the {scheme} scheme" in err and report("text -m m.pkl")["scheme"] == scheme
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


ANY_TAG = st.sampled_from(sorted({"0", "PER", *BIOES, *TAGS["BILOU"], *TAGS["BMES"]}))


@pytest.mark.parametrize("scheme", TAGS)
@given(st.lists(st.lists(ANY_TAG, min_size=1, max_size=4), max_size=4), st.integers(0, 4))
def test_no_training_tagging_is_forbidden_and_no_tag_is_out_of_reach(scheme, taggings, cut):
    taggings.append([TAGS[scheme][0]])
    lines = [write("jsonl", [[("w", tag) for tag in tags]]) for tags in taggings]
    first = corpus_of("".join(lines[cut:] or lines[-1:]), "first")
    model = HiddenMarkovModel(first.tagset, first.vocab)
    model.set_scheme(scheme)
    model.extend(first)
    model.extend(corpus_of("".join(lines[:cut] + lines[-1:])))  # as in further training
    model.save("m.pkl")
    allowed, number = HiddenMarkovModel.load("m.pkl").allowed, model.tagset.index
    for tags in taggings:
        assert all(allowed[move] for move in pairwise([-1, *map(number, tags), -1]))
    # That holds by the tags alone too, as it must where sentences are partly tagged.
    alone = allowed_moves(model.tagset[:-2], scheme) + np.eye(len(allowed))
    paths = np.linalg.matrix_power(alone, len(allowed))
    assert paths[-1].all() and paths[:, -1].all()


@pytest.mark.parametrize(
    ("stray", "warning"),
    [
        ("S-LOC", "S-LOC is no tag of the BIO scheme"),
        ("E-PER", "E-PER is no tag of the BIO scheme"),
        ("MISC", "MISC is no tag of the BIO scheme"),
        ("o", "the tag o counts as O"),
        ("B_PER", "the tag B_PER is usually spelled B-PER"),
        ("b-per", "the tag b-per is usually spelled B-PER"),
        ("I-PER", "an entity starts with I-PER"),
    ],
)
def test_a_stray_tag_is_named_and_changes_no_rule(stray, warning, command, report):
    Path("clean").write_text(TEXTS["BIO"] * 3)
    Path("text").write_text(TEXTS["BIO"] * 3 + f"in/O Oslo/{stray}\n")
    for line in "text --train clean", "clean --train text -m m.pkl":
        assert f"warning: text, line 4: {warning}" in command(line).err
    figures = report("clean -m m.pkl")
    assert (figures["scheme"], figures["entities"]["f1"]) == ("BIO", 100)


def test_a_stray_entity_tag_among_parts_of_speech_makes_no_scheme(report):
    Path("text").write_text("a/D cat/N sees/V b/O the/D Ann/B-PER\n")
    figures = report("text --train text")
    assert figures["scheme"] is None and "entities" not in figures


def test_a_doubtful_tag_set_names_the_flag(command):
    Path("text").write_text("Ann/B-PER ##e/X saw/O Ro/B-LOC ##me/X ./O\n")
    assert "are like X, so there is no F1; --scheme" in command("text --train text").err
    assert "entities (BIO)" in command("text --train text --scheme BIO").out


def test_a_named_scheme_overrides_and_is_remembered(report, refusal):
    Path("text").write_text(TEXTS["BIO"])
    Path("more").write_text("Oslo/B-LOC sings/O\n")
    assert report("text --train text --scheme iob1 -m m.pkl")["scheme"] == "IOB1"
    assert report("text --train more -m m.pkl")["scheme"] == "IOB1"
    assert "entities" not in report("text -m m.pkl --scheme none")
    assert report("text --train text --scheme none -m plain.pkl")["scheme"] is None
    assert report("text -m plain.pkl")["scheme"] is None
    assert report("text -m plain.pkl --scheme IOB2")["entities"]["f1"] == 100
    assert "choose from BIO" in refusal("text --train text --scheme XYZ", 2)
    assert "needs tags such as B-PER" in refusal("icdev --train icsup --scheme BIO", 2)


def test_a_little_more_training_does_not_change_the_scheme():
    corpus = corpus_of(TEXTS["BIOES"] * 5)
    model = HiddenMarkovModel(corpus.tagset, corpus.vocab)
    model.train(corpus, iterations=0)
    Path("more").write_text("Eve/B-PER Ash/I-PER\n")
    model.train(TaggedCorpus("more"), iterations=0)
    assert model.scheme == "BIOES"


def test_the_awesome_crf_for_entities_goes_by_the_word_before_a_novel_name():
    draw = random.Random(0)

    def sentences(size):
        cues = draw.choices([("in", "B-LOC"), ("dear", "B-PER")], k=size)
        return [[(cue, "O"), (made_up_word(draw).title(), tag), ("now", "O")] for cue, tag in cues]

    options = TrainOptions(crf=True, awesome=True, rnn_dim=0, iterations=15)
    model, test = train(TaggedCorpus.from_sentences(sentences(32)), options), sentences(10)
    found = model.tag([[word for word, _ in tokens] for tokens in test])
    assert found == [[tag for _, tag in tokens] for tokens in test]
    # A neighbour is in the same sentence, and the cost of a miss is only for training.
    alone, together = (
        model.integerize([["Zib"]]),
        model.integerize([["in"], ["Zib"]], [["O"], ["B-PER"]]),
    )
    assert torch.allclose(
        model.lattice(alone).emissions, model.lattice(together).emissions[1:], atol=1e-5
    )


def test_training_gives_o_a_head_start_on_the_words_of_names():
    corpus = corpus_of("Ann/B-PER sings/O\n")
    model = train(
        corpus, TrainOptions(crf=True, awesome=True, rnn_dim=0, ablate=["dropout"], iterations=0)
    )
    batch = model.batch_of(corpus)
    tagging = model.lattice(batch).emissions
    model.scorer.train()
    margins = model.lattice(batch).emissions - tagging
    assert margins.flatten().tolist() == pytest.approx([0, 3, 0, 0], abs=1e-5)
