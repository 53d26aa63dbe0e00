"""Call `model.train`, whose override in a subclass may add attributes or drop its arguments."""

import inspect
from collections.abc import Callable

from tagger.model import Model
from corpus import TaggedCorpus
from tagger.errors import UsageError, log
from tagger.settings import Plan
from tagger.workflows.watching import DevLoss

REMEDY = "take (self, corpus, *args, **kwargs), and pass them all to super().train"


def call_train(
    model: Model,
    corpus: TaggedCorpus,
    loss: DevLoss | None,
    plan: Plan,
    observer: Callable[[Model], None] | None,
    check_savable: Callable[[], None],
) -> None:
    """`check_savable` is called at the first evaluation, which comes before the steps."""
    name, was_observed = type(model).__name__, False

    def observe(model: Model) -> None:
        nonlocal was_observed
        if not was_observed:
            check_savable()
        was_observed = True
        if observer:
            observer(model)

    try:
        inspect.signature(model.train).bind(corpus, loss, observer=observe, plan=plan)
    except TypeError:
        raise UsageError(f"the train of {name} must {REMEDY}") from None
    model.train(corpus, loss, observer=observe, plan=plan)
    if not was_observed:
        log.warning(f"the train of {name} has left the training options out; it should {REMEDY}")
