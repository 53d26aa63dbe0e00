"""Fit a recipe's plan to what will be done with the untagged text."""

from math import ceil
from typing import Any

import numpy as np

from tagger.batch import UNTAGGED, Batch
from tagger.scorers.awesome_crf import EVALUATIONS, SMALL_CORPUS
from tagger.settings import Plan
from tagger.training.sgd import schedule
from tagger.workflows.induce import TOLERANCE, em_steps

SHARE = 0.75  # a self-trained CRF's last stage, beside training on the tagged text alone
MOST_GUESSES = 5  # for each given tag in a pass
TAGS_PER_REPEAT, REPEATS = 30_000, (2, 6)
ASKS_FOR_LENGTH = {"iterations", "rounds", "max_sentences", "tolerance"}
ASKS_FOR_STEPS = {*ASKS_FOR_LENGTH, "method", "raw_weight"}


def planned(model: Any, data: Batch, asked: dict[str, Any]) -> Plan:
    if model.induced and not model.conditional:
        asked = {"method": "em", "raw_weight": 1.0} | asked
        if asked["method"] == "em" and len(data) and not asked.keys() & ASKS_FOR_LENGTH:
            asked |= {"rounds": em_steps(data, model.word_counts.num_tags), "tolerance": TOLERANCE}
    plan = model.recipe.plan(data, asked)
    if not _self_trains(model, data, plan, asked):
        return plan.but(self_training=False)
    if model.conditional:
        return _stretched(plan, data, asked).but(self_training=True)
    if plan.by_counting and not asked.keys() & ASKS_FOR_STEPS:
        return plan.but(self_training=True, rounds=0, iterations=0)
    # Self-training counts afresh, which would undo the steps that a trained HMM has taken.
    return plan.but(self_training=not model.history)


def _self_trains(model: Any, data: Batch, plan: Plan, asked: dict[str, Any]) -> bool:
    kind = model.architecture
    has_tags = (data.tags != UNTAGGED).any() or model.word_counts.as_given.tag_counts.any()
    able = kind.has("self-training") and not kind.encoder and has_tags
    refused = not asked.get("self_training", True) or asked.get("raw_weight") == 0
    no_steps = 0 in (plan.iterations, plan.max_sentences)
    return able and not (refused or no_steps or data.tags_per_sentence().all())


def repeats_in(data: Batch) -> int:
    """Say how often the tagged sentences come in a pass.

    The guesses must not drown them, and are worth less beside many of them than beside a few.
    """
    given = int((data.tags != UNTAGGED).sum())
    against_drowning = (len(data.words) - given) / max(1, given) / MOST_GUESSES
    return round(max(against_drowning, np.clip(given / TAGS_PER_REPEAT, *REPEATS)))


def _stretched(plan: Plan, data: Batch, asked: dict[str, Any]) -> Plan:
    """Spread about the same work over all the sentences, but go through them at least once."""
    lengths, copies = data.lengths[data.tags_per_sentence() > 0], repeats_in(data) - 1
    size, tokens = len(data) + copies * len(lengths), len(data.words) + copies * lengths.sum()
    work = schedule(plan, len(lengths))[1] * lengths.mean() if len(lengths) else 0
    if size >= SMALL_CORPUS and "batch_size" not in asked:
        plan = plan.but(batch_size=Plan.batch_size)
    if not plan.anneal or asked.keys() & {"rounds", "iterations"}:
        return plan
    total = min(ceil(size * max(1, SHARE * work / tokens)), plan.max_sentences or 1 << 62)
    interval = asked.get("eval_interval", ceil(total / EVALUATIONS))
    return plan.but(rounds=ceil(total / size), max_sentences=total, eval_interval=interval)
