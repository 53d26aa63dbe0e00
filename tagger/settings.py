"""The choices behind a model, a training run and a decoder. Nothing here needs torch."""

from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

from tagger.errors import MAX_DIMENSION, UsageError

METHODS = ("sgd", "em", "viterbi-em", "mcem")
BACKENDS = ("auto", "plain", "compiled")
OPTIMIZERS = ("sgd", "adam", "natural")
STEPS = {"sgd": "plain steps", "adam": "Adam's steps", "natural": "natural-gradient steps"}
DECODERS = ("viterbi", "posterior", "greedy", "greedy-rtl", "beam", "local", "sample", "baseline")
# Each entity scheme with the letters of its tags. A tie in detection goes to the earlier.
SCHEMES = {
    "BIO": "BI", "IOB1": "BI", "IOE2": "IE", "IOE1": "IE",
    "BIOES": "BIES", "BILOU": "BILU", "BMES": "BMES", "IO": "I",
}  # fmt: skip
_SCHEME_ALIASES = {
    "NONE": "none",
    "IOB2": "BIO",
    "IOBES": "BIOES",
    "BILUO": "BILOU",
    "BMEOS": "BMES",
}
# The parts of --awesome that --ablate can take out, for each kind of model.
PARTS = {
    "hmm": ("interpolation", "dictionary", "spelling", "relatives", "self-training"),
    "crf": ("spelling", "relatives", "dropout", "averaging", "self-training"),
}
JOINT = "¦"  # between the columns of a tag that has several, as in NOUN¦Number=Plur
NO_DICTIONARY = "none"  # for --dictionary, to set aside the one in a saved model
MANY_TAGS = 100  # with more, the improved models give each token a shortlist
MAX_STATES = 500  # that --states can ask for
PAIR_FEATURES = 8  # the length of the biRNN-CRF's f^A (equation 43)
WORD_FEATURES = 64  # and of its f^B (equation 44)


def scheme_named(name: str) -> str:
    """Return a key of SCHEMES, or "none"."""
    if (scheme := _SCHEME_ALIASES.get(name.upper(), name.upper())) not in (*SCHEMES, "none"):
        raise UsageError(f"unknown --scheme {name}; choose from {', '.join(SCHEMES)} or none")
    return scheme


@dataclass(frozen=True)
class Architecture:
    """What a model is. It is fixed when the model is built, and saved with it."""

    kind: str  # "hmm" or "crf"
    order: int = 1
    awesome: bool = False
    rnn_dim: int = 0
    tag_dim: int = 0
    fine_tune: bool = False
    encoder: str | None = None
    ablate: tuple[str, ...] = ()
    shortlist: bool = False  # does each token get a few candidates, in place of all the tags?
    entities: bool = False  # is it the awesome CRF for entity tags?

    def __post_init__(self) -> None:
        if self.order not in (0, 1, 2):
            raise UsageError(f"the order must be 0, 1 or 2, not {self.order}")
        if not (0 <= self.rnn_dim <= MAX_DIMENSION and 0 <= self.tag_dim <= MAX_DIMENSION):
            raise UsageError(f"--rnn_dim and --tag-dim must lie between 0 and {MAX_DIMENSION}")
        if self.positional and (self.order == 2 or self.tag_dim):
            raise UsageError(
                "the biRNN-CRF scores pairs of tags itself, so it takes neither --order 2 nor "
                "--tag-dim; add --rnn_dim 0 or --awesome"
            )
        for part in self.ablate:
            if not self.awesome or part not in PARTS[self.kind]:
                parts = ", ".join(PARTS[self.kind])
                raise UsageError(f"--ablate needs --awesome and one of: {parts}")

    @property
    def positional(self) -> bool:
        """Do the transitions depend on the position, as in equation 43?"""
        return self.kind == "crf" and self.rnn_dim > 0 and not (self.awesome or self.encoder)

    @property
    def cumulative(self) -> bool:
        """Does further training add to what it knows? The handout's models fit the files named."""
        return self.awesome or self.encoder is not None

    @property
    def takes_features(self) -> bool:
        """Can it learn from columns of features and from lists of names?"""
        return self.awesome and self.encoder is None

    def has(self, part: str) -> bool:
        return self.awesome and part not in self.ablate

    def __str__(self) -> str:
        name = "biRNN-CRF" if self.positional else self.kind.upper()
        name = f"awesome {name}" if self.awesome else name
        name = f"CRF over {self.encoder}" if self.encoder else name
        return f"{name} of order {self.order}"


@dataclass(frozen=True)
class Smoothing:
    """The λ of add-λ smoothing for each table of an HMM. None asks for back-off smoothing."""

    transition: float | None = None
    emission: float | None = None

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if value is not None:  # a model file holds only Python's own numbers, not NumPy's
                object.__setattr__(self, name, float(value))


@dataclass(frozen=True)
class Plan:
    """How to train. Each kind of model has its own defaults. Sizes are in sentences."""

    method: str = "sgd"
    lr: float = 0.01
    reg: float = 0.0
    tolerance: float = 1e-3  # a smaller relative gain in the loss counts as none
    batch_size: int = 32
    eval_interval: int | None = None  # by default one round
    max_sentences: int | None = None
    iterations: int | None = None  # exactly this many passes, with no early stopping
    raw_weight: float | None = None  # of an untagged sentence, beside a tagged one
    smoothing: Smoothing | None = None  # by default, whatever the model was trained with
    rounds: int = 100  # the most to run; a round is a pass, or 100 updates if that is more
    patience: int | None = 3  # evaluations without gain before stopping; None runs all the rounds
    anneal: bool = False  # warm the learning rate up, then lower it to 0 over all the rounds
    average: bool = False  # evaluate and keep a moving average of the parameters
    optimizer: str = "adam"  # how a gradient becomes a step
    keep_start: bool = True  # may the starting parameters win, if training does no better?
    decay: float = 0.0  # an annealed run also shrinks the parameters, by exp(-decay) in all
    self_training: bool = False  # does an awesome model first tag the untagged text for itself?
    counts_suffice: bool = True  # may an HMM's tagged sentences be replaced by their counts?

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise UsageError(f"unknown method {self.method}; choose from {', '.join(METHODS)}")
        if self.optimizer not in OPTIMIZERS:
            raise UsageError(f"unknown optimizer {self.optimizer}; try {', '.join(OPTIMIZERS)}")
        if self.batch_size < 1 or (self.eval_interval is not None and self.eval_interval < 1):
            raise UsageError("batch sizes must be at least 1")

    @property
    def has_fixed_length(self) -> bool:
        """Nothing here asks this, but it is a released name."""
        return self.iterations is not None or self.max_sentences is not None

    @property
    def takes_no_steps(self) -> bool:
        return self.iterations == 0 or self.max_sentences == 0

    @property
    def by_counting(self) -> bool:
        return self.method in ("em", "viterbi-em")

    def check(self, architecture: Architecture, has_lexicon: bool) -> None:
        if architecture.kind == "crf" and self.method != "sgd":
            raise UsageError(f"a CRF does not model the words, so it has no --method {self.method}")
        tabular = architecture.kind == "hmm" and not (has_lexicon or architecture.tag_dim)
        if self.by_counting and not tabular:
            raise UsageError(
                f"--method {self.method} sets each probability by counting, which --lexicon, "
                "--problex and --tag-dim rule out; use --method sgd"
            )
        if self.optimizer == "natural" and not tabular:
            raise UsageError("--optimizer natural is for an HMM with no lexicon or --tag-dim")

    def in_words(self, settings: str) -> str:
        """Say how it trains. `settings` are those of its steps, as the caller would spell them."""
        if self.by_counting:
            return f"by {self.method.upper()}"
        return f"by {self.method.upper()} with {STEPS[self.optimizer]} ({settings})"

    def but(self, **choices: Any) -> "Plan":
        """Return this plan with the given choices. None keeps the default."""
        return replace(self, **{name: v for name, v in choices.items() if v is not None})


def check_width(width: object, name: str) -> None:
    """Check how many taggings a search is to keep."""
    if isinstance(width, bool) or not (isinstance(width, Integral) and int(width) >= 1):
        raise UsageError(f"{name} must be a whole number, at least 1, not {width!r:.40}")


@dataclass(frozen=True)
class Decoder:
    name: str = "viterbi"
    beam: int = 5

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or self.name not in DECODERS:
            name = self.name if isinstance(self.name, str) else f"{self.name!r:.60}"
            raise UsageError(f"unknown decoder {name}; choose from {', '.join(DECODERS)}")
        if self.name == "beam":
            check_width(self.beam, "the beam")

    def check(self, order: int) -> None:
        if self.name == "greedy-rtl" and order == 2:
            raise UsageError("greedy-rtl is not defined at order 2; use greedy, or --order 1")


VITERBI = Decoder()
