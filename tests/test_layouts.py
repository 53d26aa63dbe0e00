"""Other forms of each layout: what is read, what is said, and what is refused."""

import re

import pytest
from writers import pairs, read, retagged

from tagger.errors import TaggerError

ANN = "Ann/B-PER sings/O|in/O Oslo/B-LOC"
PENN = """*x* Copyright notice *x*

======================================

[ the/DT cat/NN ]

[ 's/POS bowl/NN ]
./. ''/''
It/PRP
[ broke/VBD ]

======================================
ok/UH
"""


def shown(sentences):
    return "|".join(" ".join(w if t is None else f"{w}/{t}" for w, t in s) for s in sentences)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Wort\tKlasse\nAnn\tB-PER\nsings\tO\n\nin\tO\nOslo\tB-LOC\n", ANN),
        ("Ann\tB-PER\nsings\tO\nword\ttag\nin\tO\nOslo\tB-LOC\n", ANN),
        ("Title\n=====\nAnn/B-PER sings/O\n", "Ann/B-PER sings/O"),
        ("Wort\tKlasse\nAnn\tB-PER\n", "Ann/B-PER"),
        ("word tag\nAnn B-PER\nsings O\nword tag\nin O\nOslo B-LOC\n", ANN),
        (",sentence_id,words,labels\n0,0,Ann,B-PER\n1,0,sings,O\n\n2,1,in,O\n3,1,Oslo,B-LOC\n", ANN),
        ("tag,word,sent\nB-PER,Ann,1.0\n\nO,sings,1.0\nO,in,2.0\nB-LOC,Oslo,2.0\n", ANN),
        ('"word","tag"\n"1","Ann","B-PER"\n"2","sings","O"\n"1","in","O"\n"2","Oslo","B-LOC"', ANN),
        ("sep=;\nReport;\n;\nWord ; Tag;\nAnn; B-PER;\nsings;O;\n;;\nin;O;\nOslo;B-LOC;\n", ANN),
        ("s1,Ann,B-PER\ns1,sings,O\ns2,in,O\ns2,Oslo,B-LOC\n", ANN),
        ("doc1 0 0 Ann B-PER\ndoc1 0 1 sings O\n\ndoc1 0 0 in O\ndoc1 0 1 Oslo B-LOC\n", ANN),
        ("1-1\t0-3\tAnn\tB-PER\n1-2\t4-9\tsings\tO\n\n2-1\t10-12\tin\tO\n2-2\t13-17\tOslo\tB-LOC", ANN),
        ("|word|tag|\n|---|---|\n|Ann|B-PER|\n|sings|O|\n|||\n|in|O|\n|Oslo|B-LOC|\n", ANN),
        ("Ann\t\tB-PER\nsings\t\tO\n-----\nChapter the second\nin\tO\nOslo\t\tB-LOC\n", ANN),
        ("<frase>\n<n>\nAnn\tB-PER\n</n>\nsings\tO\n</frase>\n<frase>\nin\tO\n<g/>\nOslo\tB-LOC\n</frase>", ANN),
        ("Ann_B_PER sings_O\nin_O Oslo_B_LOC\n", ANN.replace("-", "_")),
        ("Ann#B-PER sings#O\nin#O Oslo#B-LOC\n", ANN),
        ("Ann\\B-PER sings\\O\nin\\O Oslo\\B-LOC\n", ANN),
        ("Ann|NNP|B-PER sings|VBZ|O\nin|IN|O Oslo|NNP|B-LOC\n", ANN),
        ("(S (B-PER Ann) (O sings)) (PP (O in)\n(B-LOC\nOslo))\n", ANN),
        ("s1\t(S (B-PER Ann) (O sings))\ns2\t(S (O in) (B-LOC Oslo))\n", ANN),
        ("(B-PER Ann) (O sings)\n(O in) (B-LOC Oslo)\n", ANN),
        ("[ a/D cat/N ] naps/V\n[ it/P ] purrs/V\n", "a/D cat/N naps/V|it/P purrs/V"),
        ('word,tag\nNA,N\n",",P\n"""",Q\n",Q\n;,P\n\u037e,P\n', 'NA/N ,/P "/Q "/Q ;/P ;/P'),
        ('"\tQ\n""""\tQ\n"a"\tN\n', '"/Q """"/Q "a"/N'),
        ("#tea\tN\n<3\tE\n#\tS\n<b>\tN\n```\tS\n", "#tea/N <3/E #/S <b>/N ```/S"),
        ("#tea is <3\n# 200 million\n<unk>\n<3\n", "#tea is <3|# 200 million|<unk>|<3"),
        ("# my notes\n<doc>\nwe nap\n# id = 2\n```\nok\n</doc>\n", "we nap|ok"),
        ("Papa ate the spoon\nPapa/N ate/V the/D cat/N\n", "Papa ate the spoon|Papa/N ate/V the/D cat/N"),
        ("Some tagged text\nPapa/N ate/V\n", "Papa/N ate/V"),
        ("<s>\nwe\n<url>\n</s>\n", "we <url>"),
        ("New_York snake_case is a_b\n", "New_York snake_case is a_b"),
        ("( see above )\n[ \" hi \" ]\n{ \" a \" }\n", '( see above )|[ " hi " ]|{ " a " }'),
        ("1\tC\n2\tH\n3\tH\n", "1/C 2/H 3/H"),
        ("1\ttags\ttag\tNNS\n2\tword\tword\tNN\n", "tags/NNS word/NN"),
        ("1\tdel\t_\n\n1-2\tdel\t_\n1\tde\tADP\n2\tel\tDET\n", "del|de/ADP el/DET"),
        ('{"words": ["a", 7, null], "labels": [1, -100, 2.0]}\n{"words": ["b"]}', "a/1 7|b"),
        ('{"ner_tags": ["O"], "pos_tags": ["N"], "text": "a", "tokens": ["a"]}', "a/O"),
    ],
)  # fmt: skip
def test_what_is_read(text, expected):
    assert shown(pairs(text)) == expected
    again = pairs(retagged(text, "B-X"), known_tags={"B-X"})
    assert again == [[(word, "B-X") for word, _ in sentence] for sentence in pairs(text)]


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("a^noun b^verb\n", {"separator": "^"}, "a/noun b/verb"),
        ("a::N b::V\n", {"separator": "::"}, "a/N b/V"),
        ("a:N\nb:V\n", {"separator": ":", "format": "csv"}, "a/N b/V"),
        ("N/a V/b\n", {"column": 1, "word_column": 2}, "a/N b/V"),
        ("a n x\nb v y\n", {"column": 2}, "a/n b/v"),
        ("1\ta\ta\tN\t_\tF=x\t0\tr\t_\t_\n2\t.\t.\tP\t_\t_\t1\tp\t_\t_\n", {"column": "feats"}, "a/F=x ./_"),
        ("a/N/x b/V/y\n", {"column": 2}, "a/N b/V"),
        ("x,y\na,n\nb,v\n", {"column": "Y", "word_column": "x"}, "a/n b/v"),
        ("a\t\tN\tx\nb\t\tV\ty\n", {"column": 3}, "a/N b/V"),
        ("O\tw=a\tx\ty\nB-X\tw=b\n\nO\tw=c\tx\n", {"column": 1, "word_column": 2}, "w=a/O w=b/B-X|w=c/O"),
        ('{"t": ["a"], "ner_tags": ["O"], "pos_tags": ["N"]}', {"column": "pos_tags"}, "a/N"),
        ("1\tcats\tcat\tN\t_\t_\t0\troot\t_\t_\n", {"column": "deprel", "word_column": 3}, "cat/root"),
        ("Papa naps\n\na/D cat/N\n", {"format": "course"}, "Papa naps|a/D cat/N"),
        ("# id = 2\nwe/P nap\n", {"format": "raw"}, "# id = 2|we/P nap"),
        ("I like IBM\nwe like NASA\n", {"format": "raw"}, "I like IBM|we like NASA"),
        ('a\tN\n""""\tQ\n', {"format": "columns"}, 'a/N """"/Q'),
        ('word\na\n","\n""\nb\n', {"name": "words.csv"}, "a ,|b"),
    ],
)  # fmt: skip
def test_what_the_flags_settle(text, options, expected):
    assert shown(pairs(text, **options)) == expected


def test_a_sentence_in_penns_files_ends_at_a_full_stop_or_a_rule():
    assert shown(pairs(PENN)) == "the/DT cat/NN 's/POS bowl/NN ./. ''/''|It/PRP broke/VBD|ok/UH"
    assert retagged(PENN, "X") == re.sub("/[^ \n]+", "/X", PENN)


def test_a_spreadsheets_quotes_may_come_late():
    assert pairs("a\tN\nb\tV\n\n" * 2000 + '""""\tQ\n')[-1] == [('"', "Q")]


TABLE = "".join(f"w{i}\t{'ABCDEFG'[i % 7]}\n" for i in range(20))


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("My corpus\n\na/D cat/N\n", "line 1: a title, so it is kept and not tagged; --format course"),
        ("# a b\na\tD\n\n" * 9, "line 1: a comment, so it is kept and not tagged (also lines 4, 7, 10, 13 and 4 more)"),
        (TABLE + "cat\n", "line 21: no tag here"),
        (TABLE + "cat\tnn\n", "line 21: 'nn' is read as a tag"),
        (TABLE + "\tA\n", "line 21: a row with no word"),
        ("we nap\n# not sure\n", "line 2: read as a sentence"),
        ("a\tD\t2\ncat\tN\t0\nnow\tR\t2\n", "looks like heads"),
        ("a\tD\t0.98\ncat\tN\t0.5\n", "or other numbers; column 2 looks more like tags"),
        ("a\tD\tchecked\ncat\tN\tchecked\n", "is nearly always 'checked'"),
        ("good\twe nap .\nbad\tthey do not\n", "column 2 looks like whole sentences"),
        ("cats\tcat\nran\trun\n", "looks like lemmas"),
        ("a\tD\ncat\tN\n.\t.\nIt\tP\n", "4 words have no sentence break"),
        ("a/D cat/N " * 200, "400 words have no sentence break"),
        (("a cat naps . " * 100 + "\n") * 2, "line 1: the text looks unsplit, with very long"),
        ("我们睡觉。你呢？\n", "line 1: the text looks unsplit"),
        ("cats cat\nran run\nfar far\n\ndogs dog\nsat sit\nhere here\n", "--format columns"),
    ],
    ids=lambda value: value[:30],
)  # fmt: skip
def test_what_draws_a_warning(text, warning, caplog):
    caplog.set_level("WARNING")
    read(text)
    assert [warning in record.getMessage() for record in caplog.records] == [True]


@pytest.mark.parametrize("text", ["Mr. Ode of Acme Inc. naps\n", "we nap , too .\n", TABLE])
def test_what_does_not(text, caplog):
    caplog.set_level("WARNING")
    read(text)
    assert not caplog.records


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("word,tag\na,D\n1,000,NUM\n", "line 3: 3 columns where other rows have 2; put quotes"),
        ('word,tag\n"a,D\nb,N\nc",V\n', "line 2: a quote is not closed"),
        ('word,tag\na,D\n"b,N\n', "line 3: a quote is not closed"),
        ('word,tag,note\na,D,"x\ny"\nb,N,x,y\n', "line 4: 4 columns"),
        ("id,text,label\n1,we nap at noon,pos\n", "'text' holds whole sentences"),
        ("we nap .\tP V .\nthey nap .\tP V .\nso do I\tR V\n", "line 3: 3 words but 2 tags"),
        ('[\n {"tokens": ["a"]},\n {"tokens": ["a"}\n]\n', "line 3: not valid JSON"),
        ('[\n {"tokens": ["a"]},\n', "line 3: the array is never closed"),
        ('[["we", "P"], ["nap", "V"]]\n', "line 1: not an object"),
        ('{"name": "we nap", "relations": []}\n', "line 1: no list of words among the keys name"),
        ('{"tokens": ["a"], "tags": ["N"]}\n{"tokens": ["a"], "tags": ["N", "V"]}', "line 2: 'tags'"),
        ('{"tokens": ["a"]}\n{"tokens": ["\\ud800"]}\n', "line 2: half of a \\u surrogate pair"),
        ("(S (N a))\n(S (N b)\n(S (N c))\n", "line 2: this tree is never closed"),
        ("(S (N a)))\n", "line 1: a ) that closes nothing"),
        ("(S (N a) (V b))\n" * 9 + "(S (N a) b)\n", "line 10: 'b' is not in a leaf"),
        ("a/N/O b/V/O c/N/O\nd/N e/V/O\n", "line 2: 'd/N' does not have the 3 fields"),
        ("# global.columns = ID FORM UPOS\n1.0\ta\tN\n", "line 2: '1.0' is no CoNLL-U ID"),
        ("# global.columns = FORM UPOS\na\tN\n\n# global.columns = UPOS FORM\n", "line 4: the columns"),
    ],
    ids=lambda value: value[:30],
)  # fmt: skip
def test_what_is_refused(text, message):
    with pytest.raises(TaggerError) as error:
        read(text)
    assert message in str(error.value)


@pytest.mark.parametrize(
    ("text", "tag", "expected"),
    [
        ("word,tag\na,N\n", ",", 'word,tag\na,","\n'),
        ("(S (N a))\n", "$(", "(S ($-LRB- a))\n"),
        ("a N\nb V\n", "N pl", "a N\u00a0pl\nb N\u00a0pl\n"),
        ('{ "x":1.50, "words" : ["\\u00e9",""] , "tags":[3,4] }\n', "7", '{ "x":1.50, "words" : ["\\u00e9",""] , "tags":[7,4] }\n'),
    ],
)  # fmt: skip
def test_a_tag_cannot_break_the_layout_and_the_rest_is_untouched(text, tag, expected):
    assert retagged(text, tag) == expected
