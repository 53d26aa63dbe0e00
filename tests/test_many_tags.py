"""The awesome models with hundreds of tags, on an invented language."""

import json
import math
import re
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import torch
from kinds import TEXT, corpus_of

import trellis
from benchmarks.invented import invent
from crf import ConditionalRandomField
from hmm import HiddenMarkovModel
from model import Model
from tagger.errors import TaggerError
from tagger.features.letters import HashIndex, Letters
from tagger.features.neighbours import Neighbours
from tagger.features.parts import find_parts
from tagger.formats.reader import ReadOptions
from tagger.settings import Smoothing

BOTH = ReadOptions(column="upos,feats")
invent = cache(invent)


def untagged(text):
    return re.sub(r"\t[A-Z]+\t_\tCase\S+", "\t_\t_\t_", text)


@pytest.fixture
def files():
    Path("train").write_text(invent(400, 2500))
    Path("dev").write_text(invent(400, 400, seed=1))
    Path("blank").write_text(untagged(invent(400, 400, seed=1)))
    return "dev --train train --column upos,feats"


@pytest.mark.parametrize("flags", ["--awesome", "--crf --awesome --iterations 12 --batch_size 16"])
@pytest.mark.without_extras
def test_it_learns_by_itself_and_never_looks_at_the_gold_tags(flags, files, report):
    figures = report(f"{files} {flags} -m m.pkl")
    assert figures["accuracy"]["novel"] > 70 > 20 > figures["baseline"]["novel"]
    assert 1 <= figures["candidates"]["per_token"] <= 10
    model = Model.load("m.pkl")
    assert model.architecture.shortlist and "tagged" not in vars(model.word_counts)
    largest = max(array.numel() for array in model.scorer.state_dict().values())
    assert largest < model.word_counts.num_tags * len(model.word_counts.words) / 2
    assert report("blank -m m.pkl")["candidates"]["gold_pruned"] is None
    assert Path("blank.output").read_text() == Path("dev.output").read_text()

    # Give every word one tag. That is nearly always pruned, but still has its own probability.
    upos, feats = model.tagset[0].split("¦")
    Path("odd").write_text(
        re.sub(r"\t[A-Z]+\t_\tCase\S+", f"\t{upos}\t_\t{feats}", invent(400, 400, 1))
    )
    odd = report("odd -m m.pkl")
    assert 90 < odd["candidates"]["gold_pruned"] <= 100 - odd["accuracy"]["all"]
    assert odd["perplexity"]["all"] > 100 and odd["log_prob"]["gold"] < odd["log_prob"]["predicted"]


def test_a_long_text_scores_as_its_sentences_do(either_path):
    corpus = corpus_of(invent(120, 300), options=BOTH)
    model = ConditionalRandomField(corpus.tagset, corpus.vocab, awesome=True)
    model.train(corpus, iterations=2)
    batch = corpus.batch(model.vocab, model.tagset)
    (whole,), parts = model.lattices(batch), [next(model.lattices(one)) for one in batch.chunks(1)]
    assert type(whole[1].moves) is not type(parts[0][1].moves)
    apart = torch.cat([model.log_probs(lattice, one.tags) for one, lattice in parts])
    torch.testing.assert_close(model.log_probs(whole[1], batch.tags), apart, atol=1e-3, rtol=0)


def test_the_gold_tag_is_in_every_training_lattice(monkeypatch):
    corpus = corpus_of(invent(400, 600), options=BOTH)
    model = ConditionalRandomField(corpus.tagset, corpus.vocab, awesome=True)
    seen, loss = [], trellis.tagging_loss

    def watched(lattice, tags):
        seen.append((lattice.lacks(tags).any(), lattice.emissions.shape[1]))
        return loss(lattice, tags)

    monkeypatch.setattr(trellis, "tagging_loss", watched)
    model.train(corpus, iterations=1)
    assert set(seen) == {(False, 9)}  # at the start, nearly every gold tag needs the ninth slot


@pytest.mark.parametrize("order", [0, 1, 2])
@pytest.mark.parametrize("lam", [None, 0.0, 0.5])
def test_the_tables_are_distributions_and_add_lambda_is_the_plain_models(order, lam):
    corpus = corpus_of("".join(TEXT.splitlines(keepends=True)[:6]))
    ours = HiddenMarkovModel(corpus.tagset, corpus.vocab, order=order, awesome=True, shortlist=True)
    plain = HiddenMarkovModel(corpus.tagset, corpus.vocab, order=order)
    for model in ours, plain:
        model.train(corpus, method="em", smoothing=Smoothing(lam, lam))
    assert ours.A.shape == plain.A.shape and ours.B.sum(1).tolist() == pytest.approx([1] * 5)
    used = plain.A.sum(-1) > 0
    assert ours.A.sum(-1)[used].tolist() == pytest.approx([1] * used.sum())
    assert ours.A[(-1,) * max(order, 1) + (-2,)] == 0  # the empty sentence
    if lam is not None:
        torch.testing.assert_close(ours.B, plain.B, atol=1e-6, rtol=0)
        for sentence in corpus:
            assert ours.log_prob(sentence).item() == pytest.approx(plain.log_prob(sentence).item())
    with pytest.raises(TaggerError, match="shortlist=False"):
        ours.A = plain.A


def test_an_unseen_pair_of_tags_is_judged_by_its_parts():
    corpus = corpus_of(invent(400, 2500), options=BOTH)
    model = HiddenMarkovModel(corpus.tagset, corpus.vocab, order=1, awesome=True)
    model.train(corpus)
    tags, a = model.tagset[:-2], model.A[:-2, :-2].numpy()
    for sentence in corpus.passages:
        numbers = [model.tagset.index(tag) for tag in sentence.tags]
        a[numbers[:-1], numbers[1:]] = math.nan
    cases = np.array([re.search("Case=C(.)", tag)[1] for tag in tags])
    agree = cases[:, None] == cases
    assert np.nanmean(a[agree]) > 5 * np.nanmean(a[~agree])


@pytest.mark.parametrize("method", ["em", "viterbi-em"])
def test_em_learns_words_from_untagged_text_and_forgets_none(method, files, report):
    before = report(f"{files} --awesome -m m.pkl")
    after = report(f"dev --train blank -m m.pkl --method {method} --iterations 2")
    objectives = [evaluation.objective for evaluation in Model.load("m.pkl").history]
    assert objectives[-1] < objectives[0] - 0.05 and after["tokens"]["novel"] == 0
    assert after["accuracy"]["all"] > before["accuracy"]["all"] - 5


@pytest.mark.without_extras
def test_the_other_flags_work_or_say_why_not(files, command, refusal):
    result = command(f"{files} --awesome -m m.pkl --method sgd --lr 0.1 --init random")
    assert "ignoring --init, --lr" in result.err and "ignoring --method sgd" in result.err
    assert "--order 1" in refusal("dev -m m.pkl --show-params")
    assert command("dev -m m.pkl --nbest 2 --errors 2").status == 0
    Path("train").write_text(invent(120, 600))  # the tables grow as the square of the tags
    Path("short").write_text(invent(120, 1, seed=2))
    result = command(f"short{files[3:]} --awesome --order 1 --show-params --trace t.tsv")
    assert "B: emission" in result.out and Path("t.tsv").read_text().count("\n") > 12
    assert Model.load("short.pkl").architecture.shortlist
    assert "by SGD" in command(f"short{files[3:]} -a --order 1 --method sgd --max_steps 1").err


@pytest.mark.parametrize("flags", ["--awesome", "--crf --awesome --iterations 1"])
def test_entity_rules_hold_with_many_types(flags, report):
    types = [f"T{i}" for i in range(60)]
    Path("train").write_text("".join(f"a/O b{t}/B-{t} c{t}/I-{t} d/O\n" for t in types))
    Path("dev").write_text("".join(f"c{s} c{t} new\n" for s, t in zip(types, types[1:])))
    figures = report(f"dev --train train {flags} --output-format jsonl")
    assert figures["scheme"] == "BIO" and "candidates" in figures
    for line in Path("dev.output").read_text().splitlines():
        tags = ["O", *json.loads(line)["tags"]]
        assert all(t[0] != "I" or s[1:] == t[1:] for s, t in zip(tags, tags[1:]))


@pytest.mark.parametrize("flags", ["--awesome", "--crf --awesome --iterations 2 --order 2"])
def test_tags_need_no_parts(flags, report):
    tags = [chr(0x4E00 + i) for i in range(120)]
    Path("train").write_text("".join(f"w{t}/{t} v{t}/{t}\n" for t in tags), encoding="utf-8")
    Path("dev").write_text("".join(f"new/{t}\n" for t in tags), encoding="utf-8")
    figures = report(f"dev --train train {flags} -m m.pkl")
    assert figures["candidates"]["gold_pruned"] > 90 and figures["perplexity"]["all"] < 1e4
    assert not Model.load("m.pkl").config.features.tag_parts


@pytest.mark.parametrize(
    ("tags", "groups"),
    [
        ("Case=Gen|Num=Sg Case=Gen|Num=Pl Num=Pl _", [[0, 1], [1, 2]]),
        ("N¦Case=Gen A¦Case=Gen N¦_", [[0, 1], [0, 2]]),
        ("subst:sg:gen adj:pl:gen subst:pl", [[0, 1], [0, 2], [1, 2]]),
        ("SSfs2 AAfp2x Eu2 SSmp4", [[0, 1], [0, 1, 2], [0, 3], [1, 3]]),
        ("NNF1--A- AAF2--N- NNM2--A-", [[0, 1], [0, 1, 2], [0, 2], [1, 2]]),
        ("x y z", []),
    ],
)
def test_parts_are_found_from_spelling_alone(tags, groups):
    parts = find_parts(tags.split(), {})
    assert sorted(parts.values()) == groups
    assert list(find_parts([*tags.split(), "Eu4", "subst:gen"], parts))[: len(parts)] == list(parts)


def test_neighbours_share_a_stem_or_an_ending_and_are_never_the_word_itself():
    corpus = corpus_of("talossa/A taloja/B kissalla/C autolla/D Öljy/E\n")
    model = HiddenMarkovModel(corpus.tagset, corpus.vocab)
    model.extend(corpus)
    words = ["talossa", "kissoja", "öljyllä", "", "x" * 999, "\ud800İ😀"]
    found = Neighbours(model.word_counts).find(Letters.of(words), np.array([0, *[99] * 5]))
    assert found.tags[:3, 0].tolist() == [1, 2, 4] and found.tags[1, 2] == 1


def test_a_word_is_described_alike_in_any_company():
    words = ["", "a", "Ab-9", "", "long" * 9, "É.", ""]
    together = np.stack(Letters.of(words).features(), 1)
    assert together.tolist() == [[c[0] for c in Letters.of([w]).features()] for w in words]


def test_hashes_that_share_a_bucket_are_told_apart():
    hashes = np.random.default_rng(0).integers(-(2**63), 2**63, 4000)
    index = HashIndex(hashes[:2000].tolist())
    assert (index.buckets < 0).any()
    assert index.look_up(hashes).tolist() == [*range(1, 2001), *[0] * 2000]
