"""Span files: what learning from offsets costs in F1, and how time and memory grow with a file."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

from benchmarks.measure import FOLDER, Table, run_command, run_sections, trained
from tagger.formats.convert import Converter
from tagger.formats.find import find_data
from tagger.formats.options import ReadOptions
from tagger.formats.reader import CorpusReader

TRAIN, TEST = "no_bokmaal-ud-dev.conllu", "no_bokmaal-ud-test.conllu"
FLAGS = "--crf --awesome"
SENTENCES_IN_A_RECORD = 10

Record = dict[str, Any]


def one_record(records: list[Record]) -> Record:
    texts = []
    entities = []
    shift = 0
    for record in records:
        texts.append(record["text"])
        entities += [[start + shift, end + shift, label] for start, end, label in record["label"]]
        shift += len(record["text"]) + 1
    return {"text": " ".join(texts), "label": entities}


def records_of(name: str) -> list[Record]:
    """Return a treebank as doccano would export it."""
    layout, passages = CorpusReader(find_data(name), ReadOptions(column="name")).read_all(True)
    render = Converter(layout, layout.notes).renderer("spans")
    sentences = []
    for line in filter(None, (render(p, list(map(str, p.tags)), None) for p in passages)):
        record = json.loads(line)
        spans = [[one["start"], one["end"], one["label"]] for one in record["entities"]]
        sentences.append({"text": record["text"], "label": spans})
    starts = range(0, len(sentences), SENTENCES_IN_A_RECORD)
    return [one_record(sentences[start : start + SENTENCES_IN_A_RECORD]) for start in starts]


def as_lines(records: list[Record]) -> str:
    return "".join(json.dumps(record) + "\n" for record in records)


def saved(name: str, text: str) -> str:
    path = Path(FOLDER.name, name)
    path.write_text(text, encoding="utf-8")
    return str(path)


def accuracy() -> Table:
    train = saved("train.jsonl", as_lines(records_of(TRAIN)))
    test = saved("test.jsonl", as_lines(records_of(TEST)))
    from_words, _ = trained(TRAIN, TEST, "name", FLAGS)
    from_spans, model = trained(train, test, "label", FLAGS)
    texts = saved("texts.jsonl", as_lines([{"text": r["text"]} for r in records_of(TEST)]))
    run_command(f"{texts} -m {model} -o found.jsonl", FOLDER.name)
    (unaided,) = run_command(f"{test} --score found.jsonl", FOLDER.name).report["scores"]
    reports = {
        "CoNLL-U, with `--column name`": from_words.report,
        "Spans": from_spans.report,
        "Spans, tagging the bare texts and then using `--score`": unaided,
    }
    rows = [[name, f"{report['entities']['f1']:.2f}"] for name, report in reports.items()]
    return [["NorNE as", "F1"], *rows]


def growth() -> Table:
    records = records_of(TEST)
    _, model = trained(saved("train.jsonl", as_lines(records_of(TRAIN))), TEST, "label", "-a")
    layouts: dict[str, Callable[[list[Record]], str]] = {
        "JSON lines": as_lines,
        "An array on one line": json.dumps,
        "One record": lambda some: as_lines([one_record(some)]),
    }
    sizes = 1, 10, 50
    rows = [["file", *(f"{size}×" for size in sizes)]]
    for name, write in layouts.items():
        rows.append([name])
        for size in sizes:
            path = saved("long.json", write(records * size))
            run = run_command(f"{path} -m {model} -o /dev/null", FOLDER.name)
            rows[-1].append(f"{run.seconds:.0f} s, {run.megabytes:.0f} MB")
    return rows


if __name__ == "__main__":
    run_sections("spans.md", {"accuracy": accuracy, "growth": growth})
