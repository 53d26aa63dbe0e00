"""What --info says of a model, in lines for people."""

import shlex
from collections.abc import Iterator
from typing import TypedDict

from tagger.packing import Payload
from tagger.reports.tables import Parts
from tagger.runs import TrainingFile, TrainingRun
from tagger.system.table import Table
from tagger.system.terminal import visible
from tagger.text.counting import listed, plural

MOST_TAGS = 100  # --json lists them all
CHECKSUM_DIGITS = 16
FURTHER_TRAINING = {"adds": "adds to what it knows", "refits": "fits only the files named"}


class DescribedParts(TypedDict):
    awesome: list[str]
    shortlist: bool
    lexicon: int | None  # its number of dimensions
    smoothing: dict[str, float | None] | None
    scheme: str | None
    columns: list[str]
    tokenizer: bool
    temperature: dict[str, float] | None
    induced: bool
    features: list[str] | None  # their columns, or the keys that every word had
    gazetteer: Payload | None  # its number of `names`, and their `types`
    dictionary: Payload | None  # its number of `words`
    lemmatiser: Payload | None  # its number of `lemmas`


class Description(TypedDict):
    """What --info --json prints, after the file's name and format."""

    model: str
    flags: list[str]
    architecture: Payload
    tags: list[str]
    vocabulary: int
    parameters: int
    further_training: str  # a key of FURTHER_TRAINING
    parts: DescribedParts
    runs: list[Payload]  # each a packed `TrainingRun`, with its flags spelled as they are typed


def description_parts(info: Description, file: str, version: int) -> Parts:
    tags = info["tags"]
    lines = [
        f"{file}: {info['model']}, in model format {version}",
        f"flags: {shlex.join(info['flags'])}",
        f"size: {info['vocabulary']:,} words, {info['parameters']:,} parameters",
        f"{len(tags):,} tags: {listed(tags, MOST_TAGS)}",
        f"parts: {'; '.join(_in_words(info['parts'])) or 'none'}",
        f"further training {FURTHER_TRAINING[info['further_training']]}",
    ]
    runs = info["runs"]
    if not runs or runs[0]["further"]:
        lines.append("the file has no record of how the model began")
    parts: Parts = [visible(line) for line in lines]
    for number, packed in enumerate(runs, 1):
        run = TrainingRun.unpacked(packed)
        about = _about_run(number, run, packed["flags"])
        parts += ["", *map(visible, about), _files_table(run.files)]
    return parts


def _in_words(parts: DescribedParts) -> Iterator[str]:
    if parts["awesome"]:
        yield ", ".join(parts["awesome"])
    if parts["shortlist"]:
        yield "a shortlist of tags for each word"
    if parts["lexicon"]:
        yield f"a lexicon of {parts['lexicon']:,} dimensions"
    for table, value in (parts["smoothing"] or {}).items():
        if value is not None:
            yield f"{table} λ {value:g}"
    if parts["scheme"]:
        yield f"entities in the {parts['scheme']} scheme"
    if any(parts["columns"]):
        yield f"tags from the column {' or '.join(filter(None, parts['columns']))}"
    if parts["features"] is not None:
        yield f"features from {', '.join(parts['features']) or 'dicts'}"
    if gazetteer := parts["gazetteer"]:
        yield f"a gazetteer of {gazetteer['names']:,} names ({listed(gazetteer['types'])})"
    if parts["dictionary"]:
        size = parts["dictionary"]["words"]
        yield f"a dictionary of {size:,} {plural('word', size)}"
    if parts["tokenizer"]:
        yield "a learned tokenizer"
    if lemmatiser := parts["lemmatiser"]:
        yield f"a lemmatiser with {lemmatiser['lemmas']:,} {plural('lemma', lemmatiser['lemmas'])}"
    if temperature := parts["temperature"]:
        yield "temperature {known:.2f}, and {unknown:.2f} for unknown words".format_map(temperature)
    if parts["induced"]:
        yield "classes found in untagged text"


def _about_run(number: int, run: TrainingRun, flags: list[str]) -> Iterator[str]:
    facts = [f"tagger {run.version}"]
    if run.seed is not None:
        facts.append(f"seed {run.seed}")
    if flags:
        facts.append(shlex.join(flags))
    if run.teacher:
        facts.append(f"taught by the {run.teacher}")
    if run.interrupted:
        facts.append("interrupted")
    yield f"run {number}: {', '.join(facts)}"
    if run.score:
        yield str(run.score)


def _files_table(files: list[TrainingFile]) -> Table:
    rows = [["file", "sentences", "words", "bytes", "SHA-256"]]
    for file in files:
        sizes = file.sentences, file.words, file.bytes
        figures = ["-" if size is None else f"{size:,}" for size in sizes]
        rows.append([file.name, *figures, (file.sha256 or "-")[:CHECKSUM_DIGITS]])
    return Table(rows)
