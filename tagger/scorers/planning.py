"""From a caller's choices to a whole `Plan`, with what will be done with any untagged text."""

from math import ceil

import numpy as np

from tagger.batch import UNTAGGED, Batch
from tagger.scorers.base import Choices, Scorer
from tagger.scorers.cumulative_crf import FEWEST_ADDING_STEPS
from tagger.scorers.encoder_crf import EVALUATIONS, SMALL_CORPUS
from tagger.scorers.hmm_base import fitted_to_corpus
from tagger.settings import Plan, Smoothing
from tagger.training.schedule import Schedule

COURSE_SPELLINGS = {
    "minibatch_size": "batch_size",
    "evalbatch_size": "eval_interval",
    "max_steps": "max_sentences",
}
ASKS_FOR_LENGTH = {"iterations", "rounds", "max_sentences", "tolerance"}
ASKS_FOR_STEPS = {*ASKS_FOR_LENGTH, "method", "raw_weight"}

LEAST_RATE_FOR_ADAM = 1e-3
LARGEST_PLAIN_STEP = 0.01  # the rate times the minibatch's size; ten times this diverges

# EM on induced classes
FEWEST_STEPS, MOST_STEPS = 2, 50
RARE, MANY_RARE = 5, 0.05  # a word seen at most this often is rare; this share of tokens is many
AFFORDABLE_ARCS = 3e8
INDUCTION_TOLERANCE = 1e-4

# A self-trained CRF
SHARE = 0.75  # the work of its last stage, beside training on the tagged text alone
MOST_GUESSES = 5  # for each given tag in a pass
TAGS_PER_REPEAT = 30_000
FEWEST_REPEATS, MOST_REPEATS = 2, 6


def for_entities(choices: Choices, data: Batch) -> Choices:
    """A model of entities misses many of the names that it does not know, and would learn that.

    So it self-trains only if it is asked to, or has nothing else to learn from.
    """
    is_open = choices.get("self_training") is None and data.num_tagged_words()
    return {"self_training": False} if is_open else {}


def make_plan(
    scorer: Scorer, data: Batch, choices: Choices, *, trained: bool, induced: bool
) -> Plan:
    """None among the `choices` means the default. `induced` says that the tags are classes."""
    architecture, asked = scorer.architecture, _in_our_spelling(choices, scorer.countable)
    if induced and architecture.kind == "hmm":
        asked = {"method": "em", "raw_weight": 1.0, **asked}
        if asked["method"] == "em" and len(data) and not asked.keys() & ASKS_FOR_LENGTH:
            rounds = induction_steps(data, scorer.config.num_tags)
            asked = {**asked, "rounds": rounds, "tolerance": INDUCTION_TOLERANCE}
    if not (asked.get("counts_suffice", True) or architecture.shortlist):  # then EM is no default
        asked = {"method": "sgd", **asked}
    plan = scorer.plan(data, asked, trained)
    if _has_rate_for_plain_steps(scorer, plan, asked):
        plan = scorer.plan(data, {**asked, "optimizer": "sgd"}, trained)
    plan.check(architecture, has_lexicon=scorer.config.lexicon is not None)
    if not _self_trains(scorer, data, plan, asked):
        return plan.but(self_training=False)
    if architecture.kind == "crf":
        return _spread_over_all_text(plan, data, asked).but(self_training=True)
    if plan.by_counting and not asked.keys() & ASKS_FOR_STEPS:
        return plan.but(self_training=True, rounds=0, iterations=0)
    # Self-training counts afresh, which would undo the steps that a trained HMM has taken.
    return plan.but(self_training=not trained)


def _has_rate_for_plain_steps(scorer: Scorer, plan: Plan, asked: Choices) -> bool:
    """Is this a call like the course's, whose rate of 0.0001 is meant for plain SGD?

    Adam moves a parameter by about `lr` a step, which at such a rate is too little for the weights
    of word vectors. It does suit the rows of single words and affixes, whose plain steps are tiny.
    """
    lexicon = scorer.config.lexicon
    if "optimizer" in asked or "lr" not in asked or lexicon is None or scorer.architecture.awesome:
        return False
    only_indicators = lexicon.is_sparse and bool((lexicon.coalesce().values() == 1).all())
    is_safe = plan.lr * asked.get("batch_size", Plan.batch_size) <= LARGEST_PLAIN_STEP
    return plan.lr < LEAST_RATE_FOR_ADAM and is_safe and not only_indicators


def describe_plan(plan: Plan) -> str:
    """Say how it trains, with the keywords of `model.train`."""
    keywords = f'optimizer="{plan.optimizer}", lr={plan.lr:g}, reg={plan.reg:g}'
    return plan.in_words(f"{keywords}, minibatch_size={plan.batch_size}")


def check_choices(scorer: Scorer, plan: Plan | None, choices: Choices) -> None:
    """Refuse wrong choices before the corpus is counted, which the whole plan must wait for."""
    plan = (plan or scorer.default_plan()).but(**_in_our_spelling(choices, scorer.countable))
    plan.check(scorer.architecture, has_lexicon=scorer.config.lexicon is not None)


def amended_plan(plan: Plan, scorer: Scorer, data: Batch, choices: Choices) -> Plan:
    """Return a caller's own plan with the choices on top, and with EM's rounds to match."""
    plan = plan.but(**_in_our_spelling(choices, scorer.countable))
    plan.check(scorer.architecture, has_lexicon=scorer.config.lexicon is not None)
    return fitted_to_corpus(plan, data) if scorer.architecture.kind == "hmm" else plan


def _in_our_spelling(choices: Choices, countable: bool) -> Choices:
    """Turn the keywords of the course's editions into fields of `Plan`, and drop each None."""
    asked = {
        COURSE_SPELLINGS.get(name, name): value
        for name, value in choices.items()
        if value is not None
    }
    if "λ" not in asked:
        return asked
    lam = asked.pop("λ")
    by_em = countable and not asked.keys() & {"lr", "reg", "batch_size"}  # as those editions train
    return {"smoothing": Smoothing(lam, lam), "method": "em" if by_em else "sgd", **asked}


def induction_steps(text: Batch, num_classes: int) -> int:
    """EM moves a rare word to whatever suits its one or two contexts, which spoils the classes.
    So it gets many steps only where the words are all common, as in the ice cream diary."""
    if (np.bincount(text.words)[text.words] <= RARE).mean() > MANY_RARE:
        return FEWEST_STEPS
    affordable = AFFORDABLE_ARCS / len(text.words) / num_classes**2
    return int(np.clip(affordable, FEWEST_STEPS, MOST_STEPS))


def _self_trains(scorer: Scorer, data: Batch, plan: Plan, asked: Choices) -> bool:
    architecture = scorer.architecture
    has_tags = (data.tags != UNTAGGED).any() or scorer.word_counts.has_given_tags
    able = architecture.has("self-training") and not architecture.encoder and has_tags
    refused = not asked.get("self_training", True) or asked.get("raw_weight") == 0
    return able and not (refused or plan.takes_no_steps or data.tags_per_sentence().all())


def repeats_in(data: Batch) -> int:
    """Say how often the tagged sentences come in a self-trained CRF's pass.

    The guesses must not drown them, and are worth less beside many of them than beside a few.
    """
    given = data.num_tagged_words()
    against_drowning = (len(data.words) - given) / max(1, given) / MOST_GUESSES
    for_their_worth = np.clip(given / TAGS_PER_REPEAT, FEWEST_REPEATS, MOST_REPEATS)
    return round(max(against_drowning, for_their_worth))


def _spread_over_all_text(plan: Plan, data: Batch, asked: Choices) -> Plan:
    """Spread about the same work over all the sentences, but go through them at least once."""
    lengths = data.lengths[data.tags_per_sentence() > 0]
    copies = repeats_in(data) - 1
    size = len(data) + copies * len(lengths)
    tokens = len(data.words) + copies * lengths.sum()
    work = Schedule(plan, len(lengths)).total * lengths.mean() if len(lengths) else 0
    if size >= SMALL_CORPUS and "batch_size" not in asked:
        plan = plan.but(batch_size=Plan.batch_size)
    if not plan.anneal or asked.keys() & {"rounds", "iterations"}:
        return plan
    total = ceil(size * max(1, SHARE * work / tokens))
    if plan.iterations:  # a few sentences are being added, which need their steps all the same
        total = max(total, FEWEST_ADDING_STEPS * min(size, plan.batch_size))
    if plan.max_sentences:
        total = min(total, plan.max_sentences)
    interval = asked.get("eval_interval", ceil(total / EVALUATIONS))
    return plan.but(rounds=ceil(total / size), max_sentences=total, eval_interval=interval)
