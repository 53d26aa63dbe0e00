"""Accuracy and perplexity for known, seen and novel words (section I), and entity scores."""

from collections import Counter
from collections.abc import Callable, Container
from dataclasses import replace
from math import inf
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from tagger.model import Model
import trellis
from corpus import OOV_WORD, NovelWord, Sentence, TaggedCorpus, Tokens, Word, unpadded
from tagger import arguments
from tagger.batch import UNTAGGED, Batch, word_arcs
from tagger.errors import log
from tagger.features.word_counts import KNOWN, NOVEL, SEEN
from tagger.formats.convert import Converter
from tagger.formats.notes import Notes
from tagger.formats.options import joint_names
from tagger.formats.output import write_text
from tagger.inference.lattice import Lattice
from tagger.reports import losses
from tagger.reports.accuracy import AccuracyTally, Report, by_class, count_by_class
from tagger.reports.classes import ClassTally
from tagger.reports.losses import cross_entropy, entity_error, error_rate  # noqa: F401 (released)
from tagger.reports.perplexity import EOS_CLASS, PerplexityTally
from tagger.reports.pruning import PruningTally
from tagger.reports.tables import ShownReport, format_parts, number, report_parts
from tagger.settings import VITERBI, Decoder
from tagger.subclassing.classes import is_stock
from tagger.system import forks
from tagger.text.counting import plural

Known = Container[Word] | None
Tagger = Model | Callable[[Sentence], Sentence]


class Tally(AccuracyTally):
    """To the accuracy, this adds what only a model can give: its baseline and its perplexity."""

    def __init__(self, model: Model) -> None:
        super().__init__(model.scheme)
        self.model, self.tags = model, model.tags
        self.columns = joint_names(model.columns)  # if it tags several together
        self.baseline = np.zeros_like(self.right)
        self.perplexity = PerplexityTally()
        self.by_sentence = model.has_own_log_prob()
        self.predicted_log_prob = 0.0
        self.words_log_prob = 0.0
        self.novel_tags: dict[str, None] = {}
        self.unlisted = 0  # given tags that a dictionary rules out
        self.pruning = PruningTally()
        self.induced = ClassTally(model.tags, model.word_counts) if model.induced else None

    @torch.no_grad()
    def add(
        self, batch: Batch, lattice: Lattice, predicted: np.ndarray, log_z: Tensor | None = None
    ) -> None:
        if log_z is None:
            log_z = self.model.log_normalisers(lattice)
        if self.induced:
            batch = self.induced.take_tags(batch, predicted)
        classes = self.model.word_counts.classes(batch.words)
        self._add_accuracy(batch, predicted, classes)
        self.predicted_log_prob += self._log_prob_of(predicted, batch, lattice, log_z)
        self._add_perplexity(batch, lattice, log_z, classes)

    def add_from(self, other: "Tally", batch: Batch, predicted: np.ndarray) -> None:
        """Add a batch with no lattice, by taking its probabilities from a tally of it alone."""
        self._add_accuracy(batch, predicted, self.model.word_counts.classes(batch.words))
        self.predicted_log_prob += other.predicted_log_prob
        self.words_log_prob += other.words_log_prob
        self.novel_tags |= other.novel_tags
        self.unlisted += other.unlisted
        self.perplexity.include(other.perplexity)
        self.pruning.include(other.pruning)

    def _add_accuracy(self, batch: Batch, predicted: np.ndarray, classes: np.ndarray) -> None:
        counts = self.model.word_counts
        self.count(batch, predicted, [*self.tags, *batch.novel_tags], counts.words, classes)
        self.baseline += count_by_class(classes[batch.tags == counts.baseline_tags(batch.words)])

    def _add_perplexity(
        self, batch: Batch, lattice: Lattice, log_z: Tensor, classes: np.ndarray
    ) -> None:
        self.pruning.add(lattice, batch.tags)
        has_tags = (batch.tags != UNTAGGED).any()
        if has_tags and (dictionary := self.model.parts.dictionary):
            sets = dictionary.tag_sets(batch, self.model.word_counts.words, self.tags)
            self.unlisted += int(sets.forbid(batch.tags).sum())
        if has_tags:
            self.novel_tags |= dict.fromkeys(batch.novel_tags)
        if has_tags or not self.model.conditional:
            self._add_shares(batch, lattice, log_z, classes)

    def _log_prob_of(
        self, predicted: np.ndarray, batch: Batch, lattice: Lattice, log_z: Tensor
    ) -> float:
        if self.by_sentence:
            return float(self.model.log_probs_by_sentence(replace(batch, tags=predicted)).sum())
        return float((lattice.path_scores(predicted) - log_z).sum())

    def _add_shares(
        self, batch: Batch, lattice: Lattice, log_z: Tensor, classes: np.ndarray
    ) -> None:
        """Share out each sentence's log-probability among its n + 1 arcs, and add those up."""
        tags = batch.without_novel_tags(len(self.tags)).tags
        shares = self.model.shares(self.model.pruned(lattice, tags), tags, log_z).cpu().numpy()
        words = word_arcs(batch.offsets)
        shares[words[tags != batch.tags]] = -inf  # a tag that training never saw
        if self.by_sentence:
            totals = self.model.log_probs_by_sentence(batch).cpu().numpy()
            shares = self.perplexity.shares_of(totals, shares, lattice.arc_offsets)
        arc_classes = np.full(len(shares), EOS_CLASS)
        arc_classes[words] = classes
        counted = np.ones(len(shares), bool)
        if self.model.conditional:  # it predicts only tags, so an untagged word is no event
            counted = np.repeat(batch.tags_per_sentence() > 0, batch.lengths + 1)
            counted[words] = batch.tags != UNTAGGED
        elif (tags == UNTAGGED).all() and not batch.novel_tags:
            self.words_log_prob += shares.sum()
        elif self.by_sentence:
            of_words = self.model.log_probs_by_sentence(batch.without_tags())
            self.words_log_prob += float(of_words.sum())
        else:  # sum over all the taggings (equation 51)
            self.words_log_prob += float(trellis.log_partition(self.model.pruned(lattice)).sum())
        self.perplexity.add(shares, arc_classes, counted, lattice.arc_offsets)

    @property
    def log_prob(self) -> np.ndarray:
        """The total log-probability of each class of tokens."""
        return self.perplexity.every_sentence.log_prob

    @property
    def events(self) -> np.ndarray:
        """How many tokens of each class that is of."""
        return self.perplexity.every_sentence.events

    def report(self) -> Report:
        """Return the figures. What does not apply is NaN, which the formatters leave out."""
        self._warn()
        return ShownReport(self._figures())

    def _figures(self) -> Report:
        with np.errstate(all="ignore"):
            bare = np.exp(-self.words_log_prob / self.events.sum())  # equation 50
        observed = float(self.log_prob.sum()) if self.events.any() else np.nan
        gold = observed if self.scored.any() else np.nan
        return {
            "model": self.model.kind_name(),
            "conditional": self.model.conditional,
            **self.sizes(),
            **self.scores(self.columns),
            "baseline": self.percent_of_scored(self.baseline),
            **self.perplexity.report(),
            "untagged_perplexity": np.nan if self.model.conditional else float(bare),
            "log_prob": {"gold": gold, "predicted": self.predicted_log_prob, "observed": observed},
            **self.pruning.report(),
            **(self.induced.report() if self.induced else {}),
        }

    def __repr__(self) -> str:
        return format_parts(report_parts(self._figures()))

    def _repr_html_(self) -> str:
        return ShownReport(self._figures())._repr_html_()

    def _warn(self) -> None:
        if self.novel_tags:
            names = list(self.novel_tags)
            n = 10 if max(map(len, names)) < 30 else 3
            log.warning(
                "tags unseen in training count as errors and make perplexity infinite: %s",
                " ".join(names[:n]) + (f" and {len(names) - n} more" if names[n:] else ""),
            )
        elif self.log_prob.sum() == -inf and self.predicted_log_prob > -inf:
            cause = "some of the given tags have probability 0 under this model"
            warning = f"{cause}, so perplexity is infinite"
            if self.unlisted:
                tags = f"{self.unlisted:,} of the given tags"
                warning = f"the dictionary rules out {tags}, so perplexity is infinite"
            elif is_stock(type(self.model)):  # a subclass may have ruled them out on purpose
                warning += "; train with a --lambda above 0 to avoid this"
            log.warning(warning)


@forks.delayed()
def evaluate(model: Model, corpus: TaggedCorpus, decoder: Decoder = VITERBI) -> Tally:
    arguments.check_model(model)
    tally, data = Tally(model), model.batch_of(corpus)
    with model.job(len(data.words)):
        for batch, lattice in model.lattices(data):
            tally.add(batch, lattice, model.decode(batch, lattice, decoder))
    return tally


# The course's functions


def model_cross_entropy(model: Model, eval_corpus: TaggedCorpus) -> float:
    """Return nats per token, counting EOS, and log that with the perplexity (equation 47)."""
    arguments.check_model(model)
    data = model.batch_of(eval_corpus)
    log_probs = losses.sentence_log_probs(model, data)
    nats = losses.nats_per_token(log_probs, data.lengths)
    line, possible = _in_words(nats), log_probs > -inf
    if possible.any() and not possible.all():
        left_out = int((~possible).sum())
        of_others = losses.nats_per_token(log_probs[possible], data.lengths[possible])
        line += f"; without {left_out:,} {plural('sentence', left_out)} of probability 0: "
        line += _in_words(of_others)
    log.info("cross-entropy: %s", line)
    return nats


def _in_words(nats: float) -> str:
    with np.errstate(over="ignore"):
        return f"{nats:.4f} nats per token (perplexity {number(np.exp(nats), ',.3f')})"


def model_error_rate(
    model: Model,
    eval_corpus: TaggedCorpus,
    known_vocab: Known = None,
    show_cross_entropy: bool = False,
) -> float:
    """Return Viterbi's error rate, and log the accuracy for each class of words.

    Without `known_vocab`, the known words are those that had a tag in the model's training.
    """
    arguments.check_model(model)
    if show_cross_entropy:
        model_cross_entropy(model, eval_corpus)
    data = model.batch_of(eval_corpus)
    classes = model.word_counts.classes(data.words)
    if known_vocab is not None:
        is_known = np.array([word in known_vocab for word in model.word_counts.words])
        in_vocab = classes != NOVEL
        classes[in_vocab] = np.where(is_known[data.words[in_vocab]], KNOWN, SEEN)
    predicted = model.predict(data)
    given, right = data.tags != UNTAGGED, predicted == data.tags
    with np.errstate(invalid="ignore"):
        accuracy = by_class(count_by_class(classes[right]) / count_by_class(classes[given]))
    log.info("accuracy: %s", ", ".join(f"{k} {number(v, '.2%')}" for k, v in accuracy.items()))
    return losses.share_wrong(predicted, data)


viterbi_error_rate = model_error_rate


def eval_tagging(predicted: Tokens, gold: Tokens, known_vocab: Known) -> Counter[tuple[str, str]]:
    """Count one sentence's right tags ("NUM") and gold tags ("DENOM") in each class of words."""
    counts: Counter[tuple[str, str]] = Counter()
    for (_, tag), (word, gold_tag) in zip(_tagging_of(gold, predicted), unpadded(gold)):
        if gold_tag is None:
            continue
        kind = "KNOWN"
        if isinstance(word, NovelWord) or word == OOV_WORD:
            kind = "NOVEL"
        elif known_vocab is not None and word not in known_vocab:
            kind = "SEEN"
        for name in "ALL", kind:
            counts["DENOM", name] += 1
            counts["NUM", name] += tag == gold_tag
    return counts


def _tagging_of(sentence: Tokens, tagging: Tokens) -> Tokens:
    """Return the tagging without BOS and EOS, once it is seen to fit the sentence."""
    tagging = unpadded(arguments.listed_pairs(tagging))
    arguments.check_same_length(tagging, unpadded(arguments.listed_pairs(sentence)))
    return tagging


def write_tagging(model: Tagger, eval_corpus: TaggedCorpus, output_path: Path | str) -> None:
    """Write the corpus's files, each in its own layout, with Viterbi's tags or a function's."""
    arguments.check_corpus(eval_corpus)
    if isinstance(model, Model):
        taggings = iter(model.tag(passage.words for passage in eval_corpus.passages))
    else:
        arguments.check_function(model)
        taggings = (
            [str(t) for _, t in _tagging_of(s, model(s.desupervise()))] for s in eval_corpus
        )
    scheme = (model.scheme or "none") if isinstance(model, Model) else None
    with write_text(output_path) as output:
        for layout, passages in map(eval_corpus.files.__getitem__, eval_corpus.paths):
            converter = Converter(layout, Notes(layout.name), scheme)
            render = converter.renderer(None)
            output.writelines(render(p, next(taggings) if p.words else [], None) for p in passages)
            converter.warn()


tagger_write_output = write_tagging
