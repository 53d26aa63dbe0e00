"""A few texts and their entities, as each annotation tool exports them."""

import json

from tagger.formats.convert import Converter
from tagger.formats.notes import Notes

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


def line(text, *found, **more):
    return json.dumps({"text": text, "label": found, **more}) + "\n"
