"""The second step of a run: turn the flags into a plan, say what it is, and train."""

from tagger_base.model import Model
import eval as evaluation
from corpus import TaggedCorpus
from hmm import HiddenMarkovModel
from tagger.errors import TaggerError, log
from tagger.settings import Plan, Smoothing
from tagger.training.stopping import Hook
from tagger.words.batch import UNTAGGED, Batch
from tagger_cli import idle
from tagger_cli.options import Options
from tagger_cli.paths import Paths
from tagger_cli.reading import read_for, read_options
from tagger_cli.tracing import Recorder

PLAN = ["method", "optimizer", "iterations", "lr", "reg", "tolerance", "raw_weight"]
STARTS = {"counts": "from smoothed counts, ", "random": "from a random start, ", None: ""}
STEPS = {"sgd": "plain steps", "adam": "Adam's steps", "natural": "natural-gradient steps"}
ASKS_FOR_STEPS = {*idle.SGD, "tolerance", "loss", "method", "iterations", "max_iters"}


def train(model: Model, corpus: TaggedCorpus, o: Options, files: Paths, recorder: Recorder) -> None:
    choices = {name: getattr(o, name) for name in PLAN}
    choices |= {"batch_size": o.train_batch_size, "eval_interval": o.eval_batch_size}
    choices |= {"max_sentences": o.max_iters}
    data, start = corpus.batch(model.vocab, model.tagset), None
    if isinstance(model, HiddenMarkovModel):
        lambdas = o.transition_lambda, o.emission_lambda
        choices["smoothing"] = None if lambdas == (None, None) else Smoothing(*lambdas)
        if not files.load:
            start = "counts" if model.architecture.shortlist else o.init or "counts"
            model.start(corpus, start, choices["smoothing"])
    if start == "counts" and not model.plan(corpus, **choices).by_counting:
        if o.reg or (data.all_tagged and o.given.keys() & ASKS_FOR_STEPS):
            choices["keep_start"] = False  # or the counts would win in place of what was asked for
        elif data.all_tagged and model.recipe.countable:
            choices["iterations"] = 0  # they are the optimum already
    plan, loss = model.plan(corpus, **choices), _choose_loss(model, recorder.text, o, files)
    idle.warn_of_plan(o, model, plan, data, start)
    log.info("training the %s %s", model.architecture, _describe(model, plan, data, start))
    model.train(corpus, loss, save_path=files.save, observer=recorder.record, **choices)


def _describe(model: Model, plan: Plan, data: Batch, start: str | None) -> str:
    """Say how the model is being trained, and which flags would make that the handout's way."""
    has_raw = not (model.conditional or data.tags_per_sentence().all())
    how = f"by {plan.method.upper()}"
    if plan.iterations == 0:
        how = "with no steps" + ", as every word is tagged" * data.all_tagged * (start == "counts")
    elif not plan.by_counting:
        rate = f"--lr {plan.lr:g}{' annealed' * plan.anneal}, --reg {plan.reg:g}"
        how += f" with {STEPS[plan.optimizer]} ({rate}, --batch_size {plan.batch_size})"
    how = STARTS[start] + how + f", untagged text having weight {plan.raw_weight:g}" * has_raw
    missing = {
        "--method sgd": plan.method != "sgd",
        "--optimizer sgd": plan.optimizer != "sgd",
        "--init random": start == "counts",
        "--raw-weight 1": has_raw and plan.raw_weight != 1,
    }
    flags = " ".join(filter(missing.get, missing))
    if not flags or model.architecture.shortlist:
        return how
    return f"{how}; for the handout's plain SGD, add {flags}"


def _choose_loss(model: Model, dev: TaggedCorpus | None, options: Options, files: Paths) -> Hook:
    """Return what early stopping watches. None leaves it to watch the training objective."""
    if files.dev or dev is None:
        dev = read_for(model, files.dev or files.eval, read_options(options, model, True))
    data, name = dev.batch(model.vocab, model.tagset), options.dev or options.eval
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
