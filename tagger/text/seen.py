"""What a learned splitter remembers of its training text, so as to weigh new sentences against it.

It is counts and hashes, and no sentence is kept.
"""

from collections import Counter
from collections.abc import Sequence, Set
from dataclasses import dataclass, replace
from hashlib import blake2b

import numpy as np

from tagger.packing import Payload, pack_array, unpack_array
from tagger.text.keyed import Keyed
from tagger.text.multiwords import Multiwords, TokenCounts
from tagger.text.sentences import Split
from tagger.text.units import Uncut

# The counts that are assumed for a splitter that was saved without any.
FEATURE_COUNT, WORD_COUNT, READING_COUNT, NUMBER_COUNT = 300, 2, 10, 10


@dataclass
class Seen:
    features: Keyed  # how often each occurred, if it was not rare
    uncut: Uncut
    tokens: TokenCounts
    sentences: np.ndarray  # their hashes
    guessed: bool = False  # is some of this a guess, for a splitter saved without it?

    @classmethod
    def guess(cls, keys: np.ndarray, lower_case: Set[str], multiwords: Multiwords) -> "Seen":
        """Make up counts that agree with a splitter's tables."""
        words = {word: WORD_COUNT for word in sorted(lower_case) if word.isalpha()}
        tokens = TokenCounts(alone=Counter(words))
        for token, reading in multiwords.words.items():
            tokens.readings[token][tuple(reading)] = READING_COUNT
            tokens.alone[token] = 0 if multiwords.always[token] else 2 * READING_COUNT
        return cls(
            features=Keyed(keys, np.full(len(keys), FEATURE_COUNT)),
            uncut=Uncut(Counter(words), NUMBER_COUNT),
            tokens=tokens,
            sentences=np.zeros(0, np.int64),
            guessed=True,
        )

    def plus(self, sentences: Sequence[Split], scripts: Sequence[str]) -> "Seen":
        """Take in all but their features. The `scripts` are read letter by letter."""
        return replace(
            self,
            uncut=self.uncut.plus(sentences, scripts),
            tokens=self.tokens.plus(sentences),
            sentences=np.union1d(self.sentences, hashes_of(sentences)),
        )

    def packed(self) -> Payload:
        return {
            "features": self.features.packed(),
            "uncut_runs": dict(self.uncut.runs),
            "uncut_numbers": self.uncut.numbers,
            "alone": dict(self.tokens.alone),
            "readings": [
                {"token": token, "words": list(words), "count": count}
                for token, counts in self.tokens.readings.items()
                for words, count in counts.items()
            ],
            "sentences": pack_array(self.sentences),
            "guessed": self.guessed,
        }

    @classmethod
    def unpacked(cls, data: Payload) -> "Seen":
        tokens = TokenCounts(alone=Counter(data["alone"]))
        for reading in data["readings"]:
            tokens.readings[reading["token"]][tuple(reading["words"])] = reading["count"]
        return cls(
            features=Keyed.unpacked(data["features"]),
            uncut=Uncut(Counter(data["uncut_runs"]), data["uncut_numbers"]),
            tokens=tokens,
            sentences=unpack_array(data["sentences"]),
            guessed=data["guessed"],
        )


def hashes_of(sentences: Sequence[Split]) -> np.ndarray:
    """Only the text is hashed, so a sentence whose words were corrected is still the same one."""
    texts = (sentence.text.encode("utf-8", "surrogatepass") for sentence in sentences)
    digests = b"".join(blake2b(text, digest_size=8).digest() for text in texts)
    return np.unique(np.frombuffer(digests, "<i8"))
