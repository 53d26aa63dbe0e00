"""Accuracy and perplexity for known, seen and novel words (section I), and entity scores."""

from collections import Counter
from collections.abc import Callable, Container
from math import inf
from pathlib import Path
from typing import Any

import numpy as np
from torch import Tensor

import trellis
from corpus import OOV_WORD, NovelWord, Sentence, TaggedCorpus, Tokens, Word, unpadded
from tagger.batch import UNTAGGED, Batch, word_arcs
from tagger.errors import log
from tagger.features.word_counts import NOVEL, WORD_CLASSES
from tagger.formats.options import joint_names
from tagger.formats.output import write_text
from tagger.inference.lattice import Lattice
from tagger.model import Model
from tagger.reports.classes import ClassTally
from tagger.reports.confusions import Confusions
from tagger.reports.entities import EntityTally
from tagger.reports.pruning import PruningTally
from tagger.settings import VITERBI, Decoder

Known = Container[Word] | None
Tagger = Model | Callable[[Sentence], Sentence]


class Tally:
    """Running totals over the chunks of a file. Each array has an entry for each word class."""

    def __init__(self, model: Model) -> None:
        self.model, self.tags = model, model.tagset[:-2]
        self.tokens, self.scored, self.right, self.baseline = np.zeros((4, 3), np.int64)
        self.log_prob, self.events = np.zeros((2, 4))  # the last entries are for EOS
        self.predicted_log_prob, self.words_log_prob, self.sentences = 0.0, 0.0, 0
        self.novel_tags: dict[str, None] = {}
        self.confusions = Confusions()
        self.entities = EntityTally() if model.scheme else None
        self.pruning = PruningTally()
        self.induced = ClassTally(model) if model.induced else None

    def add(
        self, batch: Batch, lattice: Lattice, predicted: np.ndarray, log_z: Tensor | None = None
    ) -> None:
        log_z = self.model.log_normalisers(lattice) if log_z is None else log_z
        batch = self.induced.take_tags(batch, predicted) if self.induced else batch
        word_counts, given = self.model.word_counts, batch.tags != UNTAGGED
        classes = word_counts.classes(batch.words)
        self.sentences += len(batch)
        self.tokens += np.bincount(classes, minlength=3)
        self.scored += np.bincount(classes[given], minlength=3)
        self.right += np.bincount(classes[batch.tags == predicted], minlength=3)
        commonest = word_counts.baseline_tags(batch.words)
        self.baseline += np.bincount(classes[batch.tags == commonest], minlength=3)
        self.predicted_log_prob += float((lattice.path_scores(predicted) - log_z).sum())
        self.pruning.add(lattice, batch.tags)
        if given.any() or not self.model.conditional:
            self._add_shares(batch, lattice, log_z)
        if given.any():
            names = [*self.tags, *batch.novel_tags]
            self.novel_tags |= dict.fromkeys(batch.novel_tags)
            self.confusions.add(batch, predicted, names, word_counts.words)
            if self.entities:
                self.entities.add(batch, predicted, names)

    def _add_shares(self, batch: Batch, lattice: Lattice, log_z: Tensor) -> None:
        tags, arcs = batch.without_novel_tags(len(self.tags)).tags, word_arcs(batch.offsets)
        shares = self.model.shares(self.model.pruned(lattice, tags), tags, log_z).cpu().numpy()
        shares[arcs[tags != batch.tags]] = -inf
        kinds, counted = np.full(len(shares), len(WORD_CLASSES)), np.ones(len(shares), bool)
        kinds[arcs] = self.model.word_counts.classes(batch.words)
        if self.model.conditional:  # it predicts only tags, so an untagged word is no event
            counted = np.repeat(batch.tags_per_sentence() > 0, batch.lengths + 1)
            counted[arcs] = batch.tags != UNTAGGED
        elif (tags == UNTAGGED).all() and not batch.novel_tags:
            self.words_log_prob += shares.sum()
        else:  # sum over all the taggings (equation 51)
            self.words_log_prob += float(trellis.log_partition(self.model.pruned(lattice)).sum())
        self.log_prob += np.bincount(kinds[counted], shares[counted], minlength=4)
        self.events += np.bincount(kinds[counted], minlength=4)

    def report(self) -> dict[str, Any]:
        """Return the figures. What does not apply is NaN, which the formatters leave out."""
        self._warn()
        with np.errstate(all="ignore"):
            entropies = -_with_total(self.log_prob) / _with_total(self.events)
            perplexities = np.exp(entropies)  # equations 47 to 49
            bare = np.exp(-self.words_log_prob / self.events.sum())  # equation 50
            accuracy = 100 * _with_total(self.right) / _with_total(self.scored)
            baseline = 100 * _with_total(self.baseline) / _with_total(self.scored)
        observed = float(self.log_prob.sum()) if self.events.any() else np.nan
        gold = observed if self.scored.any() else np.nan
        extras: dict[str, Any] = self.pruning.report()
        extras |= self.induced.report() if self.induced else {}
        if self.entities and self.scored.any():
            extras["entities"] = self.entities.report()
        if names := joint_names(self.model.columns):
            extras["columns"] = self.confusions.by_column(names)
        return {
            "model": str(self.model.architecture),
            "conditional": self.model.conditional,
            "scheme": self.model.scheme,
            "sentences": self.sentences,
            "tokens": _by_class(_with_total(self.tokens)),
            "tagged_tokens": _by_class(_with_total(self.scored)),
            "accuracy": _by_class(accuracy),
            "baseline": _by_class(baseline),
            "perplexity": _by_class(perplexities),
            "untagged_perplexity": np.nan if self.model.conditional else float(bare),
            "log_prob": {"gold": gold, "predicted": self.predicted_log_prob, "observed": observed},
        } | extras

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
    return np.append(values.sum(), values[: NOVEL + 1])


def _by_class(values: np.ndarray) -> dict[str, Any]:
    return dict(zip(("all", *WORD_CLASSES), values.tolist()))


def evaluate(model: Model, corpus: TaggedCorpus, decoder: Decoder = VITERBI) -> Tally:
    tally = Tally(model)
    for batch, lattice in model.lattices(corpus.batch(model.vocab, model.tagset)):
        tally.add(batch, lattice, model.decode(batch, lattice, decoder))
    return tally


# Losses for training to watch. Each is lower for a better model.


def cross_entropy(model: Model, data: Batch, finite: bool = False) -> float:
    """Return nats per token, counting EOS.

    With `finite`, tags and sentences that no training could make possible are left out.
    """
    data = data.without_novel_tags(model.word_counts.num_tags) if finite else data
    total = 0.0
    for batch, lattice in model.lattices(data):
        log_probs = model.log_probs(model.pruned(lattice, batch.tags), batch.tags)
        total += float(log_probs[log_probs != -inf].sum() if finite else log_probs.sum())
    return -total / max(1, len(data.words) + len(data))


def error_rate(model: Model, data: Batch) -> float:
    """Return the share of the given tags that Viterbi gets wrong."""
    given = data.tags != UNTAGGED
    return float((model.predict(data) != data.tags)[given].mean()) if given.any() else np.nan


def entity_error(model: Model, data: Batch) -> float:
    """Return 1 - F1."""
    tally = EntityTally()
    tally.add(data, model.predict(data), [*model.tagset[:-2], *data.novel_tags])
    return 1 - tally.report()["f1"] / 100


# The course's functions


def model_cross_entropy(model: Model, eval_corpus: TaggedCorpus) -> float:
    return cross_entropy(model, eval_corpus.batch(model.vocab, model.tagset))


def model_error_rate(
    model: Model,
    eval_corpus: TaggedCorpus,
    known_vocab: Known = None,
    show_cross_entropy: bool = False,
) -> float:
    """Return Viterbi's error rate. `known_vocab` is not needed: the model knows its own words."""
    if show_cross_entropy:
        log.info("cross-entropy: %.4f nats per token", model_cross_entropy(model, eval_corpus))
    return error_rate(model, eval_corpus.batch(model.vocab, model.tagset))


viterbi_error_rate = model_error_rate


def eval_tagging(predicted: Tokens, gold: Tokens, known_vocab: Known) -> Counter[tuple[str, str]]:
    """Count one sentence's right tags ("NUM") and gold tags ("DENOM") in each class of words."""
    counts: Counter[tuple[str, str]] = Counter()
    for (_, tag), (word, gold_tag) in zip(unpadded(predicted), unpadded(gold), strict=True):
        kind = "SEEN" if known_vocab is not None and word not in known_vocab else "KNOWN"
        kind = "NOVEL" if isinstance(word, NovelWord) or word == OOV_WORD else kind
        for name in ("ALL", kind) if gold_tag is not None else ():
            counts["DENOM", name] += 1
            counts["NUM", name] += tag == gold_tag
    return counts


def write_tagging(model: Tagger, eval_corpus: TaggedCorpus, output_path: Path | str) -> None:
    """Write the corpus's files, each in its own layout, with Viterbi's tags or a function's."""
    if isinstance(model, Model):
        taggings = iter(model.tag(passage.words for passage in eval_corpus.passages))
    else:
        taggings = ([str(t) for _, t in unpadded(model(s.desupervise()))] for s in eval_corpus)
    with write_text(output_path) as output:
        for layout, passages in map(eval_corpus.files.__getitem__, eval_corpus.paths):
            output.writelines(layout.render(p, next(taggings) if p.words else []) for p in passages)
            layout.notes.warn_of_doubts()


tagger_write_output = write_tagging
