"""--folds and --suspects."""

import statistics
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.checking import plant_errors
from corpus import TaggedCorpus
from eval import evaluate
from tagger.formats.find import find_data
from tagger.options import TrainOptions
from tagger.workflows import cross_validate as module
from tagger.workflows.cross_validate import cross_validate
from tagger.workflows.folds import cut_into_folds, without
from tagger.workflows.train import train

LINES = [f"the/D w{n}/N naps/V\n" for n in range(12)]
NAMES = "".join(f"n{n}/B-PER m{n % 3}/I-PER naps/O in/O Rome/B-LOC\n" for n in range(8))


def words_of(passages):
    return {tuple(passage.words) for passage in passages}


@given(
    st.lists(st.tuples(st.text("abc", min_size=1, max_size=3), st.sampled_from(["N", "V", None]))),
    st.integers(2, 4),
)
def test_each_tagged_sentence_is_held_out_once_and_with_its_repeats(drawn, count):
    drawn += [(word, "N") for word in "wxyz"]
    corpus = TaggedCorpus.from_sentences([[(word, tag) for word in words] for words, tag in drawn])
    folds = cut_into_folds(corpus, count)
    numbers = sorted(one.number for fold in folds for one in fold)
    assert numbers == [n for n, (_, tag) in enumerate(drawn, 1) if tag]
    sizes = []
    for fold in folds:
        held_out = words_of(one.passage for one in fold)
        assert words_of(without(corpus, fold).passages) == words_of(corpus.passages) - held_out
        sizes.append(len(held_out))
    assert max(sizes) - min(sizes) <= 1 <= min(sizes)


def test_each_score_is_that_of_a_model_trained_on_the_rest(report):
    lines = list(dict.fromkeys(find_data("demosup").read_text().splitlines(keepends=True)))[:90]
    Path("corpus").write_text("".join(lines))
    expected = []
    for start in 0, 30, 60:
        Path("rest").write_text("".join(lines[:start] + lines[start + 30 :]))
        Path("fold").write_text("".join(lines[start : start + 30]))
        model = train(TaggedCorpus("rest"), TrainOptions(order=2))
        expected.append(evaluate(model, TaggedCorpus("fold")).report()["accuracy"]["all"])
    figures = report("--train corpus --folds 3 --order 2")
    folds = figures["folds"]
    assert folds["scores"] == expected and len(set(expected)) == 3
    assert (folds["mean"], folds["deviation"]) == (
        statistics.mean(expected),
        statistics.stdev(expected),
    )
    assert figures["tokens"]["all"] == len("".join(lines).split())
    in_python = cross_validate(TaggedCorpus("corpus"), TrainOptions(order=2), folds=3)
    assert in_python["folds"]["scores"] == expected
    assert sorted(path.name for path in Path().iterdir()) == ["corpus", "fold", "rest"]


def test_no_fold_is_learned_from_or_watched(report, monkeypatch):
    Path("a").write_text("".join(LINES[:8]))
    Path("b").write_text("".join(LINES[6:]))
    Path("raw").write_text("the w0 naps\nthe cat naps\n")
    Path("dev").write_text(LINES[11] + "a/D cat/N\n")
    fed, run = [], module.Training.run

    def spy(training, *, dev, given):
        run(training, dev=dev, given=given)
        fed.append({*training.model.vocab, *dev.vocab})

    monkeypatch.setattr(module.Training, "run", spy)
    figures = report("--train a a b raw --dev dev --folds 3")
    assert all("cat" in words for words in fed) and figures["tokens"]["novel"] == 14
    for n in range(12):
        assert sum(f"w{n}" not in words for words in fed) == 1


@pytest.mark.parametrize(
    ("flags", "measure"),
    [
        ("plain --crf --rnn_dim 0 --iterations 5 --decoder posterior", "accuracy"),
        ("plain --awesome --suspects 1", "accuracy"),
        ("plain --checkpoint old.pkl", "accuracy"),
        ("plain --states 3 --iterations 3", "many_to_one"),
        ("names --errors 2 --suspects 1", "f1"),
    ],
)
def test_any_model(flags, measure, command, report):
    Path("plain").write_text("".join(LINES))
    Path("names").write_text(NAMES)
    Path("old").write_text("a/D cat/N ran/V\n")
    command("--train old --model old.pkl")
    before = Path("old.pkl").read_bytes()
    figures = report(f"--folds 2 --html page --train {flags}")
    folds = figures["folds"]
    assert folds["measure"] == measure and len(folds["scores"]) == 2 and folds["mean"] > 90
    # Each sentence has one word of its own, which no other fold's model may have passed on.
    assert figures["tokens"]["novel"] == figures["sentences"]
    assert Path("old.pkl").read_bytes() == before


def test_the_report_for_people(command):
    Path("names").write_text(
        NAMES.replace("n3/B-PER m0/I-PER naps/O", "n3/B-PER m0/I-PER naps/B-LOC")
    )
    out = command("--train names --folds 2 --suspects 1").out.splitlines()
    assert " ".join(out[1].split()) == "fold tokens accuracy known seen novel entity F1"
    assert out[5].startswith("entity F1 of the folds: mean ")
    assert out[-1].split()[:3] == ["names:4", "B-LOC", "O"] and "m0 [naps] in Rome" in out[-1]


def test_an_entity_is_disputed_at_its_first_word(report):
    Path("names").write_text(NAMES + "n9/B-PER m0/I-PER naps/B-LOC in/I-LOC Rome/I-LOC\n")
    suspects = report("--train names --folds 3 --suspects 5")["suspects"]
    assert [one["word"] for one in suspects if one["line"] == 9] == ["naps"]


def test_what_cross_validation_refuses_or_ignores(command, refusal):
    Path("corpus").write_text("".join(LINES[:3] * 4))
    assert "leave out icdev" in refusal("icdev --train corpus --folds 2", 2)
    assert "--train corpus" in refusal("corpus --suspects 5", 2)
    assert "--folds" in refusal("--train corpus --folds 1", 2)
    assert "and corpus has 3" in refusal("--train corpus --folds 4")
    assert "drop --suspects" in refusal("--train corpus --states 2 --folds 2 --suspects 1", 2)
    result = command("--train corpus --folds 2 --model m.pkl --nbest 2")
    assert "ignoring --nbest" in result.err and "ignoring --model" in result.err
    assert result.status == 0 and not Path("m.pkl").exists()
    command("--train corpus --model m.pkl")
    for flag in "--model", "--teacher":
        assert "has learned from corpus" in refusal(f"--train corpus --folds 2 {flag} m.pkl")


def test_a_model_that_knows_every_word_draws_a_warning(command):
    Path("edited").write_text(find_data("demosup").read_text().replace("the/D", "the/V", 1))
    command("--train demosup --model m.pkl")
    assert "knows every word of edited" in command("--train edited --folds 2 -c m.pkl").err
    assert "knows every word" not in command("--train demodev --folds 2 -c m.pkl").err


def test_a_suspect_says_where_it_is(report):
    planted = plant_errors("demosup", Path("planted"), 10, seed=0)
    suspects = report("--train planted --suspects 15")["suspects"]
    assert len(planted & {(one["line"], one["position"]) for one in suspects}) >= 8
    lines = Path("planted").read_text().splitlines()
    for one in suspects:
        token = lines[one["line"] - 1].split()[one["position"] - 1]
        assert token == f"{one['word']}/{one['given']}" and one["predicted"] != one["given"]
        assert one["file"] == "planted" and f"[{one['word']}]" in one["context"]
    probabilities = [one["probability"] for one in suspects]
    assert len(suspects) == 15 and probabilities == sorted(probabilities, reverse=True)


def test_a_misspelled_tag_is_a_suspect_and_is_kept_on_a_short_page(report, monkeypatch):
    monkeypatch.setattr("tagger.reports.page.sentences.MOST_BYTES", 1_500)
    rows = [f"the\tD\nw{n}\t{'NV'[n % 5 == 0]}\nnaps\tV\n\n" for n in range(60)]
    rows[41] = rows[41].replace("\tD", "\td")
    Path("corpus").write_text("".join(rows))
    (suspect,) = report("--train corpus --suspects 1 --html page")["suspects"]
    assert (suspect["line"], suspect["given"], suspect["predicted"]) == (41 * 4 + 1, "d", "D")
    assert '{"n":42,' in Path("page").read_text() and '{"n":43,' not in Path("page").read_text()


def test_most_planted_errors_are_found(public_data, report):
    planted = plant_errors("ensup25k", Path("planted"), 40, seed=0)
    suspects = report("--train planted --suspects 60")["suspects"]
    assert len(planted & {(one["line"], one["position"]) for one in suspects}) >= 30
