"""The first half of a run: turn the flags into a model, and train it."""

import logging
from collections.abc import Callable, Collection
from typing import Any

import torch
from torch import Tensor

import eval as evaluation
from corpus import TaggedCorpus
from crf import ConditionalRandomField
from hmm import HiddenMarkovModel
from lexicon import build_lexicon
from model import Model
from tagger.batch import UNTAGGED
from tagger.errors import TaggerError, UsageError
from tagger.formats.reader import ReadOptions
from tagger.formats.text import display_name
from tagger.options import Options
from tagger.paths import Paths
from tagger.settings import Decoder, Smoothing

log = logging.getLogger(__name__)

_HMM_FLAGS = ("init", "transition_lambda", "emission_lambda", "raw_weight")
_SGD_FLAGS = ("lr", "reg", "train_batch_size", "eval_batch_size")
_RUN_FLAGS = ("method", "iterations", "tolerance", "max_iters", "loss", "dev")


def load_or_build(options: Options, files: Paths) -> tuple[Model, TaggedCorpus | None]:
    """Return the model, with the training corpus's words and tags in it, and that corpus."""
    device = _set_up_torch(options)
    model = Model.load(files.load, device) if files.load else None
    if model is not None:
        log.info("loaded the %s in %s", model.architecture, files.load)
        _warn_of_contradictions(options, model)
        options.column = options.column or model.blueprint.resources.get("column")
    corpus = None
    if files.train:
        corpus = _read_training(options, files, model.tagset[:-2] if model else ())
        if model is None:
            model = _build(options, files, corpus).to(device)
            model.extend(corpus)
        else:
            same_tags = model.blueprint.lexicon is not None and corpus.tagset == model.tagset
            model.extend(corpus, _lexicon(options, files, corpus) if same_tags else None)
        model.blueprint.resources["column"] = options.column
    else:
        _warn_if_given(options, _HMM_FLAGS + _SGD_FLAGS + _RUN_FLAGS, "there is no --train")
    assert model is not None
    Decoder(str(options.decoder)).check(model.architecture.order)
    if options.show_params:
        model.check_parameters_shown()
    return model, corpus


def _set_up_torch(options: Options) -> torch.device:
    torch.manual_seed(options.seed)
    if options.threads:
        torch.set_num_threads(options.threads)
    try:
        device = torch.device(str(options.device))
        torch.zeros(1, dtype=torch.float64, device=device).cpu()
    except (RuntimeError, AssertionError, TypeError, ImportError):
        raise TaggerError(
            f"this PyTorch has no device {options.device} with double precision; use --device cpu"
        ) from None
    return device


def read_options(options: Options, training: bool = False) -> ReadOptions:
    layout = None if training and options.format == "raw" else options.format
    return ReadOptions(layout, options.column or "upos", options.encoding)


def _read_training(options: Options, files: Paths, tags: Collection[str]) -> TaggedCorpus:
    corpus = TaggedCorpus(*files.train, options=read_options(options, True), known_tags=tags)
    for path, file in corpus.files.items():
        name, sentences = display_name(path), file.sentences
        if not sentences:
            raise TaggerError(f"{name} has no sentences; fill it, or take it out of --train")
        words = sum(len(sentence.words) for sentence in sentences)
        tagged = words - sum(sentence.tags.count(None) for sentence in sentences)
        log.info(f"{name}: {len(sentences):,} sentences, {words:,} words, {tagged:,} tagged")
    if not (tags or corpus.tagset[:-2]):
        raise TaggerError(
            "the training files have no tags: add a tagged file to --train, "
            "or give a trained --model to start from"
        )
    return corpus


def _lexicon(options: Options, files: Paths, corpus: TaggedCorpus) -> Tensor | None:
    if not (files.lexicon or options.problex):
        return None
    return build_lexicon(corpus, False, files.lexicon, options.problex, encoding=options.encoding)


def _build(options: Options, files: Paths, corpus: TaggedCorpus) -> Model:
    if options.rnn_dim and not options.crf:
        raise UsageError("--rnn_dim is the size of a CRF's RNN; add --crf")
    if options.fine_tune and not (files.lexicon or options.problex):
        log.warning("ignoring --fine-tune: with no --lexicon, the words' rows are trained anyway")
    arguments = corpus.tagset, corpus.vocab, _lexicon(options, files, corpus)
    choices: dict[str, Any] = {
        "order": options.order,
        "awesome": options.awesome,
        "tag_dim": options.tag_dim or 0,
        "fine_tune": options.fine_tune,
        "ablate": options.ablate or (),
    }
    if options.crf:
        choices |= {"rnn_dim": options.rnn_dim, "encoder": options.encoder}
    return (ConditionalRandomField if options.crf else HiddenMarkovModel)(*arguments, **choices)


def _warn_of_contradictions(options: Options, model: Model) -> None:
    own = vars(model.architecture) | {
        "crf": model.conditional,
        "ablate": list(model.architecture.ablate),
    }
    names = [name for name in own if getattr(options, name, None) not in (None, own[name])]
    names += ["init"] if options.train else []
    names += ["lexicon", "problex"] if model.blueprint.lexicon is None else []
    _warn_if_given(
        options, names, f"the saved model is what it was built as ({model.architecture})"
    )


def _warn_if_given(options: Options, names: Collection[str], reason: str) -> None:
    values = {name: getattr(options, name) for name in names}
    if given := [f"--{name}" for name, v in values.items() if v is not None and v is not False]:
        log.warning("ignoring %s: %s", ", ".join(given), reason)


def train(
    model: Model,
    corpus: TaggedCorpus,
    evaluated: TaggedCorpus | None,
    options: Options,
    files: Paths,
    observer: Callable[[Model], None],
) -> None:
    lambdas = options.transition_lambda, options.emission_lambda
    smoothing = None if lambdas == (None, None) else Smoothing(*lambdas)
    loss = _choose_loss(model, evaluated, options, files)
    if not isinstance(model, HiddenMarkovModel):
        _warn_if_given(options, _HMM_FLAGS, "a CRF is not trained from counts or untagged text")
    elif not files.load:
        model.start(corpus, options.init or "counts", smoothing)
    if (options.method or model.default_plan().method) in ("em", "viterbi-em"):
        _warn_if_given(options, _SGD_FLAGS, "EM has no gradient steps; add --method sgd")
    log.info("training the %s", model.architecture)
    model.train(
        corpus,
        loss,
        options.tolerance,
        options.train_batch_size,
        options.eval_batch_size,
        options.lr,
        options.reg,
        files.save,
        observer=observer,
        method=options.method,
        iterations=options.iterations,
        max_sentences=options.max_iters,
        raw_weight=options.raw_weight,
        smoothing=smoothing,
    )


def _choose_loss(
    model: Model, dev: TaggedCorpus | None, options: Options, files: Paths
) -> Callable[[Model], float] | None:
    """Return what early stopping watches. None leaves it to watch the training objective."""
    if files.dev or dev is None:
        path, reading = files.dev or files.eval, read_options(options, True)
        dev = TaggedCorpus(path, tagset=model.tagset, vocab=model.vocab, options=reading)
    data, name = dev.batch(model.vocab, model.tagset), options.dev or options.eval
    has_tags = (data.tags != UNTAGGED).any()
    if options.loss == "viterbi_error" and not has_tags:
        raise TaggerError(f"{name} has no tags to count errors on; give a tagged --dev file")
    if has_tags and options.loss != "cross_entropy":
        entities = model.scheme and (data.tags_per_sentence() == data.lengths).any()
        log.info(
            "the evaluation loss is %s on %s", "1 - F1" if entities else "the error rate", name
        )
        return lambda m: (evaluation.entity_error if entities else evaluation.error_rate)(m, data)
    if not len(data) or (model.conditional and not has_tags):
        log.info("%s gives nothing to score, so training watches its own objective", name)
        return None
    log.info("the evaluation loss is the cross-entropy of %s, in nats per token", name)
    return lambda m: evaluation.cross_entropy(m, data, finite=True)
