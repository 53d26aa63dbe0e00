"""The awesome models learn from their own tags for untagged text."""

from pathlib import Path

import pytest
import torch
from kinds import TEXT, build, corpus_of

from model import Model
from tagger.features import word_counts
from tagger.schemes import breaks_rule
from tagger.scorers import planning

# Only its context in the untagged text shows that "zib" is a verb and "wug" a noun.
SUP = "".join(
    f"the/D {noun}/N {verb}/V\n{noun}/N\n{verb}/V\n"
    for noun in ("cat", "dog", "hen", "owl")
    for verb in ("ran", "sat", "hid", "ate")
)
RAW = "the cat zib\nthe dog zib\nthe wug ran\nthe wug sat\n" * 5
AWESOME = ["-a", "-a --crf -r 4"]


@pytest.fixture(autouse=True)
def _files():
    for name, text in {"sup": SUP, "raw": RAW, "dev": "zib/V\nwug/N\nthe/D cat/N new/V\n"}.items():
        Path(name).write_text(text)


@pytest.mark.parametrize("flags", AWESOME)
def test_words_that_only_the_machine_tagged_are_learned_and_stay_seen(flags, command, report):
    log = command(f"dev -t sup raw {flags} -m m.pkl").err
    assert "by self-training" in log and "of the 60 untagged words" in log
    figures, ablated = (
        report("dev -m m.pkl"),
        report(f"dev -t sup raw {flags} --ablate self-training"),
    )
    assert figures["tokens"] == {"all": 5, "known": 2, "seen": 2, "novel": 1}
    assert figures["accuracy"]["seen"] == 100 and figures["baseline"] == ablated["baseline"]
    assert Model.load("m.pkl").word_counts.given and Model.load("dev.pkl").word_counts.given is None


@pytest.mark.parametrize("off", ["--ablate self-training", "--raw-weight 0"])
def test_without_it_a_crf_skips_untagged_text(off, command):
    log = command(f"dev -t sup raw -a --crf -r 0 --iterations 1 {off}").err
    assert "skipping 20 untagged" in log and "self-training" not in log and "warning" not in log


@pytest.mark.parametrize(
    "flags", ["", "--method em", "--crf -r 0", "--crf -r 2", "-a --init random"]
)
def test_the_handouts_models_do_not_self_train(flags, command):
    assert "self-training" not in command(f"dev -t sup raw {flags} --iterations 1").err
    assert Model.load("dev.pkl").word_counts.given is None


@pytest.mark.parametrize("flags", AWESOME)
def test_the_file_being_tagged_teaches_nothing(flags, report):
    Path("other").write_text("zib/N\nwug/V\nelse/D\n")
    for name in ("dev", "other"):
        report(f"{name} -t sup raw {flags} --iterations 2")
    one, other = (Model.load(name).scorer.state_dict() for name in ("dev.pkl", "other.pkl"))
    torch.testing.assert_close(one, other, rtol=0, atol=0)


@pytest.mark.parametrize("flags", AWESOME)
def test_a_saved_model_learns_from_untagged_text_alone(flags, command, report):
    report(f"dev -t sup {flags} -m old.pkl")
    assert "self-training" not in command("dev -t raw -c old.pkl --ablate self-training").err
    figures = report("dev -t raw -c old.pkl")
    assert figures["tokens"]["seen"] == 2 and figures["accuracy"]["known"] == 100
    assert Model.load("dev.pkl").word_counts.given.counts.sum() == 80


def test_a_trained_hmm_that_is_asked_for_steps_goes_on_from_its_parameters(command):
    line = "dev -t sup raw -a --method sgd --iterations 2 -m m.pkl"
    assert "by self-training, and then by SGD" in command(line).err
    reached = Model.load("m.pkl").history[-1].objective
    assert "self-training" not in command(line).err
    assert Model.load("m.pkl").history[0].objective == pytest.approx(reached)


@pytest.mark.parametrize("kind", ["hmm-awesome", "hmm-awesome-shortlist", "crf-awesome-shortlist"])
def test_given_tags_stand_and_are_counted_once(kind):
    corpus = corpus_of(TEXT + "the/V dog/D barks\n")
    model = build(kind, corpus)
    model.extend(corpus)
    given = model.batch_of(corpus)
    for _ in range(2):
        model.train(corpus, max_sentences=20)
        counted = model.word_counts
        assert (counted.as_given.tagged == counted.tally(given)).all()
        assert (
            counted.given.within(counted.pairs)
            and counted.given.counts.sum() < counted.pairs.counts.sum()
        )


def test_a_machines_tags_keep_the_rules_of_entities(monkeypatch, report, command):
    Path("sup").write_text("Ann/B-P Lee/I-P sang/O\nBo/B-P ran/O\nin/O New/B-L York/I-L\n" * 3)
    Path("raw").write_text("Lee sang\nYork ran\nAnn York\nin Lee\n")
    seen, extend = [], Model.extend
    monkeypatch.setattr(Model, "extend", lambda m, c, *more: (seen.append(c), extend(m, c, *more)))
    line = "sup -t sup raw -a --crf -r 0 --iterations 3"
    report(line)
    assert all(corpus.as_given is corpus for corpus in seen)  # entities wait to be asked
    assert "ignoring --self-train" in command(f"{line} --self-train --raw-weight 0").err
    assert report(f"{line} --self-train")["scheme"] == "BIO"
    for passage in seen[-1].passages:
        assert all(passage.tags)
        assert not any(map(breaks_rule, ["O", *passage.tags], passage.tags, ["BIO"] * 3))


def test_a_machines_tags_count_for_less_beside_many_given_ones(monkeypatch, report):
    def weight():
        report("dev -t sup raw -a")
        counts = Model.load("dev.pkl").word_counts
        return counts.weighted.totals(0)[counts.words.index("zib")] / 10

    assert weight() == pytest.approx(0.3)
    monkeypatch.setattr(word_counts, "ENOUGH_TAGS", 8)  # a tenth of those given
    assert weight() == pytest.approx(0.03)


def test_the_work_grows_no_faster_than_the_text():
    def work(copies):
        corpus = corpus_of(SUP * 20 + RAW * 200 * copies)
        model = build("crf-awesome", corpus)
        data = corpus.batch(model.vocab, model.tagset)
        plan = planning.make_plan(model.scorer, data, {}, trained=False, induced=False)
        assert (total := plan.max_sentences) >= len(data)
        return total

    assert work(10) <= 10 * work(1)
