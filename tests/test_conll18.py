"""The report's `conll18` against the official scorer, and --score on CoNLL-U."""

import random
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from official import complaints, rebuilt, scores

from tagger.formats.find import find_data
from tagger.formats.reader import CorpusReader
from tagger.formats.treebank_text import TreebankText
from tagger.formats.ud.sentences import sentences_in
from tagger.reports.conll18 import Conll18Tally

FEATURES = ["_", "Case=Nom", "Case=Nom|Number=Sing", "Number=Sing|Case=Nom", "Case=Nom|Own=Yes"]


def annotated(text, seed):
    """Split the text at random, with multiword tokens and spaces in words, and tag it at random."""
    chance, lines, number = random.Random(seed), [], 1
    while text:
        size = chance.choice([1, 1, 2, 3])
        form, text = text[:size], text[size:]
        words = [chance.choice([form, form, " ".join(form)])]
        if chance.random() < 0.25:
            words = chance.choices(["a", "B", "b", "ab"], k=chance.choice([2, 3]))
            lines.append(f"{number}-{number + len(words) - 1}\t{form}" + "\t_" * 8)
        for word in words:
            tags = [*map(chance.choice, ["_ab", "XY", "_n"]), chance.choice(FEATURES)]
            lines.append("\t".join([str(number), word, *tags, str(number - 1), "dep", "_", "_"]))
            number += 1
        if not text or chance.random() < 0.3:
            lines.append("")
            number = 1
    return "\n".join(lines) + "\n"


def read(name):
    return sentences_in(CorpusReader(name).read_all().passages)


@given(st.text("abA", min_size=1, max_size=25), st.integers(0, 10**6), st.booleans())
def test_any_two_splittings_get_the_official_scores(text, seed, gold_first):
    Path("gold").write_text(annotated(text, seed))
    Path("found").write_text(annotated(text, seed + 1))
    tally = Conll18Tally()
    sides = [(tally.gold, read("gold")), (tally.found, read("found"))]
    for queue, sentences in sides if gold_first else sides[::-1]:
        for sentence in sentences:
            queue.append(sentence)
            tally.compare()
    tally.finish()
    ours, theirs = tally.report(), scores("gold", "found")
    left_out = [*tally.unscored(), "alltags"] if tally.unscored() else []
    assert tally.mismatch is None and list(ours) == list(theirs)
    assert all(ours[name] == pytest.approx(theirs[name]) for name in ours if name not in left_out)


def test_a_lost_character_is_noticed_at_once():
    Path("gold").write_text(annotated("b" + "a" * 200, seed=0))
    Path("found").write_text(annotated("a" * 200, seed=1))
    tally = Conll18Tally()
    tally.gold.append(read("gold")[0])
    tally.found.append(read("found")[0])
    tally.compare()
    assert tally.mismatch.gold_text.startswith("b") and tally.mismatch.found_line == 1


def changed(text, column, change):
    rows = [line.split("\t") for line in text.split("\n")]
    for row in (row for row in rows if row[0].isdigit()):
        row[column] = change(row)
    return "\n".join(map("\t".join, rows))


@pytest.fixture
def gold():
    text = find_data("demotreebank.conllu").read_text()
    text = changed(text, 6, lambda row: str(int(row[0]) - 1))
    text = changed(text, 4, lambda row: row[3][:2].lower())
    text = changed(text, 5, lambda row: row[5] if row[5] == "_" else f"Case=Nom|{row[5]}")
    Path("gold").write_text(text)
    return text


@pytest.mark.parametrize("flags", ["--lemmas --column upos,feats", "--column xpos --tokenizer"])
def test_from_running_text(flags, gold, report):
    Path("train").write_text("\n\n".join(gold.split("\n\n")[:12]) + "\n\n")
    Path("gold").write_text(gold.replace("Papa", "Pa.pa").replace("Anna", "Ann-a!"))
    figures = report(f"gold --train train -m m.pkl --format text --strict-ud -o out {flags}")
    official = scores("gold", "out")
    assert figures["conll18"] == pytest.approx(official) and official["words"] < 100
    (scored,) = report("gold --score out")["scores"]
    assert scored["conll18"] == pytest.approx(official)
    assert 50 < scored["accuracy"]["all"] < 100  # of the column that the model filled in
    in_other_layout = report("gold -m m.pkl --format text --output-format jsonl")
    assert in_other_layout["conll18"]["alltags"] == pytest.approx(official["alltags"])


def test_a_model_is_not_credited_with_the_columns_that_it_copies(gold, report):
    figures = report("gold --train gold --column xpos")["conll18"]
    assert figures["xpos"] == scores("gold", "gold.output")["xpos"] == 100
    assert figures["upos"] is figures["ufeats"] is figures["lemmas"] is None
    Path("gaps").write_text(gold.replace("\tDET\t", "\t_\t"))
    kept = report("gaps --train gold --keep-tags --lemmas")["conll18"]
    assert kept["upos"] is kept["alltags"] is None and kept["lemmas"] == 100


def test_score_finds_the_column_that_was_tagged(gold, report, command):
    Path("xpos").write_text(changed(gold, 4, lambda row: "no" if row[0] == "1" else row[4]))
    Path("lemmas").write_text(changed(gold, 2, lambda row: row[1]))
    first, second = report("gold --score xpos lemmas")["scores"]
    assert first["accuracy"]["all"] == pytest.approx(scores("gold", "xpos")["xpos"])
    assert [name for name, f1 in first["conll18"].items() if f1 is None] == [
        "upos", "ufeats", "lemmas",
    ]  # fmt: skip
    assert second["accuracy"]["all"] is second["conll18"]["xpos"] is None
    assert second["lemmas"]["all"] == pytest.approx(scores("gold", "lemmas")["lemmas"])
    table = command("gold --score xpos lemmas --html page").out.splitlines()
    assert [line.count("100.00") for line in table if "100.00" in line] == [3, 3]  # the splitting
    assert report("gold --score xpos --column upos")["scores"][0]["conll18"]["upos"] == 100


def test_a_treebank_may_have_only_xpos(gold, report):
    Path("gold").write_text(gold := changed(gold, 3, lambda row: "_"))
    Path("out").write_text(changed(gold, 4, lambda row: "no" if row[0] == "1" else row[4]))
    (scored,) = report("gold --score out")["scores"]
    assert scored["accuracy"]["all"] == pytest.approx(scores("gold", "out")["xpos"])


def test_the_order_of_features_does_not_matter(gold, report):
    Path("out").write_text(changed(gold, 5, lambda row: "|".join(row[5].split("|")[::-1])))
    (scored,) = report("gold --score out --column upos,feats")["scores"]
    assert scored["columns"]["feats"] == scored["conll18"]["ufeats"] == 100


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            lambda text: text.replace("\tfarmer\t", "\tfarmers\t"),
            "line 12: the sentence goes on 's",
        ),
        (lambda text: text[: text.index("# sent_id = 2\n")], "out has ended, where gold, line 12"),
        (lambda text: text + text, "where gold has ended"),
    ],
)
def test_another_text_is_refused(change, message, gold, command):
    Path("out").write_text(change(gold))
    result = command("gold --score out")
    assert result.status == 1 and message in result.err


@pytest.mark.accuracy
@pytest.mark.parametrize("name", ["en_ewt", "sk_snk", "fi_tdt", "zh_gsd"])
def test_treebanks_from_plain_text(name, public_data, report):
    parts = ("train", "dev") if name == "en_ewt" else ("dev", "test")
    train, test = (find_data(f"{name}-ud-{part}.conllu") for part in parts)
    layout, passages = CorpusReader(test).read_all()
    text = "".join(gap + one.text for _, gap, one in TreebankText(layout).sentences(passages))
    Path("text").write_text(text, encoding="utf-8")
    flags = "--awesome --column upos,feats --lemmas --tokenizer"
    report(f"text --train {train} {flags} -m m.pkl --format text --strict-ud -o out")
    assert complaints("out") == "" and rebuilt(Path("out").read_text(encoding="utf-8")) == text
    official = pytest.approx(scores(test, "out"))
    assert report(f"{test} --score out")["scores"][0]["conll18"] == official
    assert report(f"{test} -m m.pkl --format text --strict-ud -o out")["conll18"] == official
