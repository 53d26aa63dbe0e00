"""The first step of a run: turn the flags into a model."""

from collections.abc import Collection
from pathlib import Path

import torch
from torch import Tensor

from tagger_base.model import Model
from corpus import TaggedCorpus
from crf import ConditionalRandomField
from hmm import HiddenMarkovModel
from lexicon import build_lexicon
from tagger.errors import TaggerError, UsageError, log
from tagger.formats.reader import ReadOptions
from tagger.formats.text import display_name
from tagger.models import recipe_for
from tagger.settings import Architecture, Decoder
from tagger_cli import idle
from tagger_cli.options import Options
from tagger_cli.paths import Paths


def load_or_build(options: Options, files: Paths) -> tuple[Model, TaggedCorpus | None]:
    """Return the model, with the training corpus's words and tags in it, and that corpus."""
    device = _set_up_torch(options)
    if files.load:
        model = Model.load(files.load, device)
        log.info("loaded the %s in %s", model.architecture, files.load)
        options.column = options.column or model.blueprint.resources.get("column")
        corpus = _read_training(options, files, model.tagset[:-2]) if files.train else None
        wanted = model.blueprint.lexicon is not None
    else:
        corpus = _read_training(options, files, ())
        model, wanted = _build(options, files, corpus).to(device), False
    Decoder(str(options.decoder)).check(model.architecture.order)
    if options.show_params:
        model.check_parameters_shown()
    old_words = len(model.vocab)
    if corpus is not None:
        # Counts of other tags, or of the same in another order, are not the model's features.
        wanted = wanted and (corpus.tagset == model.tagset or not options.problex)
        model.extend(corpus, _lexicon(options, files, corpus) if wanted else None)
        model.blueprint.resources["column"] = options.column
    idle.warn_of_model(options, model, bool(files.load), wanted and len(model.vocab) > old_words)
    return model, corpus


def _set_up_torch(options: Options) -> torch.device:
    torch.manual_seed(options.seed or 0)
    if options.threads:
        torch.set_num_threads(options.threads)
    try:
        device = torch.device(str(options.device))
        torch.zeros(1, dtype=torch.float64, device=device).cpu()
    except (RuntimeError, AssertionError, TypeError, ImportError):
        raise TaggerError(f"no device {options.device} with float64; use --device cpu") from None
    return device


def read_options(options: Options, training: bool = False) -> ReadOptions:
    layout = None if training and options.format == "raw" else options.format
    return ReadOptions(layout, options.column or "upos", options.encoding)


def read_for(model: Model, path: Path, reading: ReadOptions) -> TaggedCorpus:
    return TaggedCorpus(path, tagset=model.tagset, vocab=model.vocab, options=reading)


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


def _build(o: Options, files: Paths, corpus: TaggedCorpus) -> Model:
    if o.rnn_dim and not o.crf:
        raise UsageError("--rnn_dim is the size of a CRF's RNN; add --crf")
    kind = Architecture("crf" if o.crf else "hmm", awesome=o.awesome, encoder=o.encoder)
    lexicon = _lexicon(o, files, corpus) if recipe_for(kind).takes_lexicon else None
    names = ["order", "awesome", "tag_dim", "fine_tune", "ablate", *["rnn_dim", "encoder"] * o.crf]
    choices = {name: getattr(o, name) for name in names if getattr(o, name) is not None}
    model_class = ConditionalRandomField if o.crf else HiddenMarkovModel
    return model_class(corpus.tagset, corpus.vocab, lexicon, **choices)
