"""Run an override of one of the course's methods on a batch, a sentence at a time."""

from collections.abc import Callable, Iterator
from itertools import pairwise
from math import inf

import numpy as np
import torch
from torch import Tensor

from corpus import (
    NovelWord,
    Sentence,
    TaggedCorpus,
    Tagset,
    Tokens,
    Vocab,
    as_novel,
    unpadded,
    without_boundaries,
)
from tagger import arguments
from tagger.batch import UNTAGGED, Batch
from tagger.errors import TaggerError
from tagger.features.given import words_with_features
from tagger.layers.tables import Tables
from tagger.symbols import BOS_WORD, EOS_WORD

USE_TENSORS = "compute with tensors, and without item(), detach(), torch.tensor() or NumPy"
GRAPH_TOKENS = 2_000  # whose sums autograd holds at once

Scoring = Callable[[Sentence, TaggedCorpus], Tensor]
Tagging = Callable[[Sentence, TaggedCorpus], Tokens]


class Vocabularies(TaggedCorpus):
    """The `corpus` that an override is given. It numbers words and tags as the model does.

    It has no sentences, since nothing may be learned from the text that is being tagged.
    """

    def __init__(self, vocab: Vocab, tagset: Tagset) -> None:
        super().__init__(files={}, vocab=vocab, tagset=tagset)

    def get_sentences(self) -> Iterator[Sentence]:
        raise TaggerError(
            "the corpus that an override is given has a vocab and a tagset, but no sentences; "
            "use self.training_tags(word), or override train, which gets the training corpus"
        )


def _sentences(batch: Batch, corpus: Vocabularies) -> Iterator[Sentence]:
    spellings = [*without_boundaries(corpus.vocab), *map(NovelWord, batch.novel_words)]
    names = [*corpus.tags, *batch.novel_tags]
    words = [spellings[word] for word in batch.words.tolist()]
    if batch.features:
        described = words_with_features(words, batch.features)
        words = [word if word in corpus.vocab else as_novel(word) for word in described]
    tags = [None if tag == UNTAGGED else names[tag] for tag in batch.tags.tolist()]
    for start, end in pairwise(batch.offsets.tolist()):
        yield Sentence.padded(zip(words[start:end], tags[start:end]))


def log_prob(forward: Scoring, sentence: Tokens, corpus: TaggedCorpus, conditional: bool) -> Tensor:
    """Work out `log_prob` from an override of `log_forward` (equations 4 and 33)."""
    padded = Sentence.padded(unpadded(arguments.listed_pairs(sentence)))
    total = forward(padded, corpus)
    if not conditional or total == -inf:
        return total
    return total - forward(padded.desupervise(), corpus)


def log_probs(score: Scoring, batch: Batch, corpus: Vocabularies, device: torch.device) -> Tensor:
    """A sentence with a tag that the model lacks is impossible, and the override is not asked."""
    found = []
    for sentence in _sentences(batch, corpus):
        is_possible = all(tag is None or tag in corpus.tagset for _, tag in sentence)
        value = score(sentence, corpus) if is_possible else -inf
        found.append(_as_score(value, sentence).to(device))
    return torch.stack(found)


def _as_score(value: object, sentence: Sentence) -> Tensor:
    try:
        score = torch.as_tensor(value, dtype=torch.float64).reshape(())
    except (TypeError, ValueError, RuntimeError):
        cause = f"log_prob and log_forward must return one number, not {value!r:.60}"
        raise TaggerError(cause) from None
    if not score < inf:
        raise TaggerError(f"log_prob or log_forward gave {score.item()} for: {sentence!s:.80}")
    if torch.is_grad_enabled() and not score.requires_grad and score != -inf:
        raise TaggerError(f"the result of log_prob or log_forward has no gradient; {USE_TENSORS}")
    return score


def _has_boundary(words: list[str]) -> bool:
    return BOS_WORD in words or EOS_WORD in words


def tags(tagging: Tagging, name: str, batch: Batch, corpus: Vocabularies) -> np.ndarray:
    """Return a tag number for each token. The override, called `name`, sees no gold tag."""
    numbers = {tag: number for number, tag in enumerate(corpus.tags)}
    found = []
    for sentence in _sentences(batch.without_tags(), corpus):
        words = [word for word, _ in unpadded(sentence)]
        tagged = tagging(sentence, corpus)
        try:
            tokens = unpadded(arguments.listed_pairs(tagged))
        except TypeError as error:
            raise TaggerError(f"{name} must return a Sentence: {error}") from None
        if len(tokens) != len(words):
            cause = f"{name} returned {len(tokens)} words for a sentence of {len(words)}"
            raise TaggerError(f"{cause}; it must keep every word, with both BOS and EOS or neither")
        if _has_boundary([word for word, _ in tokens]) and not _has_boundary(words):
            raise TaggerError(f"{name} returned BOS or EOS as a word; are its tags one place out?")
        for word, tag in tokens:
            if not isinstance(tag, str) or tag not in numbers:
                raise TaggerError(f"{name} tagged {word} as {tag!r}, which is not in self.tags")
            found.append(numbers[tag])
    return np.array(found, np.int64)


@torch.enable_grad()
def counts_by_gradient(
    score: Callable[[Batch], Tensor], batch: Batch, tables: Callable[[], Tables]
) -> tuple[Tables, Tensor]:
    """Return the E step's counts, and each sentence's log-probability.

    The counts are the gradient of their total with respect to log A and log B (equation 27).
    """
    logs = tables()
    counts, found = Tables(*map(torch.zeros_like, logs)), []
    for chunk in batch.chunks(GRAPH_TOKENS):
        scores = score(chunk)
        total = scores[scores != -inf].sum()
        if total.requires_grad:  # unless every sentence is impossible
            gradients = torch.autograd.grad(total, logs, materialize_grads=True)
            for table, gradient in zip(counts, gradients):
                table += gradient.clamp(min=0)  # rounding may leave a count just below 0
        found.append(scores.detach())
    return counts, torch.cat(found)
