"""Which options have no effect on which run: one table, and the warnings that come from it."""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from tagger.errors import log
from tagger.options import TrainOptions
from tagger.scorers.kinds import kind_of
from tagger.settings import Architecture, Plan

Given = dict[str, str]  # each option that was set and not yet warned of, and how it was spelled


@dataclass(frozen=True, kw_only=True)
class Run:
    """All that the rules need to know. At the defaults from `plan` on, no rule on those applies."""

    options: TrainOptions
    architecture: Architecture
    num_tags: int
    has_lexicon: bool = False
    induced: bool = False
    loaded: bool = False  # was the model built by an earlier run?
    unused_parts: Collection[str] = ()  # of --awesome
    has_features: bool = False  # was it trained with columns of features?
    has_gazetteer: bool = False
    has_lemmatiser: bool = False

    trains: bool = False
    takes_new_vectors: bool = False  # does a loaded model get rows of the lexicon for new words?
    has_gaps: bool = True  # does some training word lack a tag, before any teacher's work?
    plan: Plan = Plan()
    all_tagged: bool = False  # does every word have a tag, after any teacher's work?
    has_raw_text: bool = True  # is some sentence then wholly untagged?
    fixed_start: bool = False  # are the starting parameters free of chance?
    sentences_to_draw: int = 0  # for minibatches

    @property
    def is_crf(self) -> bool:
        return self.architecture.kind == "crf"

    @property
    def holds_counts(self) -> bool:
        return self.architecture.shortlist and not self.is_crf

    @property
    def is_deterministic(self) -> bool:
        plan = self.plan
        one_batch = plan.method == "sgd" and plan.batch_size >= self.sentences_to_draw
        fixed_steps = plan.takes_no_steps or plan.by_counting or (one_batch and not self.is_crf)
        return self.fixed_start and fixed_steps and not self.options.tokenizer


def _contradicts_model(name: str, run: Run) -> bool:
    """Does this option ask for something that the loaded model is not?"""
    if not run.loaded:
        return False
    options, built = run.options, run.architecture
    if name == "ablate":
        # Self-training is a way to train, and so can be left out of any run that would use it.
        free = {"self-training"} if built.awesome and run.trains else set()
        return options.ablated - free not in (set(), set(built.ablate) - free)
    own = vars(built) | {
        "crf": run.is_crf,
        "unigram": built.order == 0,
        "states": run.num_tags if run.induced else None,
        "init": None,
    }
    return getattr(options, name) != own[name]


class Rule(NamedTuple):
    options: Sequence[str]  # which are unused
    when: Callable[[Run], object]
    reason: str  # which may name the {model} and its number of {tags}


SGD = ["optimizer", "lr", "reg", "batch_size", "eval_interval"]
STOPPING = ["tolerance", "loss", "dev"]
LAMBDAS = ["lambda_", "transition_lambda", "emission_lambda"]
COUNTS = ["init", "raw_weight", *LAMBDAS]
LEXICON = ["lexicon", "problex"]
TRAINING = [*SGD, *STOPPING, *COUNTS, "iterations", "max_steps", "method", "seed"]
BUILT_IN = ["crf", "awesome", "order", "unigram", "rnn_dim", "tag_dim", "fine_tune", "encoder"]
BUILT_IN += ["ablate", "states", "init"]

AS_BUILT = "the saved model is what it was built as ({model})"
HOLDS_COUNTS = "with {tags:,} tags, the {model} holds counts"
NO_COUNTS = "a CRF has no counts to start from, smooth or weigh"
ONLY_COUNTS = "every word is tagged, so EM only counts them; add --method sgd"
NOT_TRAINED_WITH = "the saved model was trained without that; add --train files to learn from it"
NO_STEPS = "this run takes no steps"

# An option is named once, with the reason of the first rule that applies to it.
# fmt: off
RULES = [
    Rule([*TRAINING, "teacher", "tokenizer", "self_train"], lambda run: not run.trains,
         "there is no --train"),

    # By the model
    *(Rule([name], partial(_contradicts_model, name), AS_BUILT) for name in BUILT_IN),
    Rule(LEXICON, lambda run: run.loaded and not run.has_lexicon, AS_BUILT),
    Rule(LEXICON, lambda run: run.loaded and not run.takes_new_vectors,
         "a saved model takes vectors only for new words, under its own tags"),
    Rule([*LEXICON, "fine_tune"], lambda run: not kind_of(run.architecture).takes_lexicon,
         "the {model} describes words itself"),
    Rule(["fine_tune"], lambda run: not run.has_lexicon,
         "with no --lexicon, the words' rows are trained anyway"),
    Rule(["awesome"], lambda run: run.architecture.encoder,
         "--encoder takes the place of the awesome CRF"),
    Rule(["features", "gazetteer"], lambda run: not run.architecture.takes_features,
         "the {model} does not learn from that; --awesome and --crf --awesome do"),
    Rule(["features"], lambda run: not (run.trains or run.has_features), NOT_TRAINED_WITH),
    Rule(["gazetteer"], lambda run: not (run.trains or run.has_gazetteer), NOT_TRAINED_WITH),
    Rule(["lemmas"], lambda run: not (run.trains or run.has_lemmatiser), NOT_TRAINED_WITH),
    Rule(SGD, lambda run: run.holds_counts, HOLDS_COUNTS),
    Rule(["init"], lambda run: run.holds_counts and run.options.init == "random", HOLDS_COUNTS),
    Rule(["errors", "calibrate"], lambda run: run.induced,
         "classes have no right answers to be confused with"),
    Rule(COUNTS, lambda run: run.is_crf and not run.architecture.has("self-training"),
         "a CRF is not trained from counts or untagged text"),
    Rule(["init", *LAMBDAS], lambda run: run.is_crf, NO_COUNTS),
    Rule(["raw_weight"], lambda run: run.is_crf and run.options.raw_weight != 0, NO_COUNTS),
    Rule(["rnn_dim"], lambda run: not run.is_crf, "an HMM has no RNN; add --crf"),

    # By the plan and the corpus
    Rule(["self_train"], lambda run: not run.architecture.has("self-training"),
         "the {model} does not self-train; see --awesome"),
    Rule(["self_train"], lambda run: not run.has_raw_text, "every training sentence has tags"),
    Rule(["teacher"], lambda run: not run.has_gaps,
         "every training word has a tag; add untagged text to --train"),
    Rule([*SGD, *STOPPING, "raw_weight"],
         lambda run: run.plan.takes_no_steps and run.plan.self_training,
         f"{NO_STEPS}, as self-training only counts; add --method em or sgd"),
    Rule([*SGD, *STOPPING, "raw_weight"], lambda run: run.plan.takes_no_steps, NO_STEPS),
    Rule(SGD, lambda run: run.plan.by_counting, "EM has no gradient steps; add --method sgd"),
    Rule([*STOPPING, "init"], lambda run: run.plan.by_counting and run.all_tagged, ONLY_COUNTS),
    Rule(["max_steps"],
         lambda run: run.plan.by_counting and run.all_tagged and run.options.max_steps,
         ONLY_COUNTS),
    Rule(["seed"], lambda run: run.is_deterministic, "nothing in this run is left to chance"),
    Rule(["tolerance"], lambda run: run.plan.iterations is not None,
         "--iterations fixes the number of passes"),
    Rule(["raw_weight"], lambda run: not run.has_raw_text, "every training sentence has tags"),
    Rule(["lambda_"],
         lambda run: None not in (run.options.transition_lambda, run.options.emission_lambda),
         "each table has a λ of its own"),
]
# fmt: on


def unused_options(run: Run, given: Iterable[str]) -> dict[str, str]:
    """Return those of the given options that will have no effect, each with its reason."""
    given, unused = set(given), dict[str, str]()
    for rule in RULES:
        for name in rule.options:
            if name in given and name not in unused and rule.when(run):
                unused[name] = rule.reason.format(model=run.architecture, tags=run.num_tags)
    return unused


def unused_ablations(run: Run) -> dict[str, str]:
    """Return the parts that --ablate names and that would not have been used, with the reasons."""
    parts = sorted(run.options.ablated.intersection(run.unused_parts))
    unused = dict.fromkeys(parts, "this model would not have used that part")
    self_trains = run.has_raw_text and not run.induced
    if run.trains and "self-training" in run.options.ablated and not self_trains:
        unused["self-training"] = "this run would not have used that part"
    return unused


def warn_of_unused(run: Run, given: Given) -> None:
    """Apply the table. This may be done early, and again once more is known of the run."""
    unused = unused_options(run, given)
    for reason in dict.fromkeys(unused.values()):
        ignore(given, reason, *(name for name in unused if unused[name] == reason))


def warn_of_all(run: Run, given: Given) -> None:
    """Once the run is fully known, also warn of the values that cannot take full effect."""
    warn_of_unused(run, given)
    for part, reason in unused_ablations(run).items():
        log.warning("ignoring --ablate %s: %s", part, reason)
    if not run.plan.self_training:
        ignore(given, "another flag, or the model, rules self-training out", "self_train")
    if "batch_size" in given and run.plan.batch_size > run.sentences_to_draw:
        limit = f"{run.sentences_to_draw}, as there are no more to draw from"
        log.warning("%s is cut to %s", given["batch_size"], limit)


def ignore(given: Given, reason: str, *names: str) -> None:
    """Warn of those of the options that were given, and take them out, so each is named once."""
    if spellings := [given.pop(name) for name in list(given) if name in names]:
        log.warning("ignoring %s: %s", ", ".join(spellings), reason)
