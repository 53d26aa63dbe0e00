"""Tag with one model again and again, perhaps a sentence at a time, as a service does."""

from collections.abc import Iterator
from contextlib import contextmanager
from math import inf
from weakref import WeakKeyDictionary

import torch

from tagger.model import Model
from tagger.inference import backends
from tagger.scorers.base import Scorer
from tagger.subclassing.classes import is_stock
from tagger.system.memo import Memo, remembering


class _Kept:
    """What has been worked out from a scorer's parameters, and which values those had."""

    def __init__(self, scorer: Scorer) -> None:
        self.scorer, self.parameters = scorer, list(scorer.parameters())
        self.stamps = self.present_stamps()
        self.memo: Memo = {}

    def present_stamps(self) -> list[int]:
        """Any change shows in these, unless it goes through `.data`."""
        versions = [parameter._version for parameter in self.parameters]
        return versions + [parameter.data_ptr() for parameter in self.parameters]


_kept: WeakKeyDictionary[Model, _Kept] = WeakKeyDictionary()


@contextmanager
def serving(model: Model, backend: str = "auto") -> Iterator[None]:
    """However small the calls inside are, the job is large, since many more will follow."""
    with (
        backends.requested(backend),
        remembering(_memo_for(model)),
        backends.job(inf, model.device),
        torch.no_grad(),
    ):
        yield


def _memo_for(model: Model) -> Memo | None:
    if not is_stock(type(model)):  # a subclass may change what it is handed
        return None
    model.scorer.absorb_edits()
    kept = _kept.get(model)
    if not (kept and kept.scorer is model.scorer and kept.stamps == kept.present_stamps()):
        kept = _kept[model] = _Kept(model.scorer)
    return kept.memo
