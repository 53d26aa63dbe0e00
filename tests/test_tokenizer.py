"""--tokenizer, and the scoring of running text against a treebank."""

import json
import pickle
import re
from pathlib import Path

import pytest
from kinds import FIXTURES
from treebanks import chinese, conllu, spanish, with_tokenizer
from writers import read

from model import Model
from tagger.formats.treebank_text import TreebankText
from tagger.reports.splitting import SplittingTally
from tagger.storage.model_file import read_payload

SAVED = FIXTURES / "v2-hmm-tokenizer.pkl"


def split(model, text):
    return [" ".join(t.word.replace(" ", "~") for t in tokens) for tokens in model.tag_text(text)]


def gold(text):
    layout, passages = read(text)
    return [sentence for _, _, sentence in TreebankText(layout).sentences(passages)]


def test_it_learns_words_sentences_and_multiword_tokens():
    model = pickle.loads(pickle.dumps(with_tokenizer(spanish())))
    text = "La Sra. Gil cobra 20 000 del banco. Ana paga 7,25 (hoy)? Un oso vino AL río à toa."
    assert split(model, text) == [
        "La Sra. Gil cobra 20~000 de el banco .",
        "Ana paga 7,25 ( hoy ) ?",
        "Un oso vino A EL río a a toa .",
    ]
    assert split(model, "Del mar—www.a.org/b?c👍🏽") == ["De el mar — www.a.org/b?c 👍🏽"]


def test_it_learns_text_with_no_spaces():
    model = with_tokenizer(chinese())
    for text in "老師喜歡茶。他看電影。", "老師\n喜歡茶。 他看 電影。":
        assert split(model, text) == ["老師 喜歡 茶 。", "他 看 電影 。"]


def test_context_decides_whether_a_token_is_expanded():
    sentences = ["Il parle des=de+les chats|.", "Il mange des pommes|.", "Elle dort|."] * 8
    found = split(with_tokenizer(sentences), "Elle mange des pommes. Elle parle des chats.")
    assert found == ["Elle mange des pommes .", "Elle parle de les chats ."]


def test_a_saved_tokenizer_still_gives_its_labels():
    record = json.loads(SAVED.with_suffix(".json").read_text())
    found = Model.load(SAVED).tag_text(record["text"])
    assert [[list(token) for token in sentence] for sentence in found] == record["tokens"]


def test_the_command_learns_saves_and_scores(report, command):
    Path("train").write_text(conllu(*spanish(), text=False))
    Path("dev").write_text(conllu("¶Un gato salió del=de+el mar|.", "Ana cobra 10~000|?"))
    Path("book").write_text("El oso habla del sol.")
    figures = report("dev --train book train --tokenizer --format text -m m.pkl")
    assert figures["splitting"] == {"tokens": 100, "words": 100, "sentences": 100, "tags": 100}
    written = [line for line in Path("dev.output").read_text().split("\n") if "sent_id" not in line]
    assert written == Path("dev").read_text().split("\n")
    assert "del" not in Model.load("m.pkl").vocab and "sol" in Model.load("m.pkl").vocab
    command("dev --train train -m m.pkl")  # further training keeps it
    result = command("dev -m m.pkl --format text --tokenizer")
    assert "words 100.00, sentences 100.00" in result.out and "ignoring --tokenizer" in result.err


def test_it_and_the_tagger_change_nothing_in_each_other(report, command):
    Path("train").write_text(conllu(*spanish(6)))
    line = "train --train train --crf -r 0 --iterations 2"
    assert report(f"{line} --tokenizer -m a") == report(f"{line} -m b")
    report("train --train train --tokenizer -m c")
    assert "ignoring" not in command("train --train train --tokenizer --seed 1 -m d").err
    of_crf, of_hmm, reseeded = (read_payload(name)["resources"]["tokenizer"] for name in "acd")
    assert of_crf == of_hmm != reseeded


def test_a_student_has_its_teachers_unless_it_learns_its_own(report):
    Path("raw").write_text(re.sub(r"\t(X|PUNCT)\t", "\t_\t", conllu("Vino del mar|.", "Ana|.")))
    for name, flag, words in ("a", "", "de el mar"), ("b", "--tokenizer", "del mar"):
        report(f"raw --train raw --teacher {SAVED} {flag} -m {name}")
        assert split(Model.load(name), "del mar") == [words]


def test_it_needs_text_to_learn_from(refusal):
    assert "no training file is CoNLL-U" in refusal("icdev --train icsup --tokenizer")
    Path("bare").write_text(conllu("Ana vino .", text=False))
    assert "bare has neither" in refusal("bare --train bare --tokenizer")


def test_a_text_that_is_not_its_tokens_is_named(command):
    Path("dev").write_text(conllu("Ana vino|.", "Ana habla|.").replace("Ana habla.", "Bo habla."))
    result = command(f"dev -m {SAVED} --format text")
    assert result.err.count("dev, line 7: the tokens do not spell") == 1
    assert "words 100.00" in result.out


def test_sentences_are_joined_as_the_treebank_says():
    found = gold(conllu("a b|.|", "c|.", "d", "¶e"))
    assert [sentence.start for sentence in found] == [0, 4, 7, 10]


@pytest.mark.parametrize(
    ("theirs", "ours", "scores"),
    [
        (["a|b c", "d"], ["a|b c", "d"], (100, 100, 100)),
        (["a|b c", "d"], ["ab c d"], (400 / 7, 400 / 7, 0)),
        (["a", "b", "c"], ["a", "b c"], (100, 100, 40)),
        (["don't=do+n't go"], ["do|n't go"], (40, 100, 100)),
        (["del=de+el mar"], ["del mar"], (100, 40, 100)),
        (["del=de+el mar"], ["del=DE+lo mar"], (100, 200 / 3, 100)),
        (["a|bc=b+c|d"], ["ab=a+b|cd=c+d"], (0, 100, 100)),
    ],
)
def test_f1_by_spans(theirs, ours, scores):
    tally, theirs = SplittingTally(), gold(conllu(*theirs))
    tally.add(theirs, ["X" for s in theirs for _ in s.forms], gold(conllu(*ours)))
    report = tally.report(0)
    assert (report["tokens"], report["words"], report["sentences"]) == pytest.approx(scores)


def test_a_wrongly_split_word_has_a_wrong_tag(report):
    Path("train").write_text(conllu("a b|."))
    Path("dev").write_text(conllu("a|b a|.", "b|."))  # the rules find: ab a . b .
    figures = report("dev --train train --format text")
    assert figures["accuracy"]["all"] == 100
    assert figures["splitting"]["tags"] == figures["splitting"]["words"] == pytest.approx(800 / 11)
