"""--lemmas, as a user meets it."""

import copy
import json
import shutil
from pathlib import Path

import pytest
from inflecting import triples, write_treebank

from corpus import TaggedCorpus
from model import Model
from tagger.errors import TaggerError
from tagger.formats.find import find_data
from tagger.formats.reader import CorpusReader
from tagger.options import TrainOptions
from tagger.workflows.lemmas import learn_lemmas, lemmatise
from tagger.workflows.train import train

DEMO = "demotreebank.conllu"
BLANKS = "\t_" * 6


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("lemmas") / "m.pkl"
    train(TaggedCorpus(DEMO), TrainOptions(awesome=True, unigram=True, lemmas=True), save_path=path)
    return path


@pytest.fixture
def model(saved):
    shutil.copy(saved, "m.pkl")
    return Model.load("m.pkl")


@pytest.fixture
def written(command, model):
    def run(text, flags="", name="in"):
        Path(name).write_text(text, encoding="utf-8")
        result = command(f"{name} -m m.pkl -o - {flags}")
        assert result.status == 0, result.err
        return result.out

    return run


@pytest.mark.without_extras
@pytest.mark.parametrize(
    "flags",
    ["", "--awesome --column upos,feats", "--crf --rnn_dim 0 --iterations 2", "--states 4"],
)
def test_any_tagger_learns_them_and_the_report_counts_them(flags, report):
    write_treebank("train", triples(30))
    write_treebank("test", gold := triples(30)[:6] + triples(9, seed=1))
    figures = report(f"test --train train --lemmas {flags}")["lemmas"]
    rows = [line.split("\t") for line in Path("test.output").read_text("utf-8").splitlines()]
    right = [row[2] == one.lemma for row, one in zip(filter(any, rows), gold, strict=True)]
    assert figures["all"] == pytest.approx(100 * sum(right) / 60) and figures["all"] > 60
    assert figures["novel"] == pytest.approx(100 * sum(right[6:]) / 54)
    assert figures["seen" if "--states" in flags else "known"] == 100


def test_the_tagger_is_the_same_with_and_without(report):
    plain, both = (report(f"{DEMO} --train {DEMO} -o out {flag}") for flag in ("", "--lemmas"))
    assert plain["log_prob"] == both["log_prob"] and "lemmas" not in plain


# Each is a name, a file with no lemmas or with wrong ones, and what is written for it.
OWN_LAYOUTS = {
    "conllu": (
        f"1\tPonies\tx\t_{BLANKS}\n2\tsang\t_\t_{BLANKS}\n\n",
        f"1\tPonies\tpony\tNOUN{BLANKS}\n2\tsang\tsing\tVERB{BLANKS}\n\n",
    ),
    "plus": (
        "# global.columns = ID FORM UPOS\n1\tPonies\t_\n2\tsang\t_\n",
        "# global.columns = ID FORM UPOS LEMMA\n1\tPonies\tNOUN\tpony\n2\tsang\tVERB\tsing\n",
    ),
    "named": (
        "word\tLemma\ttag\nPonies\tx\tNOUN\nsang\t\tVERB\n",
        "word\tLemma\ttag\nPonies\tpony\tNOUN\nsang\tsing\tVERB\n",
    ),
    "bare": ("Ponies\tNOUN\nsang\tVERB\n", "Ponies\tNOUN\tpony\nsang\tVERB\tsing\n"),
    "words.csv": (
        "id,word\n1,Ponies\n2,sang\n",
        "id,word,UPOS,lemma\n1,Ponies,NOUN,pony\n2,sang,VERB,sing\n",
    ),
    "jsonl": (
        '{"tokens": ["Ponies", "sang"]}\n',
        '{"tokens": ["Ponies", "sang"], "UPOS": ["NOUN", "VERB"], "lemmas": ["pony", "sing"]}\n',
    ),
    "rows.csv": (
        "text,tags\nPonies sang,NOUN VERB\nBirds sang,NOUN VERB\n",
        "text,tags,lemmas\nPonies sang,NOUN VERB,pony sing\nBirds sang,NOUN VERB,bird sing\n",
    ),
}
WEBANNO = """#FORMAT=WebAnno TSV 3.3
#T_SP=de.tudarmstadt.ukp.dkpro.core.api.lexmorph.type.pos.POS|PosValue
#T_SP=de.tudarmstadt.ukp.dkpro.core.api.segmentation.type.Lemma|value

#Text=Ponies sang
1-1\t0-6\tPonies\tNOUN\t{}\t
1-2\t7-11\tsang\tVERB\t{}\t
"""
OWN_LAYOUTS["webanno"] = WEBANNO.format("x", "_"), WEBANNO.format("pony", "sing")


@pytest.mark.parametrize("name", OWN_LAYOUTS)
def test_a_files_own_layout_gets_them(name, written):
    before, after = OWN_LAYOUTS[name]
    assert written(before, name=name) == after
    if name != "bare":  # whose third column has no name
        assert written(after, name=name) == after
        layout, passages = CorpusReader(name).read_all()
        assert next(layout.lemmas_of(one) for one in passages if one.words) == ["pony", "sing"]


def test_other_layouts_get_them(written, command):
    text = "Ponies sang"
    assert written(text, "--output-format columns") == "Ponies\tNOUN\tpony\nsang\tVERB\tsing\n\n"
    assert json.loads(written(text, "--output-format jsonl"))["lemmas"] == ["pony", "sing"]
    assert "\n1\tPonies\tpony\tNOUN\t" in written(text, "--format text --output-format conllu")
    header, first, _ = written(OWN_LAYOUTS["words.csv"][0], "--confidence", "a.csv").splitlines()
    assert header.endswith("UPOS,lemma,confidence") and first.startswith("1,Ponies,NOUN,pony,0.")
    assert "no place for the lemmas; --output-format conllu" in command("in -m m.pkl").err


def test_a_table_teaches_them(report):
    rows = [f"{word}\t{lemma}\t{tag[:4]}\n" for word, tag, lemma in triples(20)]
    Path("table").write_text("form\tlemma\tpos\n" + "".join(rows), encoding="utf-8")
    assert report("table --train table --lemmas")["lemmas"]["all"] == 100


def test_kept_tags_decide_the_lemma(written, command):
    text = "likes\t{}\ndogs\tNOUN\n"
    Path("list").write_text("likes\tNOUN\tliking\nlikes\tVERB\n")
    for tag, lemma in ("VERB", "like"), ("NOUN", "liking"):
        out = written(text.format(tag), "--keep-tags --dictionary list")
        assert out == f"likes\t{tag}\t{lemma}\ndogs\tNOUN\tdog\n"
    assert "nothing to fill in" not in command("in -m m.pkl --keep-tags").err


def test_a_bare_part_of_speech_guides_a_model_that_has_features(command):
    rows = [("saws", "NOUN¦Number=Plur", "sawn")] * 3 + [("saws", "VERB¦Person=3", "see")]
    write_treebank("train", triples(20) + rows)
    assert command("--train train --column upos,feats --awesome --lemmas -m m.pkl").status == 0
    Path("in.csv").write_text("word,tag\nnobikutaz,VERB\nsaws,VERB\nsaws,NOUN\n")
    result = command("in.csv -m m.pkl --keep-tags -o -")
    assert result.out == "word,tag,lemma\nnobikutaz,VERB,bikutať\nsaws,VERB,see\nsaws,NOUN,sawn\n"
    assert "warning" not in result.err
    words, tags = ["nobikutaz", "saws"], ["VERB", "VERB"]
    assert lemmatise(Model.load("m.pkl"), [[], words], [[], tags]) == [[], ["bikutať", "see"]]
    Path("in.tsv").write_text("form\tupos\tfeats\nsaws\tVERB\tPerson=3\n")
    log = command("in.tsv -m m.pkl --column upos,feats -o out.conllu").err
    assert "in a table, join them with ¦" in log and "out.conllu will not be CoNLL-U" in log


@pytest.mark.parametrize(
    "rows",
    [
        "Mice\tNOUN\tmouse\n",
        "word,lemma,tag\nMice,mouse,NOUN\n",
        "Mice\tNOUN\tx\nMice\tNOUN\tmouse",
    ],
)
def test_a_dictionary_mends_a_lemma(rows, written):
    name = "list.csv" if "," in rows else "list"
    Path(name).write_text(rows)
    flags = f"--output-format columns --dictionary {name} --save_path new.pkl"
    assert written("Mice sang", flags).startswith("Mice\tNOUN\tmouse\n")
    assert lemmatise(Model.load("new.pkl"), [["Mice"]], [["NOUN¦Number=Plur"]]) == [["mouse"]]


def test_a_third_cell_that_is_a_tag_stays_one(written, command):
    Path("list").write_text("sang\tNOUN\tVERB\nMice\tNOUN\tmouse\ncat\tVERB\tcat\nah\tX\tINTJ\n")
    assert "sang\tVERB\tsing" in written("Mice sang", "--output-format columns --dictionary list")
    log = command("in -m m.pkl --dictionary list").err
    assert "line 1: the third cell is read as a tag" in log and "such as cat/NOUN" in log
    assert "line 4: the third cell is none of the model's tags, so it is read as a lemma" in log


def test_a_student_inherits_them(model, command):
    Path("list").write_text("Mice\tNOUN\tmouse\n")
    assert command("--train demoraw --teacher m.pkl --dictionary list -m new.pkl").status == 0
    assert lemmatise(Model.load("new.pkl"), [["Mice", "went"]], [["NOUN", "VERB"]]) == [
        ["mouse", "go"]
    ]


def test_further_training_adds(model, command):
    Path("more").write_text(f"1\tmice\tmouse\tNOUN{BLANKS}\n2\tlikes\tlove\tVERB{BLANKS}\n")
    assert "added the lemmas of 2 words" in command("--train more -m m.pkl").err
    assert command("--train demoraw -m m.pkl --iterations 0").status == 0
    words, tags = ["mice", "likes", "went", "lilies"], ["NOUN", "VERB", "VERB", "NOUN"]
    assert lemmatise(Model.load("m.pkl"), [words], [tags]) == [["mouse", "love", "go", "lily"]]


def test_from_python(model):
    (sentence,) = model.tag_text("The ladies went.")
    word, tag, start, end = token = sentence[1]
    assert (word, tag, start, end, token.lemma) == ("ladies", "NOUN", 4, 10, "lady")
    assert sentence.lemmas == ["the", "lady", "go", "."] and copy.copy(token).lemma == "lady"
    assert token._replace(tag="X").lemma == "lady"
    assert lemmatise(model, [[], [{"word": "The"}, {"word": "ladies"}]]) == [[], ["the", "lady"]]
    assert lemmatise(model, [["cafe\u0301s"]], [["NOUN"]]) == [["café"]]

    plain = train(TaggedCorpus(DEMO))
    assert plain.tag_text("dogs")[0][0].lemma is None
    with pytest.raises(TaggerError, match="no lemmatiser"):
        lemmatise(plain, [["dogs"]])
    learn_lemmas(plain, TaggedCorpus(DEMO))
    assert lemmatise(plain, [["The", "dogs"]]) == [["the", "dog"]]


def test_info(model, report, command):
    rows = (line.split("\t") for line in find_data(DEMO).read_text().splitlines())
    count = len({row[2] for row in rows if len(row) == 10})
    assert report("-m m.pkl --info")["parts"]["lemmatiser"] == {"lemmas": count}
    assert f"a lemmatiser with {count} lemmas" in command("-m m.pkl --info").out


@pytest.mark.parametrize(
    ("text", "flags", "message"),
    [
        ("cats/N ran/V\n", "", "there are no columns"),
        ("cats\tN\nran\tV\n", "", "add a header such as: word tag lemma"),
        ("word\tstem\ttag\ncats\tcat\tN\n", "", "no column is named lemma"),
        (f"1\tcats\t_\tN{BLANKS}\n", "", "column 'LEMMA' is empty"),
        (f"1\tcats\tcat\tN{BLANKS}\n", "--column lemma", "they are read as the tags"),
    ],
)
def test_files_with_no_lemmas_are_refused(text, flags, message, refusal):
    Path("train").write_text(text)
    assert message in refusal(f"--train train --lemmas -m new.pkl {flags}")


def test_other_slips(refusal, command, monkeypatch):
    line = f"--train {DEMO} -m new.pkl"
    assert "both features and" in refusal(f"{line} --awesome --lemmas --features lemma", 2)
    assert "and add --lemmas" in command(f"{line} --column lemma").err
    assert "ignoring --lemmas: the saved model was" in command("icraw -m new.pkl --lemmas").err
    monkeypatch.setattr("tagger.formats.reader.MAX_TAGS", 20)
    assert refusal(f"--train {DEMO} -m other.pkl --column lemma").endswith("and add --lemmas")


def test_score_reports_lemmas_unless_they_are_copied(report):
    table = "word\ttag\tlemma\ncats\tN\tcat\nran\tV\t{}\nup\t{}\t_\n"
    for name, cells in {"gold": ("run", "R"), "own": ("ran", "R"), "copy": ("run", "N")}.items():
        Path(name).write_text(table.format(*cells))
    own, copied = report("gold --score own copy")["scores"]
    assert own["lemmas"]["all"] == 50 and "lemmas" not in copied


def test_faulty_lemmas_do_not_stop_the_tags_being_scored(command):
    Path("gold").write_text('{"tokens": ["a", "b"], "tags": ["D", "N"], "lemmas": ["a"]}\n')
    result = command("gold --score gold")
    assert result.status == 0 and "100.00" in result.out and "lemmas are not scored" in result.err


@pytest.mark.accuracy
@pytest.mark.parametrize(
    ("train_file", "test_file", "least"),
    [
        ("sk_snk-ud-dev", "sk_snk-ud-test", 93.5),
        ("fi_tdt-ud-dev", "fi_tdt-ud-test", 85.5),
        ("en_ewt-ud-train", "en_ewt-ud-dev", 96.5),
    ],
)
def test_treebanks(train_file, test_file, least, public_data, report):
    flags = "--awesome --column upos,feats --lemmas -m m.pkl -o out"
    assert (
        report(f"{test_file}.conllu --train {train_file}.conllu {flags}")["lemmas"]["all"] > least
    )
