"""What every model shares: tagging, probabilities, training, saving and loading.

A subclass says how sentences become a lattice of scores, and what its training maximises.
"""

import importlib
import logging
import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any, ClassVar, TypeVar

import numpy as np
import torch
from torch import Tensor, nn

import decoding
import trellis
from corpus import (
    OOV_WORD,
    Sentence,
    Tag,
    TaggedCorpus,
    TWord,
    Word,
    integerize,
    unpadded,
    with_boundaries,
)
from corpus import extended as extended_vocabularies
from integerize import Integerizer
from lexicon import checked_lexicon, extended_lexicon
from tagger import memory, payload
from tagger.batch import UNTAGGED, Batch
from tagger.census import Census
from tagger.errors import TaggerError, UsageError
from tagger.features.blueprint import Blueprint, inherit
from tagger.formats import model_file
from tagger.formats.output import check_writable
from tagger.inference import kernels
from tagger.inference.lattice import Lattice
from tagger.inference.schemes import allowed_moves, detect_scheme
from tagger.settings import VITERBI, Architecture, Decoder, Plan, Smoothing
from tagger.training.stopping import Evaluation, Monitor

log = logging.getLogger(__name__)

M = TypeVar("M", bound="Model")

MIN_TOKENS_FOR_KERNELS = 10_000
_CLASS_NAMES = {"hmm": "HiddenMarkovModel", "crf": "ConditionalRandomField"}


class Model(ABC):
    """A tagger. It holds its `nn.Module`, since the course's `train` is not the module's."""

    conditional: ClassVar[bool]  # does it give p(tags | words), and not p(tags, words)?

    def __init__(
        self,
        tagset: Integerizer[Tag],
        vocab: Integerizer[Word],
        lexicon: Tensor | None,
        architecture: Architecture,
    ) -> None:
        words, tags = vocab[:-2], tagset[:-2]
        if (vocab, tagset) != with_boundaries(words, tags):
            raise ValueError("a tag set and a vocabulary must end with EOS, then BOS")
        if not tags:
            raise TaggerError("there are no tags to learn; add a tagged file to the training files")
        census = Census.empty(words, vocab.index(OOV_WORD), len(tags))
        blueprint = Blueprint(architecture, census, checked_lexicon(lexicon, vocab))
        self._set_up(payload.Contents(blueprint, tags, detect_scheme(tags), None, [], {}))

    def _set_up(self, contents: payload.Contents) -> None:
        memory.check(contents.blueprint)
        self.blueprint, self.scheme = contents.blueprint, contents.scheme
        self.smoothing: Smoothing | None = contents.smoothing
        self.history: list[Evaluation] = contents.history  # of the latest training
        self.architecture, self.census = self.blueprint.architecture, self.blueprint.census
        self.vocab, self.tagset = with_boundaries(self.census.words, contents.tags)
        self.allowed = allowed_moves(contents.tags, self.scheme) if self.scheme else None
        self.scorer = self._make_scorer(self.blueprint).eval()

    @abstractmethod
    def _make_scorer(self, blueprint: Blueprint) -> Any:
        """Return the `nn.Module` that holds the parameters."""

    @abstractmethod
    def lattice(self, batch: Batch) -> Lattice:
        """Score every tagging of the sentences. Their own tags play no part."""

    @abstractmethod
    def shares(self, lattice: Lattice, tags: np.ndarray) -> Tensor:
        """Split `log_probs` by the chain rule: a term for each word, and for each EOS."""

    @abstractmethod
    def default_plan(self) -> Plan: ...

    @abstractmethod
    def _fit(self, data: Batch, plan: Plan, monitor: Monitor) -> None: ...

    def pruned(self, lattice: Lattice, tags: np.ndarray | None = None) -> Lattice:
        """Rule out hopeless tags, except where `tags` gives one. By default there are none."""
        return lattice

    @abstractmethod
    def format_parameters(self) -> str: ...

    def check_parameters_shown(self) -> None:
        if self.architecture.positional:
            raise UsageError(
                "a biRNN-CRF has no A or B to show, as its potentials depend on the context; "
                "use --rnn_dim 0, or --trace"
            )

    def printAB(self) -> None:
        print(self.format_parameters())

    def parameters(self) -> Iterator[nn.Parameter]:
        return self.scorer.parameters()

    @property
    def device(self) -> torch.device:
        return next(self.parameters()).device

    def to(self: M, device: torch.device | str) -> M:
        self.scorer.to(device)
        return self

    # Probabilities

    def log_probs(self, lattice: Lattice, tags: np.ndarray) -> Tensor:
        """Return the log-probability of each sentence, summing over the tags not given."""
        return observed_scores(lattice, tags) - self.log_normalisers(lattice)

    def log_normalisers(self, lattice: Lattice) -> Tensor:
        """Return log Z for each sentence. An HMM's scores are log-probabilities already."""
        if self.conditional:
            return trellis.log_partition(lattice)
        return lattice.emissions.new_zeros(lattice.num_sentences)

    def log_prob(self, sentence: Sequence[TWord], corpus: TaggedCorpus | None = None) -> Tensor:
        """Return log p(tags, words) for an HMM, and log p(tags | words) for a CRF."""
        return self._score_sentence(sentence, self.log_probs)

    def log_forward(self, sentence: Sequence[TWord], corpus: TaggedCorpus | None = None) -> Tensor:
        """Return Algorithm 1's total over the taggings that agree with the sentence's tags."""
        return self._score_sentence(sentence, observed_scores)

    def _score_sentence(
        self, sentence: Sequence[TWord], score: Callable[[Lattice, np.ndarray], Tensor]
    ) -> Tensor:
        if not (tokens := unpadded(sentence)):
            return torch.tensor(-torch.inf, dtype=torch.float64, device=self.device)
        words, tags = zip(*tokens)
        batch = self.integerize([words], [tags])
        return score(self.lattice(batch), batch.tags)[0]

    # Tagging

    def integerize(
        self, words: Sequence[Sequence[Word]], tags: Iterable[Sequence[Tag | None]] | None = None
    ) -> Batch:
        batch = integerize(words, tags, self.vocab, self.tagset)
        if all(unicodedata.is_normalized("NFC", word) for word in batch.novel_words):
            return batch
        composed = [[unicodedata.normalize("NFC", word) for word in one] for one in words]
        return replace(integerize(composed, None, self.vocab, self.tagset), tags=batch.tags)

    def lattices(self, batch: Batch) -> Iterator[tuple[Batch, Lattice]]:
        """Score a batch of any size, in pieces that fit in memory, with no gradients."""
        for chunk in batch.chunks(memory.chunk_tokens(self.blueprint)):
            with torch.no_grad():
                lattice = self.lattice(chunk)
            yield chunk, lattice

    def decode(self, batch: Batch, lattice: Lattice, decoder: Decoder = VITERBI) -> np.ndarray:
        """Return a tag number for each token."""
        if decoder.name == "baseline":
            commonest = self.census.commonest_tags(batch.words)
            return decoding.repair(commonest, batch.offsets, self.allowed)
        return decoding.decode(self.pruned(lattice), decoder, self.allowed)

    def predict(self, batch: Batch, decoder: Decoder = VITERBI) -> np.ndarray:
        found = [self.decode(chunk, lattice, decoder) for chunk, lattice in self.lattices(batch)]
        return np.concatenate([np.empty(0, np.int64), *found])

    def tag(
        self, sentences: Iterable[Sequence[Word]], decoder: str = "viterbi", beam: int = 5
    ) -> list[list[Tag]]:
        """Return the tags of each sentence, which is a list of words."""
        sentences = list(sentences)
        if any(isinstance(sentence, str) for sentence in sentences):
            raise TypeError('each sentence must be a list of words, as in [["Papa", "ate"]]')
        batch = self.integerize([sentence for sentence in sentences if len(sentence)])
        names = np.array(self.tagset[:], object)
        tags = iter(names[self.predict(batch, Decoder(decoder, beam))].tolist())
        return [list(islice(tags, len(sentence))) for sentence in sentences]

    def viterbi_tagging(
        self, sentence: Sequence[TWord], corpus: TaggedCorpus | None = None
    ) -> Sentence:
        """Return the sentence with its most probable tagging, whatever tags it had."""
        return self._retag(sentence, "viterbi")

    def posterior_tagging(
        self, sentence: Sequence[TWord], corpus: TaggedCorpus | None = None
    ) -> Sentence:
        """Return the sentence with each word's most probable tag (section E)."""
        return self._retag(sentence, "posterior")

    def _retag(self, sentence: Sequence[TWord], decoder: str) -> Sentence:
        words = [word for word, _ in unpadded(sentence)]
        return Sentence.padded(zip(words, self.tag([words], decoder)[0]))

    # Training

    def train(
        self: M,
        corpus: TaggedCorpus,
        loss: Callable[[M], float | Tensor] | None = None,
        tolerance: float | None = None,
        minibatch_size: int | None = None,
        evalbatch_size: int | None = None,
        lr: float | None = None,
        reg: float | None = None,
        save_path: Path | str | None = None,
        *,
        observer: Callable[[M], None] | None = None,
        **choices: Any,
    ) -> None:
        """Train until `loss` stops falling, and keep the best parameters, even after Ctrl-C.

        `choices` are fields of `Plan`, such as `method` and `iterations`. None means the default
        for this kind of model. `observer` is called at each evaluation.
        """
        choices |= {"batch_size": minibatch_size, "eval_interval": evalbatch_size}
        plan = self.default_plan().but(tolerance=tolerance, lr=lr, reg=reg, **choices)
        plan.check(self.architecture, self.blueprint.lexicon is not None)
        if save_path is not None:
            check_writable(Path(save_path))
        self.extend(corpus)
        data = corpus.batch(self.vocab, self.tagset)
        memory.check(self.blueprint, longest_sentence=int(data.lengths.max()))
        monitor = Monitor(self.scorer, plan, loss and (lambda: float(loss(self))))
        monitor.observer = observer and (lambda: observer(self))
        try:
            with kernels.pinned(len(data.words) >= MIN_TOKENS_FOR_KERNELS):
                self._fit(data, plan, monitor)
        except KeyboardInterrupt:
            if monitor.history:
                self._finish(monitor, save_path, interrupted=True)
            raise
        self._finish(monitor, save_path)

    def _finish(self, monitor: Monitor, path: Path | str | None, interrupted: bool = False) -> None:
        monitor.restore_best(interrupted)
        self.history = monitor.history
        if path is not None:
            self.save(path)

    def extend(self, corpus: TaggedCorpus, lexicon: Tensor | None = None) -> None:
        """Count a training corpus, and take on its new words and tags. Training calls this.

        `lexicon`, with a row for each word of `corpus.vocab`, describes the new words.
        """
        if not len(corpus):
            raise TaggerError("the training corpus has no sentences; check its files")
        vocab, tagset = extended_vocabularies(self.vocab, self.tagset, corpus)
        data, tags = corpus.batch(vocab, tagset), tagset[:-2]
        census = Census.empty(vocab[:-2], self.census.oov, len(tags))
        census = census.counting(data.select(corpus.distinct_sentences()), self.census)
        if census.same_counts(self.census):
            return
        scheme = detect_scheme(tags, data) if census.has_more_tags(self.census) else self.scheme
        lexicon = extended_lexicon(self.blueprint.lexicon, self.vocab, vocab, lexicon, corpus.vocab)
        blueprint = Blueprint(self.architecture, census, lexicon, self.blueprint.resources)
        old, device = self.scorer, self.device
        self._set_up(payload.Contents(blueprint, tags, scheme, self.smoothing, self.history, {}))
        self.vocab, self.tagset = vocab, tagset  # equal, but these are the ones `corpus` knows
        self.to(device)._carry_over(old, data)

    def _carry_over(self, old: Any, data: Batch) -> None:
        inherit(self.scorer, old)

    # Files

    def __reduce__(self) -> tuple[Callable[..., "Model"], tuple[model_file.Payload]]:
        state, tags = self.scorer.state_dict(), self.tagset[:-2]
        contents = self.blueprint, tags, self.scheme, self.smoothing, self.history, state
        return rebuild, (payload.pack(payload.Contents(*contents)),)

    def save(self, path: Path | str) -> None:
        model_file.save(self, path)
        log.info("saved the model as %s", path)

    @staticmethod
    def load(path: Path | str, device: torch.device | str = "cpu") -> Any:
        """Open a model of any kind, without running any code that the file names."""
        data = model_file.read_payload(path)
        try:
            model = rebuild(data)
        except TaggerError as error:
            raise TaggerError(f"{path}: {error}") from None
        except Exception:  # a payload of the wrong shape can fail anywhere
            raise model_file.damaged(path) from None
        return model.to(device)


def observed_scores(lattice: Lattice, tags: np.ndarray) -> Tensor:
    """Add up the taggings that agree with `tags`. With all tags given there is just one."""
    if ((tags != UNTAGGED) & (tags < lattice.num_tags)).all():
        return lattice.path_scores(tags)
    return trellis.log_partition(lattice.restricted(tags))


def rebuild(data: model_file.Payload) -> Model:
    """Turn a saved payload into a model. Every model file names this function."""
    contents = payload.unpack(data)
    kind = contents.blueprint.architecture.kind
    name = _CLASS_NAMES[kind]  # looked up first, so that a file cannot choose what is imported
    model = object.__new__(getattr(importlib.import_module(kind), name))
    with torch.random.fork_rng(devices=[]):  # loading must not disturb a seeded run
        model._set_up(contents)
    model.scorer.load_state_dict(contents.parameters)
    return model
