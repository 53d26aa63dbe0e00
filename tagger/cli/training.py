"""The second step of a run: turn the flags into a plan, say what it is, and train."""

from typing import Any

import eval as evaluation
from corpus import TaggedCorpus
from hmm import HiddenMarkovModel
from tagger.batch import UNTAGGED, Batch
from tagger.cli import idle
from tagger.cli.options import Options
from tagger.cli.paths import Paths
from tagger.cli.reading import read_for, read_options
from tagger.cli.tracing import Recorder
from tagger.errors import TaggerError, UsageError, log
from tagger.model import Model
from tagger.settings import Plan, Smoothing
from tagger.training.stopping import Hook
from tagger.workflows.induce import Unsorted, induce
from tagger.workflows.teach import Lesson

PLAN = ["method", "optimizer", "iterations", "lr", "reg", "tolerance", "raw_weight"]
STARTS = {"counts": "smoothed counts", "random": "a random start", "restarts": "that restart"}
STEPS = {"sgd": "plain steps", "adam": "Adam's steps", "natural": "natural-gradient steps"}
ASKS_FOR_STEPS = {*idle.SGD, "tolerance", "loss", "method", "iterations", "max_iters"}


def train(model: Model, corpus: TaggedCorpus, o: Options, files: Paths, recorder: Recorder) -> None:
    model.plan(corpus, **_asked(o))  # which refuses a wrong one, before any long work
    loss = _choose_loss(model, recorder.text, o, files)
    corpus = corpus.taught() if isinstance(corpus, Lesson) else corpus
    choices, start = prepare(model, corpus, o, loaded=bool(files.load))
    plan, data = model.plan(corpus, **choices), corpus.batch(model.vocab, model.tagset)
    idle.warn_of_plan(o, model, plan, data, start)
    log.info("training the %s %s", model.architecture, _describe(model, plan, data, start))
    model.train(corpus, loss, save_path=files.save, observer=recorder.record, **choices)


def _asked(o: Options) -> dict[str, Any]:
    choices = {name: getattr(o, name) for name in PLAN}
    choices |= {"batch_size": o.train_batch_size, "eval_interval": o.eval_batch_size}
    choices |= {"max_sentences": o.max_iters}
    if "self-training" in (o.ablate or ()):
        choices["self_training"] = False
    return choices


def prepare(
    model: Model, corpus: TaggedCorpus, o: Options, loaded: bool
) -> tuple[dict[str, Any], str | None]:
    """Start a new HMM. Return the choices for `model.train`, and a name for that start."""
    choices, start = _asked(o), None
    if isinstance(model, HiddenMarkovModel):
        lambdas = o.transition_lambda, o.emission_lambda
        choices["smoothing"] = None if lambdas == (None, None) else Smoothing(*lambdas)
        start = None if loaded else _start(model, corpus, o, choices["smoothing"])
    if start == "random":  # self-training would put counts in its place
        choices["self_training"] = False
    data = corpus.batch(model.vocab, model.tagset)
    if start == "counts" and not model.plan(corpus, **choices).by_counting:
        if o.reg or (data.all_tagged and o.given.keys() & ASKS_FOR_STEPS):
            choices["keep_start"] = False  # or the counts would win in place of what was asked for
        elif data.all_tagged and model.recipe.countable:
            choices["iterations"] = 0  # they are the optimum already
    return choices, start


def _start(
    model: HiddenMarkovModel, corpus: TaggedCorpus, o: Options, smoothing: Smoothing | None
) -> str:
    init = "counts" if model.architecture.shortlist else o.init or "counts"
    if isinstance(corpus, Unsorted):
        induce(model, corpus, init, smoothing)
        return "restarts"
    model.start(corpus, init, smoothing)
    return init


def _describe(model: Model, plan: Plan, data: Batch, start: str | None) -> str:
    """Say how the model is being trained, and which flags would make that the handout's way."""
    has_raw = not (model.conditional or data.tags_per_sentence().all())
    how = f"by {plan.method.upper()}"
    if plan.iterations == 0:
        how = "with no steps" + ", as every word is tagged" * data.all_tagged * (start == "counts")
    elif not plan.by_counting:
        rate = f"--lr {plan.lr:g}{' annealed' * plan.anneal}, --reg {plan.reg:g}"
        how += f" with {STEPS[plan.optimizer]} ({rate}, --batch_size {plan.batch_size})"
    origin = f"from {STARTS[start]}, " if start else ""
    if plan.self_training and plan.iterations == 0:
        return f"{origin}by self-training (--ablate self-training leaves that out)"
    how = origin + "by self-training, and then " * plan.self_training + how
    how += f", untagged text having weight {plan.raw_weight:g}" * has_raw
    missing = {
        "--method sgd": plan.method != "sgd",
        "--optimizer sgd": plan.optimizer != "sgd",
        "--init random": start == "counts",
        "--raw-weight 1": has_raw and plan.raw_weight != 1,
        "--ablate self-training": plan.self_training and start != "counts",
    }
    flags = " ".join(filter(missing.get, missing))
    if not flags or model.architecture.shortlist or model.induced:
        return how
    return f"{how}; for the handout's plain SGD, add {flags}"


def _choose_loss(model: Model, dev: TaggedCorpus | None, options: Options, files: Paths) -> Hook:
    """Return what early stopping watches. None leaves it to watch the training objective."""
    if model.induced and options.loss == "viterbi_error":
        raise UsageError("gold tags never choose among induced classes; drop --loss viterbi_error")
    if model.induced and not (files.dev or options.loss):
        return None
    if files.dev or dev is None:
        dev = read_for(model, files.dev or files.eval, read_options(options, model, True))
    data, name = dev.batch(model.vocab, model.tagset), options.dev or options.eval
    data = data.without_tags() if model.induced else data
    has_tags = (data.tags != UNTAGGED).any()
    if options.loss == "viterbi_error" and not has_tags:
        raise TaggerError(f"{name} has no tags to count errors on; give a tagged --dev file")
    if has_tags and options.loss != "cross_entropy":
        entities = model.scheme and (data.tags_per_sentence() == data.lengths).any()
        log.info(f"the evaluation loss is {'1 - F1' if entities else 'the error rate'} on {name}")
        return lambda m: (evaluation.entity_error if entities else evaluation.error_rate)(m, data)
    if not len(data) or (model.conditional and not has_tags):
        log.info("%s gives nothing to score, so training watches its own objective", name)
        return None
    log.info("the evaluation loss is the cross-entropy of %s, in nats per token", name)
    return lambda m: evaluation.cross_entropy(m, data, finite=True)
