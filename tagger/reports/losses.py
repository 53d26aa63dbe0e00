"""Losses for training to watch. Each is lower for a better model."""

from math import inf, nan

import numpy as np
import torch

from tagger.model import Model
from tagger import arguments
from tagger.batch import UNTAGGED, Batch
from tagger.reports.entities import EntityTally
from tagger.system import forks


@forks.delayed()
def sentence_log_probs(model: Model, data: Batch) -> np.ndarray:
    """Return the log-probability of each sentence, with whatever tags it has."""
    _check(model, data)
    found = [np.empty(0)]
    with model.job(len(data.words)), torch.no_grad():
        for batch, lattice in model.lattices(data):
            log_probs = model.sentence_log_probs(batch, model.pruned(lattice, batch.tags))
            found.append(log_probs.cpu().numpy())
    return np.concatenate(found)


def cross_entropy(model: Model, data: Batch, finite: bool = False) -> float:
    """Return nats per token, counting EOS.

    With `finite`, tags and sentences that no training could make possible are left out.
    """
    _check(model, data)
    if finite:
        data = data.without_novel_tags(len(model.tags))
    log_probs = sentence_log_probs(model, data)
    if finite:
        log_probs = log_probs[log_probs != -inf]
    return nats_per_token(log_probs, data.lengths)


def nats_per_token(log_probs: np.ndarray, lengths: np.ndarray) -> float:
    """Take some sentences' log-probabilities and numbers of words. Each EOS is a token too."""
    return -float(log_probs.sum()) / max(1, int(lengths.sum()) + len(lengths))


def error_rate(model: Model, data: Batch) -> float:
    """Return the share of the given tags that Viterbi gets wrong."""
    _check(model, data)
    return share_wrong(model.predict(data), data)


def share_wrong(predicted: np.ndarray, data: Batch) -> float:
    given = data.tags != UNTAGGED
    return float((predicted != data.tags)[given].mean()) if given.any() else nan


def entity_error(model: Model, data: Batch) -> float:
    """Return 1 - F1."""
    _check(model, data)
    tally = EntityTally()
    tally.add(data, model.predict(data), [*model.tags, *data.novel_tags])
    return 1 - tally.report()["f1"] / 100


def _check(model: Model, data: Batch) -> None:
    arguments.check_model(model)
    arguments.check_batch(data)
