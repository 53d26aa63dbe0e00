"""The base class of the HMM and the CRFs: probabilities, tagging and training.

A subclass says how sentences become a `lattice` of scores, and how to `optimise` its parameters.
The methods at the end, such as `save`, only call functions that use a model from above.
"""

import unicodedata
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import partial
from itertools import accumulate, pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar

import numpy as np
import torch
from torch import Tensor, nn

import tagger.system.check_imports  # noqa: F401
import trellis
from corpus import (
    OOV_WORD,
    Sentence,
    Tag,
    TaggedCorpus,
    Tags,
    Tagset,
    Tokens,
    Vocab,
    Word,
    extended,
    integerize,
    unpadded,
    with_boundaries,
    without_boundaries,
)
from lexicon import checked_lexicon, extended_lexicon
from logsumexp_safe import logsumexp
from tagger import arguments
from tagger.batch import Batch
from tagger.counting import count_corpus, no_text_counts
from tagger.decoding import decoders
from tagger.decoding.constraints import obeying, with_kept_tags, with_listed_tags
from tagger.errors import TaggerError, log
from tagger.features.dicts import read_dicts
from tagger.features.token_features import TokenFeatureIndex
from tagger.features.word_counts import WordCounts
from tagger.formats.options import Memory
from tagger.formats.reader import CorpusFile
from tagger.formats.strays import Strays
from tagger.inference import backends
from tagger.inference.lattice import Lattice
from tagger.layers.config import ModelConfig
from tagger.parts import RAW, ModelParts, Temperature
from tagger.runs import TrainingRun
from tagger.schemes import allowed_moves, detect_scheme
from tagger.scorers import memory
from tagger.scorers.base import Scorer
from tagger.scorers.kinds import kind_of, suited_to
from tagger.scorers.planning import (
    amended_plan,
    check_choices,
    describe_plan,
    for_entities,
    make_plan,
)
from tagger.scorers.printing import NO_TABLES, check_shown, format_matrices
from tagger.settings import VITERBI, Architecture, Decoder, Plan, Smoothing
from tagger.subclassing import a_and_b, attributes, bonus, by_sentence, calls, classes, new_class
from tagger.subclassing.training import counts_suffice, warning_of_the_untrained
from tagger.system import forks, progress
from tagger.system.signals import uninterrupted
from tagger.text.stream import Splitter
from tagger.training.stopping import Evaluation, Monitor, NamedLoss

if TYPE_CHECKING:
    from tagger.workflows.tag_text import TextSentence

M = TypeVar("M", bound="Model")

CRF_PASSES = 4  # a CRF goes through its training text about this many times as often as an HMM


class Model(ABC):
    """It holds its `nn.Module`, the `scorer`, since the course's `train` is not the module's."""

    conditional: ClassVar[bool]  # does it give p(tags | words), and not p(tags, words)?

    config: ModelConfig  # all that the scorer was built from
    vocab: Vocab
    tagset: Tagset
    scorer: Scorer
    parts: ModelParts  # its tokenizer, its temperature and so on
    scheme: str | None  # of entity tags
    allowed: np.ndarray | None  # at [s, t], whether that scheme lets tag t follow tag s
    history: list[Evaluation]  # of the latest training
    _counted: Batch | None = None  # the latest training corpus
    _indexed: TokenFeatureIndex | None = None  # and its features, with the gazetteer of that time

    def __init__(
        self, tagset: Tagset, vocab: Vocab, lexicon: Tensor | None, architecture: Architecture
    ) -> None:
        words, tags = without_boundaries(vocab), without_boundaries(tagset)
        if (vocab, tagset) != with_boundaries(words, tags):
            raise ValueError("a tag set and a vocabulary must end with EOS, then BOS")
        if not tags:
            raise TaggerError("there are no tags to learn; add a tagged file to the training files")
        if lexicon is not None and not kind_of(architecture).takes_lexicon:
            log.warning("ignoring the lexicon: the %s describes words itself", architecture)
            lexicon = None
        architecture = suited_to(architecture, tags)
        word_counts = WordCounts.empty(words, vocab.index(OOV_WORD), len(tags))
        config = ModelConfig(architecture, tags, word_counts, checked_lexicon(lexicon, vocab))
        self.parts, self.history = ModelParts(text_counts=no_text_counts(architecture)), []
        self.use_config(config, detect_scheme(tags))

    @classmethod
    def from_config(cls: type[M], config: ModelConfig, parts: ModelParts, scheme: str | None) -> M:
        """Build a model around words that are already counted, as loading one does."""
        model = cls.__new__(cls)
        model.parts, model.history = parts, []
        model.use_config(config, scheme)
        return model

    def use_config(self, config: ModelConfig, scheme: str | None) -> None:
        """Build a new scorer, with new parameters, in place of any that the model has."""
        memory.check(config)
        self.config = config
        self.vocab, self.tagset = with_boundaries(config.word_counts.words, config.tags)
        improved = kind_of(config.architecture).scorer
        self.scorer = improved(config) if improved else self._make_scorer(config)
        self.scorer.eval()
        self._scorer_as_built = attributes.contents_of(self.scorer)
        self._use_scheme(scheme)

    # What a subclass supplies

    @abstractmethod
    def _make_scorer(self, config: ModelConfig) -> Scorer:
        """Return the module that holds the parameters of the handout's model."""

    @abstractmethod
    def lattice(self, batch: Batch) -> Lattice:
        """Score every tagging of the sentences. Their own tags play no part."""

    @abstractmethod
    def optimise(self, data: Batch, plan: Plan, monitor: Monitor) -> None:
        """Fit the parameters to the sentences, reporting to the monitor. `train` calls this."""

    # What your own subclass may add, beside overriding the course's methods (docs/own-model.md)

    def emission_bonus(self, words: list[str], counts: Tensor) -> Tensor:
        """Return what to add to the log emission score of `words[i]` and `self.tags[t]`, at [i, t].

        `counts[i, t]` is how often training gave that word that tag. -inf rules the tag out.
        """
        return torch.zeros_like(counts)

    def training_penalty(self) -> Tensor | float:
        """Return what to take away from the log-likelihood of the whole training corpus."""
        return 0.0

    def training_tags(self, word: Word) -> Counter[Tag]:
        """Return how often training gave this word each tag."""
        if not self.word_counts.occurrences.any():
            remedy = "call it later than __init__, or after self.extend(corpus)"
            raise TaggerError(f"training_tags has no counts before training begins; {remedy}")
        (counts,) = self.word_counts.as_given.pairs.rows(self.integerize([[word]]).words)
        return Counter({tag: int(count) for tag, count in zip(self.tags, counts) if count})

    def __init_subclass__(cls, **keywords: object) -> None:
        super().__init_subclass__(**keywords)
        new_class.warn_of_misspellings(cls, Model)
        new_class.watch_methods(cls, Model)

    def __setattr__(self, name: str, value: object) -> None:
        attributes.check_assignment(name, value)
        if isinstance(value, nn.Module):
            value.eval()  # dropout is only for the steps of SGD
        super().__setattr__(name, value)

    def overrides(self, *names: str) -> bool:
        """Is one of these methods overridden, by something that is not running already?"""
        return any(calls.has_idle_override(self, Model, name) for name in names)

    def has_own_log_prob(self) -> bool:
        """Is `log_prob` overridden, or the `log_forward` that it calls?"""
        return self.overrides(*calls.SCORING)

    def adjusted(self, lattice: Lattice, batch: Batch) -> Lattice:
        """Take in an override's changes to A and B, any `emission_bonus`, and any dictionary."""
        with calls.running(self, "lattice") as call:
            lattice = call.matrices.applied(lattice, batch.words)
            if self.overrides("emission_bonus"):
                lattice = bonus.with_bonus(self, call, lattice, batch)
        return with_listed_tags(lattice, batch, self.parts.dictionary, self.config)

    # A and B, with EOS and BOS last. An HMM's are probabilities, and may be assigned or edited.

    @property
    def A(self) -> Tensor:
        """p(t | s) at [s, t], or a CRF's potential."""
        return a_and_b.matrix(self, "A")

    @A.setter
    def A(self, values: Tensor) -> None:
        a_and_b.set_matrix(self, "A", values)

    @property
    def B(self) -> Tensor:
        """p(w | t) at [t, w], or a CRF's potential."""
        return a_and_b.matrix(self, "B")

    @B.setter
    def B(self, values: Tensor) -> None:
        a_and_b.set_matrix(self, "B", values)

    def updateAB(self) -> None:
        """Make A, B and the parameters agree. Whatever needs them does this itself."""
        self.scorer.absorb_edits()
        a_and_b.reset_matrices(self)

    # Probabilities. The course's methods take a `corpus`, which a model with its own vocabularies
    # does not need. They are for one sentence. Training and the command work on many at once,
    # unless a subclass overrides one of them.

    def log_prob(self, sentence: Tokens, corpus: TaggedCorpus | None = None) -> Tensor:
        """Return log p(tags, words) for an HMM, and log p(tags | words) for a CRF."""
        if self.overrides("logprob"):
            with calls.running(self, "logprob"):
                return self.logprob(sentence, corpus)
        if not self.overrides("log_forward"):
            return self._score_sentence(sentence, self.log_probs)
        corpus = self._vocabularies() if corpus is None else corpus
        return by_sentence.log_prob(self.log_forward, sentence, corpus, self.conditional)

    def logprob(self, sentence: Tokens, corpus: TaggedCorpus | None = None) -> Tensor:
        """A later edition's name for `log_prob`. To override either is to override both."""
        if self.overrides("log_prob"):
            return self.log_prob(sentence, corpus)
        with calls.running(self, "logprob"):
            return Model.log_prob(self, sentence, corpus)

    def log_forward(self, sentence: Tokens, corpus: TaggedCorpus | None = None) -> Tensor:
        """Return Algorithm 1's total over the taggings that agree with the sentence's tags."""
        return self._score_sentence(sentence, trellis.observed_scores)

    @forks.delayed()
    def _score_sentence(
        self, sentence: Tokens, score: Callable[[Lattice, np.ndarray], Tensor]
    ) -> Tensor:
        tokens = unpadded(arguments.listed_pairs(sentence))
        if not tokens:
            return torch.tensor(-torch.inf, dtype=torch.float64, device=self.device)
        words, tags = zip(*tokens)
        batch = self.integerize([words], [tags])
        # All the tags take part, unless there are hundreds and every triple would need a score.
        second_order = self.architecture.order == 2
        lattice = self.working_lattice(batch) if second_order else self.lattice(batch)
        return score(lattice, batch.tags)[0]

    def sentence_log_probs(self, batch: Batch, lattice: Lattice) -> Tensor:
        """Return what `log_prob` does for each sentence. `lattice` is the batch's."""
        if self.has_own_log_prob():
            return self.log_probs_by_sentence(batch)
        return self.log_probs(lattice, batch.tags)

    def log_probs_by_sentence(self, batch: Batch) -> Tensor:
        with calls.running(self, "log_prob"):
            return by_sentence.log_probs(self.log_prob, batch, self._vocabularies(), self.device)

    def _vocabularies(self) -> by_sentence.Vocabularies:
        return by_sentence.Vocabularies(self.vocab, self.tagset)

    def log_probs(self, lattice: Lattice, tags: np.ndarray) -> Tensor:
        """Return the log-probability of each sentence, summing over the tags not given."""
        lattice = lattice.including(tags)
        if self.conditional and lattice.is_tagging(tags):
            return -trellis.tagging_loss(lattice, tags)
        return trellis.observed_scores(lattice, tags) - self.log_normalisers(lattice)

    def log_normalisers(self, lattice: Lattice) -> Tensor:
        """Return log Z for each sentence. An HMM's scores are log-probabilities already."""
        if self.conditional:
            return trellis.log_partition(lattice)
        return lattice.emissions.new_zeros(lattice.num_sentences)

    def shares(self, lattice: Lattice, tags: np.ndarray, log_z: Tensor | None = None) -> Tensor:
        """Split `log_probs` into a term for each word and each EOS, for the perplexity."""
        if not self.conditional and lattice.is_tagging(tags):
            return lattice.arc_scores(tags)
        wider = lattice.including(tags)
        restricted = wider.restricted(tags)
        if not self.conditional:  # the sum of α at j is the probability of all up to j
            return wider.increments(*trellis.prefix_totals(restricted))
        if log_z is None or wider is not lattice:
            log_z = self.log_normalisers(wider)
        # α under the given tags times β under none is Z · p(the tags up to j | words).
        through = trellis.forward(restricted) + trellis.backward(wider)
        prefixes = logsumexp(through.flatten(1), 1)
        return wider.increments(prefixes, trellis.log_partition(restricted), log_z)

    # Tagging

    def viterbi_tagging(self, sentence: Tokens, corpus: TaggedCorpus | None = None) -> Sentence:
        """Return the sentence with its most probable tagging, whatever tags it had."""
        return self._retag(sentence, "viterbi")

    def posterior_tagging(self, sentence: Tokens, corpus: TaggedCorpus | None = None) -> Sentence:
        """Return the sentence with each word's most probable tag (section E)."""
        return self._retag(sentence, "posterior")

    def _retag(self, sentence: Tokens, decoder: str) -> Sentence:
        words = [word for word, _ in unpadded(arguments.listed_pairs(sentence))]
        with calls.running(self, f"{decoder}_tagging"):  # so that `tag` calls no override of it
            return Sentence.padded(zip(words, self.tag([words], decoder)[0]))

    def tag(
        self, sentences: Iterable[Sequence[Word]], decoder: str = "viterbi", beam: int = 5
    ) -> list[list[Tag]]:
        """Return the tags of each sentence, which is a list of words."""
        batch, lengths = self.integerize_words(sentences)
        tags = list(self.tag_names(self.predict(batch, Decoder(decoder, beam))))
        return [tags[start:end] for start, end in pairwise(accumulate(lengths, initial=0))]

    @forks.delayed()
    def predict(self, batch: Batch, decoder: Decoder = VITERBI) -> np.ndarray:
        """Return a tag number for each token, of any number of sentences."""
        arguments.check_batch(batch)
        arguments.check_decoder(decoder)
        found = [np.empty(0, np.int64)]
        with self.job(len(batch.words)):
            for chunk, lattice in self.lattices(batch):
                found.append(self.decode(chunk, lattice, decoder))
        return np.concatenate(found)

    def decode(self, batch: Batch, lattice: Lattice, decoder: Decoder = VITERBI) -> np.ndarray:
        """Return a tag number for each token of one lattice."""
        arguments.check_decoder(decoder)
        lattice = with_kept_tags(lattice, batch, self.config)
        if (name := f"{decoder.name}_tagging") in calls.TAGGING and self.overrides(name):
            with calls.running(self, name):
                tags = by_sentence.tags(getattr(self, name), name, batch, self._vocabularies())
        elif decoder.name == "baseline":  # the one decoder that looks at words, and not at scores
            commonest = self.word_counts.baseline_tags(batch.words)
            tags = decoders.repair(commonest, batch.offsets, self.allowed)
        else:
            tags = decoders.decode(self.pruned(lattice), decoder, self.allowed)
        return obeying(tags, batch, self.parts.dictionary, self.config, self.allowed)

    def pruned(self, lattice: Lattice, tags: np.ndarray | None = None) -> Lattice:
        """Rule out hopeless tags, except where `tags` gives one. By default there are none."""
        return self.scorer.pruned(lattice, tags)

    def working_lattice(self, batch: Batch) -> Lattice:
        """Return `lattice` or, with hundreds of tags, a shortlist of a few for each token."""
        if self.architecture.shortlist:
            return self.adjusted(self.scorer.shortlist(batch), batch)
        return self.lattice(batch)

    def lattices(self, batch: Batch, whole: bool = False) -> Iterator[tuple[Batch, Lattice]]:
        """Score a batch of any size, in pieces that fit in memory, with no gradients.

        With hundreds of tags these are shortlists, unless the `whole` lattices are asked for.
        """
        chunks = batch.chunks(memory.chunk_tokens(self.config, whole))
        for chunk in progress.logged(chunks, len(batch), "scoring"):
            with torch.no_grad():
                lattice = self.lattice(chunk) if whole else self.working_lattice(chunk)
            yield chunk, lattice

    def job(self, words: int, training: bool = False) -> AbstractContextManager[backends.Backend]:
        """Choose the plain trellis or the kernels for a `with` block that works on `words`."""
        if training and self.conditional:
            words *= CRF_PASSES
        arcs = 1 if self.architecture.shortlist else memory.arcs_per_word(self.config)
        return backends.job(backends.job_size(words, arcs), self.device)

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
        plan: Plan | None = None,
        **choices: Any,
    ) -> None:
        """Go on from the present parameters until `loss` stops falling, and keep the best ones.

        `choices` are fields of `Plan`, such as `method` and `iterations`. None means the value in
        `plan`, or else the default for this kind of model. `observer` is called at each evaluation.
        """
        choices |= {"tolerance": tolerance, "lr": lr, "reg": reg}
        choices |= {"minibatch_size": minibatch_size, "evalbatch_size": evalbatch_size}
        check_choices(self.scorer, plan, choices)
        arguments.check_corpus(corpus)
        with self._kept(corpus, save_path) as run:  # which saves the model, even after Ctrl-C
            self.extend(corpus)
            data = self.batch_of(corpus)
            if plan is None:
                plan = self.plan(corpus, **choices)
                log.info("training the %s %s", self.kind_name(), describe_plan(plan))
            else:
                plan = amended_plan(plan, self.scorer, data, choices)
                plan = plan.but(counts_suffice=counts_suffice(self))
            log.debug("%s", plan)
            memory.check(self.config, len(data.words), int(data.lengths.max()), self.scorer)
            with self.job(len(data.words), training=True), warning_of_the_untrained(self, plan):
                if plan.self_training:
                    data = self._self_train(corpus, plan)
                monitor = Monitor(
                    self.as_module(),
                    plan,
                    tokens=data.weighted_size(plan.raw_weight),
                    loss=None if loss is None else partial(loss, self),
                    observer=None if observer is None else partial(observer, self),
                    describe=loss.describe if isinstance(loss, NamedLoss) else None,
                )
                self.optimise_and_keep_best(data.keeping_tags(), plan, monitor)
            run.score = monitor.best_score(loss)

    def optimise_and_keep_best(self, data: Batch, plan: Plan, monitor: Monitor) -> None:
        """Leave the model with the parameters that the monitor chose, even after Ctrl-C."""
        interrupted = False
        data = self.config.features.tokens.found_in(data, self.word_counts.words)
        try:
            with self.scorer.learning_from(data):
                self.optimise(data, plan, monitor)
        except KeyboardInterrupt:
            interrupted = True
        with uninterrupted():
            monitor.restore_best(interrupted)
            self.history = monitor.history or self.history
        if interrupted:
            raise KeyboardInterrupt

    def default_plan(self) -> Plan:
        return self.scorer.default_plan()

    def plan(self, corpus: TaggedCorpus, **choices: Any) -> Plan:
        """Return the plan that `train` follows, given these choices, once `extend` has run."""
        data, trained = self.batch_of(corpus), bool(self.history)
        choices["counts_suffice"] = counts_suffice(self)
        if self.scheme and not self.parts.dictionary:  # which would keep the guesses in bounds
            choices |= for_entities(choices, data)
        return make_plan(self.scorer, data, choices, trained=trained, induced=self.induced)

    def extend(self, corpus: TaggedCorpus, lexicon: Tensor | None = None) -> None:
        """Count a training corpus, and take on its new words and tags. Training calls this.

        `lexicon`, with a row for each word of `corpus.vocab`, describes the new words.
        """
        self.scorer.absorb_edits()
        if self.batch_of(corpus) is self._counted and self.config.features.tokens is self._indexed:
            return
        if not len(corpus):
            raise TaggerError("the training corpus has no sentences; check its files")
        if corpus.inherited:
            self.parts.inherit(corpus.inherited)
        self.parts.columns.remember(corpus.columns())
        self.parts.count_sentences(corpus.files.values())

        vocab, tagset = extended(self.vocab, self.tagset, corpus)
        data, given = corpus.batch(vocab, tagset), corpus.as_given.batch(vocab, tagset)
        counted = count_corpus(corpus, vocab, tagset, self.word_counts, self.parts.text_counts)
        tokens = self.scorer.token_features_for(data, counted.words)
        with uninterrupted():  # a model that is half rebuilt could not be saved
            old, device = self.scorer, self.device
            # New counts, or new features, call for a new scorer.
            if counted.words.exceeds(self.word_counts) or tokens is not self.config.features.tokens:
                attributes.check_scorer(self)
                lexicon = extended_lexicon(
                    self.config.lexicon, self.vocab, vocab, lexicon, corpus.vocab
                )
                tags, features = without_boundaries(tagset), old.features_for(counted.words)
                features.tokens = tokens
                config = ModelConfig(self.architecture, tags, counted.words, lexicon, features)
                self.use_config(config, self.scheme)
                self.vocab, self.tagset = vocab, tagset  # equal, but `corpus` knows these
                self.smoothing = old.smoothing
            self.parts.text_counts, self.scorer.earlier = counted.text, counted.earlier
            if self.scorer is not old:
                self.to(device)._carry_over(old, given)

        # Guesses may break a scheme's rules.
        examples = given if self.word_counts.has_given_tags else data
        if examples is not self._counted and examples.tags_per_sentence().any():
            self._learn_scheme(examples, corpus.files.values())
        self._counted, self._indexed = data, tokens

    def _carry_over(self, old: Scorer, data: Batch) -> None:
        self.scorer.carry_over(old, data)

    # Entity tags

    def set_scheme(self, name: str, coming_tags: Iterable[str] = ()) -> None:
        """Use this scheme, or "none" for plain tags, now and in any further training."""
        self._use_scheme(self.parts.entities.name_scheme(name, [*self.tags, *coming_tags]))

    def _use_scheme(self, scheme: str | None) -> None:
        self.scheme, self.allowed = scheme, None
        if scheme:
            self.allowed = allowed_moves(self.tags, scheme, seen=self.parts.entities.moves)

    def _learn_scheme(self, examples: Batch, files: Iterable[CorpusFile]) -> None:
        usage = self.word_counts.tag_usage
        self._use_scheme(self.parts.entities.learn_scheme(self.tags, usage, examples))
        if self.scheme:
            for file in files:
                strays = Strays(file.layout.name, self.scheme, self.tags, usage)
                strays.add(file.sentences)
                strays.notes.warn()

    # From strings to numbers, and back

    def batch_of(self, corpus: TaggedCorpus) -> Batch:
        arguments.check_corpus(corpus)
        return corpus.batch(self.vocab, self.tagset)

    def integerize(self, words: Sequence[Sequence[Word]], tags: Tags = None) -> Batch:
        words, features = read_dicts(arguments.listed_sentences(words))
        tags = None if tags is None else arguments.listed_tags(tags, words)
        with arguments.naming_bad_word(words):
            batch = integerize(words, tags, self.vocab, self.tagset)
            novel_text = "\n".join(batch.novel_words)
        batch = replace(batch, features=features or batch.features)
        if unicodedata.is_normalized("NFC", novel_text):
            return batch
        composed = [[unicodedata.normalize("NFC", word) for word in one] for one in words]
        again = integerize(composed, None, self.vocab, self.tagset)
        return replace(batch, words=again.words, novel_words=again.novel_words)

    def integerize_words(self, sentences: Iterable[Sequence[Word]]) -> tuple[Batch, list[int]]:
        """Return a batch of a caller's sentences, and their lengths. It has no empty ones."""
        sentences = arguments.listed_sentences(sentences)
        arguments.warn_if_pairs(sentences, self.vocab, self.tagset)
        return self.integerize([one for one in sentences if len(one)]), list(map(len, sentences))

    def tag_names(self, numbers: np.ndarray) -> Iterator[Tag]:
        return iter(np.array(self.tags, object)[numbers].tolist())

    # Showing the model and its parameters

    def kind_name(self) -> str:
        """Return its kind, as in "HMM of order 1", after the name of any subclass."""
        kind = str(self.architecture)
        return kind if classes.is_stock(type(self)) else f"{type(self).__name__} ({kind})"

    def __repr__(self) -> str:
        files = dict.fromkeys(file.name for run in self.parts.runs for file in run.files)
        source = f", trained on {', '.join(files)}" if files else ""
        sizes = f"{len(self.tags):,} tags, {self.word_counts.size:,} words"
        return f"<{self.kind_name()}: {sizes}{source}>"

    def printAB(self) -> None:
        print(NO_TABLES if self.architecture.positional else self.format_parameters())

    def format_parameters(self) -> str:
        self.scorer.absorb_edits()
        b = self.B if self.scorer.has_table_b else None
        return format_matrices(self.A, b, self.config)

    def check_parameters_shown(self) -> None:
        check_shown(self.config)

    # Short names for what the config, the scorer and the parts hold

    @property
    def architecture(self) -> Architecture:
        return self.config.architecture

    @property
    def tags(self) -> list[Tag]:
        """The tag set without EOS and BOS."""
        return self.config.tags

    @property
    def word_counts(self) -> WordCounts:
        return self.config.word_counts

    census = word_counts  # this and the next are the names of earlier releases

    @property
    def blueprint(self) -> ModelConfig:
        return self.config

    def as_module(self) -> nn.Module:
        """Return all that is trained: the scorer, and any parameters assigned to `self`."""
        return attributes.with_scorer(self.scorer, attributes.modules_and_parameters(self))

    def parameters(self) -> Iterator[nn.Parameter]:
        return self.as_module().parameters()

    @property
    def device(self) -> torch.device:
        return self.scorer.device()

    def to(self: M, device: torch.device | str) -> M:
        self.as_module().to(device)
        attributes.move_tensors(self, device)
        return self

    @property
    def smoothing(self) -> Smoothing | None:
        return self.scorer.smoothing

    @smoothing.setter
    def smoothing(self, smoothing: Smoothing | None) -> None:
        self.scorer.smoothing = smoothing

    @property
    def columns(self) -> list[Memory]:
        return self.parts.columns.files

    @property
    def induced(self) -> bool:
        return self.parts.induced

    @property
    def calibrated(self) -> bool:
        return self.parts.temperature is not None

    @property
    def temperature(self) -> Temperature:
        return self.parts.temperature or RAW

    @temperature.setter
    def temperature(self, values: Sequence[float]) -> None:
        self.parts.temperature = Temperature.unpacked(values)

    # The only calls upward. Those modules import this one, so each is imported when it is called.

    def save(self, path: Path | str) -> None:
        from tagger.storage import saving

        saving.save(self, path)

    @classmethod
    def load(
        cls, path: Path | str, device: torch.device | str = "cpu", gpu: bool = False
    ) -> "Model":
        """Open a model of any kind, or as your subclass, without running code that a file names."""
        from tagger.storage import saving

        return saving.load(path, device, gpu, cls)

    def __reduce__(self) -> tuple[Callable[..., "Model"], tuple[object]]:
        from tagger.storage import saving

        return saving.rebuild, (saving.payload_of(self),)

    def __copy__(self: M) -> M:
        return self.__deepcopy__({})

    def __deepcopy__(self: M, memo: dict[int, object]) -> M:
        from tagger.storage import saving

        return saving.copy_of(self, memo)

    @forks.delayed()
    def marginals(
        self, sentences: Iterable[Sequence[Word]], calibrated: bool = True
    ) -> list[list[dict[Tag, float]]]:
        """Return p(tag | all the words) for each word of each sentence (Algorithm 4)."""
        from tagger.workflows import confidence

        return confidence.marginals(self, sentences, calibrated)

    @forks.delayed()
    def confidence(
        self, sentences: Iterable[Sequence[Word]], decoder: str = "viterbi", beam: int = 5
    ) -> list[list[tuple[Tag, float]]]:
        """Return each word's tag, with its probability or else that of the entity it is in."""
        from tagger.workflows import confidence

        return confidence.tag_with_confidence(self, sentences, Decoder(decoder, beam))

    def calibrate(self, held_out: TaggedCorpus) -> None:
        """Fit the temperature on tagged text that training never saw. No tag changes."""
        from tagger.workflows import calibrate

        calibrate.calibrate(self, held_out)

    @forks.delayed()
    def tag_text(
        self, text: str, decoder: str = "viterbi", beam: int = 5, lines: bool = False
    ) -> list["TextSentence"]:
        """Split running text into sentences, or else into `lines`, and tag their words."""
        from tagger.workflows import tag_text

        return tag_text.tag_text(self, text, decoder, beam, lines)

    def splitter(self, beside: Sequence[CorpusFile] = ()) -> Splitter:
        """Return the learned tokenizer, or else rules that suit the vocabulary and those files."""
        from tagger.workflows import tag_text

        return tag_text.splitter_for(self, beside)

    def learn_tokenizer(self, corpus: TaggedCorpus) -> None:
        """Learn to split text as the corpus's CoNLL-U files do, adding to any it has learned."""
        from tagger.workflows import learn_tokenizer

        learn_tokenizer.update_tokenizer(self.parts, corpus)

    def _self_train(self, corpus: TaggedCorpus, plan: Plan) -> Batch:
        from tagger.workflows import self_train

        return self_train.self_train(self, corpus, plan)

    def _kept(
        self, corpus: TaggedCorpus, save_path: Path | str | None
    ) -> AbstractContextManager[TrainingRun]:
        from tagger.workflows import keeping

        return keeping.kept(self, corpus, save_path)
