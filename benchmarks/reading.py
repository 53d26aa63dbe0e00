"""How fast each layout is read, beside NLTK's reader for it. The sentences are checked equal."""

import csv
import json
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import IO, Any

import nltk
from nltk.corpus import reader

from benchmarks.measure import Table, run_sections, seconds
from corpus import TaggedCorpus
from tagger.formats.reader import CorpusReader

Pairs = list[tuple[str, Any]]


def write_csv(file: IO[str], sentence: Pairs) -> None:
    csv.writer(file).writerows([*sentence, ("", "")])


def write_jsonl(file: IO[str], sentence: Pairs) -> None:
    print(json.dumps(dict(zip(("tokens", "tags"), zip(*sentence)))), file=file)


def writer(token: str, start: str = "") -> Callable[[IO[str], Pairs], object]:
    end = ")\n" if start else "\n"
    return lambda file, s: file.write(start + "".join(token.format(*pair) for pair in s) + end)


CONLL = partial(reader.ConllCorpusReader, columntypes=["words", "pos"])
LAYOUTS: dict[str, tuple[Callable[[IO[str], Pairs], object], Any]] = {
    "course": (writer("{}/{} "), reader.TaggedCorpusReader),
    "columns": (writer("{}\t{}\n"), CONLL),
    "trees": (writer(" ({1} {0})", "(S"), reader.BracketParseCorpusReader),
    "csv": (write_csv, None),
    "jsonl": (write_jsonl, None),
}


def ours(path: Path) -> list[Pairs]:
    return [list(zip(s.words, s.tags)) for s in CorpusReader(path).read_all().sentences]


def theirs(peer: Any, path: Path) -> list[Pairs]:
    return [*iter(peer(str(path.parent), [path.name]).tagged_sents())]


def reading() -> Table:
    sentences = [list(zip(s.words, s.tags)) for s in TaggedCorpus("ensup").passages]
    sentences = [s for s in sentences if not {"(", ")"} & {*"".join(w + str(t) for w, t in s)}]
    thousands, rows = sum(map(len, sentences)) / 1e3, [["layout", "NLTK", "ours"]]
    with tempfile.TemporaryDirectory() as folder:
        nltk.data.path.append(folder)  # NLTK reads no other folders
        for name, (write, peer) in LAYOUTS.items():
            with open(path := Path(folder, name), "w", encoding="utf-8", newline="") as file:
                for sentence in sentences:
                    write(file, sentence)
            jobs = [partial(ours, path)]
            if peer:
                jobs.append(partial(theirs, peer, path))
            if any(job() != sentences for job in jobs):
                raise SystemExit(f"the readers disagree on the {name} layout")
            own, *other = (thousands / seconds(job) for job in jobs)
            ratio = f" ({own / other[0]:.1f}×)" if other else ""
            rows.append([f"`{name}`", f"{other[0]:,.0f}" if other else "", f"{own:,.0f}{ratio}"])
    return rows


if __name__ == "__main__":
    run_sections("performance.md", {"reading": reading})
