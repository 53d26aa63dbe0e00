"""Texts with entities as character offsets, in the shape that each annotation tool exports."""

import json
from pathlib import Path

import pytest
import regex
from hypothesis import given, settings
from hypothesis import strategies as st
from writers import read

from corpus import TaggedCorpus
from eval import write_tagging
from model import Model
from tagger.errors import TaggerError
from tagger.formats import json_records
from tagger.formats import text as text_files
from tagger.formats.convert import Converter
from tagger.formats.notes import Notes
from tagger.formats.reader import CorpusReader, ReadOptions
from tagger.schemes import spans
from tagger.settings import SCHEMES

RECORDS = [
    ("Ann Lee left Oslo. Bo's dog stayed.", [(0, 7, "PER"), (13, 17, "LOC"), (19, 21, "PER")]),
    ("It rained.", []),
    ("We met Bo in St. Ives.", [(7, 9, "PER"), (13, 21, "LOC")]),
]
SENTENCES = [
    "Ann/B-PER Lee/I-PER left/O Oslo/B-LOC ./O",
    "Bo/B-PER 's/O dog/O stayed/O ./O",
    "It/O rained/O ./O",
    "We/O met/O Bo/B-PER in/O St./B-LOC Ives/I-LOC ./O",
]


def label_studio_value(text, start, end, label):
    return {"start": start, "end": end, "text": text[start:end], "labels": [label]}


def label_studio(text, found):
    form = {"from_name": "ner", "to_name": "body", "type": "labels"}
    result = [{"value": label_studio_value(text, *s), "id": f"x{s[0]}", **form} for s in found]
    result.append({"value": {"choices": ["news"]}, "from_name": "topic", "type": "choices"})
    cancelled = {"result": [], "was_cancelled": True}
    return {"id": 1, "annotations": [cancelled, {"result": result}], "data": {"body": text}}


def objects(found, *keys):
    return [dict(zip(keys, span)) for span in found]


SHAPES = {
    "doccano": lambda t, f: {"id": 1, "text": t, "label": f, "Comments": []},
    "older doccano": lambda t, f: {"data": t, "labels": f, "meta": {"label": "x"}},
    "doccano with relations": lambda t, f: {
        "text": t,
        "entities": objects([(i, *s) for i, s in enumerate(f)], "id", "start_offset", "end_offset", "label"),
        "relations": [],
    },
    "prodigy": lambda t, f: {"text": t, "answer": "accept"} | ({"spans": objects(f, "start", "end", "label")} if f else {}),
    "label studio": label_studio,
    "label studio, short": lambda t, f: {"text": t, "annotation_id": 3} | ({"ner": [label_studio_value(t, *s) for s in f]} if f else {}),
    "spacy": lambda t, f: [t, {"entities": f}],
    "spacy's doc": lambda t, f: {"text": t, "ents": objects(f, "start", "end", "label"), "sents": [{"start": 0, "end": 3}]},
    "label first": lambda t, f: {"content": t, "ner": [[label, a, b] for a, b, label in f]},
    "other keys": lambda t, f: {"tekst": t, "navn": objects(f, "begin", "end", "type")},
}  # fmt: skip
CONTAINERS = {
    "lines": lambda records: "".join(json.dumps(record) + "\n" for record in records),
    "array": lambda records: json.dumps(records, separators=(",", ":")),
    "indented array": lambda records: json.dumps(records, indent=2) + "\n",
    "indented records": lambda records: "".join(json.dumps(r, indent=1) + "\n" for r in records),
}


def export(shape, container="lines", records=RECORDS):
    return CONTAINERS[container]([SHAPES[shape](*record) for record in records])


def tagged(file):
    return [" ".join(f"{w}/{t}" for w, t in zip(s.forms, s.tags)) for s in file.sentences]


def written(file, taggings=None, format=None, scheme="BIO"):
    """Write the file with its own tags, or with a function's for each sentence."""
    render = Converter(file.layout, Notes("file"), scheme).renderer(format)
    own = taggings or (lambda passage: passage.tags)
    return "".join(render(p, own(p) if p.words else [], None) for p in file.passages)


def last_word_is_a_place(passage):
    return ["O"] * (len(passage.words) - 2) + ["B-GPE", "O"]


@pytest.mark.parametrize("container", CONTAINERS)
@pytest.mark.parametrize("shape", SHAPES)
def test_each_shape_is_read_and_written_back(shape, container, caplog):
    text = export(shape, container)
    file = read(text)
    assert tagged(file) == SENTENCES and written(file) == text
    assert not [record for record in caplog.records if record.levelname == "WARNING"]

    changed = written(file, last_word_is_a_place)
    again = read(changed)
    assert [s.words[-2] for s in again.sentences if s.tags == last_word_is_a_place(s)] == [
        "Oslo", "stayed", "rained", "Ives",
    ]  # fmt: skip
    assert changed.count("choices") == text.count("choices")


@pytest.mark.parametrize("container", CONTAINERS)
@pytest.mark.parametrize("shape", ["doccano", "spacy", "spacy's doc", "label studio, short"])
def test_new_spans_are_spelled_and_indented_as_the_old(shape, container):
    new = [(RECORDS[0][0], [(13, 17, "GPE"), (28, 34, "GPE")]), (RECORDS[1][0], [(3, 9, "GPE")])]
    file = read(export(shape, container, RECORDS[:2]))
    assert written(file, last_word_is_a_place) == export(shape, container, new)


def test_a_new_span_does_not_take_the_id_that_a_relation_refers_to():
    file = read(export("doccano with relations", records=RECORDS[:1]))
    taggings = iter([["B-PER", "I-PER", "O", "B-GPE", "O"], ["O"] * 5])
    entities = json.loads(written(file, lambda _: next(taggings)))["entities"]
    assert [(one["id"], one["label"]) for one in entities] == [(0, "PER"), (3, "GPE")]


def test_the_wrapper_of_the_ner_annotator():
    pairs = [[text, {"entities": found}] for text, found in RECORDS]
    text = json.dumps({"classes": ["PER", "LOC"], "annotations": [*pairs, None]})
    assert tagged(read(text)) == SENTENCES and written(read(text)) == text


def test_a_records_own_tokens_are_used_and_numbered():
    text = "New\nYork-based Bo"
    forms = ["New", "\n", "York-based", "Bo"]
    tokens = [{"text": form, "id": i} for i, form in enumerate(forms)]
    span = {"start": 0, "end": 8, "token_start": 0, "token_end": 2, "label": "LOC"}
    file = read(json.dumps({"text": text, "tokens": tokens, "spans": [span]}))
    assert tagged(file) == ["New/B-LOC York/I-LOC -based/O Bo/O"]
    (new,) = json.loads(written(file, lambda _: ["O", "O", "O", "B-PER"]))["spans"]
    assert new == {"start": 15, "end": 17, "token_start": 3, "token_end": 3, "label": "PER"}


def test_lists_of_words_and_tags_come_before_spans():
    record = {
        "text": "Bo ran",
        "tokens": ["Bo", "ran"],
        "tags": ["N", "V"],
        "ents": [[0, 2, "PER"]],
    }
    assert tagged(read(json.dumps(record))) == ["Bo/N ran/V"]
    assert tagged(read(json.dumps(record), column="ents")) == ["Bo/B-PER ran/O"]


@pytest.mark.parametrize(
    "others",
    [
        {"boxes": [[1, 2, 3, 4], [5, 6, 7, 8]]},
        {"entities": [{"start": 0, "end": 1, "type": "PER"}]},
        {"text": "Bo ran", "spans": [[0, 2, "PER"]]},
    ],
)
def test_lists_under_other_names_are_not_taken_over(others):
    record = {"id": "doc1", "tokens": ["Bo", "ran"], "y": ["N", "V"]} | others
    assert tagged(read(json.dumps(record))) == ["Bo/N ran/V"]


def test_prose_may_open_with_brackets():
    assert read('[["The Raven"]] is a poem.', format="text").sentences[0].words[3] == "The"


def line(text, *found, **more):
    return json.dumps({"text": text, "label": found, **more}) + "\n"


def test_spans_that_do_not_fit_are_counted(caplog):
    text = line("Bo ran", (0, 2, "PER"))
    text += line("Bank of Oslo AS", (8, 12, "LOC"), (0, 12, "ORG"), (8, 15, "ORG"), (0, 12, "ORG"))
    text += line("Bo ran", (0, 3, "PER"), (3, 9, "X"), (2, 3, "X"), (4, 4, "X"), (0, "PER"))
    text += line("Zoe\u0308 ran", (0, 3, "PER"))
    assert tagged(read(text))[1:] == [
        "Bank/B-ORG of/I-ORG Oslo/I-ORG AS/O",
        "Bo/B-PER ran/O",
        "Zoe\u0308/B-PER ran/O",
    ]
    assert "line 2: 2 spans left out for overlapping another" in caplog.text
    assert "line 3: 4 spans left out for offsets that cannot be aligned" in caplog.text
    assert "line 4: 1 span widened" in caplog.text


def test_a_second_label_overlaps_the_first(caplog):
    read(line("Bo", {"start": 0, "end": 2, "labels": ["PER", "ORG"]}))
    assert "1 span left out for overlapping" in caplog.text and "ORG at 0-2" in caplog.text


def test_a_task_that_nobody_has_annotated_gets_a_prediction():
    task = {"data": {"body": "To Oslo."}, "annotations": [], "predictions": [{"result": []}]}
    file = read(json.dumps([label_studio(*RECORDS[0]), task]))
    _, new = json.loads(written(file, last_word_is_a_place))
    assert new["annotations"] == [] and [len(one["result"]) for one in new["predictions"]] == [0, 1]


def test_a_spans_own_text_is_checked_and_may_show_that_offsets_count_utf16(caplog):
    found = [
        {"start": 3, "end": 6, "text": "Ann", "label": "PER"},
        {"start": 7, "end": 9, "text": "Oslo", "label": "LOC"},
    ]
    text = json.dumps([{"text": "no"}, {"text": "👍 Ann in Oslo", "spans": found}])
    assert tagged(read(text)) == ["no/None", "👍/O Ann/B-PER in/O Oslo/O"]
    assert "1 span left out" in caplog.text and "LOC at 7-9 in record 2" in caplog.text


def test_offsets_that_count_something_else_draw_a_warning(caplog):
    read(line("Ann left", (0, 2, "PER")) * 5)
    assert "its 5 spans cut 5 words between two letters" in caplog.text


def test_what_nobody_has_annotated_is_untagged(caplog):
    assert not read(line("Bo ran") * 3).has_tags
    assert tagged(read(line("Bo ran"), format="spans")) == ["Bo/O ran/O"]
    rejected = line("Bo ran", (0, 2, "PER")) + line("Bo ran", (3, 6, "PER"), answer="reject")
    assert tagged(read(rejected)) == ["Bo/B-PER ran/O", "Bo/None ran/None"]
    assert not any(read(rejected + '{"text": "Bo", "annotation_id": ""}').sentences[-1].tags)
    assert "line 2: the answer is not accept" in caplog.text


@pytest.mark.parametrize(
    ("record", "key", "spans_written"),
    [
        ({"text": "To Oslo."}, "entities", [{"start": 3, "end": 7, "label": "GPE", "text": "Oslo"}]),
        ({"text": "To Oslo.", "label": []}, "label", [[3, 7, "GPE"]]),
        ({"text": "To Oslo.", "label": ["travel"]}, "entities", [{"start": 3, "end": 7, "label": "GPE", "text": "Oslo"}]),
        ({"text": "To Oslo.", "entities": [], "relations": []}, "entities", [{"id": 1, "label": "GPE", "start_offset": 3, "end_offset": 7}]),
        ({"data": {"text": "To Oslo."}}, "predictions", [{"result": [{"id": "gpe-3-7", "from_name": "label", "to_name": "text", "type": "labels", "value": label_studio_value("To Oslo.", 3, 7, "GPE")}]}]),
    ],
)  # fmt: skip
def test_a_record_with_only_a_text_is_tagged(record, key, spans_written):
    output = written(read(json.dumps(record)), last_word_is_a_place)
    assert json.loads(output) == record | {key: spans_written}
    assert tagged(read(output)) == ["To/O Oslo/B-GPE ./O"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (line("a", (0, 1, "X")) * 2 + '{"id": 3}\n', "line 3: record 3 has no text"),
        (line("a", (0, 1, "X")) + '{"text": "a", "label": "X"}\n', "line 2: 'label' is not a list"),
        (line("a\ud800", (0, 1, "X")), "line 1: half of a"),
        (export("spacy", "indented array")[:-30], "not valid JSON"),
    ],
)
def test_what_is_refused(text, message):
    with pytest.raises(TaggerError, match=message):
        read(text)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_the_tags_are_in_the_scheme_that_is_asked_for(scheme):
    text = line("Ann May Lee Bo ran", (0, 11, "PER"), (12, 14, "PER"))
    expected = {
        "BIO": "B I I B", "IOB1": "I I I B", "IOE2": "I I E E", "IOE1": "I I E I",
        "BIOES": "B I E S", "BILOU": "B I L U", "BMES": "B M E S",
    }  # fmt: skip
    tags = [f"{letter}-PER" for letter in expected.get(scheme, "").split()] or ["PER"] * 4
    assert read(text, scheme=scheme.lower()).sentences[0].tags == [*tags, "O"]


def test_the_tags_are_spelled_as_the_models():
    file = read(line("Ann Lee ran", (0, 7, "PER")), known_tags=["PER_B", "PER_I", "O"])
    assert file.sentences[0].tags == ["PER_B", "PER_I", "O"]


def test_with_format_lines_a_record_is_one_sentence():
    assert len(read(export("doccano"), format="lines").sentences) == len(RECORDS)


@st.composite
def annotated_texts(draw):
    """Spans start and end at the edges of clusters, and have no white space at their ends."""
    bits = st.sampled_from(
        [*" \n.\"'-1aAé\u0301\u200d\u200b字ｶﾞทำ🇫👍\ufeff\u2029\x01", "n't", ". A"]
    )
    text = draw(st.text() | st.lists(bits, max_size=30).map("".join))
    clusters = [match.span() for match in regex.finditer(r"\X", text)]
    cuts = sorted(draw(st.sets(st.integers(0, len(clusters)), max_size=8)))
    found = []
    for first, after_last in zip(cuts, cuts[1:]):
        start, end = clusters[first][0], clusters[after_last - 1][1]
        if text[start:end] == text[start:end].replace("\u200b", " ").strip() or draw(st.booleans()):
            found.append((start, end, draw(st.sampled_from(["PER", "a b", "B", "X-B"]))))
    return text, found


def entities_in(file):
    return [
        (passage.split.spans[first][0], passage.split.spans[after_last - 1][1], label)
        for passage in file.sentences
        for label, first, after_last in spans(passage.tags)
    ]


@settings(max_examples=200)
@given(annotated_texts(), st.sampled_from(list(CONTAINERS)))
def test_spans_survive_writing_and_reading_in_any_text(annotated, container):
    text, given_spans = annotated
    file = read(export("doccano", container, [(text, given_spans)]), format="spans")
    found = entities_in(file)
    exact = [span for span in given_spans if _needs_no_mending(text, *span[:2])]
    assert set(exact) <= set(found) and len(found) <= len(given_spans)

    ours = written(file, format="spans")
    record = json.loads(ours)
    assert record["text"] == text
    assert [tuple(one.values()) for one in record["entities"]] == [
        (start, end, label, text[start:end]) for start, end, label in found
    ]
    assert entities_in(read(ours, format="spans")) == found
    assert entities_in(read(written(file), format="spans")) == found


def _needs_no_mending(text, start, end):
    """Our clusters are wider than Unicode's in some rare scripts, but not in these."""
    covered = text[start:end]
    is_trimmed = covered == covered.replace("\u200b", " ").strip()
    is_usual = regex.fullmatch(r"[\x20-\x7e\n\p{Han}\p{Thai}ｶﾞé\u0301🇫👍]*", text)
    return is_trimmed and is_usual and not regex.search(r"(^|\s)[\p{M}ำﾞ]", text)


@pytest.mark.parametrize("container", CONTAINERS)
def test_a_file_streams_whatever_its_lines(container, monkeypatch):
    monkeypatch.setattr(text_files, "BLOCK_BYTES", 1_000)
    monkeypatch.setattr(text_files, "MAX_LINE_CHARACTERS", 2_000)
    monkeypatch.setattr(json_records, "MAX_LINE_CHARACTERS", 2_000)
    text = export("label studio", container, RECORDS * 300)
    Path("file").write_text(text)
    sizes = [sum(bool(p.words) for p in chunk) for chunk in CorpusReader("file")]
    assert sum(sizes) == 300 * len(SENTENCES) and max(sizes) < 20
    assert written(read(text)) == text


@pytest.fixture
def trained(command):
    Path("train.jsonl").write_text(export("doccano", records=RECORDS * 3))
    assert command("--train train.jsonl -m m.pkl --iterations 0").status == 0


def test_the_command_tags_and_scores_spans(trained, command, report):
    Path("gold.json").write_text(export("label studio", "array"))
    assert report("gold.json -m m.pkl")["entities"]["f1"] == 100
    assert Path("gold.json.output").read_text() == Path("gold.json").read_text()
    command("gold.json -m m.pkl --output-format spans --confidence -o ours")
    first = json.loads(Path("ours").read_text().splitlines()[0])["entities"][0]
    assert list(first) == ["start", "end", "label", "text", "confidence"]
    assert report("gold.json --score ours")["scores"][0]["entities"]["f1"] == 100
    Path("wrong").write_text(
        export("doccano", records=[(t, [(0, len(t), "X")]) for t, _ in RECORDS] * 3)
    )
    model = Model.load("m.pkl")
    corpus = TaggedCorpus("wrong", options=ReadOptions(splitter=model.splitter))
    write_tagging(model, corpus, "from-python")
    assert Path("from-python").read_text() == Path("train.jsonl").read_text()


def test_an_output_is_scored_by_its_offsets_whatever_its_words(report, command):
    Path("gold").write_text(export("doccano"))
    found = [(0, 7, "PER"), (13, 15, "LOC"), (15, 17, "LOC"), (17, 21, "PER")]  # only one is right
    Path("out").write_text(export("spacy", records=[(RECORDS[0][0], found), *RECORDS[1:]]))
    scores = report("gold --score out")["scores"][0]["entities"]
    assert (scores["precision"], scores["recall"]) == (50, 60)
    assert scores["types"]["LOC"]["precision"] == pytest.approx(100 / 3)
    Path("out").write_text(export("doccano", records=[(text, []) for text, _ in RECORDS]))
    assert report("gold --score out")["scores"][0]["entities"]["recall"] == 0
    Path("out").write_text(export("spacy", records=RECORDS[::-1]))
    assert "out, line 1, has 'We', where gold, line 1, has 'Ann'" in command("gold --score out").err


def test_a_model_of_plain_tags_does_not_overwrite_entities(command):
    Path("in").write_text(line("Papa ate.", (0, 4, "PER")))
    assert command("in --train demosup --iterations 0 -o out").status == 0
    record = json.loads(Path("out").read_text())
    assert record["label"] == [[0, 4, "PER"]]
    assert [(one["text"], one["label"]) for one in record["entities"]] == [
        ("Papa", "N"), ("ate", "V"), (".", "."),
    ]  # fmt: skip


@pytest.mark.parametrize(
    ("text", "flags", "expected"),
    [
        ("Ann Lee left Oslo .\n", "", "Ann Lee left Oslo ."),
        ("It rained.\n\nAnn Lee left\nOslo.\n", "--format text", "Ann Lee left\nOslo."),
        ("1\tAnn\t_\t_\t_\t_\t_\t_\t_\t_\n2\tLee\t_\t_\t_\t_\t_\t_\t_\t_\n3\tleft\t_\t_\t_\t_\t_\t_\t_\t_\n"
         "4\tOslo\t_\t_\t_\t_\t_\t_\t_\tSpaceAfter=No\n5\t.\t_\t_\t_\t_\t_\t_\t_\t_\n", "", "Ann Lee left Oslo."),
    ],
)  # fmt: skip
def test_any_input_can_be_written_as_spans(text, flags, expected, trained, command):
    Path("in").write_text(text)
    out = command(f"in -m m.pkl {flags} --output-format spans -o -").out
    assert json.loads(out.splitlines()[-1]) == {
        "text": expected,
        "entities": [
            {"start": 0, "end": 7, "label": "PER", "text": "Ann Lee"},
            {"start": 13, "end": 17, "label": "LOC", "text": "Oslo"},
        ],
    }


def test_each_line_can_be_a_record(trained, command):
    text = "Ann\nLee\n\nWe met Bo. It rained.\n"
    Path("in").write_text(text)
    out = command("in -m m.pkl --format lines -o -").out
    assert [len(one.split()) for one in out.splitlines()] == [1, 1, 0, 7]
    model = Model.load("m.pkl")
    assert [e.text for e in model.tag_text(text)[0].entities] == ["Ann\nLee"]
    assert [one.text for one in model.tag_text(text, lines=True)] == [
        "Ann", "Lee", "We met Bo. It rained.",
    ]  # fmt: skip


def test_lines_that_are_alike_are_no_table():
    file = read("Springfield, IL\nSalem, OR\nDover, DE\n" * 5, ["B-LOC", "O"], format="lines")
    assert file.sentences[0].words == ["Springfield", ",", "IL"] and len(file.sentences) == 15
    assert read("AC/DC\nTCP/IP\n", ["B-ORG", "O"], format="lines").sentences[0].words == ["AC/DC"]


def test_a_spreadsheet_is_not_taken_for_prose_in_silence(caplog):
    read("id,text\n1,Ann Lee left Oslo.\n", name="texts.csv", format="lines")
    assert "save the table as JSON records" in caplog.text
