"""The features of a token and not of its word: its columns, and the names that it lies in."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import repeat
from typing import NamedTuple

import numpy as np

from tagger.batch import UNTAGGED, Batch, TokenFeatures, offsets_of, sentence_of
from tagger.errors import TaggerError, log
from tagger.features.gazetteer import LISTED, NAME, Gazetteer, Matches
from tagger.features.sparse import SparseCounts
from tagger.features.word_counts import WordCounts
from tagger.packing import Payload

FEWEST_SIGHTINGS = 2  # of a feature that is worth a vector
# A lemma all but names its word. So where training treats a word as novel, a feature that c other
# words have is kept with probability c / (c + HIDING).
HIDING = 3.0
DROPOUT = 0.05
# In a CRF, a token's few features stand beside some twenty of spelling, and each learns at the same
# rate. So each counts for several, and a token's columns together for at most so many.
LARGEST_GAIN, TOTAL_GAIN = 8.0, 16.0
ENOUGH_TOKENS = 20  # to tell that a key is always there

# A list that was made from the training text has all its names, and few of any other text's. So
# training hides the list from some sentences: enough that it seems to have at most this share of
# the rare names.
MOST_COVERAGE, LEAST_HIDING = 0.5, 0.1
RARE = 2


class Seen(NamedTuple):
    """What training has shown of a feature."""

    words: int  # how many distinct words have had it
    largest: float  # of its values, which are divided by this


@dataclass(frozen=True)
class TokenFeatureIndex:
    """Numbers the features from 0, in a way that can grow and be saved."""

    seen: dict[str, Seen] = field(default_factory=dict)
    keys: list[str] | None = None  # such as upos, which every token had. None if none had any
    gazetteer: Gazetteer | None = None
    list_hiding: float = LEAST_HIDING  # the share of training sentences that see no names
    gain: float = LARGEST_GAIN  # of the columns' features, as the first text with any settled it

    def __len__(self) -> int:
        return len(self.seen)

    @cached_property
    def _names(self) -> list[str]:
        return list(self.seen)

    @cached_property
    def _are_from_lists(self) -> np.ndarray:
        return np.array([name.startswith(LISTED) for name in self.seen], bool)

    @cached_property
    def gains(self) -> np.ndarray:
        return np.where(self._are_from_lists, LARGEST_GAIN, self.gain).astype(np.float32)

    @cached_property
    def _numbers(self) -> dict[str, int]:
        return {name: number for number, name in enumerate(self.seen)}

    @cached_property
    def _chances(self) -> np.ndarray:
        """Each feature's chance of being kept where a training word is to pass for a novel one."""
        others = np.array([one.words - 1 for one in self.seen.values()])
        return others / (others + HIDING)

    @cached_property
    def _largest(self) -> np.ndarray:
        return np.array([one.largest for one in self.seen.values()], np.float32)

    # Finding

    def found_in(self, batch: Batch, vocabulary: Sequence[str]) -> Batch:
        """Find the features once, in a text that training will go through many times."""
        return replace(batch, known_features=self.find(batch, vocabulary)) if self.seen else batch

    def find(self, batch: Batch, vocabulary: Sequence[str]) -> TokenFeatures:
        """Return each token's features, in this index's numbers."""
        if batch.known_features and batch.known_features.names is self._names:
            return batch.known_features
        none = TokenFeatures.empty(len(batch.words))
        found = TokenFeatures.joined([none, *map(self._known, self._sources(batch, vocabulary))])
        return replace(found, names=self._names)

    def _known(self, source: TokenFeatures) -> TokenFeatures:
        """Drop the features that the index lacks, and give the rest its numbers and its scale."""
        used = np.flatnonzero(np.bincount(source.numbers))
        names = map(source.names.__getitem__, used.tolist())
        own = np.empty(len(source.names), np.int64)
        own[used] = np.fromiter(map(self._numbers.get, names, repeat(-1)), np.int64, len(used))
        is_known = own[source.numbers] >= 0
        numbers = own[source.numbers[is_known]]
        values = source.values[is_known] / self._largest[numbers]
        return TokenFeatures((), numbers, values, offsets_of(is_known)[source.offsets])

    def _sources(self, batch: Batch, vocabulary: Sequence[str]) -> list[TokenFeatures]:
        sources = [batch.features] if batch.features else []
        if self.gazetteer:
            matches = self._matches(batch, vocabulary)
            sources.append(self.gazetteer.features(matches, len(batch.words)))
        return sources

    def _matches(self, batch: Batch, vocabulary: Sequence[str]) -> Matches:
        assert self.gazetteer
        return self.gazetteer.match(batch.spell(batch.words, vocabulary), batch.offsets)

    def check(self, batch: Batch) -> None:
        """Refuse text that lacks the features that training had, as its tags would be poor."""
        if self.keys is None or not len(batch):
            return
        names = batch.features.names if batch.features else ()
        missing = [key for key in self.keys if not _has_key(key, names)]
        if (
            missing
            or not batch.features
            or (self.keys and not np.diff(batch.features.offsets).all())
        ):
            needed = ", ".join(map(_title, missing or self.keys)) or "features"
            cause = f"the model needs each word's {needed}"
            example = "".join(f', "{key}": "a string"' for key in self.keys[:3])
            in_python = f'in Python, give each word as a dict, such as {{"word": "nap"{example}}}'
            raise TaggerError(f"{cause}; check the file's columns and --features, or {in_python}")
        if len(batch.words) < ENOUGH_TOKENS:
            return
        for key in self._closed_keys:
            if not _has_key(key, filter(self.seen.__contains__, names)):
                cause = f"training saw none of the values that this text has for {_title(key)}"
                log.warning("%s; is that the right column, with the same labels?", cause)

    @cached_property
    def _closed_keys(self) -> list[str]:
        """Those with a value that many words had, as a part of speech has and a lemma has not."""
        common = (name for name, one in self.seen.items() if one.words >= ENOUGH_TOKENS)
        return sorted(set(map(_key, common)).intersection(self.keys or ()))

    # Learning

    def chances_of_keeping(
        self, found: TokenFeatures, is_hidden: np.ndarray, sees_no_list: np.ndarray
    ) -> np.ndarray:
        """Return each feature's chance of surviving dropout. Both masks are over the tokens."""
        tokens = sentence_of(found.offsets)
        chances = np.where(is_hidden[tokens], self._chances[found.numbers], 1)
        chances[sees_no_list[tokens] & self._are_from_lists[found.numbers]] = 0
        return (1 - DROPOUT) * chances

    def including(self, text: Batch, counts: WordCounts) -> "TokenFeatureIndex":
        """Add the features of some training text. If it shows nothing new, return this index."""
        self.check(text)
        text = text.select(np.flatnonzero(text.tags_per_sentence()))
        if not (len(text) and (text.features or self.gazetteer)):
            return self
        seen = dict(self.seen)
        for source in self._sources(text, counts.words):
            _add_sightings(seen, source, text.words)
        keys = self.keys if not text.features else _keys_of_all(text.features, self.keys)
        hiding = self._hiding_for(text, counts) if self.gazetteer else self.list_hiding
        if (seen, keys, hiding) == (self.seen, self.keys, self.list_hiding):
            return self
        gain = self.gain
        if text.features and self.keys is None:
            for_each_token = len(text.features.numbers) / len(text.words)
            gain = min(LARGEST_GAIN, TOTAL_GAIN / max(1, for_each_token))
        return replace(self, seen=seen, keys=keys, list_hiding=hiding, gain=gain)

    def _hiding_for(self, text: Batch, counts: WordCounts) -> float:
        assert self.gazetteer
        matches = self._matches(text, counts.words)
        matches = matches.select(self.gazetteer.roles[matches.entries] == NAME)
        edges = np.bincount(matches.starts, minlength=len(text.words) + 1)
        edges -= np.bincount(matches.starts + matches.lengths, minlength=len(edges))
        is_listed = edges.cumsum()[:-1] > 0
        is_rare = counts.times_tagged.take(text.words, mode="clip") <= RARE
        outside = counts.tag_counts.argmax()
        is_name = (text.tags != UNTAGGED) & (text.tags != outside)
        coverage = (is_listed & is_rare & is_name).sum() / max(1, (is_rare & is_name).sum())
        # Hide the list from a share h of the sentences, so that coverage × (1 - h) ≤ MOST_COVERAGE.
        return max(LEAST_HIDING, float(1 - MOST_COVERAGE / max(coverage, MOST_COVERAGE)))

    def knows_type(self, kind: str) -> bool:
        """Did training see any name of this type?"""
        return any(name.startswith(LISTED) and name.endswith(f": {kind}") for name in self.seen)

    # Saving

    def packed(self) -> Payload:
        return {
            "seen": {name: list(one) for name, one in self.seen.items()},
            "keys": self.keys,
            "gazetteer": self.gazetteer and self.gazetteer.packed(),
            "list_hiding": self.list_hiding,
            "gain": self.gain,
        }

    @classmethod
    def unpacked(cls, data: Payload) -> "TokenFeatureIndex":
        seen = {name: Seen(*one) for name, one in data["seen"].items()}
        gazetteer = Gazetteer.unpacked(data["gazetteer"]) if data["gazetteer"] else None
        return cls(seen, data["keys"], gazetteer, data["list_hiding"], data["gain"])


def _key(name: str) -> str:
    return name.partition("=")[0]


def _title(key: str) -> str:
    return f"column {key}" if key.isdecimal() else key


def _has_key(key: str, names: Iterable[str]) -> bool:
    """Is there a label for this key? A number has a name with no `=`, and will not do."""
    return any(name.startswith(f"{key}=") for name in names)


def _add_sightings(seen: dict[str, Seen], source: TokenFeatures, words: np.ndarray) -> None:
    """The larger count stands, so training twice on a file counts it once."""
    largest = np.zeros(len(source.names))
    np.maximum.at(largest, source.numbers, np.abs(source.values))
    shape = len(source.names), int(words.max()) + 1
    pairs = SparseCounts.tally(shape, source.numbers, words[sentence_of(source.offsets)])
    found = map(Seen, pairs.kinds(0).tolist(), largest.tolist())
    for name, now, sightings in zip(source.names, found, pairs.totals(0).tolist()):
        if name in seen:
            seen[name] = seen[name]._replace(words=max(now.words, seen[name].words))
        elif sightings >= FEWEST_SIGHTINGS:
            seen[name] = now


def _keys_of_all(features: TokenFeatures, earlier: list[str] | None) -> list[str]:
    """Return the keys for which every token has a text. A number's key is absent where it is 0."""
    totals: Counter[str] = Counter()
    times = np.bincount(features.numbers, minlength=len(features.names))
    for name, count in zip(features.names, times.tolist()):
        if "=" in name:
            totals[_key(name)] += count
    num_tokens = len(features.offsets) - 1
    keys = [key for key, total in totals.items() if total == num_tokens]
    if earlier is not None:
        return [key for key in earlier if key in keys]
    return keys if num_tokens >= ENOUGH_TOKENS else []
