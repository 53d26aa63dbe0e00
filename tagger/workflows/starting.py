"""Start a new HMM from counts, settle the plan for any model, and put both into words."""

from typing import NamedTuple

from tagger.model import Model
from corpus import TaggedCorpus
from hmm import HiddenMarkovModel
from tagger.batch import Batch
from tagger.options import TrainOptions
from tagger.runs import never_finished
from tagger.settings import Plan
from tagger.workflows.induce import induce
from tagger.workflows.knowledge import with_unambiguous_tags

TUNES_SGD = {
    "method", "optimizer", "iterations", "lr", "reg", "tolerance", "loss",
    "batch_size", "eval_interval", "max_steps",
}  # fmt: skip
ONLY_FOR_SGD = {"optimizer", "lr", "reg", "batch_size", "eval_interval"}
STARTS = {
    "counts": "smoothed counts",
    "random": "a random start",
    "restarts": "that restart",
    "dictionary": "the words to which the dictionary gives one tag",
}


class Started(NamedTuple):
    plan: Plan
    start: str | None  # a key of STARTS, or None if the parameters were left as they were


def start_and_plan(
    model: Model, corpus: TaggedCorpus, options: TrainOptions, is_new: bool
) -> Started:
    choices, start = options.plan_choices(), None
    if isinstance(model, HiddenMarkovModel):
        choices["smoothing"] = options.smoothing
        start = _start(model, corpus, options) if is_new else None
    if start == "random":  # self-training would put counts in its place
        choices["self_training"] = False
    wants_steps = ONLY_FOR_SGD.intersection(options.given()) or not model.scorer.countable
    if start == "dictionary" and not wants_steps:  # there is no tagged text for EM to drift from
        choices["method"] = options.method or "em"
        choices["raw_weight"] = 1.0 if options.raw_weight is None else options.raw_weight
    runs = model.parts.runs
    if model.conditional and runs and runs[-1].interrupted and not never_finished(runs):
        choices["keep_start"] = False  # it has counted sentences that it has not yet learned
    plan = model.plan(corpus, **choices)
    if start == "counts" and not plan.by_counting:
        all_tagged = model.batch_of(corpus).all_tagged
        is_penalised = options.reg or model.overrides("training_penalty")
        if is_penalised or (all_tagged and TUNES_SGD.intersection(options.given())):
            plan = plan.but(keep_start=False)  # or the counts would win over what was asked for
        elif all_tagged and model.scorer.countable and plan.counts_suffice:
            plan = plan.but(iterations=0)  # the counts are the optimum already
    return Started(plan, start)


def _start(model: HiddenMarkovModel, corpus: TaggedCorpus, options: TrainOptions) -> str:
    init = "counts" if model.architecture.shortlist else options.init or "counts"
    if model.induced and not model.batch_of(corpus).tags_per_sentence().any():
        induce(model, corpus, init, options.smoothing)
        return "restarts"
    if init == "counts" and _has_only_a_dictionary(model, corpus):
        assert model.parts.dictionary
        model.start(with_unambiguous_tags(corpus, model.parts.dictionary), init, options.smoothing)
        return "dictionary"
    model.start(corpus, init, options.smoothing)
    return init


def _has_only_a_dictionary(model: Model, corpus: TaggedCorpus) -> bool:
    has_tags = model.word_counts.has_given_tags or model.batch_of(corpus).num_tagged_words()
    return model.parts.dictionary is not None and not has_tags


def describe_training(model: Model, started: Started, data: Batch) -> str:
    plan, start = started
    words = f"training the {model.kind_name()} "
    if start:
        words += f"from {STARTS[start]}, "
    if plan.self_training and plan.iterations == 0:
        return words + "by self-training (--ablate self-training leaves that out)"
    if plan.self_training:
        words += "by self-training, and then "
    words += _describe_steps(plan)
    if plan.iterations == 0 and data.all_tagged and start == "counts":
        words += ", as every word is tagged"
    weighs_raw_text = not (model.conditional or data.tags_per_sentence().all())
    if weighs_raw_text:
        words += f", untagged text having weight {plan.raw_weight:g}"
    if model.scorer.earlier:
        words += ", keeping what it learned from earlier text"
    could_self_train = (
        model.architecture.has("self-training") and not data.tags_per_sentence().all()
    )
    if model.scheme and could_self_train and not plan.self_training and start != "random":
        words += "; with entity tags it self-trains only if you add --self-train"
    is_handouts_hmm = not (model.conditional or model.architecture.awesome or model.induced)
    if is_handouts_hmm and (flags := _flags_for_plain_sgd(started, weighs_raw_text)):
        words += f"; for the handout's plain SGD, add {' '.join(flags)}"
    return words


def _describe_steps(plan: Plan) -> str:
    if plan.iterations == 0:
        return "with no steps"
    rate = f"{plan.lr:g} annealed" if plan.anneal else f"{plan.lr:g}"
    return plan.in_words(f"--lr {rate}, --reg {plan.reg:g}, --batch_size {plan.batch_size}")


def _flags_for_plain_sgd(started: Started, weighs_raw_text: bool) -> list[str]:
    plan, start = started
    needed = {
        "--method sgd": plan.method != "sgd",
        "--optimizer sgd": plan.optimizer != "sgd",
        "--init random": start == "counts",
        "--raw-weight 1": weighs_raw_text and plan.raw_weight != 1,
    }
    return [flag for flag in needed if needed[flag]]


def describe_training_loss(model: Model, plan: Plan, data: Batch) -> str:
    """Say what the training loss in the log adds up."""
    if model.conditional:
        terms = ["-log p(tags | words)"]
    elif data.all_tagged:
        terms = ["-log p(tags, words)"]
    else:
        terms = ["-log p(words, any given tags)"]
    if model.conditional and model.scorer.has_auxiliary_objective:
        terms.append("the loss of guessing each tag with no transitions")
    if model.conditional and model.scorer.earlier:
        terms.append("a penalty for changing its mind on text like the earlier files")
    if model.overrides("training_penalty") and not plan.by_counting:
        terms.append("training_penalty")
    if plan.reg and not plan.by_counting:
        terms.append("the L2 penalty")
    words = f"the training loss is {' plus '.join(terms)}; a sentence's end counts as a word"
    if model.scorer.earlier and not (model.conditional or model.architecture.shortlist):
        words += ", and the earlier files' counts as smoothing"
    return words
