"""The first step of a run: turn the flags into a model."""

import torch
from torch import Tensor

from corpus import TaggedCorpus
from crf import ConditionalRandomField
from hmm import HiddenMarkovModel
from lexicon import build_lexicon
from tagger.cli import idle
from tagger.cli.options import Options
from tagger.cli.paths import Paths
from tagger.cli.reading import read_training
from tagger.cli.tokenizing import NewTokenizer
from tagger.errors import TaggerError, UsageError, log
from tagger.formats.options import CONLLU_TAGS
from tagger.model import Model
from tagger.scorers import memory, recipe_for
from tagger.settings import MANY_TAGS, Architecture, Decoder
from tagger.system import threads
from tagger.workflows.teach import Lesson


def load_or_build(options: Options, files: Paths) -> tuple[Model, TaggedCorpus | None]:
    """Return the model, with the training corpus's words and tags in it, and that corpus."""
    device = _set_up_torch(options)
    teacher = Model.load(files.teacher, device) if files.teacher else None
    tokenizer = NewTokenizer() if options.tokenizer else None
    if files.load:
        model = Model.load(files.load, device)
        log.info("loaded the %s in %s", model.architecture, files.load)
        corpus = _read(options, files, model, teacher, tokenizer) if files.train else None
        wanted = model.config.lexicon is not None
    else:
        corpus = _read(options, files, None, teacher, tokenizer)
        model, wanted = build(options, files, corpus).to(device), False
    Decoder(str(options.decoder)).check(model.architecture.order)
    if options.show_params:
        model.check_parameters_shown()
    old_words = len(model.vocab)
    if options.scheme:
        model.set_scheme(options.scheme, [*(corpus.tagset if corpus else ())])
    if corpus is not None:
        # Counts of other tags, or of the same in another order, are not the model's features.
        wanted = wanted and (corpus.tagset == model.tagset or not options.problex)
        model.extend(corpus, _lexicon(options, files, corpus) if wanted else None)
        remembered = [memory["tag_name"].lower() for memory in model.columns]
        if options.column in CONLLU_TAGS and options.column not in remembered:
            model.remember_columns([{"tag_name": options.column}])  # for CoNLL-U files to come
    if corpus is not None and model.word_counts.num_tags > MANY_TAGS:
        log.info(_about_many_tags(model))
    idle.warn_of_model(options, model, bool(files.load), wanted and len(model.vocab) > old_words)
    if tokenizer and corpus is not None:
        tokenizer.give_to(model, corpus)
    return model, corpus


def _read(
    o: Options, files: Paths, model: Model | None, teacher: Model | None, new: NewTokenizer | None
) -> TaggedCorpus:
    corpus = read_training(o, files, model or teacher, new)
    if teacher and all(all(passage.tags) for passage in corpus.passages):
        idle.ignore(o, "every training word has a tag; add untagged text to --train", "teacher")
        return corpus
    return Lesson(corpus, teacher, model) if teacher else corpus


def _about_many_tags(model: Model) -> str:
    tags = f"with {model.word_counts.num_tags:,} tags"
    if model.architecture.shortlist:
        parts = len(model.config.resources["parts"])
        return f"{tags}, each word gets a few candidates, and the tags share {parts:,} parts"
    return f"{tags}, this model is slow; a new one with just --awesome is faster and more accurate"


def _set_up_torch(options: Options) -> torch.device:
    torch.manual_seed(options.seed or 0)
    if options.threads:
        torch.set_num_threads(options.threads)
    else:
        threads.fit_to_container()
    try:
        device = torch.device(str(options.device))
        torch.zeros(1, dtype=torch.float64, device=device).cpu()
    except (RuntimeError, AssertionError, TypeError, ImportError):
        raise TaggerError(f"no device {options.device} with float64; use --device cpu") from None
    return device


def _lexicon(options: Options, files: Paths, corpus: TaggedCorpus) -> Tensor | None:
    if not (files.lexicon or options.problex):
        return None
    return build_lexicon(corpus, False, files.lexicon, options.problex, encoding=options.encoding)


def _needs_whole_tables(o: Options, num_tags: int) -> bool:
    """Gradient steps and a random start are for an HMM that has a parameter for every cell."""
    asked = o.method in ("sgd", "mcem") or o.init == "random"
    kind = Architecture("hmm", 2 if o.order is None else o.order)
    return asked and not o.crf and memory.can_write_out(kind, num_tags)


def build(o: Options, files: Paths, corpus: TaggedCorpus, shortlist: bool | None = None) -> Model:
    if o.rnn_dim and not o.crf:
        raise UsageError("--rnn_dim is the size of a CRF's RNN; add --crf")
    kind = Architecture("crf" if o.crf else "hmm", awesome=o.awesome, encoder=o.encoder)
    lexicon = _lexicon(o, files, corpus) if recipe_for(kind).takes_lexicon else None
    names = ["order", "awesome", "tag_dim", "fine_tune", "ablate", *["rnn_dim", "encoder"] * o.crf]
    choices = {name: getattr(o, name) for name in names if getattr(o, name) is not None}
    choices["shortlist"] = False if _needs_whole_tables(o, len(corpus.tagset) - 2) else shortlist
    model_class = ConditionalRandomField if o.crf else HiddenMarkovModel
    return model_class(corpus.tagset, corpus.vocab, lexicon, **choices)
