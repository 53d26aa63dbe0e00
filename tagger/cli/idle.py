"""Warn of every flag that was given and will have no effect."""

from collections.abc import Sequence

from corpus import TaggedCorpus
from tagger.batch import Batch
from tagger.cli.options import Options
from tagger.errors import TaggerError, log
from tagger.formats.guessing.fields import Fields
from tagger.formats.guessing.names import plain
from tagger.formats.layouts import Layout
from tagger.formats.layouts.conllu import Conllu
from tagger.formats.layouts.running import Running
from tagger.formats.layouts.slashed import Slashed
from tagger.formats.layouts.spreadsheet import Spreadsheet
from tagger.formats.options import Memory, is_for_conllu, joint_names
from tagger.model import Model
from tagger.settings import Plan

SGD = ["optimizer", "lr", "reg", "train_batch_size", "eval_batch_size"]
STOPPING = ["tolerance", "loss", "dev"]
LAMBDAS = ["lambda_", "transition_lambda", "emission_lambda"]
HMM = ["init", "raw_weight", *LAMBDAS]
LEXICON = ["lexicon", "problex"]


def ignore(o: Options, reason: str, *names: str) -> None:
    """Name those of the flags that were given. Each is named once, for the first reason."""
    if flags := [o.given.pop(name) for name in list(o.given) if name in names]:
        log.warning("ignoring %s: %s", ", ".join(flags), reason)


def warn_of_model(o: Options, model: Model, loaded: bool, new_vectors: bool) -> None:
    kind, one_hot = model.architecture, model.config.lexicon is None
    if not o.train:
        idle = ["iterations", "max_iters"] + ["seed"] * (o.decoder != "sample")
        idle += ["method"] * (not o.trace or o.method != "viterbi-em")  # a trace of maxima
        ignore(o, "there is no --train", *SGD, *STOPPING, *HMM, *idle, "teacher", "tokenizer")
    if o.checkpoint and (o.save_path or not o.train):
        ignore(o, "--checkpoint is loaded in its place", "model")
    if loaded:
        own = vars(kind) | {"crf": model.conditional, "unigram": not kind.order, "init": None}
        own["states"] = model.induced and model.word_counts.num_tags
        # Self-training is a way to train, and so can be left out of any run that would use it.
        free = {"self-training"} if kind.awesome and o.train else set()
        same = {*(o.ablate or ())} - free in (set(), {*kind.ablate} - free)
        asked = vars(o) | {"ablate": kind.ablate if same else None}
        fixed = [name for name in own if asked.get(name) != own[name]] + LEXICON * one_hot
        ignore(o, f"the saved model is what it was built as ({kind})", *fixed)
    if loaded and not new_vectors:
        ignore(o, "a saved model takes vectors only for new words, under its own tags", *LEXICON)
    if not model.recipe.takes_lexicon:
        ignore(o, f"the {kind} describes words itself", *LEXICON, "fine_tune")
    if one_hot:
        ignore(o, "with no --lexicon, the words' rows are trained anyway", "fine_tune")
    if kind.encoder:
        ignore(o, "--encoder takes the place of the awesome CRF", "awesome")
    if kind.shortlist and not model.conditional:
        steps = SGD + ["init"] * (o.init == "random")
        ignore(o, f"with {model.word_counts.num_tags:,} tags, the {kind} holds counts", *steps)
    if model.induced:
        ignore(o, "classes have no right answers to be confused with", "errors", "calibrate")
    if model.conditional and kind.has("self-training"):
        weight = ["raw_weight"] * (o.raw_weight != 0)
        ignore(o, "a CRF has no counts to start from, smooth or weigh", "init", *LAMBDAS, *weight)
    elif model.conditional:
        ignore(o, "a CRF is not trained from counts or untagged text", *HMM)
    else:
        ignore(o, "an HMM has no RNN; add --crf", "rnn_dim")
    for part in sorted(model.recipe.unused_parts() & {*(o.ablate or ())}):
        log.warning("ignoring --ablate %s: this model would not have used that part", part)


def warn_of_files(o: Options, model: Model, layout: Layout, corpus: TaggedCorpus | None) -> None:
    layouts = [layout, *(file.layout for file in (corpus.files.values() if corpus else ()))]
    if o.nbest:
        ignore(o, "--nbest has a layout of its own", "output_format")
    warn_of_layouts(o, model.columns, layouts)


def warn_of_layouts(o: Options, remembered: Sequence[Memory], layouts: Sequence[Layout]) -> None:
    """The first layout is EVAL's."""
    unread = bool(o.dev or o.calibrate)  # and so may yet have a use for any flag
    running = isinstance(layouts[0], Conllu) or any(isinstance(one, Running) for one in layouts)
    if o.format == "text" and not (running or unread):
        ignore(o, "every file is already split into sentences and words", "format")
    if not (unread or any(isinstance(one, Slashed | Spreadsheet) for one in layouts)):
        ignore(o, "no file joins its words to their tags", "separator")
    tables = {one.name: one.choice.fields for one in layouts if one.choice}
    for name, label in ("column", o.column), ("word_column", o.word_column):
        if not label or any(fields.find(label) is not None for fields in tables.values()):
            continue
        if name == "column" and "," in label:
            if any(isinstance(one, Conllu) for one in layouts):
                continue
            if tables and not joint_names(remembered):
                cause = f"{next(iter(tables))} is not CoNLL-U, so it has one column of tags"
                raise TaggerError(f"{cause}; give {o.given[name]} one name or number")
        if tables and not is_for_conllu(label):
            _check_missing_column(o.given[name], label, remembered, *next(iter(tables.items())))
        elif not (unread or (is_for_conllu(label) and o.output_format == "conllu")):
            ignore(o, "no file has such a column", name)


def _check_missing_column(
    flag: str, label: str, remembered: Sequence[Memory], file: str, fields: Fields
) -> None:
    """A column that no file has is a slip, unless it is the next one, or the model's own."""
    key = "tag" if flag == "--column" else "word"
    expected = {str(fields.width + 1)} if key == "tag" else set()
    for memory in remembered:
        expected |= {plain(memory.get(f"{key}_name", "")), str(memory.get(key, -1) + 1)}
    if plain(label) not in expected:
        cause = f"{file} has no {fields.noun} {label}, but {fields.listing()}"
        raise TaggerError(f"{cause}; change {flag}")


def warn_of_plan(o: Options, model: Model, plan: Plan, data: Batch, start: str | None) -> None:
    if no_steps := 0 in (plan.iterations, plan.max_sentences):
        how = ", as self-training only counts; add --method em or sgd" * plan.self_training
        ignore(o, f"this run takes no steps{how}", *SGD, *STOPPING, "raw_weight")
    if plan.by_counting:
        ignore(o, "EM has no gradient steps; add --method sgd", *SGD)
    if plan.by_counting and data.all_tagged:
        idle = [*STOPPING, "init"] + ["max_iters"] * bool(o.max_iters)
        ignore(o, "every word is tagged, so EM only counts them; add --method sgd", *idle)
    fixed_start = model.history or (start == "counts" and model.recipe.countable)
    everything = plan.self_training and model.conditional
    drawn = len(data if everything else model.recipe.drawn(data, plan))
    whole = not model.conditional and plan.method == "sgd" and plan.batch_size >= drawn
    other_draws = o.decoder == "sample" or o.tokenizer
    if fixed_start and (no_steps or plan.by_counting or whole) and not other_draws:
        ignore(o, "nothing in this run is left to chance", "seed")
    if plan.iterations is not None:
        ignore(o, "--iterations fixes the number of passes", "tolerance")
    if data.tags_per_sentence().all():
        ignore(o, "every training sentence has tags", "raw_weight")
    if "self-training" in (o.ablate or ()) and (data.tags_per_sentence().all() or model.induced):
        log.warning("ignoring --ablate self-training: this run would not have used that part")
    if o.given.keys() >= {*LAMBDAS}:
        ignore(o, "each table has a λ of its own", "lambda_")
    if (o.train_batch_size or 0) > drawn:
        log.warning(f"--train_batch_size is cut to {drawn}, as there are no more to draw from")
