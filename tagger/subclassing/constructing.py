"""Call a model class's constructor, which in a subclass may take fewer arguments than ours."""

import inspect
from collections.abc import Callable, Mapping
from typing import TypeVar

from torch import Tensor

from corpus import Tagset, Vocab
from tagger.errors import UsageError
from tagger.settings import Architecture

M = TypeVar("M")
Keywords = Mapping[str, object]


def construct(
    kind: Callable[..., M], tagset: Tagset, vocab: Vocab, lexicon: Tensor | None, keywords: Keywords
) -> M:
    signature = inspect.signature(kind)
    arguments: tuple[object, ...] = tagset, vocab, lexicon
    if lexicon is None and not _fits(signature, arguments, keywords):
        arguments = tagset, vocab
    try:
        signature.bind(*arguments, **keywords)
    except TypeError as error:
        raise UsageError(
            f"cannot build the class {kind.__name__} ({error}); its __init__ should take "
            "(self, *args, **kwargs), and begin with super().__init__(*args, **kwargs)"
        ) from None
    model = kind(*arguments, **keywords)
    if not hasattr(model, "scorer"):
        raise UsageError(f"the __init__ of {kind.__name__} must call super().__init__")
    return model


def _fits(signature: inspect.Signature, arguments: tuple[object, ...], keywords: Keywords) -> bool:
    try:
        signature.bind(*arguments, **keywords)
    except TypeError:
        return False
    return True


def construct_like(
    kind: Callable[..., M], tagset: Tagset, vocab: Vocab, lexicon: Tensor | None, like: Architecture
) -> M:
    """Build a model with this architecture, though the constructor may set some of it for itself.

    So it is first called with no keywords, and then again with those that prove to be needed.
    """
    keywords: dict[str, object] = {}
    while True:
        model = construct(kind, tagset, vocab, lexicon, keywords)
        built = vars(model)["config"].architecture
        needed = {name: v for name, v in vars(like).items() if v != getattr(built, name)}
        if needed.keys() <= keywords.keys():
            return model
        keywords |= needed
