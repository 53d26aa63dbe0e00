"""Turn options into an untrained model."""

import torch
from torch import Tensor

from tagger.model import Model
from corpus import TaggedCorpus
from crf import ConditionalRandomField
from hmm import HiddenMarkovModel
from lexicon import build_lexicon
from tagger.errors import TaggerError, UsageError
from tagger.options import TrainOptions
from tagger.scorers import memory
from tagger.scorers.kinds import kind_of
from tagger.settings import Architecture


def build_model(
    corpus: TaggedCorpus, options: TrainOptions, shortlist: bool | None = None
) -> Model:
    """`shortlist` overrides the choice of the models for hundreds of tags."""
    if options.rnn_dim and options.kind != "crf":
        raise UsageError("--rnn_dim is the size of a CRF's RNN; add --crf")
    kind = kind_of(Architecture(options.kind, awesome=options.awesome, encoder=options.encoder))
    lexicon = lexicon_for(corpus, options) if kind.takes_lexicon else None
    if options.kind == "crf":
        return ConditionalRandomField(
            corpus.tagset,
            corpus.vocab,
            lexicon,
            unigram=options.unigram,
            rnn_dim=options.rnn_dim,
            order=options.order,
            awesome=options.awesome,
            encoder=options.encoder,
            tag_dim=options.tag_dim or 0,
            fine_tune=options.fine_tune,
            ablate=options.ablate or (),
            shortlist=shortlist,
        )
    return HiddenMarkovModel(
        corpus.tagset,
        corpus.vocab,
        lexicon,
        unigram=options.unigram,
        order=options.order,
        awesome=options.awesome,
        tag_dim=options.tag_dim or 0,
        fine_tune=options.fine_tune,
        ablate=options.ablate or (),
        shortlist=False if needs_whole_tables(options, len(corpus.tags)) else shortlist,
    )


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
