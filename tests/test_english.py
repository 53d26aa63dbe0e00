"""The bundled English model: using it, keeping it safe, and what its file holds."""

import io
import json
import shutil
import zlib
from importlib import metadata
from pathlib import Path

import numpy as np
import pytest
from kinds import SENTENCES, trained

from corpus import TaggedCorpus
from model import Model
from tagger import Tagger
from tagger.errors import TaggerError
from tagger.storage import compact
from tagger.storage.bundled import ENGLISH, MODELS
from tagger.storage.saving import payload_of

FILE = MODELS[ENGLISH]


@pytest.fixture(scope="module")
def english():
    return Tagger.load("english", backend="plain")


@pytest.mark.without_extras
def test_text_gets_every_column(command):
    Path("text").write_text("The mice didn't run. We met in “London”.", encoding="utf-8")
    result = command("text -m english --format text --output-format conllu -o -")
    rows = [line.split("\t") for line in result.out.splitlines() if line[:1].isdigit()]
    by_word = {row[1]: row[2:6] for row in rows}
    assert by_word["mice"][1:] == ["NOUN", "NNS", "Number=Plur"]
    assert by_word["met"][:3] == ["meet", "VERB", "VBD"]
    assert by_word["n't"][:2] == ["not", "PART"] and by_word["“"][2] == "``"
    assert result.out.count("# text") == 2


@pytest.mark.parametrize("text", ["Dogs/NOUN barked/VERB", "Dogs/NNS barked/VBD"])
def test_a_file_is_scored_on_the_column_that_it_has(text, report):
    Path("gold").write_text(f"{text}\n")
    assert report("gold -m english")["accuracy"]["all"] == 100
    assert Path("gold.output").read_text() == f"{text}\n"


def test_a_word_that_ends_like_a_tag_stays_whole(command):
    Path("text").write_text("I bought a DVD/CD player .\nDogs barked\n")
    first, second = command("text -m english -o -").out.splitlines()
    assert "DVD/CD/NOUN" in first and second == "Dogs/NOUN barked/VERB"


@pytest.mark.parametrize("layout", ["course", "conllu"])
def test_each_file_of_a_folder_is_scored_on_its_own_column(layout, report):
    Path("texts").mkdir()
    for name, text in {"a": "It ran", "b": "Dogs/NNS barked/VBD", "c": "Dogs/NOUN ran/X"}.items():
        Path("texts", name).write_text(f"{text}\n")
    flags = f"-m english --output-format {layout}"
    assert report(f"texts {flags} -o out")["accuracy"]["all"] == 75
    assert report(f"texts/b {flags} -o b")["columns"] == {"xpos": 100}


def test_confidence_is_that_of_the_columns_that_are_written(command):
    Path("texts").mkdir()
    Path("texts/a").write_text("Dogs barked\n")
    Path("texts/b").write_text("Dogs/NNS barked/VBD\n")

    def written(name, layout):
        return command(f"{name} -m english --confidence --output-format {layout} -o -").out

    assert written("texts", "jsonl") == written("texts/a", "jsonl") + written("texts/b", "jsonl")
    assert written("texts/a", "conllu") == written("texts/b", "conllu")


def test_a_run_with_no_model_suggests_it(refusal):
    assert "--model english" in refusal("demodev", status=2)


@pytest.fixture
def stand_in(monkeypatch):
    """A copy is the bundled model, so that a broken guard cannot harm the real one."""
    monkeypatch.setitem(MODELS, ENGLISH, Path(shutil.copy(FILE, ".")).resolve())


@pytest.mark.parametrize("flags", ["-m english", "--save_path english.pkl", "-m link"])
def test_the_command_never_replaces_it(flags, refusal, stand_in):
    Path("link").symlink_to("english.pkl")
    assert "--checkpoint english" in refusal(f"--train demosup {flags}")


def test_python_never_replaces_it(english, stand_in):
    with pytest.raises(TaggerError, match="read-only"):
        english.save("english.pkl")


def test_a_file_of_that_name_is_the_users_own(report):
    trained("hmm").save("mine")
    shutil.move("mine", "english")
    assert report("icdev -m english")["model"].startswith("HMM")


def test_fine_tuning_on_one_column_keeps_the_others(command, english):
    words = ["They", "like", "blorft", "."]
    wanted = "VERB" if english.predict([words])[0][2] != "VERB" else "NOUN"
    Path("more").write_text(f"They/PRON like/VERB blorft/{wanted} ./PUNCT\n" * 5)
    result = command("--train more -c english --save_path mine.pkl")
    assert result.status == 0, result.err
    mine = Tagger.load("mine.pkl", backend="plain")
    assert mine.predict([words]) == [["PRON", "VERB", wanted, "PUNCT"]]
    assert mine.classes_ == english.classes_
    assert mine.set_params(column="xpos").predict([["Dogs", "barked"]]) == [["NNS", "VBD"]]


def test_it_is_small_and_has_its_licence():
    assert FILE.stat().st_size < 8_000_000
    assert "CC BY-SA 4.0" in (FILE.parent / "LICENSE.txt").read_text()
    assert "CC-BY-SA-4.0" in metadata.metadata("hmm-crf-tagger")["License-Expression"]


def runs_of_four(words):
    words = [word.lower() for word in words if word.isalpha()]
    return set(zip(words, words[1:], words[2:], words[3:]))


def strings_in(value):
    """Yield a payload's strings in their order, with those of its compressed JSON."""
    if isinstance(value, bytes):
        yield from strings_in(json.loads(zlib.decompress(value)))
    elif isinstance(value, str):
        yield from value.split()
    elif isinstance(value, list | tuple):
        for item in value:
            yield from strings_in(item)
    elif isinstance(value, dict) and "crc32" not in value:
        yield from strings_in(list(value.items()))


def test_no_four_words_of_it_are_in_the_treebanks_order(public_data, english):
    text = TaggedCorpus("en_ewt-ud-train.conllu").passages
    in_text = set().union(*(runs_of_four(sentence.words) for sentence in text))
    strings = list(strings_in(payload_of(english.model_)))
    assert len(strings) > 100_000
    assert not {run for run in runs_of_four(strings) & in_text if len(set(run)) > 2}


def test_it_is_as_accurate_as_its_page_says(public_data, report):
    scores = report("en_ewt-ud-dev.conllu -m english -o /dev/null")["conll18"]
    page = (FILE.parents[2] / "docs/english.md").read_text(encoding="utf-8")
    row = next(line for line in page.splitlines() if line.startswith("| `english`"))
    shown = [float(cell) for cell in row.split("|")[3:7]]
    found = [scores[name] for name in ("upos", "xpos", "ufeats", "lemmas")]
    assert found == pytest.approx(shown, abs=0.03)


def test_a_compact_file_is_smaller_and_has_nearly_the_same_weights(monkeypatch):
    monkeypatch.setattr(compact, "FEWEST_ROUNDED", 1)
    model, file = trained("crf-awesome"), io.BytesIO()
    model.save("whole")
    compact.dump_compact(model, file)
    Path("compact").write_bytes(file.getvalue())
    whole, rounded = Model.load("whole"), Model.load("compact")
    assert Path("compact").stat().st_size < Path("whole").stat().st_size / 2
    for before, after in zip(whole.scorer.parameters(), rounded.scorer.parameters(), strict=True):
        np.testing.assert_allclose(after.detach(), before.detach(), atol=compact.STEP / 2 + 1e-6)
    assert rounded.tag(SENTENCES) == whole.tag(SENTENCES)
