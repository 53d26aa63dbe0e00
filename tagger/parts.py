"""What a model carries beside its parameters. Each part saves and loads itself as plain data.

A new part is a class with `packed` and `unpacked`, a field of `ModelParts`, and a call of each from
the methods of those names there.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, field
from math import inf
from typing import NamedTuple

import numpy as np

from tagger import schemes
from tagger.batch import Batch
from tagger.errors import log
from tagger.features.dictionary import Dictionary
from tagger.features.text_counts import TextCounts
from tagger.formats.options import Memory
from tagger.formats.reader import CorpusFile, count_sentences
from tagger.inference.lattice import Lattice
from tagger.lemmas.lemmatiser import Lemmatiser
from tagger.packing import Payload
from tagger.runs import TrainingRun, unpacked_runs
from tagger.settings import scheme_named
from tagger.text.learned import LearnedTokenizer
from tagger.text.sentence_counts import SentenceCounts


@dataclass
class TrainingColumns:
    """Where the words and tags were in the training files, the latest file first."""

    files: list[Memory] = field(default_factory=list)

    def remember(self, files: Sequence[Memory]) -> None:
        both = [*files, *self.files]
        self.files = [one for i, one in enumerate(both) if one not in both[:i]]

    def packed(self) -> Payload:
        return {"columns": self.files} if self.files else {}

    @classmethod
    def unpacked(cls, data: Payload) -> "TrainingColumns":
        if "columns" not in data and data.get("column"):  # format 1 kept only one name
            return cls([{"tag_name": data["column"]}])
        return cls(data.get("columns", []))


@dataclass
class EntityRules:
    """What decides the entity scheme, and which tag may follow which in it."""

    named: str | None = None  # the scheme that the user asked for, or "none" for plain tags
    moves: Counter[tuple[int, int]] = field(default_factory=Counter)  # tag bigrams in training

    def name_scheme(self, name: str, tags: Iterable[str]) -> str | None:
        """Keep to this scheme from now on. Return it, or None for plain tags."""
        name = scheme_named(name)
        if name != "none":
            schemes.check_some_tag_fits(tags, name, "the model")
        self.named = name
        return None if name == "none" else name

    def learn_scheme(self, tags: list[str], counts: np.ndarray, text: Batch) -> str | None:
        """Take in some tagged text, and return the scheme, or None for plain tags."""
        usage = dict(zip(tags, counts.tolist()))
        if not (self.named or schemes.are_entity_tags(usage)):
            _warn_if_nearly_entity_tags(usage)
            return None
        # The larger count stands, so training twice on a file counts it once.
        self.moves = schemes.count_moves(text) | self.moves
        if self.named:
            return None if self.named == "none" else self.named
        scheme = schemes.detect_scheme(tags, counts, self.moves)
        log.info("the tags mark entities in the %s scheme (--scheme names another)", scheme)
        return scheme

    def packed(self) -> Payload:
        data: Payload = {}
        if self.named:
            data["scheme"] = self.named
        if self.moves:
            data["moves"] = [[s, t, count] for (s, t), count in sorted(self.moves.items())]
        return data

    @classmethod
    def unpacked(cls, data: Payload) -> "EntityRules":
        moves = Counter({(s, t): count for s, t, count in data.get("moves", ())})
        return cls(data.get("scheme"), moves)


def _warn_if_nearly_entity_tags(usage: Mapping[str, int]) -> None:
    typed = [tag for tag in usage if schemes.split_tag(tag)[1]]
    others = sorted(usage.keys() - {*typed, *schemes.OUTSIDE}, key=lambda tag: (-usage[tag], tag))
    if typed and others and 2 * sum(usage[tag] for tag in others) < sum(usage.values()):
        cause = f"{typed[0]} looks like an entity tag, but too many are like {others[0]}"
        log.warning("%s, so there is no F1; --scheme settles it", cause)
    elif others and 2 * usage.get("O", 0) > sum(usage.values()):
        log.info("if tags such as %s are types of entity, --scheme IO reports F1", others[0])


class Temperature(NamedTuple):
    """What the scores are divided by. Above 1, the model becomes less sure."""

    known: float = 1.0  # for the transitions, and the emissions of words tagged in training
    unknown: float = 1.0  # for the emissions of seen and novel words

    def applied(self, lattice: Lattice, is_known: np.ndarray) -> Lattice:
        if self == RAW:
            return lattice
        return lattice.scaled(1 / np.where(is_known, self.known, self.unknown), 1 / self.known)

    def packed(self) -> list[float]:
        return list(self)

    @classmethod
    def unpacked(cls, values: Iterable[float]) -> "Temperature":
        temperature = cls(*map(float, values))
        if not all(0 < value < inf for value in temperature):
            raise ValueError("a temperature must be a number above 0")
        return temperature


RAW = Temperature()  # which leaves the posteriors as they are


@dataclass
class ModelParts:
    columns: TrainingColumns = field(default_factory=TrainingColumns)
    entities: EntityRules = field(default_factory=EntityRules)
    tokenizer: LearnedTokenizer | None = None  # without one, rules split running text
    sentences: SentenceCounts | None = None  # for those rules. Older model files lack them
    temperature: Temperature | None = None  # None until the model is calibrated
    induced: bool = False  # are the tags classes that were found in untagged text?
    text_counts: TextCounts | None = None  # the handout's models keep none
    runs: list[TrainingRun] = field(default_factory=list)
    dictionary: Dictionary | None = None
    lemmatiser: Lemmatiser | None = None

    def inherit(self, other: "ModelParts") -> None:
        """Read and score files as another model does, wherever this one has no way of its own."""
        self.columns.files = self.columns.files or deepcopy(other.columns.files)
        self.entities.named = self.entities.named or other.entities.named
        self.tokenizer = self.tokenizer or other.tokenizer
        self.lemmatiser = self.lemmatiser or other.lemmatiser
        self.induced = self.induced or other.induced

    def count_sentences(self, files: Iterable[CorpusFile]) -> None:
        self.sentences = (self.sentences or SentenceCounts()) | count_sentences(files)

    def packed(self) -> Payload:
        data = self.columns.packed() | self.entities.packed()
        if self.tokenizer:
            data["tokenizer"] = self.tokenizer.packed()
        if self.sentences:
            data["sentences"] = self.sentences.packed()
        if self.temperature:
            data["temperature"] = self.temperature.packed()
        if self.induced:
            data["induced"] = True
        if self.text_counts:
            data["text_counts"] = self.text_counts.packed()
        if self.runs:
            data["runs"] = [run.packed() for run in self.runs]
        if self.dictionary:
            data["dictionary"] = self.dictionary.packed()
        if self.lemmatiser:
            data["lemmatiser"] = self.lemmatiser.packed()
        return data

    @classmethod
    def unpacked(cls, data: Payload) -> "ModelParts":
        parts = cls(TrainingColumns.unpacked(data), EntityRules.unpacked(data))
        if "tokenizer" in data:
            parts.tokenizer = LearnedTokenizer.unpacked(data["tokenizer"])
        if "sentences" in data:
            parts.sentences = SentenceCounts.unpacked(data["sentences"])
        if "temperature" in data:
            parts.temperature = Temperature.unpacked(data["temperature"])
        parts.induced = bool(data.get("induced"))
        if "text_counts" in data:
            parts.text_counts = TextCounts.unpacked(data["text_counts"])
        parts.runs = unpacked_runs(data)
        if "dictionary" in data:
            parts.dictionary = Dictionary.unpacked(data["dictionary"])
        if "lemmatiser" in data:
            parts.lemmatiser = Lemmatiser.unpacked(data["lemmatiser"])
        return parts
