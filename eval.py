"""Accuracy and perplexity for known, seen and novel words (section I), and entity scores."""

from collections import Counter
from collections.abc import Callable, Container
from math import inf
from pathlib import Path

import numpy as np
from torch import Tensor

from tagger.model import Model
import trellis
from corpus import OOV_WORD, NovelWord, Sentence, TaggedCorpus, Tokens, Word, unpadded
from tagger import arguments
from tagger.batch import UNTAGGED, Batch, word_arcs
from tagger.errors import log
from tagger.features.word_counts import WORD_CLASSES
from tagger.formats.convert import Converter
from tagger.formats.notes import Notes
from tagger.formats.options import joint_names
from tagger.formats.output import write_text
from tagger.inference.lattice import Lattice
from tagger.reports.accuracy import AccuracyTally, Report, by_class, count_by_class
from tagger.reports.classes import ClassTally
from tagger.reports.losses import cross_entropy, entity_error, error_rate  # noqa: F401 (released)
from tagger.reports.pruning import PruningTally
from tagger.settings import VITERBI, Decoder
from tagger.system import forks

Known = Container[Word] | None
Tagger = Model | Callable[[Sentence], Sentence]

EOS_CLASS = len(WORD_CLASSES)  # perplexity also counts each sentence's end, as a fourth class


class Tally(AccuracyTally):
    """To the accuracy, this adds what only a model can give: its baseline and its perplexity."""

    def __init__(self, model: Model) -> None:
        super().__init__(model.scheme)
        self.model, self.tags = model, model.tags
        self.baseline = np.zeros_like(self.right)
        self.log_prob = np.zeros(EOS_CLASS + 1)  # by class
        self.events = np.zeros(EOS_CLASS + 1)
        self.predicted_log_prob = 0.0
        self.words_log_prob = 0.0
        self.novel_tags: dict[str, None] = {}
        self.pruning = PruningTally()
        self.induced = ClassTally(model.tags, model.word_counts) if model.induced else None

    def add(
        self, batch: Batch, lattice: Lattice, predicted: np.ndarray, log_z: Tensor | None = None
    ) -> None:
        if log_z is None:
            log_z = self.model.log_normalisers(lattice)
        if self.induced:
            batch = self.induced.take_tags(batch, predicted)
        counts = self.model.word_counts
        classes = counts.classes(batch.words)
        self.count(batch, predicted, [*self.tags, *batch.novel_tags], counts.words, classes)
        self.baseline += count_by_class(classes[batch.tags == counts.baseline_tags(batch.words)])
        self.predicted_log_prob += float((lattice.path_scores(predicted) - log_z).sum())
        self.pruning.add(lattice, batch.tags)
        has_tags = (batch.tags != UNTAGGED).any()
        if has_tags:
            self.novel_tags |= dict.fromkeys(batch.novel_tags)
        if has_tags or not self.model.conditional:
            self._add_shares(batch, lattice, log_z, classes)

    def _add_shares(
        self, batch: Batch, lattice: Lattice, log_z: Tensor, classes: np.ndarray
    ) -> None:
        """Share out each sentence's log-probability among its n + 1 arcs, and add those up."""
        tags = batch.without_novel_tags(len(self.tags)).tags
        shares = self.model.shares(self.model.pruned(lattice, tags), tags, log_z).cpu().numpy()
        words = word_arcs(batch.offsets)
        shares[words[tags != batch.tags]] = -inf  # a tag that training never saw
        arc_classes = np.full(len(shares), EOS_CLASS)
        arc_classes[words] = classes
        counted = np.ones(len(shares), bool)
        if self.model.conditional:  # it predicts only tags, so an untagged word is no event
            counted = np.repeat(batch.tags_per_sentence() > 0, batch.lengths + 1)
            counted[words] = batch.tags != UNTAGGED
        elif (tags == UNTAGGED).all() and not batch.novel_tags:
            self.words_log_prob += shares.sum()
        else:  # sum over all the taggings (equation 51)
            self.words_log_prob += float(trellis.log_partition(self.model.pruned(lattice)).sum())
        self.log_prob += np.bincount(arc_classes[counted], shares[counted], EOS_CLASS + 1)
        self.events += np.bincount(arc_classes[counted], minlength=EOS_CLASS + 1)

    def report(self) -> Report:
        """Return the figures. What does not apply is NaN, which the formatters leave out."""
        self._warn()
        with np.errstate(all="ignore"):
            entropies = -_with_total(self.log_prob) / _with_total(self.events)
            perplexities = np.exp(entropies)  # equations 47 to 49
            bare = np.exp(-self.words_log_prob / self.events.sum())  # equation 50
        observed = float(self.log_prob.sum()) if self.events.any() else np.nan
        gold = observed if self.scored.any() else np.nan
        return {
            "model": str(self.model.architecture),
            "conditional": self.model.conditional,
            **self.sizes(),
            **self.scores(joint_names(self.model.columns)),
            "baseline": self.percent_of_scored(self.baseline),
            "perplexity": by_class(perplexities),
            "untagged_perplexity": np.nan if self.model.conditional else float(bare),
            "log_prob": {"gold": gold, "predicted": self.predicted_log_prob, "observed": observed},
            **self.pruning.report(),
            **(self.induced.report() if self.induced else {}),
        }

    def _warn(self) -> None:
        if self.novel_tags:
            names = list(self.novel_tags)
            n = 10 if max(map(len, names)) < 30 else 3
            log.warning(
                "tags unseen in training count as errors and make perplexity infinite: %s",
                " ".join(names[:n]) + (f" and {len(names) - n} more" if names[n:] else ""),
            )
        elif self.log_prob.sum() == -inf and self.predicted_log_prob > -inf:
            log.warning(
                "some of the given tags have probability 0 under this model, so perplexity is "
                "infinite; train with a --lambda above 0 to avoid this"
            )


def _with_total(values: np.ndarray) -> np.ndarray:
    """The total includes EOS, which has no figure of its own."""
    return np.append(values.sum(), values[:EOS_CLASS])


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
    arguments.check_model(model)
    return cross_entropy(model, model.batch_of(eval_corpus))


def model_error_rate(
    model: Model,
    eval_corpus: TaggedCorpus,
    known_vocab: Known = None,
    show_cross_entropy: bool = False,
) -> float:
    """Return Viterbi's error rate. `known_vocab` is not needed: the model knows its own words."""
    arguments.check_model(model)
    if show_cross_entropy:
        log.info("cross-entropy: %.4f nats per token", model_cross_entropy(model, eval_corpus))
    return error_rate(model, model.batch_of(eval_corpus))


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
    with write_text(output_path) as output:
        for layout, passages in map(eval_corpus.files.__getitem__, eval_corpus.paths):
            converter = Converter(layout, Notes(layout.name))
            render = converter.renderer(None)
            output.writelines(render(p, next(taggings) if p.words else [], None) for p in passages)
            converter.warn()


tagger_write_output = write_tagging
