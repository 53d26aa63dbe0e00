"""Work that depends only on a model's parameters, and so need not be done for every sentence.

It is remembered only inside `remembering`, whose caller vouches that the parameters are as they
were. Anywhere else, a function that is `remembered` runs afresh each time.
"""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from typing import TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., object])
Memo = dict[Hashable, object]

_memo: ContextVar[Memo | None] = ContextVar("memo", default=None)


@contextmanager
def remembering(memo: Memo | None) -> Iterator[None]:
    """The calls inside must need no gradients, and must not change what they are given."""
    token = _memo.set(memo)
    try:
        yield
    finally:
        _memo.reset(token)


def is_remembering() -> bool:
    return _memo.get() is not None


def remembered(function: Function) -> Function:
    """Its arguments must be few and lasting, as a module is: never anything of the text."""

    @wraps(function)
    def recall(*arguments: Hashable) -> object:
        memo, key = _memo.get(), (function, *arguments)
        if memo is None:
            return function(*arguments)
        if key not in memo:
            memo[key] = function(*arguments)
        return memo[key]

    return cast(Function, recall)
