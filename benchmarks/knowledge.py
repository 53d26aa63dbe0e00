"""What columns, lists of names and a dictionary are worth, beside CRFsuite."""

import random
import string
from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from seqeval.metrics import f1_score

from benchmarks import peers
from benchmarks.measure import FOLDER, Table, in_turns, run_sections, seconds
from benchmarks.results import over_seeds, score, spread
from corpus import TaggedCorpus
from tagger.batch import offsets_of
from tagger.formats.find import find_data
from tagger.formats.word_lists import read_gazetteer
from tagger.options import TrainOptions
from tagger.workflows.train import train

TRAIN, TEST, NAMES = "no_bokmaal-ud-dev.conllu", "no_bokmaal-ud-test.conllu", "names.tsv"
SLOVAK_TRAIN, SLOVAK_TEST, SLOVAK_SENTENCES = "sk_snk-ud-dev.conllu", "sk_snk-ud-test.conllu", 200
PLACES = {"word": 1, "lemma": 2, "upos": 3, "xpos": 4}  # of CoNLL-U's columns, from 0
AWESOME = "--crf --awesome", "--awesome"


class Knowledge(NamedTuple):
    columns: Sequence[str]
    has_names: bool

    @property
    def flags(self) -> str:
        features = f" --features {','.join(self.columns)}" if self.columns else ""
        return features + (f" --gazetteer {NAMES}" if self.has_names else "")


KNOWLEDGE = {
    "the words": Knowledge((), False),
    "with lemma and UPOS": Knowledge(("lemma", "upos"), False),
    "with the names": Knowledge((), True),
    "with both": Knowledge(("lemma", "upos"), True),
}


class Text(NamedTuple):
    words: list[list[dict[str, str]]]
    tags: list[list[str]]


def as_dicts(name: str, columns: Sequence[str], tags: str = "name") -> Text:
    """Read a treebank into the lists that a user of either tagger would have."""
    text = Text([], [])
    for sentence in peers.read(name, tags):
        rows = [sentence.lines[row].split("\t") for row in sentence.rows]
        text.words.append([{key: row[PLACES[key]] for key in ("word", *columns)} for row in rows])
        text.tags.append(list(map(str, sentence.tags)))
    return text


def crfsuite(text: Text, has_names: bool) -> peers.Tagger:
    describe = peers.with_knowledge(find_data(NAMES) if has_names else None)
    return peers.train_crfsuite(list(map(peers.Example, text.words, text.tags)), describe)


def entities() -> Table:
    """Early stopping watches the training file, so that the scored one chooses nothing."""
    rows = [["tagger", *KNOWLEDGE], ["python-crfsuite"]]
    for columns, has_names in KNOWLEDGE.values():
        tagger, test = crfsuite(as_dicts(TRAIN, columns), has_names), as_dicts(TEST, columns)
        rows[-1].append(f"{100 * f1_score(test.tags, tagger(test.words)):.2f}")
    for flags in AWESOME:
        line = f"{TEST} --train {TRAIN} --dev {TRAIN} --column name -o /dev/null {flags}"
        runs = over_seeds([line + one.flags for one in KNOWLEDGE.values()])
        rows.append([f"`{flags}`", *(spread(list(map(score, some))) for some in runs)])
    return rows


def speed() -> Table:
    """Both start from lists of dicts and the file of names."""
    columns = KNOWLEDGE["with both"].columns
    text, test = as_dicts(TRAIN, columns), as_dicts(TEST, columns)
    taggers: dict[str, peers.Tagger] = {}

    def ours() -> None:
        corpus = TaggedCorpus.from_sentences(map(list, map(zip, text.words, text.tags)))
        taggers["ours"] = train(corpus, TrainOptions(crf=True, awesome=True, gazetteer=[NAMES])).tag

    def theirs() -> None:
        taggers["theirs"] = crfsuite(text, has_names=True)

    ours()  # which loads the kernels
    training = in_turns([ours, theirs], turns=7)
    tagging = in_turns([partial(tagger, test.words) for tagger in taggers.values()], 7, repeats=3)
    rows = [["job", "`--crf --awesome`", "python-crfsuite", "times as fast"]]
    size = sum(map(len, test.words))
    rows.append(["training", *(f"{time:.1f} s" for time in training)])
    rows.append(["tagging", *(f"{size / time:,.0f} words/s" for time in tagging)])
    for row, (own, other) in zip(rows[1:], (training, tagging)):
        row.append(f"{other / own:.1f}")
    return rows


def long_lists() -> Table:
    """Made-up names of one to three words, a third of which are words of the text."""
    draw, sentences = random.Random(0), [sentence.words for sentence in peers.read(TEST, "name")]
    words = [word for sentence in sentences for word in sentence]
    pool = ["".join(draw.choices(string.ascii_lowercase, k=7)).title() for _ in range(200_000)]
    pool += draw.choices(words, k=100_000)
    rows = [["names", "seconds to load", "words of text", "seconds to match"]]
    for size in 10_000, 1_000_000:
        path = Path(FOLDER.name, "long.tsv")
        names = (" ".join(draw.choices(pool, k=draw.randint(1, 3))) for _ in range(size))
        path.write_text("".join(f"{name}\t{draw.choice('ABCD')}\n" for name in names), "utf-8")
        loading, gazetteer = seconds(partial(read_gazetteer, [path]), 0), read_gazetteer([path])
        for copies in 1, 10:
            offsets = offsets_of([len(sentence) for sentence in sentences] * copies)
            matching = seconds(partial(gazetteer.match, words * copies, offsets), 1)
            rows.append([f"{size:,}", f"{loading:.1f}", f"{offsets[-1]:,}", f"{matching:.2f}"])
    return rows


def dictionary() -> Table:
    """The dictionary has every word of both files, with all the tags that they give it."""
    small = Path(FOLDER.name, "small.conllu")
    sentences = find_data(SLOVAK_TRAIN).read_text("utf-8").split("\n\n")[:SLOVAK_SENTENCES]
    small.write_text("\n\n".join(sentences) + "\n\n", "utf-8")
    lines: dict[str, str] = {}
    for column in "upos", "xpos":
        tags = defaultdict(list)
        for sentence in [*peers.read(SLOVAK_TRAIN, column), *peers.read(SLOVAK_TEST, column)]:
            for word, tag in zip(sentence.words, sentence.tags):
                tags[word].append(str(tag))
        path = Path(FOLDER.name, f"{column}.tsv")
        path.write_text("".join(f"{word}\t{' '.join(tags[word])}\n" for word in tags), "utf-8")
        line = f"{SLOVAK_TEST} --train {small} --dev {small} --column {column} -o /dev/null"
        lines |= {column.upper(): line, f"{column.upper()} with it": f"{line} --dictionary {path}"}
    rows = [["flags", *lines]]
    for flags in "", *reversed(AWESOME):
        runs = over_seeds(
            [f"{line} {flags}" for line in lines.values()], 3 if "crf" in flags else 1
        )
        name = f"`{flags}`" if flags else "none: the HMM"
        rows.append([name, *(spread(list(map(score, some))) for some in runs)])
    return rows


if __name__ == "__main__":
    run_sections("knowledge.md", {f.__name__: f for f in (entities, speed, long_lists, dictionary)})
