"""A trigram language model whose interpolation weights are fitted on held-out text by EM."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from tagger.training.mixture import Mixture, fit_mixture

COMPONENTS = ("trigram", "bigram", "unigram", "uniform")

Sentences = Iterable[Sequence[str]]
Ngram = tuple[str | None, ...]  # None is BOS in a history, and EOS as an outcome


def _trigrams(sentences: Sentences) -> Iterator[Ngram]:
    for sentence in sentences:
        padded = [None, None, *sentence, None]
        yield from zip(padded, padded[1:], padded[2:])


class InterpolatedTrigrams:
    """p(w | u v) = λ₃ p̂(w | u v) + λ₂ p̂(w | v) + λ₁ p̂(w) + λ₀ / V.

    V counts EOS and one unknown word. Where a history was never seen, its estimate is the next
    shorter one's, so that every component is a distribution.
    """

    def __init__(self, sentences: Sentences) -> None:
        self.counts: Counter[Ngram] = Counter()
        self.histories: Counter[Ngram] = Counter()
        for trigram, count in Counter(_trigrams(sentences)).items():
            for start in range(3):
                self.counts[trigram[start:]] += count
                self.histories[trigram[start:-1]] += count
        self.size = sum(len(ngram) == 1 for ngram in self.counts) + 1
        self.weights = np.full(len(COMPONENTS), 1 / len(COMPONENTS))

    def components(self, trigram: Ngram) -> list[float]:
        """Return each component's probability for the last word, in the order of COMPONENTS."""
        estimates = [1 / self.size]
        for start in (2, 1, 0):
            seen = self.histories[trigram[start:-1]]
            estimates.insert(0, self.counts[trigram[start:]] / seen if seen else estimates[0])
        return estimates

    def _events(self, sentences: Sentences) -> tuple[np.ndarray, np.ndarray]:
        counts = Counter(_trigrams(sentences))
        probabilities = np.array(list(map(self.components, counts))).reshape(-1, len(COMPONENTS))
        return probabilities, np.array(list(counts.values()), float)

    def fit(self, held_out: Sentences, start: Sequence[float] | None = None) -> Mixture:
        """On the training text itself, all the weight would go to the trigrams."""
        probabilities, counts = self._events(held_out)
        mixture = fit_mixture(probabilities, counts, None if start is None else np.array(start))
        self.weights = mixture.weights
        return mixture

    def perplexity(self, sentences: Sentences) -> float:
        probabilities, counts = self._events(sentences)
        with np.errstate(divide="ignore"):
            return float(np.exp(-(counts @ np.log(probabilities @ self.weights)) / counts.sum()))
