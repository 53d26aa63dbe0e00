"""Turn options into an untrained model."""

from dataclasses import replace

import torch
from torch import Tensor

from tagger.model import Model
from corpus import TaggedCorpus
from crf import ConditionalRandomField
from hmm import HiddenMarkovModel
from lexicon import build_lexicon
from tagger.errors import TaggerError, UsageError, log
from tagger.options import TrainOptions
from tagger.scorers import memory
from tagger.scorers.kinds import kind_of
from tagger.settings import Architecture
from tagger.subclassing.classes import ClassName, import_class
from tagger.subclassing.constructing import Keywords, construct

# The options that are also keywords of the constructors
KEYWORDS = ("unigram", "rnn_dim", "order", "awesome", "encoder", "tag_dim", "fine_tune", "ablate")


def build_model(
    corpus: TaggedCorpus, options: TrainOptions, shortlist: bool | None = None
) -> Model:
    """`shortlist` overrides the choice of the models for hundreds of tags."""
    options = with_class(options)
    if options.rnn_dim and options.kind != "crf":
        raise UsageError("--rnn_dim is the size of a CRF's RNN; add --crf")
    kind = kind_of(Architecture(options.kind, awesome=options.awesome, encoder=options.encoder))
    lexicon = lexicon_for(corpus, options) if kind.takes_lexicon else None
    if options.kind == "hmm" and options.awesome and needs_whole_tables(options, len(corpus.tags)):
        shortlist = False
    # Only what was asked for is passed on, as a subclass's constructor may take no more.
    keywords = {name: getattr(options, name) for name in options.given() if name in KEYWORDS}
    if options.kind == "hmm":
        keywords.pop("rnn_dim", None)
    if shortlist is not None:
        keywords["shortlist"] = shortlist
    stock = ConditionalRandomField if options.kind == "crf" else HiddenMarkovModel
    chosen = class_named(options.model_class) if options.model_class else stock
    model = construct(chosen, corpus.tagset, corpus.vocab, lexicon, keywords)
    if options.model_class:
        _warn_of_dropped(model, lexicon, keywords)
    return model


def _warn_of_dropped(model: Model, lexicon: Tensor | None, keywords: Keywords) -> None:
    """A subclass's constructor may not have passed its arguments on."""
    architecture = model.architecture
    built = vars(architecture) | {"unigram": architecture.order == 0}
    built["ablate"] = list(architecture.ablate)
    dropped = [name for name in KEYWORDS if keywords.get(name) not in (None, built[name])]
    if lexicon is not None and model.config.lexicon is None:
        dropped.append("the lexicon")
    if dropped:
        cause = f"the __init__ of {type(model).__name__} does not pass on {', '.join(dropped)}"
        log.warning(f"{cause}; call super().__init__(*args, **kwargs)")


def class_named(name: str | type) -> type[Model]:
    """Import a model class, as --model-class names it. A class stands for itself."""
    found = import_class(ClassName.parsed(name)) if isinstance(name, str) else name
    if not issubclass(found, HiddenMarkovModel | ConditionalRandomField):
        cause = f"{found.__name__} is not a subclass of HiddenMarkovModel or ConditionalRandomField"
        raise UsageError(f"{cause}; name one that is")
    return found


def with_class(options: TrainOptions) -> TrainOptions:
    """Import any model class, which says whether the model is a CRF."""
    if not options.model_class:
        return options
    chosen = class_named(options.model_class)
    if options.kind == "crf" and not chosen.conditional:
        raise UsageError(f"{chosen.__name__} is an HMM; drop --crf or --encoder")
    return replace(options, model_class=chosen, crf=chosen.conditional)


def lexicon_for(corpus: TaggedCorpus, options: TrainOptions) -> Tensor | None:
    if not (options.lexicon or options.problex):
        return None
    return build_lexicon(
        corpus,
        embeddings_file=options.lexicon,
        log_counts=options.problex,
        encoding=options.encoding,
    )


def needs_whole_tables(options: TrainOptions, num_tags: int) -> bool:
    """Gradient steps and a random start are for an HMM that has a parameter for every cell."""
    asked = options.method in ("sgd", "mcem") or options.init == "random"
    order = 0 if options.unigram else 2 if options.order is None else options.order
    return asked and memory.can_write_out(Architecture("hmm", order), num_tags)


def device_named(name: str | None) -> torch.device:
    try:
        device = torch.device(name or "cpu")
        torch.zeros(1, dtype=torch.float64, device=device).cpu()
    except (RuntimeError, AssertionError, TypeError, ImportError):
        raise TaggerError(f"no device {name} with float64; use --device cpu") from None
    return device
