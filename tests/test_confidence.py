"""Probabilities of tags and entities, their calibration, and where they are written."""

import csv
import io
import json
import math
import pickle
import random
import re
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st
from kinds import ENTITIES, build, corpus_of, trained
from oracle import enumerate_paths, lattices, log_total
from writers import WRITERS, pairs, read, write

from tagger.model import Model
from corpus import Sentence, TaggedCorpus
from tagger.decoding.entity_spans import with_entities
from tagger.decoding.posteriors import Posteriors
from tagger.errors import TaggerError
from tagger.formats.find import find_data
from tagger.parts import RAW, Temperature
from tagger.reports.calibration import CalibrationTally
from tagger.schemes import spans
from tagger.workflows.confidence import sentence_confidence
from tagger.workflows.second_model import hold_out_a_third

TAG_SETS = [["B-A", "I-A", "O"], ["I-A", "I-B", "B-A"], ["B", "E", "S"], ["U-A", "L-A", "I-A"]]


@settings(max_examples=60)
@given(lattices(k=3, spread=2.0), st.sampled_from(TAG_SETS), st.integers(0, 99))
def test_an_entity_has_the_total_of_the_taggings_that_hold_it(either_path, lattice, names, seed):
    tags = np.random.default_rng(seed).integers(0, 3, len(lattice.emissions))
    expected = []
    for i, own in enumerate(np.split(tags, lattice.offsets[1:-1])):
        paths = enumerate_paths(lattice, i)
        total = log_total(paths.values())
        chances = {path: math.exp(s - total) for path, s in paths.items() if s > -math.inf}
        row = [sum(p for path, p in chances.items() if path[j] == t) for j, t in enumerate(own)]
        for span in spans([names[t] for t in own]):
            holding = (p for path, p in chances.items() if span in spans([names[t] for t in path]))
            row[span[1] : span[2]] = [sum(holding)] * (span[2] - span[1])
        expected += row
    found = with_entities(Posteriors.from_lattice(lattice).of(tags), lattice, tags, names)
    assert found == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("kind", ["hmm-order2", "birnn", "crf-awesome-shortlist"])
def test_a_temperature_flattens_the_valid_taggings(kind, monkeypatch):
    for module in "lattice", "shortlist":  # so that each sentence is a piece
        monkeypatch.setattr(f"tagger.inference.{module}.PIECE_CELLS", 1)
    text = "the/B-A cat/I-A naps/O\ncat/B-A naps/O\nnaps/O the/O cat/B-A\nthe/B-A naps/I-A\n"
    model, sentences = trained(kind, text=text), [["naps"], ["the", "cat", "naps"], ["cat", "cat"]]
    model.temperature = 2, 2
    assert model.scheme == "BIO"
    for words, found in zip(sentences, model.confidence(sentences)):
        weights = {}
        for path in np.ndindex(*[3] * len(words)):
            tags = tuple(model.tagset[t] for t in path)
            if all(t != "I-A" or s != "O" for s, t in zip(("O", *tags), tags)):
                weights[tags] = math.exp(
                    model.log_prob(Sentence.padded(zip(words, tags))).item() / 2
                )
        tags, total = [tag for tag, _ in found], sum(weights.values())
        assert [tags] == model.tag([words])
        for j, distribution in enumerate(model.marginals([words])[0]):
            for tag, chance in distribution.items():
                own = sum(weight for path, weight in weights.items() if path[j] == tag)
                assert chance == pytest.approx(own / total, abs=1e-4)
        for span in spans(tags):
            own = sum(weight for path, weight in weights.items() if span in spans(path))
            for _, chance in found[span[1] : span[2]]:
                assert chance == pytest.approx(own / total, abs=1e-4)


def test_the_tag_dictionary_is_used_only_with_many_tags(monkeypatch):
    corpus = TaggedCorpus("demosup")
    model, words = build("hmm-awesome", corpus), ["the", "walk"]
    model.train(corpus)
    first = {
        tag: model.log_prob(Sentence.padded(zip(words, [tag, None]))) for tag in model.tagset[:-2]
    }
    total = model.log_prob(Sentence.padded(zip(words, [None, None])))
    exact = {tag: (score - total).exp().item() for tag, score in first.items()}
    assert model.marginals([words])[0][0] == pytest.approx(exact, rel=1e-6, abs=0)
    monkeypatch.setattr("tagger.workflows.confidence.MOST_TAGS_UNPRUNED", 10)
    pruned = model.marginals([words])[0][0]
    assert pruned == pytest.approx(exact, abs=1e-3) and 0 in pruned.values()


def test_the_second_temperature_is_for_unknown_words_alone():
    model, sentences = trained("hmm"), [["the", "dog"], ["the", "bird"], ["zebra"]]
    raw = model.marginals(sentences)
    model.temperature = 1, 3
    assert [a == b for a, b in zip(raw, model.marginals(sentences))] == [True, False, False]
    assert model.marginals(sentences, calibrated=False) == raw
    assert model.marginals([[], ["dog"]])[0] == [] == model.confidence([])


@pytest.mark.parametrize("factor", [1, 2])
def test_calibration_finds_how_much_too_sure_a_model_is(factor):
    """The held-out tags are drawn from the model itself, before its scores are multiplied."""
    draw, model = random.Random(0), trained("crf", iterations=15)
    words = [*model.word_counts.words[:9], "zebra"]
    sentences = [draw.choices(words, k=6) for _ in range(700)]
    rows = zip(sentences, model.tag(sentences, "sample"))
    held_out = corpus_of("".join(" ".join(map("/".join, zip(*row))) + "\n" for row in rows))
    with torch.no_grad():
        for scores in model.parameters():
            scores *= factor
    tags = model.tag(sentences)
    model.calibrate(held_out)
    assert model.temperature == RAW if factor == 1 else 1.8 < model.temperature.known < 2.2
    assert model.tag(sentences) == tags
    assert pickle.loads(pickle.dumps(model)).marginals(sentences[:3]) == model.marginals(
        sentences[:3]
    )


def test_a_damaged_temperature_is_refused():
    model = trained("hmm")
    model.parts.temperature = Temperature(0.0, 1.0)
    model.save("m.pkl")
    with pytest.raises(TaggerError, match="damaged"):
        Model.load("m.pkl")


@given(
    st.lists(st.tuples(st.integers(0, 1000), st.booleans()), min_size=1, unique_by=lambda p: p[0])
)
def test_calibration_error_and_the_surest_words(words):
    words = words * 100  # so that each share is a whole number of words
    sure, right = np.array([w[0] / 1000 for w in words]), np.array([w[1] for w in words])
    tally = CalibrationTally()
    for part in np.array_split(np.arange(len(words)), 2):
        tally.add(sure[part], np.ones(len(part), bool), right[part])
    tally.add(np.array([0.5]), np.array([False]), np.array([False]))  # it has no gold tag
    gaps = Counter()
    for thousandths, hit in words:
        gaps[min(thousandths // 100, 9)] += thousandths / 1000 - hit
    report = tally.report()
    assert report["error"] == pytest.approx(100 * sum(map(abs, gaps.values())) / len(words))
    for share in 90, 95, 99:
        kept = right[np.argsort(-sure)][: len(words) * share // 100]
        assert report["surest"][str(share)] == pytest.approx(100 * kept.mean())


# The command

SAMPLE = [
    [("Ann", "N"), ("sees", "VB"), ("a", "D"), ("cat", "N")],
    [("It", "N"), ("naps", "VB")],
] * 3
NO_PLACE = "course underscores bars identified vertical penn trees three indented".split()  # noqa: SIM905
NUMBER = r"[01]\.[0-9]+(?:e-[0-9]+)?"
OF_SENTENCE = re.compile(rf'sentence_confidence(?: =|":) ?({NUMBER})')


@pytest.mark.parametrize("layout", WRITERS)
def test_each_layout_holds_the_confidence_or_says_which_would(layout, command):
    Path("train").write_text(write("course", SAMPLE) + "It/D cat/VB\n")
    Path("dev").write_text(write(layout, SAMPLE))
    command("dev --train train -m m -o plain")
    status, out, err = command("dev -m m --confidence -o sure")
    plain, sure = Path("plain").read_text(), Path("sure").read_text()
    assert status == 0 and "calibration error" in out
    if layout.split()[0] in NO_PLACE:
        assert "--output-format jsonl, columns or conllu" in err and sure == plain
        return
    answers = Model.load("m").confidence([word for word, _ in one] for one in SAMPLE)
    expected = [chance for sentence in answers for _, chance in sentence]
    of_words = re.findall(NUMBER, OF_SENTENCE.sub("", sure))
    assert list(map(float, of_words)) == pytest.approx(expected, abs=1e-6)
    if "conllu" in layout or "json" in layout:
        expected = sentence_confidence(Model.load("m"), ([w for w, _ in one] for one in SAMPLE))
        assert list(map(float, OF_SENTENCE.findall(sure))) == pytest.approx(expected, abs=1e-6)
    else:
        assert not OF_SENTENCE.search(sure)
    assert "no place" not in err and pairs(sure, {"N", "VB", "D"}) == pairs(plain)
    if "confidence" in sure.lower():  # it has a name, so tagging again replaces it
        command("sure -m m --confidence -o again")
        assert Path("again").read_text() == sure


def with_confidence(text, known=("N", "V"), **options):
    layout, passages = read(text, known, **options)
    return "".join(
        layout.render_with(p, ["T"] * len(p.words), [0.5] * len(p.words)) for p in passages
    )


PLUS = "# global.columns = ID FORM{}\n1-2\tdel{}\n1\tde{}\n2\tel{}\n"
MISC = "1\twe\t_\t{}\t_\t_\t0\troot\t_\t{}\n"


@pytest.mark.parametrize(
    ("text", "written"),
    [
        ("word\nwe\nnap\n", "word\ttag\tconfidence\nwe\tT\t0.5\nnap\tT\t0.5\n"),
        ("word\ttag\tnote\nwe\tN\tx\nnap\tV\n", "word\ttag\tnote\tconfidence\nwe\tT\tx\t0.5\nnap\tT\t\t0.5\n"),
        ("word,tag,note\nwe,N\nnap,V,x\n", "word,tag,note,confidence\nwe,T,,0.5\nnap,T,x,0.5\n"),
        ("confidence\tword\ttag\n\twe\tN\n1\tnap\tV\n", "confidence\tword\ttag\n0.5\twe\tT\n0.5\tnap\tT\n"),
        (MISC.format("N", "A=b|Confidence=1"), MISC.format("T", "A=b|Confidence=0.5")),
        (PLUS.format(*[""] * 4), PLUS.format(" TAG CONFIDENCE", "\t_\t_", *["\tT\t0.5"] * 2)),
        ('{"tokens": ["we", ""]}\n', '{"tokens": ["we", ""], "tags": ["T", null], "confidence": [0.5, null]}\n'),
    ],
)  # fmt: skip
def test_odd_rows_keep_the_confidence_in_its_column(text, written):
    assert with_confidence(text, name="file.tsv").replace("0.500000", "0.5") == written


def test_converted_output_and_entities(command):
    Path("train").write_text(ENTITIES)
    Path("text").write_text("The cat barks.\n")
    command("train --train train --column xpos -m m")

    def written(layout):
        return command(f"text -m m --format text --confidence --output-format {layout} -o -").out

    record = json.loads(written("jsonl"))
    assert list(record) == ["tokens", "tags", "confidence", "offsets", "sentence_confidence"]
    assert (
        record["tags"][:2] == ["B-A", "L-A"] and record["confidence"][0] == record["confidence"][1]
    )
    rows = [row for row in csv.reader(io.StringIO(written("columns")), delimiter="\t") if row]
    assert [float(row[2]) for row in rows] == record["confidence"]
    assert f"\tConfidence={rows[2][2]}|SpaceAfter=No\n" in written("conllu")


def test_the_ice_cream_confidences_are_those_of_the_trace(command):
    line = "icraw -t icsup --method em --lambda 0 --trace t.csv --confidence --output-format jsonl"
    record = json.loads(command(f"{line} -o -").out)
    days = list(csv.DictReader(Path("t.csv").read_text().splitlines()))[-33:]
    traced = [round(float(day[f"p({tag})"]), 6) for day, tag in zip(days, record["tags"])]
    assert record["confidence"] == traced and traced[0] == 0.870942


@pytest.fixture
def slipshod():
    """Enough text to hold some out. Where the training file has slips, a word is less sure."""
    draw, lines = random.Random(0), find_data("demosup").read_text().splitlines()
    halves = [" ".join(draw.sample(lines, 2)).split() for _ in range(330)]
    slip = lambda token: token.rpartition("/")[0] + "/X" if draw.random() < 0.1 else token  # noqa: E731
    rows = [" ".join(map(slip, tokens)) + "\n" for tokens in halves]
    Path("train").write_text("".join(rows[:240]))
    Path("held").write_text("".join(rows[240:]))
    Path("dev").write_text("".join(rows[-9:]))


@pytest.mark.without_extras
def test_the_temperature_changes_nothing_else_and_owes_nothing_to_eval(slipshod, report):
    line = "--train train --lambda 1e-6 --decoder sample"
    plain = report(f"dev {line} -m plain -o plain.out --trace plain.tsv")
    sure = report(f"dev {line} -m sure -o sure.out --trace sure.tsv --confidence")
    temperature = sure.pop("calibration")["temperature"]
    assert sure == plain and temperature["known"] > 1
    for suffix in "out", "tsv":
        assert Path(f"sure.{suffix}").read_text() == Path(f"plain.{suffix}").read_text()
    assert not Model.load("plain").calibrated
    assert Model.load("sure").temperature == Temperature(**temperature)
    assert report(f"demodev {line} --confidence")["calibration"]["temperature"] == temperature


@pytest.mark.without_extras
def test_the_awesome_hmm_is_calibrated_unasked(slipshod, command):
    err = command("dev --train train --awesome -m m").err
    assert Model.load("m").calibrated and err.count("pass 0:") == 1


@pytest.mark.parametrize(
    ("name", "failure"),
    [
        ("tagger.scorers.memory.has_room_for_two", lambda *_: False),
        ("tagger.workflows.second_model.fit_temperature", lambda *_: torch.empty(1 << 60)),
    ],
)
def test_too_little_memory_for_two_costs_no_tags(name, failure, slipshod, command, monkeypatch):
    monkeypatch.setattr(name, failure)
    status, _, err = command("dev --train train --confidence -m m")
    assert status == 0 and re.search("stay raw.*memory", err) and Path("dev.output").exists()
    assert not Model.load("m").calibrated


@pytest.mark.without_extras
def test_a_saved_model_is_calibrated_on_a_file(slipshod, command, report, refusal):
    command("dev --train train --lambda 1e-6 -m m")
    assert "--calibrate" in command("dev -m m --confidence").err
    fitted = report("dev -m m --confidence --calibrate held --save_path new")["calibration"]
    assert Model.load("new").temperature == Temperature(**fitted["temperature"]) != RAW
    assert not Model.load("m").calibrated
    assert "is EVAL" in refusal("held -m m --calibrate held", 2)
    assert "is a training file" in refusal("dev -t train --calibrate train", 2)
    assert "seems to be training text" in refusal("dev -m m --calibrate train")
    assert "too few" in refusal("held -t train --calibrate dev")


def test_the_second_model_never_sees_what_is_held_out():
    Path("a").write_text("a/X\nb/X\ne/Y\nc/X\nd/X\na/X\n" + "a/X\n" * 6)
    Path("raw").write_text("z\n")
    part, held_out = hold_out_a_third(TaggedCorpus("a", "raw", "a"))
    assert [passage.words for passage in held_out] == [["e"]]
    assert (len(part), part.vocab[:-3], part.tagset[:-2]) == (16, [*"abcd"], ["X"])
    assert build("hmm", part).tag([["e"]]) == [["X"]]


def test_the_report_names_the_least_sure_sentences(command, report):
    Path("texts").mkdir()
    Path("texts/a").write_text("2 3\n\n2 2 2 2 2 2\n")
    Path("texts/b").write_text("3\n2 2 2\n")
    command("--train icsup --model m")
    sentences = {("a", 1): "23", ("a", 3): "222222", ("b", 1): "3", ("b", 2): "222"}
    expected = sentence_confidence(Model.load("m"), [*map(list, sentences.values()), []])
    assert expected.pop() == 1
    figures = report("texts -m m --confidence")["calibration"]["sentences"]
    found = {(one["file"], one["line"]): one["confidence"] / 100 for one in figures["least_sure"]}
    assert found == pytest.approx(dict(zip(sentences, expected)))
    assert list(found.values()) == sorted(found.values())
    assert figures["mean"] == pytest.approx(100 * np.mean(expected))
    assert "least sure sentences: line 3, line 1\n" in command("texts/a -m m --confidence").out
