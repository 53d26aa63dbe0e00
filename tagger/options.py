"""What a user may choose about a model and its training. Nothing here needs torch."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from math import inf, isfinite
from numbers import Integral, Real
from pathlib import Path
from typing import Any

from tagger.errors import UsageError
from tagger.settings import MAX_STATES, NO_DICTIONARY, Smoothing, scheme_named

INITS = ("counts", "random")
LOSSES = ("viterbi_error", "cross_entropy")
MAX_LAMBDA = 1e12
MAX_SEED = 2**63 - 1

# The lowest and highest value of each option that is a number.
WHOLE_NUMBERS: dict[str, tuple[float, float]] = {
    "rnn_dim": (0, inf),
    "states": (1, MAX_STATES),
    "order": (0, 2),
    "tag_dim": (1, inf),
    "iterations": (0, inf),
    "batch_size": (1, inf),
    "eval_interval": (1, inf),
    "max_steps": (0, inf),
    "seed": (0, MAX_SEED),
}
REAL_NUMBERS: dict[str, tuple[float, float]] = {
    **dict.fromkeys(["lambda_", "transition_lambda", "emission_lambda"], (0, MAX_LAMBDA)),
    **dict.fromkeys(["raw_weight", "lr", "reg", "tolerance"], (0, inf)),
}


@dataclass(frozen=True, kw_only=True, eq=False)
class TrainFlags:
    """The command's flags of these names, which --help explains. None means not given."""

    # The model
    model_class: type | str | None = None  # your subclass, or its name as "module:Class"
    crf: bool = False
    rnn_dim: int | None = None
    awesome: bool = False
    ablate: Sequence[str] | None = None
    states: int | None = None
    encoder: str | None = None
    order: int | None = None
    unigram: bool = False
    lexicon: Path | str | None = None
    encoding: str | None = None  # of the lexicon, the gazetteer and the dictionary
    problex: bool = False
    fine_tune: bool = False
    tag_dim: int | None = None
    scheme: str | None = None
    gazetteer: Sequence[Path | str] | None = None
    dictionary: Path | str | None = None

    # Its training
    tokenizer: bool = False
    lemmas: bool = False
    self_train: bool = False  # even with entity tags
    method: str | None = None
    optimizer: str | None = None
    init: str | None = None
    lambda_: float | None = None
    transition_lambda: float | None = None
    emission_lambda: float | None = None
    raw_weight: float | None = None
    iterations: int | None = None
    lr: float | None = None
    reg: float | None = None
    tolerance: float | None = None
    batch_size: int | None = None
    eval_interval: int | None = None
    max_steps: int | None = None
    loss: str | None = None
    confidence: bool = False  # calibrate the model, even if it is not an awesome HMM
    seed: int | None = None
    device: str | None = None


@dataclass(frozen=True, kw_only=True)
class TrainOptions(TrainFlags):
    """Those flags, once they are checked. `dataclasses.replace` gives others, checked again."""

    def __post_init__(self) -> None:
        for one in fields(self):
            value = getattr(self, one.name)
            if value is not None:
                object.__setattr__(self, one.name, _checked(one.name, value, one.default is False))
        if conflict := next(self._conflicts(), None):
            raise UsageError(conflict)
        if self.scheme:
            scheme_named(self.scheme)  # which refuses an unknown one

    def _conflicts(self) -> Iterator[str]:
        if self.init not in (None, *INITS):
            yield f"unknown --init {self.init}; choose from {', '.join(INITS)}"
        if self.loss not in (None, *LOSSES):
            yield f"unknown --loss {self.loss}; choose from {', '.join(LOSSES)}"
        if self.unigram and self.order:
            yield "--unigram is --order 0; give only one of them"
        if self.self_train and "self-training" in self.ablated:
            yield "give only one of --self-train and --ablate self-training"
        if self.encoder and (self.rnn_dim or self.ablate):
            yield "--encoder replaces the RNN, so it takes neither --rnn_dim nor --ablate"
        if self.states and self.kind == "crf":
            cause = "--states is for an HMM, as a CRF does not model the words"
            yield f"{cause}; drop --crf or --encoder"
        if self.states and self.dictionary not in (None, NO_DICTIONARY):
            cause = "--states finds its own classes, and --dictionary brings tags"
            yield f"{cause}; give only one of them"
        if self.states and (self.lexicon or self.problex or self.tag_dim):
            cause = "--states starts from counts"
            yield f"{cause}, so it takes none of --lexicon, --problex and --tag-dim"

    def check_teacher(self) -> None:
        if self.states:
            cause = "--states finds its own classes, and --teacher brings tags"
            raise UsageError(f"{cause}; give only one of them")

    @property
    def kind(self) -> str:
        return "crf" if self.crf or self.encoder else "hmm"

    @property
    def takes_features(self) -> bool:
        """Would a new model learn from columns of features and from lists of names?"""
        return self.awesome and not self.encoder

    @property
    def ablated(self) -> set[str]:
        return set(self.ablate or ())

    @property
    def smoothing(self) -> Smoothing | None:
        transition = self.lambda_ if self.transition_lambda is None else self.transition_lambda
        emission = self.lambda_ if self.emission_lambda is None else self.emission_lambda
        return None if transition is None and emission is None else Smoothing(transition, emission)

    def plan_choices(self) -> dict[str, Any]:
        """Return those of the options that are fields of `Plan`, by that class's names."""
        return {
            "method": self.method,
            "optimizer": self.optimizer,
            "iterations": self.iterations,
            "lr": self.lr,
            "reg": self.reg,
            "tolerance": self.tolerance,
            "raw_weight": self.raw_weight,
            "batch_size": self.batch_size,
            "eval_interval": self.eval_interval,
            "max_sentences": self.max_steps,
            "self_training": False if "self-training" in self.ablated else self.self_train or None,
        }

    def given(self) -> list[str]:
        """Return the names of the options that were set."""
        return [one.name for one in fields(self) if getattr(self, one.name) is not one.default]


def _checked(name: str, value: object, is_switch: bool) -> object:
    """Return an option's value as one of Python's own types, which a model file can hold."""
    if is_switch:
        if value not in (True, False):
            raise UsageError(f"{name} must be True or False, not {value!r}")
        return bool(value)
    if name == "model_class" and not isinstance(value, type | str):
        raise UsageError(f"model_class must be a class or its name, not {value!r}")
    if name in ("ablate", "gazetteer") and isinstance(value, str | Path):
        return [value]
    if name in WHOLE_NUMBERS:
        lowest, highest = WHOLE_NUMBERS[name]
        if isinstance(value, Integral) and lowest <= int(value) <= highest:
            return int(value)
        kind = "a whole number"
    elif name in REAL_NUMBERS:
        lowest, highest = REAL_NUMBERS[name]
        if isinstance(value, Real) and isfinite(value) and lowest <= float(value) <= highest:
            return float(value)
        kind = "a finite number"
    else:
        return value
    limits = f"of at least {lowest}" if highest == inf else f"from {lowest} to {highest:g}"
    raise UsageError(f"{name} must be {kind} {limits}, not {value!r}")
