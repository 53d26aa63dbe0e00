"""What a model is made of: vocabularies, parameters, and a way from sentences to a lattice."""

import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any, ClassVar, TypeVar

import torch
from torch import Tensor, nn

import trellis
from corpus import OOV_WORD, Tag, Tags, Tagset, Vocab, Word, integerize, with_boundaries
from lexicon import checked_lexicon
from tagger.batch import Batch
from tagger.errors import TaggerError, log
from tagger.features.word_counts import WordCounts
from tagger.inference.lattice import Lattice
from tagger.layers.config import ModelConfig
from tagger.schemes import allowed_moves, detect_scheme
from tagger.scorers import memory, recipe_for
from tagger.settings import Architecture, Smoothing
from tagger.system import progress
from tagger.training.stopping import Evaluation

M = TypeVar("M", bound="Core")


class Core(ABC):
    """It holds its `nn.Module`, the `scorer`, since the course's `train` is not the module's."""

    conditional: ClassVar[bool]  # does it give p(tags | words), and not p(tags, words)?
    smoothing: Smoothing | None = None  # of an HMM's counts

    def __init__(
        self, tagset: Tagset, vocab: Vocab, lexicon: Tensor | None, architecture: Architecture
    ) -> None:
        words, tags = vocab[:-2], tagset[:-2]
        if (vocab, tagset) != with_boundaries(words, tags):
            raise ValueError("a tag set and a vocabulary must end with EOS, then BOS")
        if not tags:
            raise TaggerError("there are no tags to learn; add a tagged file to the training files")
        if lexicon is not None and not recipe_for(architecture).takes_lexicon:
            log.warning("ignoring the lexicon: the %s describes words itself", architecture)
            lexicon = None
        word_counts = WordCounts.empty(words, vocab.index(OOV_WORD), len(tags))
        config = ModelConfig(architecture, word_counts, checked_lexicon(lexicon, vocab))
        self.history: list[Evaluation] = []  # of the latest training
        self._set_up(config, tags, detect_scheme(tags))

    def _set_up(self, config: ModelConfig, tags: list[Tag], scheme: str | None) -> None:
        memory.check(config)
        self.config = config = replace(config, tags=tags)
        self._use_scheme(tags, scheme)
        self.architecture, self.word_counts = config.architecture, config.word_counts
        self.vocab, self.tagset = with_boundaries(self.word_counts.words, tags)
        recipe = recipe_for(self.architecture)
        self.scorer = (recipe.scorer or self._make_scorer)(config).eval()
        self.recipe = recipe(self)

    def _use_scheme(self, tags: list[Tag], scheme: str | None) -> None:
        seen = [(s, t) for s, t, _ in self.config.resources.get("moves", ())]
        self.scheme, self.allowed = scheme, allowed_moves(tags, scheme, seen) if scheme else None

    @abstractmethod
    def _make_scorer(self, config: ModelConfig) -> Any:
        """Return the `nn.Module` that holds the parameters."""

    @abstractmethod
    def lattice(self, batch: Batch) -> Lattice:
        """Score every tagging of the sentences. Their own tags play no part."""

    def updateAB(self) -> None:  # noqa: B027
        """Take in any edits of A and B, which only an HMM allows."""

    def parameters(self) -> Iterator[nn.Parameter]:
        return self.scorer.parameters()

    @property
    def device(self) -> torch.device:
        return next(self.parameters()).device

    @property
    def induced(self) -> bool:
        """Are the tags classes that were found in untagged text?"""
        return bool(self.config.resources.get("induced"))

    @property
    def blueprint(self) -> ModelConfig:
        return self.config

    @property
    def census(self) -> WordCounts:
        return self.word_counts

    def training_chunk_tokens(self) -> int:
        return memory.training_chunk_tokens(self.config)

    def to(self: M, device: torch.device | str) -> M:
        self.scorer.to(device)
        return self

    def integerize(self, words: Sequence[Sequence[Word]], tags: Tags = None) -> Batch:
        batch = integerize(words, tags, self.vocab, self.tagset)
        if unicodedata.is_normalized("NFC", "\n".join(batch.novel_words)):
            return batch
        composed = [[unicodedata.normalize("NFC", word) for word in one] for one in words]
        return replace(integerize(composed, None, self.vocab, self.tagset), tags=batch.tags)

    def integerize_words(self, sentences: Iterable[Sequence[Word]]) -> tuple[Batch, list[int]]:
        """Return a batch of a caller's sentences, and their lengths. It has no empty ones."""
        sentences = list(sentences)
        if any(isinstance(sentence, str) for sentence in sentences):
            raise TypeError('each sentence must be a list of words, as in [["Papa", "ate"]]')
        return self.integerize([one for one in sentences if len(one)]), list(map(len, sentences))

    def lattices(self, batch: Batch, whole: bool = False) -> Iterator[tuple[Batch, Lattice]]:
        """Score a batch of any size, in pieces that fit in memory, with no gradients.

        With hundreds of tags these are shortlists, unless the `whole` lattices are asked for.
        """
        chunks = batch.chunks(memory.chunk_tokens(self.config, whole))
        for chunk in progress.logged(chunks, len(batch), "scoring"):
            with torch.no_grad():
                lattice = self.lattice(chunk) if whole else self.recipe.lattice(chunk)
            yield chunk, lattice

    def posteriors(self, lattice: Lattice, only_best: bool = False) -> Tensor:
        """Return each emission's expected count, for a recipe, which lies below the trellis."""
        if only_best:
            lattice = lattice.restricted(trellis.viterbi(lattice).tags.cpu().numpy())
        return trellis.marginals(lattice)

    def log_normalisers(self, lattice: Lattice) -> Tensor:
        """Return log Z for each sentence. An HMM's scores are log-probabilities already."""
        if self.conditional:
            return trellis.log_partition(lattice)
        return lattice.emissions.new_zeros(lattice.num_sentences)
