"""Tables whose cells hold a sentence, a space, a line break or nothing."""

import json
from pathlib import Path

import pytest
from writers import pairs, read, retagged

from tagger.errors import TaggerError

EXPECTED = [[("Bo", "B-PER"), ("ran", "O"), (".", "O")], [("We", "O"), ("nap", "O")]]
IN_CELLS = [
    "Bo ran .\tB-PER O O\nWe nap\tO O\n",
    "Title\n\nid\tsatz\tmarken\n1\tBo ran .\tB-PER O O\n\n2\tWe nap\tO O\n",
    "A title\t\n\t\ntext_a\tlabel\nBo ran .\tB-PER O O\nWe nap\tO O\n",
    "labels;text\nB-PER O O;Bo ran .\nO O;We nap\n",
    'sentence,word_labels\nBo ran .,"B-PER,O,O"\nWe nap,"O,O"\n',
    "tokens,pos,ner_tags\n\"['Bo', 'ran', '.']\",N V P,\"['B-PER', 'O', 'O']\"\n\"['We', 'nap']\",P V,\"['O', 'O']\"\n",
    "tokens,tags\n\"['Bo' 'ran'\n '.']\",['B-PER' 'O' 'O']\n['We' 'nap'],['O' 'O']\n",
    'sentence,labels\nBo ran .,"B-PER, O, O"\nWe nap,"O, O"\n',
    "('Bo', 'ran', '.')\t('B-PER', 'O', 'O')\n('We', 'nap')\t('O', 'O')\n",
    "text_a\tlabel\nBo\2ran\2.\tB-PER\2O\2O\nWe\2nap\tO\2O\n",
    "Bo ran . ||| B-PER O O\nWe nap ||| O O\n",
    '{"text": "Bo ran .", "tags": "B-PER O O"}\n{"text": "We nap", "tags": "O O"}\n',
    '{"text": "Bo ran .", "tags": ["B-PER", "O", "O"]}\n{"text": "We nap", "tags": ["O", "O"]}\n',
    json.dumps([{"tokens": [w for w, _ in s], "tags": [t for _, t in s]} for s in EXPECTED]),
]


@pytest.mark.parametrize("text", IN_CELLS)
def test_a_sentence_in_one_cell_and_its_tags_in_another(text):
    assert pairs(text) == EXPECTED
    assert retagged(text, "O") == text.replace("B-PER", "O")


@pytest.mark.parametrize("header", ["TEXT_A\tLABEL", "Text A\tlabel", "SATZ\tPOS", "Our text\tNER"])
def test_a_name_for_the_tags_makes_a_header_whatever_is_beside_it(header):
    assert pairs(f"{header}\n{IN_CELLS[0]}") == EXPECTED


def test_a_sentiment_called_pos_makes_no_header():
    assert pairs("pos\tBo ran .\tB-PER O O\nneg\tWe nap\tO O\n") == EXPECTED


@pytest.mark.parametrize("first", ["Note\tO", "# 1 fan\tO O O", "Tags\tO", "Gold label\tB-X I-X"])
def test_a_first_sentence_is_no_header_or_title(first):
    assert pairs(f"{first}\n{IN_CELLS[0]}")[1:] == EXPECTED


@pytest.mark.parametrize("cell", ['" Hi " said Bo', '""" Hi "" said Bo"'])
def test_quotes_between_tabs_may_first_come_after_the_sample(cell):
    sentence = pairs(IN_CELLS[0] * 1_100 + f"{cell}\tO O O O B-PER\n")[-1]
    assert [word for word, _ in sentence] == ['"', "Hi", '"', "said", "Bo"]


def test_a_tag_for_each_character():
    text = "林小禾买书\tB-PER I-PER I-PER O O\n她写信\tO O O\n"
    assert pairs(text)[1] == [("她", "O"), ("写", "O"), ("信", "O")]


@pytest.mark.parametrize("header", ["word\ttag\ta\tb\n", ""])
@pytest.mark.parametrize(
    "others",
    [
        ["2020-01-01 10:00\tAnn Lee"] * 3,
        ["Sentence 1\t0 3", "Sentence 1\t4 7", "Sentence 1\t7 8"],
        ["1 2 3 4\t5 6 7 8"] * 3,
        ["N Sg Nom\tN Sg Gen", "V Past\tV Past", "Punct\tPunct"],
    ],
)
def test_columns_that_agree_by_chance_are_no_sentences(header, others):
    rows = "".join(f"{w}\t{t}\t{cells}\n" for (w, t), cells in zip(EXPECTED[0], others))
    words = [[word for word, _ in sentence] for sentence in pairs(header + f"{rows}\n" * 4)]
    assert words == [["Bo", "ran", "."]] * 4


def test_a_tag_with_commas_is_not_one_for_each_character():
    assert pairs("子猫\t名詞,一般\n寝る\t動詞,自立\nますか\t助,動,詞\n")[0][0] == (
        "子猫",
        "名詞,一般",
    )


def test_a_model_of_such_cells_tags_a_file_that_has_only_the_sentences(command):
    Path("train").write_text("text_a\tlabel\n" + IN_CELLS[0])
    Path("new").write_text("text_a\nBo ran .\nWe , Bo\n")
    out = command("new --train train -o -").out
    assert out.startswith("text_a\tlabel\nBo ran .\tB-PER O O\nWe , Bo\t")


@pytest.mark.parametrize(
    "row", ["{} {}", "{}\t{}", "{} x {}", "{},{}", '"{}",{}', "1\t{}\t{}", "{};{}"]
)
def test_a_word_may_be_a_space(row):
    sentence = [("Q", "B-PRO"), (" ", "I-PRO"), ("z", "I-PRO"), ("x", "O"), (" ", "O"), ("y", "O")]
    rows = "".join(row.format(*pair) + "\n" for pair in sentence)
    text = rows if row[0] == "1" else f"{rows}\n" * 3
    name = "file.csv" if row[2] in ",;}" else "file"
    assert pairs(text, name=name)[0] == sentence
    assert retagged(text, "O", name=name) == text.replace("B-PRO", "O").replace("I-PRO", "O")


@pytest.mark.parametrize("gap", [",", "\t", " ", ";"])
def test_a_row_with_a_tag_and_no_word_ends_a_sentence(gap, caplog):
    sentences = [[*sentence, ("", "O")] for sentence in EXPECTED * 2]
    text = "".join(f"{word}{gap}{tag}\n" for sentence in sentences for word, tag in sentence)
    assert pairs(text) == EXPECTED * 2 and "WARNING" not in caplog.text
    assert retagged(text, "O") == text.replace("B-PER", "O")


def test_but_not_where_empty_lines_do(caplog):
    text = "Bo B-PER\n O\nran O\n. O\n\nWe O\n O\nnap O\n\n"
    assert pairs(text) == EXPECTED and "line 2: a row with no word" in caplog.text


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("word,tag,note\nBo,B-PER,x\n#,O\n#tea,O\n", {}),
        ("word\ttag\tnote\nBo\tB-PER\tx\n#\tO\n#tea\tO\n", {}),
        ("Bo\tB-PER\ta\tb\n#\tO\ta\n#tea\tO\n", {"word_column": 1, "column": 2}),
        ("Bo B-PER a b\n# O a\n#tea O\n\n" * 3, {"word_column": 1, "column": 2}),
    ],
)
def test_the_word_hash_in_a_short_row(text, options):
    assert pairs(text, **options)[-1] == [("Bo", "B-PER"), ("#", "O"), ("#tea", "O")]


@pytest.mark.parametrize("gap", [",", "\t", ";"])
def test_line_breaks_in_quoted_cells(gap):
    note = '"one\n\ntwo\nthree\nfour"'
    rows = [
        ["word", "tag", "note"],
        ['"New\nYork"', "N", note],
        ['"\n"', "SP", note],
        ["x", "N", ""],
    ]
    text = "".join(gap.join(row) + "\n" for row in rows)
    assert pairs(text) == [[("New\nYork", "N"), ("\n", "SP"), ("x", "N")]]
    assert retagged(text, "N") == text.replace("SP", "N")


def test_two_stray_quotes_are_not_one_cell():
    with pytest.raises(TaggerError, match="line 2: a quote is not closed"):
        read('word,tag\n"Hello,N\nbig,A\nworld",N\n')


def test_the_log_names_the_columns_that_are_unused():
    layout = read("word\tpos\tlemma\ttag\nBo\tN\tbo\tB-PER\n").layout
    assert str(layout).endswith("columns 'pos', 'lemma' unused (--column picks another)")


def test_separator_parts_the_cells_of_csv_or_says_that_it_does_not(command):
    Path("a.csv").write_text("Bo:N\nran:V\n\nWe:P\nnap:V\n")
    Path("b.csv").write_text("word,tag\nBo,N\nran,V\n")
    assert "CSV with :" in command("a.csv --train a.csv --separator :").err
    assert "b.csv is read with commas" in command("b.csv --train b.csv --separator :").err
