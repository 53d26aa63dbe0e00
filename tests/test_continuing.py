"""Further training adds to what an improved model knows, and warns where it may not."""

import json
import shutil
from copy import deepcopy
from pathlib import Path

import numpy as np
import pytest
import torch
from kinds import FIXTURES, KINDS, ROOT, TEXT, corpus_of, trained

from benchmarks.invented import invent
from corpus import TaggedCorpus
from eval import evaluate
from model import Model
from tagger.batch import Batch
from tagger.errors import UsageError
from tagger.features.made_up import make_up
from tagger.features.sparse import SparseCounts
from tagger.features.text_counts import count_ngrams, fingerprints_of
from tagger.formats.options import ReadOptions
from tagger.options import TrainOptions
from tagger.storage.migrations import estimate_text_counts
from tagger.training.optimizer import RowwiseAdam
from tagger.training.row_limits import LimitedAdam, limit_by_counts
from tagger.workflows.train import train

INPUTS = ROOT / "tests" / "inputs"
DEMO = (ROOT / "data" / "demosup").read_text().splitlines(keepends=True)
NEW_TAG = (INPUTS / "new-tag.txt").read_text()
AWESOME = TrainOptions(awesome=True)
CUMULATIVE = [kind for kind in KINDS if "awesome" in kind or "encoder" in kind]


def files(**texts):
    for name, text in texts.items():
        Path(name).write_text("".join(text), encoding="utf-8")


def accuracy(model, text="demodev", **options):
    corpus = text if isinstance(text, TaggedCorpus) else TaggedCorpus(text, **options)
    return evaluate(model, corpus).report()["accuracy"]["all"]


def scores(model):
    """The log-probabilities of the demo's test sentences, whatever the model's numbering."""
    batch = model.batch_of(TaggedCorpus("demodev"))
    return model.log_probs(model.lattice(batch), batch.tags).detach()


def counts(model):
    text = model.parts.text_counts
    tables = model.word_counts.as_given.pairs, text.pairs, text.ngrams
    return [int(table.counts.sum()) for table in tables]


# The HMM


@pytest.mark.parametrize("order", [0, 1, 2])
@pytest.mark.parametrize(("first", "then"), [("a", "b"), ("a", "a b"), ("a", "ab"), ("a", "b a")])
def test_an_hmm_trained_in_two_runs_is_the_one_trained_at_once(order, first, then):
    files(a=DEMO[:100], b=[NEW_TAG, *DEMO[100:130]], ab=[*DEMO[:100], NEW_TAG, *DEMO[100:130]])
    options = TrainOptions(awesome=True, order=order)
    train(TaggedCorpus(first), options, save_path="m.pkl")
    continued = train(TaggedCorpus(*then.split()), model=Model.load("m.pkl"))
    at_once = train(TaggedCorpus("a", "b"), options)
    assert counts(continued) == counts(at_once)
    torch.testing.assert_close(scores(continued), scores(at_once), atol=1e-3, rtol=0)


@pytest.mark.parametrize(("first", "then"), [(300, 40), (3, 300)])
def test_so_is_the_hmm_for_hundreds_of_tags_even_if_it_began_with_few(first, then):
    reading = ReadOptions(column="upos,feats")
    files(a=invent(150, first), b=invent(150, then, seed=1), test=invent(150, 40, seed=2))
    model = train(TaggedCorpus("a", options=reading), AWESOME)
    assert model.architecture.shortlist == (first > then)
    continued = train(TaggedCorpus("b", options=reading), model=model)
    at_once = train(TaggedCorpus("a", "b", options=reading), AWESOME)
    assert continued.architecture.shortlist and counts(continued) == counts(at_once)
    sentences = [passage.words for passage in TaggedCorpus("test", options=reading).passages]
    assert continued.tag(sentences) == at_once.tag(sentences)


@pytest.mark.parametrize("first", ["demosup", "demosup demoraw"])
def test_untagged_text_may_come_later_or_again(first):
    model = train(TaggedCorpus(*first.split()), AWESOME)
    continued = train(TaggedCorpus("demoraw"), model=model)
    at_once = train(TaggedCorpus("demosup", "demoraw"), AWESOME)
    assert counts(continued) == counts(at_once)
    assert (scores(continued) - scores(at_once)).abs().max() < 0.5


@pytest.mark.parametrize("first", ["demosup", "demosup demoraw", "demosup demosup"])
@pytest.mark.parametrize("flags", [{}, {"method": "sgd"}])
def test_a_sentence_that_was_counted_before_changes_nothing(first, flags):
    files(one=DEMO[:1])
    model = train(TaggedCorpus(*first.split()), AWESOME)
    before = counts(model), scores(model)
    train(TaggedCorpus("one"), TrainOptions(**flags), model=model)
    assert counts(model) == before[0]
    torch.testing.assert_close(scores(model), before[1], atol=0.05, rtol=0)


def guesses(model):
    return int(model.word_counts.tag_counts.sum() - model.word_counts.as_given.tag_counts.sum())


def test_guesses_for_other_untagged_text_add_up_and_stay():
    raw = (ROOT / "data" / "demoraw").read_text().splitlines(keepends=True)
    files(r1=raw[:75], r2=raw[75:])
    model = train(TaggedCorpus("r2"), model=train(TaggedCorpus("demosup", "r1"), AWESOME))
    found = guesses(model)
    assert found == pytest.approx(
        guesses(train(TaggedCorpus("demosup", "r1", "r2"), AWESOME)), 0.03
    )
    assert guesses(train(TaggedCorpus("r1", "r1", "r1"), model=model)) == found


@pytest.mark.parametrize("then", ["more", "demoraw more"])
def test_a_teachers_tags_are_kept(then):
    files(more=DEMO[:1])
    teacher = train(TaggedCorpus("demosup"), AWESOME)
    student = train(TaggedCorpus("demoraw"), AWESOME, teacher=teacher)
    before = accuracy(student)
    assert accuracy(train(TaggedCorpus(*then.split()), model=deepcopy(student))) > before - 0.5 > 80


def test_a_file_that_has_grown_a_lot_is_counted_once():
    files(a=DEMO[:5], grown=DEMO[:100])
    model = train(TaggedCorpus("grown"), model=train(TaggedCorpus("a"), AWESOME))
    assert counts(model) == counts(train(TaggedCorpus("grown"), AWESOME))


@pytest.mark.parametrize("size", [1, 5])
def test_so_is_one_that_was_a_small_part_of_the_text(size):
    files(a=DEMO[:200], small=DEMO[200 : 200 + size], grown=DEMO[200:300])
    model = train(TaggedCorpus("grown"), model=train(TaggedCorpus("a", "small"), AWESOME))
    assert counts(model) == counts(train(TaggedCorpus("a", "grown"), AWESOME))


def test_a_refused_call_changes_nothing():
    model = trained("hmm-awesome", iterations=1)
    with pytest.raises(UsageError):
        model.train(corpus_of(NEW_TAG), method="guesswork")
    assert "NEW" not in model.tags


def test_a_sentence_that_two_files_share_by_chance_counts_twice():
    files(a=DEMO[:50], b=[*DEMO[50:70], DEMO[0], *DEMO[70:100]])
    model = train(TaggedCorpus("b"), model=train(TaggedCorpus("a"), AWESOME))
    assert counts(model) == counts(train(TaggedCorpus("a", "b"), AWESOME))


def test_fingerprints_tell_apart_order_tags_and_length():
    sentences = [([1, 2], [0, 0]), ([2, 1], [0, 0]), ([1, 2], [0, 1]), ([1, 2], [1, 0])]
    sentences += [([1, 2], [0, -1]), ([0], [-1]), ([0, 0], [-1, -1]), ([1, 2], [0, 0])]
    words, tags = (np.concatenate(column) for column in zip(*sentences))
    offsets = np.cumsum([0, *(len(one) for one, _ in sentences)])
    found = fingerprints_of(words, tags, offsets).tolist()
    assert len(set(found)) == 7 and found[0] == found[-1]


# The CRF


@pytest.fixture(scope="module")
def demo_crf():
    options = TrainOptions(awesome=True, crf=True, rnn_dim=16, iterations=12)
    return train(TaggedCorpus(ROOT / "data" / "demosup"), options)


@pytest.mark.parametrize("as_format_2", [False, True])
def test_a_crf_learns_a_new_tag_and_keeps_the_rest(as_format_2, demo_crf):
    model, new = deepcopy(demo_crf), corpus_of(NEW_TAG)
    if as_format_2:
        model.parts.text_counts = estimate_text_counts(model)
    train(new, model=model, dev=TaggedCorpus("demodev"))
    assert accuracy(model, new) == 100
    assert accuracy(model) >= accuracy(demo_crf) - 0.5 > 90


def test_it_learns_the_new_tag_beside_untagged_text_too(demo_crf):
    raw = (ROOT / "data" / "demoraw").read_text().splitlines(keepends=True)
    model = train(corpus_of("".join([NEW_TAG, *raw[:20]])), model=deepcopy(demo_crf))
    assert accuracy(model, corpus_of(NEW_TAG)) == 100


def test_plain_steps_that_diverge_are_not_kept(demo_crf):
    options = TrainOptions(optimizer="sgd", lr=1.0)
    dev = TaggedCorpus("demodev")
    model = train(corpus_of(NEW_TAG), options, model=deepcopy(demo_crf), dev=dev)
    assert accuracy(model) >= accuracy(demo_crf) - 0.5


def test_the_features_of_other_words_stay_as_they_were(demo_crf):
    model = train(corpus_of(NEW_TAG), model=deepcopy(demo_crf))
    old, new = demo_crf.scorer.encoder.embeddings, model.scorer.encoder.embeddings
    moved = (new[: len(old)] != old).any(1).nonzero().flatten().tolist()
    words = model.batch_of(corpus_of(NEW_TAG)).words
    assert moved and set(moved) <= set(model.scorer.encoder.features[words].flat)


def test_new_features_start_by_changing_no_score():
    model = trained("crf-awesome", iterations=1)
    size = len(model.scorer.encoder.embeddings)
    model.extend(corpus_of(NEW_TAG, "new"))
    table = model.scorer.encoder.embeddings
    assert len(table) > size and (table[size:] == table[0]).all()


@pytest.mark.parametrize("sparse", [False, True])
def test_a_row_takes_the_new_texts_share_of_its_step(sparse):
    free, limited = (torch.ones(4, 2, requires_grad=True) for _ in range(2))
    limit = limit_by_counts(limited, new=np.array([1, 1, 0, 0]), earlier=np.array([0, 3, 5, 0]))
    for table, optimizer in (free, RowwiseAdam([free])), (limited, LimitedAdam([limited], [limit])):
        torch.nn.functional.embedding(torch.arange(4), table, sparse=sparse).sum().backward()
        optimizer.step(0.1)
    assert ((limited - 1) / (free - 1))[:, 0].tolist() == pytest.approx([1, 0.25, 0, 0], abs=1e-5)


def test_the_anchor_keeps_what_the_limits_alone_would_not(demo_crf, monkeypatch):
    def drift():
        model = deepcopy(demo_crf)
        model.train(corpus_of(NEW_TAG))
        return accuracy(demo_crf) - accuracy(model)

    anchored = drift()
    monkeypatch.setattr("tagger.scorers.anchor.MOST_WEIGHT", 0)
    assert drift() > anchored + 1


def test_made_up_sentences_follow_the_counts():
    words, tags = np.array([0, 1, 2, 3, 0, 1]), np.array([0, 1, 2, 0, 0, 1])
    text = Batch(words, tags, np.array([0, 3, 4, 6]))
    ngrams, pairs = count_ngrams(text, 4, 2), SparseCounts.tally((4, 4), words, tags)
    made = make_up(ngrams, pairs, 3_000, np.random.default_rng(0))
    assert count_ngrams(made, 4, 2).dense() / 1_000 == pytest.approx(ngrams.dense(), rel=0.1)
    found = SparseCounts.tally((4, 4), made.words, made.tags)
    assert found.dense() / 1_000 == pytest.approx(pairs.dense(), rel=0.1)
    assert not len(make_up(SparseCounts.empty(5, 5), pairs, 10, np.random.default_rng(0)))


# Every kind


@pytest.mark.parametrize("kind", CUMULATIVE)
def test_every_improved_kind_adds_to_its_counts_and_can_be_saved(kind):
    model = trained(kind, iterations=1)
    words = counts(model)[1]
    model.train(corpus_of(NEW_TAG, "new"), iterations=2, save_path="m.pkl")
    loaded = Model.load("m.pkl")
    assert counts(loaded)[1] == words + 8 and "NEW" in loaded.tags
    assert loaded.tag([["Zorp", "naps"]]) == model.tag([["Zorp", "naps"]])


@pytest.mark.parametrize("flags", ["--awesome", "--awesome --crf --rnn_dim 8"])
def test_a_new_type_of_entity(flags, command, report):
    report(f"{INPUTS}/ner.tsv --train {INPUTS}/ner.tsv {flags} -m m.pkl -o out")
    result = command(f"{INPUTS}/both.tsv --train {INPUTS}/mol.tsv -m m.pkl -o out --json")
    assert json.loads(result.out)["entities"]["f1"] == 100 and "warning" not in result.err


def test_the_temperature_is_kept_or_else_fitted_when_there_is_enough_text(monkeypatch):
    monkeypatch.setattr("tagger.workflows.second_model.FEWEST_WORDS", 100)
    files(few=DEMO[:5], many=DEMO[5:], new=NEW_TAG)
    model = train(TaggedCorpus("few"), AWESOME)
    assert not model.calibrated and train(TaggedCorpus("many"), model=model).calibrated
    model.temperature = 1.5, 2
    assert train(TaggedCorpus("new"), model=model).temperature == (1.5, 2)
    assert train(TaggedCorpus("few", "many"), model=model).temperature == (1.5, 2)


def test_the_temperature_is_fitted_again_when_the_text_has_doubled(monkeypatch):
    monkeypatch.setattr("tagger.workflows.second_model.FEWEST_WORDS", 100)
    files(few=DEMO[:100], grown=DEMO)
    model = train(TaggedCorpus("few"), AWESOME)
    assert model.calibrated
    at_once = train(TaggedCorpus("grown"), AWESOME)
    assert train(TaggedCorpus("grown"), model=model).temperature == at_once.temperature


# Older files


OLDER = sorted(path for path in FIXTURES.glob("v[12]-*awesome*.pkl"))


@pytest.mark.parametrize("path", OLDER, ids=lambda path: path.stem)
def test_an_older_file_adds_new_text_but_not_its_own_again(path):
    model = Model.load(path)
    words = counts(model)[0]
    model.train(corpus_of(TEXT), iterations=1)
    assert counts(model)[0] == words
    model.train(corpus_of(NEW_TAG, "new"), iterations=1)
    assert counts(deepcopy(model))[0] == words + 8


@pytest.mark.parametrize("name", ["v1-crf-awesome", "v2-crf-awesome", "v2-crf-self-trained"])
def test_an_older_crf_keeps_its_tags_however_few_its_counts(name):
    model, old = Model.load(FIXTURES / f"{name}.pkl"), corpus_of(TEXT)
    before = accuracy(model, old)
    train(corpus_of("Papa/N blicks/NEW ./.\n", "new"), model=model)
    assert accuracy(model, old) >= before > 90 and model.tag([["Papa", "blicks"]])[0][1] == "NEW"


@pytest.mark.parametrize("then", ["c", "a c", "c b", "a b c"])
def test_an_older_file_tells_old_files_from_new_ones(then):
    files(a=DEMO[:100], b=DEMO[100:200], c=DEMO[200:300])
    model = train(TaggedCorpus("a", "b"), AWESOME)
    model.parts.text_counts = estimate_text_counts(model)
    train(TaggedCorpus(*then.split()), model=model)
    assert counts(model)[0] == counts(train(TaggedCorpus("a", "b", "c"), AWESOME))[0]


@pytest.mark.parametrize("order", [1, 2])
def test_an_older_hmms_tag_counts_are_nearly_recovered(order):
    model = train(TaggedCorpus("demosup"), TrainOptions(awesome=True, order=order))
    true, estimate = model.parts.text_counts.ngrams.dense(), estimate_text_counts(model)
    assert np.abs(estimate.ngrams.dense() - true).sum() < 0.2 * true.sum()


# The command's warnings and backups


def test_the_handouts_hmm_fits_the_files_named_and_says_what_that_cost(command, report):
    files(one=DEMO[:1])
    before = report("demodev --train demosup -m m.pkl")["accuracy"]["all"]
    old = Path("m.pkl").read_bytes()
    result = command("demodev --train one --method em -m m.pkl --json")
    after = json.loads(result.out)["accuracy"]["all"]
    assert after < before - 20 and Path("m.pkl.bak").read_bytes() == old
    assert "Name the earlier files (demosup) in --train too" in result.err
    assert (
        f"it was {before:.2f}%, and is now {after:.2f}%; the model as it was is in m.pkl.bak"
        in (result.err)
    )


@pytest.mark.parametrize(
    ("first", "then"),
    [("demosup --awesome", "one"), ("demosup", "demosup one --method em"), ("icsup", "icraw")],
)
def test_no_warning_where_nothing_is_lost(first, then, command):
    files(one=DEMO[:1])
    command(f"--train {first} -m m.pkl")
    assert not Path("m.pkl.bak").exists()
    result = command(f"--train {then} -m m.pkl")
    assert result.status == 0 and "warning" not in result.err and Path("m.pkl.bak").exists()


def test_python_keeps_a_backup_too():
    shutil.copy(FIXTURES / "v2-hmm.pkl", "m.pkl")
    Model.load("m.pkl").train(corpus_of(TEXT), iterations=1, save_path="m.pkl")
    assert Path("m.pkl.bak").read_bytes() == (FIXTURES / "v2-hmm.pkl").read_bytes()
