"""Reading and writing texts with entities as character offsets, in each tool's shape."""

import json
from pathlib import Path

import pytest
import regex
from exports import (
    CONTAINERS,
    RECORDS,
    SENTENCES,
    SHAPES,
    export,
    label_studio,
    label_studio_value,
    line,
    tagged,
    written,
)
from hypothesis import given, settings
from hypothesis import strategies as st
from writers import read

from tagger.errors import TaggerError
from tagger.formats import json_records
from tagger.formats import text as text_files
from tagger.formats.reader import CorpusReader
from tagger.schemes import spans
from tagger.settings import SCHEMES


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
