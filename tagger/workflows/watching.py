"""Choose what early stopping watches."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from tagger.model import Model
from corpus import TaggedCorpus
from tagger.batch import UNTAGGED, Batch
from tagger.errors import TaggerError, UsageError, log
from tagger.reports.losses import cross_entropy, entity_error, error_rate
from tagger.training.stopping import NamedLoss, Score


@dataclass(frozen=True)
class Measure:
    name: str
    loss: Callable[[Model, Batch], float]
    show: Callable[[float], str]


ERROR_RATE = Measure("error rate", error_rate, lambda loss: f"{loss:.2%}")
ENTITY_F1 = Measure("entity F1", entity_error, lambda loss: f"{1 - loss:.2%}")
CROSS_ENTROPY = Measure(
    "cross-entropy", partial(cross_entropy, finite=True), lambda loss: f"{loss:.4f} nats a word"
)


@dataclass(frozen=True)
class DevLoss(NamedLoss):
    measure: Measure
    dev: TaggedCorpus
    data: Batch

    def __call__(self, model: Model) -> float:
        return self.measure.loss(model, self.data)

    def describe(self, loss: float) -> str:
        return f"{self.dev.short_name} {self.measure.name} {self.measure.show(loss)}"

    def score(self, loss: float) -> Score:
        if self.measure is CROSS_ENTROPY:
            return Score(self.measure.name, loss, self.dev.short_name)
        name = "accuracy" if self.measure is ERROR_RATE else self.measure.name
        return Score(name, 100 * (1 - loss), self.dev.short_name, is_percentage=True)

    def __str__(self) -> str:
        return f"the {self.measure.name} on {self.dev.short_name}"


def choose_loss(
    model: Model, dev: TaggedCorpus | None, to_tag: TaggedCorpus | None, asked: str | None
) -> DevLoss | None:
    """Watch `dev`, or else the text that is to be tagged, as the course does.

    None leaves early stopping to watch the training objective.
    """
    if model.induced and asked == "viterbi_error":
        raise UsageError("gold tags never choose among induced classes; drop --loss viterbi_error")
    if dev is None and (asked or not model.induced):
        dev = to_tag
    if dev is None and asked:
        raise UsageError(f"--loss {asked} needs some text to be measured on; give a dev corpus")
    if dev is None:
        return None
    data = model.batch_of(dev).without_tags() if model.induced else model.batch_of(dev)
    has_tags = (data.tags != UNTAGGED).any()
    if asked == "viterbi_error" and not has_tags:
        raise TaggerError(f"{dev.name} has no tags to count errors on; give a tagged --dev file")
    if has_tags and asked != "cross_entropy":
        entities = model.scheme and (data.tags_per_sentence() == data.lengths).any()
        return DevLoss(ENTITY_F1 if entities else ERROR_RATE, dev, data)
    if not len(data) or (model.conditional and not has_tags):
        log.info("%s gives this model nothing to score", dev.name)
        return None
    return DevLoss(CROSS_ENTROPY, dev, data)
