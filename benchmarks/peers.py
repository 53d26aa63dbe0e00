"""The other taggers. Each trainer takes tagged sentences and returns a function that tags."""

import random
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pycrfsuite
from nltk.tag import perceptron, tnt
from ufal import udpipe

from benchmarks.measure import ROOT
from benchmarks.peer_command import window_features
from corpus import TaggedCorpus
from tagger.formats.layouts import Passage
from tagger.formats.reader import ReadOptions
from tagger.settings import JOINT

Tagger = Callable[[Sequence[list[Any]]], list[list[str]]]
Describe = Callable[[list[Any]], list[list[str]]]  # gives CRFsuite's features for a sentence


class Example(NamedTuple):
    words: list[Any]  # strings, or dicts that have more about each word
    tags: list[str]


def read(name: str, column: str = "xpos") -> list[Passage]:
    return TaggedCorpus(name, options=ReadOptions(column=column)).passages


def accuracy(tagger: Tagger, sentences: Sequence[Passage]) -> float:
    found = tagger([sentence.words for sentence in sentences])
    right = [a == b for tags, s in zip(found, sentences) for a, b in zip(tags, s.tags, strict=True)]
    return 100 * sum(right) / len(right)


def tnt_model(sentences: Sequence[Passage]) -> tnt.TnT:
    model = tnt.TnT()
    model.train([list(zip(s.words, s.tags)) for s in sentences])
    return model


def train_tnt(sentences: Sequence[Passage]) -> Tagger:
    model = tnt_model(sentences)
    return lambda text: [[tag for _, tag in model.tag(words)] for words in text]


def train_perceptron(sentences: Sequence[Passage]) -> Tagger:
    random.seed(0)
    model = perceptron.PerceptronTagger(load=False)
    model.train([list(zip(s.words, s.tags)) for s in sentences])
    return lambda text: [[tag for _, tag in model.tag(words)] for words in text]


def with_knowledge(names: Path | None) -> Describe:
    """Describe words that are dicts: as above, with their other keys and the longest listed name.

    Each of those is also a feature of the two neighbours.
    """
    types: dict[tuple[str, ...], list[str]] = {}
    for line in names.read_text(encoding="utf-8").splitlines() if names else ():
        name, kind = line.split("\t")
        types.setdefault(tuple(name.split()), []).append(kind)
    prefixes = {name[:length] for name in types for length in range(1, len(name) + 1)}

    def describe(tokens: list[dict[str, str]]) -> list[list[str]]:
        words = [token["word"] for token in tokens]
        known = [[f"{k}={v}" for k, v in token.items() if k != "word"] for token in tokens]
        start = 0
        while start < len(words):
            end = longest = start
            while end < len(words) and tuple(words[start : end + 1]) in prefixes:
                end += 1
                longest = end if tuple(words[start:end]) in types else longest
            for i in range(start, longest):
                place = "B" if i == start else "I"
                known[i] += [f"name={place}-{kind}" for kind in types[tuple(words[start:longest])]]
            start = max(longest, start + 1)
        rows, around = window_features(words), [[], *known, []]
        for i, row in enumerate(rows):
            row += [f"{d}:{feature}" for d in (-1, 0, 1) for feature in around[i + 1 + d]]
        return rows

    return describe


def save_crfsuite(
    sentences: Sequence[Passage | Example], path: Path, features: Describe = window_features
) -> None:
    trainer = pycrfsuite.Trainer(
        params={"c1": 0.05, "c2": 0.05, "max_iterations": 100}, verbose=False
    )
    for sentence in sentences:
        trainer.append(features(sentence.words), sentence.tags)
    trainer.train(str(path))


def train_crfsuite(
    sentences: Sequence[Passage | Example], features: Describe = window_features
) -> Tagger:
    model = pycrfsuite.Tagger()
    with tempfile.TemporaryDirectory() as folder:
        save_crfsuite(sentences, Path(folder, "model"), features)
        model.open(str(Path(folder, "model")))
    return lambda text: [model.tag(features(words)) for words in text]


def _udpipe(treebank: Path, tokenizer: str, tagger: str) -> bytes:
    """Return a trained model. Each part takes its options, "" for the defaults, or "none"."""
    reader, sentences = udpipe.InputFormat.newConlluInputFormat(), udpipe.Sentences()
    reader.setText(treebank.read_text(encoding="utf-8"))
    while reader.nextSentence(sentence := udpipe.Sentence()):
        sentences.append(sentence)
    method, held_out = "morphodita_parsito", udpipe.Sentences()
    return udpipe.Trainer.train(method, sentences, held_out, tokenizer, tagger, "none")


def _kept_udpipe(treebank: Path, suffix: str, tokenizer: str, tagger: str) -> Any:
    """Training takes many minutes, so the model is kept."""
    saved = ROOT / ".venv" / f"{treebank.stem}{suffix}.udpipe"
    if not saved.exists():
        saved.write_bytes(_udpipe(treebank, tokenizer, tagger))
    return udpipe.Model.load(str(saved))


def _without(*columns: str) -> str:
    return ";".join(f"use_{name}=0;provide_{name}=0" for name in columns)


def udpipe_lemmas(treebank: Path, test: Path) -> str:
    """Return the test file's CoNLL-U, from a model with the templates that it has for lemmas."""
    settings = f"templates=lemmatizer;{_without('xpostag', 'feats')}"
    model, pipeline = _kept_udpipe(treebank, "-lemmatizer", "none", settings), udpipe.Pipeline
    tagging = pipeline(model, "conllu", pipeline.DEFAULT, pipeline.NONE, "conllu")
    return tagging.process(test.read_text(encoding="utf-8"))


def udpipe_for_text(treebank: Path, lemmas: bool = False) -> Callable[[str, bool], str]:
    """Return a function from running text to CoNLL-U, which also tags if it is told to.

    The tokenizer has its defaults. So has the tagger with `lemmas`, and otherwise it does UPOS
    alone, as ours does.
    """
    if lemmas:
        model = _kept_udpipe(treebank, "-lemmas", "", "")
    else:
        model = _kept_udpipe(treebank, "", "", _without("lemma", "xpostag", "feats"))
    pipeline = udpipe.Pipeline

    def process(text: str, tags: bool) -> str:
        tagger = pipeline.DEFAULT if tags else pipeline.NONE
        return pipeline(model, "tokenize", tagger, pipeline.NONE, "conllu").process(text)

    return process


def train_udpipe(treebank: Path, column: str, saved: Path) -> Tagger:
    """Train its tagger alone, with its defaults. It reads the CoNLL-U itself, lemmas and all."""
    saved.write_bytes(_udpipe(treebank, "none", ""))
    model = udpipe.Model.load(str(saved))
    fields = [name.replace("pos", "postag") for name in column.split(",")]

    def tag(words: list[str]) -> list[str]:
        sentence = udpipe.Sentence()
        for word in words:
            sentence.addWord(word)
        model.tag(sentence, udpipe.Model.DEFAULT)
        tagged = list(sentence.words)[1:]  # the first is the root
        return [JOINT.join(getattr(word, field) or "_" for field in fields) for word in tagged]

    return lambda text: list(map(tag, text))
