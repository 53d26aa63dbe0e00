"""A splitter that is a tagger: a biLSTM-CRF labels each unit of a text with what starts there."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict
from math import inf

import numpy as np
import torch
from torch import Tensor, nn

import trellis
from tagger.batch import offsets_of
from tagger.inference import backends
from tagger.inference.lattice import Lattice
from tagger.layers.feature_sums import dropped, summed
from tagger.layers.lstm import BiLSTM
from tagger.packing import Payload, pack_array, unpack_array, unpack_tensor
from tagger.text.clusters import inner_places
from tagger.text.corrections import Corrections
from tagger.text.features import Described, describe
from tagger.text.keyed import numbers_among
from tagger.text.multiwords import Multiwords
from tagger.text.seen import Seen
from tagger.text.sentences import INSIDE, LABELS, PART, SENTENCE, Piece, Span
from tagger.text.units import Units

EMBEDDING, HIDDEN, DROPOUT = 32, 32, 0.25
# A long text is read in segments, side by side, each with some units of context at either end.
SEGMENT, CONTEXT = 200, 25
SEGMENTS_AT_ONCE = 200


class LearnedTokenizer(nn.Module):
    def __init__(
        self,
        units: Units,
        multiwords: Multiwords,
        lower_case: Iterable[str],
        keys: np.ndarray,
        bridges: np.ndarray,
        sizes: Sequence[int] = (EMBEDDING, HIDDEN),
    ) -> None:
        """`keys` are the known features, in order, and `bridges` the neighbours in a word."""
        super().__init__()
        self.units, self.multiwords, self.keys, self.bridges = units, multiwords, keys, bridges
        self.lower_case = set(lower_case)
        self.seen: Seen | None = None  # which older model files lack
        self.corrections: Corrections | None = None  # until sentences are added
        self.unfinished = False  # was its learning interrupted?
        embedding, hidden = self.sizes = list(sizes)
        self.embeddings = nn.Parameter(0.02 * torch.randn(1 + len(keys), embedding))
        self.lstm = BiLSTM(embedding, hidden)
        self.output = nn.Linear(embedding + 2 * hidden, len(LABELS))
        self.transitions = nn.Parameter(torch.zeros(1, len(LABELS) + 1, len(LABELS) + 1))
        self.eval()

    def features(self, text: Described) -> np.ndarray:
        """Number the features from 1. Those that training did not show are 0."""
        return numbers_among(self.keys, text.keys)

    def take_weights(self, other: "LearnedTokenizer") -> None:
        """A feature that the other lacks starts as its unknown one, which changes no score."""
        rows = np.append(0, numbers_among(other.keys, self.keys))
        self.load_state_dict(other.state_dict() | {"embeddings": other.embeddings.detach()[rows]})

    def ruled_out(self, text: Described) -> np.ndarray:
        """A word goes on only across such neighbours as were inside a word in training."""
        ruled_out = np.zeros((len(text.spaced), len(LABELS)), bool)
        ruled_out[:, PART] = text.spaced | (not self.multiwords.words)
        ruled_out[:, INSIDE] = ~np.isin(text.neighbours(), self.bridges)
        ruled_out[:, SENTENCE] = text.closers()
        ruled_out[text.offsets[:-1], :SENTENCE] = True
        return ruled_out

    def lattice(self, features: np.ndarray, ruled_out: np.ndarray, offsets: np.ndarray) -> Lattice:
        vectors = summed(self.embeddings, torch.from_numpy(features), self.training)
        vectors = dropped(vectors, DROPOUT, self.training)
        states = dropped(self.lstm(vectors, offsets), DROPOUT, self.training)
        scores: Tensor = self.output(torch.cat([vectors, states], 1))
        emissions = scores.double().masked_fill(torch.from_numpy(ruled_out), -inf)
        return Lattice(emissions, self.transitions.double(), offsets)

    def cut(self, texts: Sequence[str]) -> list[list[Piece]]:
        units = list(map(self.units.find, texts))
        if not any(units):
            return [[] for _ in texts]
        with backends.job(sum(map(len, units))):
            labels = iter(self._labels(describe(texts, units, self.lower_case)).tolist())
        return [self._pieces(text, spans, labels) for text, spans in zip(texts, units)]

    @torch.no_grad()
    def _labels(self, text: Described) -> np.ndarray:
        labels = [
            trellis.viterbi(lattice).tags.numpy()[cores]
            for lattice, cores in self._lattices(text, self.ruled_out(text))
        ]
        return np.concatenate(labels)

    @torch.no_grad()
    def emissions(self, text: Described, ruled_out: np.ndarray) -> Tensor:
        """Return the scores by which `cut` would label each unit."""
        scored = self._lattices(text, ruled_out)
        return torch.cat([lattice.emissions[cores] for lattice, cores in scored])

    def _lattices(
        self, text: Described, ruled_out: np.ndarray
    ) -> Iterator[tuple[Lattice, np.ndarray]]:
        """Yield lattices of segments, each with those of its rows that are not only context."""
        features = self.features(text)
        cores, wholes = text.segments(SEGMENT, CONTEXT)
        for i in range(0, len(cores), SEGMENTS_AT_ONCE):
            core, whole = cores[i : i + SEGMENTS_AT_ONCE], wholes[i : i + SEGMENTS_AT_ONCE]
            rows, offsets = rows_of(whole)
            lattice = self.lattice(features[rows], ruled_out[rows], offsets)
            if self.corrections:
                lattice = self.corrections.applied(lattice, text, rows)
            core_rows, _ = rows_of(core + (offsets[:-1] - whole[:, 0])[:, None])
            yield lattice, core_rows

    def _pieces(self, text: str, spans: list[Span], labels: Iterator[int]) -> list[Piece]:
        pieces: list[Piece] = []
        inner = inner_places(text)
        for (start, end), label in zip(spans, labels):
            if label == INSIDE or start in inner:
                start, _, label, _ = pieces.pop()
            pieces.append((start, end, label, text[start:end]))
        return self.multiwords.expand(text, pieces)

    def packed(self) -> Payload:
        arrays = {name: pack_array(array.numpy()) for name, array in self.state_dict().items()}
        data: Payload = {
            "units": asdict(self.units),
            "multiwords": asdict(self.multiwords),
            "keys": pack_array(self.keys),
            "bridges": pack_array(self.bridges),
            "lower_case": sorted(self.lower_case),
            "sizes": self.sizes,
            "parameters": arrays,
        }
        if self.seen:
            data["seen"] = self.seen.packed()
        if self.corrections:
            data["corrections"] = self.corrections.packed()
        if self.unfinished:
            data["unfinished"] = True
        return data

    @classmethod
    def unpacked(cls, data: Payload) -> "LearnedTokenizer":
        with torch.random.fork_rng(devices=[]):  # loading must not disturb a seeded run
            tokenizer = cls(
                Units(**data["units"]),
                Multiwords(**data["multiwords"]),
                data["lower_case"],
                unpack_array(data["keys"]),
                unpack_array(data["bridges"]),
                data["sizes"],
            )
        arrays = {name: unpack_tensor(array) for name, array in data["parameters"].items()}
        tokenizer.load_state_dict(arrays)
        if "seen" in data:
            tokenizer.seen = Seen.unpacked(data["seen"])
        if "corrections" in data:
            tokenizer.corrections = Corrections.unpacked(data["corrections"])
        tokenizer.unfinished = bool(data.get("unfinished"))
        return tokenizer


def rows_of(segments: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Lay segments of shape (n, 2) end to end. Return the units in them, and their offsets."""
    lengths = segments[:, 1] - segments[:, 0]
    offsets = offsets_of(lengths)
    return np.arange(offsets[-1]) + np.repeat(segments[:, 0] - offsets[:-1], lengths), offsets
