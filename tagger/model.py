"""What a student needs of any model: probabilities, tagging and training.

A subclass says how sentences become a lattice of scores, and what its training maximises.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import torch
from torch import Tensor

from tagger_base.growing import Growing
from tagger_base.reporting import Reporting
from tagger_base.untagged import planning
import trellis
from corpus import Sentence, Tag, TaggedCorpus, Tokens, Word, unpadded
from tagger.batch import Batch
from tagger.decoding import decoders
from tagger.errors import log
from tagger.formats.output import check_writable
from tagger.inference import backends
from tagger.inference.backends import MIN_TOKENS_FOR_KERNELS  # noqa: F401
from tagger.inference.lattice import Lattice
from tagger.scorers import memory
from tagger.settings import VITERBI, Decoder, Plan, Smoothing
from tagger.storage.saving import Saving
from tagger.training.stopping import Monitor
from tagger.workflows import self_train
from tagger.workflows.confidence import Marginals
from tagger.workflows.tag_text import RunningText

M = TypeVar("M", bound="Model")

CRF_WEIGHT = 4  # it makes about so many times an HMM's passes
SPELLINGS = {  # the course's names for fields of Plan
    "minibatch_size": "batch_size", "evalbatch_size": "eval_interval", "max_steps": "max_sentences"
}  # fmt: skip


class Model(Growing, Saving, Reporting, RunningText, Marginals):
    # Probabilities

    def log_prob(self, sentence: Tokens, corpus: TaggedCorpus | None = None) -> Tensor:
        """Return log p(tags, words) for an HMM, and log p(tags | words) for a CRF."""
        return self._score_sentence(sentence, self.log_probs)

    logprob = log_prob

    def log_forward(self, sentence: Tokens, corpus: TaggedCorpus | None = None) -> Tensor:
        """Return Algorithm 1's total over the taggings that agree with the sentence's tags."""
        return self._score_sentence(sentence, observed_scores)

    def _score_sentence(self, sentence: Tokens, score: Callable[..., Tensor]) -> Tensor:
        if not (tokens := unpadded(sentence)):
            return torch.tensor(-torch.inf, dtype=torch.float64, device=self.device)
        words, tags = zip(*tokens)
        batch = self.integerize([words], [tags])
        return score(self.recipe.fullest_lattice(batch), batch.tags)[0]

    def log_probs(self, lattice: Lattice, tags: np.ndarray) -> Tensor:
        """Return the log-probability of each sentence, summing over the tags not given."""
        lattice = lattice.including(tags)
        if self.conditional and lattice.is_tagging(tags):
            return -trellis.tagging_loss(lattice, tags)
        return observed_scores(lattice, tags) - self.log_normalisers(lattice)

    # Tagging

    def tag(
        self, sentences: Iterable[Sequence[Word]], decoder: str = "viterbi", beam: int = 5
    ) -> list[list[Tag]]:
        """Return the tags of each sentence, which is a list of words."""
        batch, lengths = self.integerize_words(sentences)
        tags = list(self.tag_names(self.predict(batch, Decoder(decoder, beam))))
        return [tags[a:b] for a, b in pairwise(accumulate(lengths, initial=0))]

    def tag_names(self, numbers: np.ndarray) -> Iterator[Tag]:
        return iter(np.array(self.tagset[:], object)[numbers].tolist())

    def viterbi_tagging(self, sentence: Tokens, corpus: TaggedCorpus | None = None) -> Sentence:
        """Return the sentence with its most probable tagging, whatever tags it had."""
        return self._retag(sentence, "viterbi")

    def posterior_tagging(self, sentence: Tokens, corpus: TaggedCorpus | None = None) -> Sentence:
        """Return the sentence with each word's most probable tag (section E)."""
        return self._retag(sentence, "posterior")

    def _retag(self, sentence: Tokens, decoder: str) -> Sentence:
        words = [word for word, _ in unpadded(sentence)]
        return Sentence.padded(zip(words, self.tag([words], decoder)[0]))

    def predict(self, batch: Batch, decoder: Decoder = VITERBI) -> np.ndarray:
        found = [self.decode(chunk, lattice, decoder) for chunk, lattice in self.lattices(batch)]
        return np.concatenate([np.empty(0, np.int64), *found])

    def decode(self, batch: Batch, lattice: Lattice, decoder: Decoder = VITERBI) -> np.ndarray:
        """Return a tag number for each token."""
        if decoder.name == "baseline":
            commonest = self.word_counts.baseline_tags(batch.words)
            return decoders.repair(commonest, batch.offsets, self.allowed)
        return decoders.decode(self.pruned(lattice), decoder, self.allowed)

    def pruned(self, lattice: Lattice, tags: np.ndarray | None = None) -> Lattice:
        """Rule out hopeless tags, except where `tags` gives one. By default there are none."""
        return self.recipe.pruned(lattice, tags)

    # Training

    def default_plan(self) -> Plan:
        return self.recipe.default_plan()

    def plan(self, corpus: TaggedCorpus, **choices: Any) -> Plan:
        """Return the plan that `train` follows, given these choices."""
        asked = {SPELLINGS.get(name, name): v for name, v in choices.items() if v is not None}
        if (lam := asked.pop("λ", None)) is not None:  # the editions that have λ train by EM
            counts = self.recipe.countable and not asked.keys() & {"lr", "reg", "batch_size"}
            asked = {"smoothing": Smoothing(lam, lam), "method": "em" if counts else "sgd"} | asked
        plan = planning.planned(self, corpus.batch(self.vocab, self.tagset), asked)
        plan.check(self.architecture, self.config.lexicon is not None)
        return plan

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
        choices |= {"minibatch_size": minibatch_size, "evalbatch_size": evalbatch_size}
        plan = self.plan(corpus, tolerance=tolerance, lr=lr, reg=reg, **choices)
        log.debug("%s", plan)
        if save_path is not None:
            check_writable(Path(save_path))
        data = self._take_on(corpus)
        memory.check(self.config, len(data.words), int(data.lengths.max()), self.scorer)
        data = self_train.run(self, corpus, plan) if plan.self_training else data
        monitor = Monitor(self, plan, data.weighted_size(plan.raw_weight), loss, observer)
        interrupted = False
        try:
            with _kernels_for(data, self.conditional):
                self.recipe.fit(data, plan, monitor)
        except KeyboardInterrupt:
            interrupted = True
        monitor.restore_best(interrupted)
        self.history = monitor.history or self.history
        if save_path is not None and monitor.history:
            self.save(save_path)
        if interrupted:
            raise KeyboardInterrupt


def _kernels_for(data: Batch, conditional: bool) -> AbstractContextManager[object]:
    """An HMM needs the trellis for its untagged words, and a CRF, more often, for the others."""
    tagged = int(data.tags_per_sentence().sum())
    tokens = CRF_WEIGHT * tagged if conditional else len(data.words) - tagged
    return backends.job(tokens) if tokens else nullcontext()


def observed_scores(lattice: Lattice, tags: np.ndarray) -> Tensor:
    """Add up the taggings that agree with `tags`. With all tags given there is just one."""
    if lattice.is_tagging(tags):
        return lattice.path_scores(tags)
    return trellis.log_partition(lattice.restricted(tags))
