"""All that it takes to build a model's parameters."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

from torch import Tensor

from tagger.features.token_features import TokenFeatureIndex
from tagger.features.word_counts import WordCounts
from tagger.packing import Payload
from tagger.settings import Architecture

EMBEDDING = 64  # the length of the awesome CRF's feature vectors
UNRECORDED_EMBEDDING = 128  # in a saved model that does not say


class SavedEncoder(NamedTuple):
    """What a pretrained transformer needs beside its weights, so that it needs no download."""

    config: str  # both as JSON
    tokenizer: str
    before: list[int]  # the pieces that open its input, and those that close it
    after: list[int]
    unknown: int
    padding: int
    window: int  # the most pieces that it reads at once


@dataclass
class FeatureSet:
    """What the rows of a scorer's tables stand for.

    The layers add to it as they are built, always at the end, so no row ever changes its meaning.
    """

    names: list[str] = field(default_factory=list)  # spelling features, as template:value
    embedding: int = EMBEDDING
    hashes: list[int] = field(default_factory=list)  # spelling features, with hundreds of tags
    tag_parts: dict[str, list[int]] = field(default_factory=dict)  # the tags that have each part
    frequent: list[int] = field(default_factory=list)  # the words that have their own vectors
    encoder: SavedEncoder | None = None
    tokens: TokenFeatureIndex = field(default_factory=TokenFeatureIndex)  # columns, and names

    def copy(self) -> "FeatureSet":
        """Return one that can be added to, and leave this one as it is."""
        parts = {part: list(tags) for part, tags in self.tag_parts.items()}
        names, hashes, frequent = list(self.names), list(self.hashes), list(self.frequent)
        return replace(self, names=names, hashes=hashes, tag_parts=parts, frequent=frequent)

    def packed(self) -> Payload:
        data: Payload = {
            "features": self.names,
            "embedding": self.embedding,
            "hashes": self.hashes,
            "parts": self.tag_parts,
            "frequent": self.frequent,
        }
        if self.encoder:
            data["encoder"] = self.encoder._asdict()
        if len(self.tokens) or self.tokens.gazetteer:
            data["token_features"] = self.tokens.packed()
        return data

    @classmethod
    def unpacked(cls, data: Payload) -> "FeatureSet":
        tokens = data.get("token_features")
        return cls(
            names=data.get("features", []),
            embedding=data.get("embedding", UNRECORDED_EMBEDDING),
            hashes=data.get("hashes", []),
            tag_parts=data.get("parts", {}),
            frequent=data.get("frequent", []),
            encoder=SavedEncoder(**data["encoder"]) if "encoder" in data else None,
            tokens=TokenFeatureIndex.unpacked(tokens) if tokens else TokenFeatureIndex(),
        )


@dataclass(frozen=True)
class ModelConfig:
    architecture: Architecture
    tags: list[str]  # without EOS and BOS
    word_counts: WordCounts
    lexicon: Tensor | None = None  # a row for each word, then EOS and BOS; None is one-hot
    features: FeatureSet = field(default_factory=FeatureSet)
    loading: bool = False  # if so, the features are complete and the parameters will follow

    @property
    def num_words(self) -> int:
        return len(self.word_counts.words)

    @property
    def num_tags(self) -> int:
        return len(self.tags)
