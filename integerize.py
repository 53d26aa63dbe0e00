"""Number objects 0, 1, 2, ... so that they can index vectors and matrices."""

from collections.abc import Hashable, Iterable, Iterator
from itertools import repeat
from typing import Generic, TypeVar, overload

T = TypeVar("T", bound=Hashable)


class Integerizer(Generic[T]):
    """An ordered set that maps each object to its position and back.

    >>> tags = Integerizer(["C", "H", "C"])
    >>> tags.index("H"), tags[0], tags.index("warm")
    (1, 'C', None)
    """

    def __init__(self, iterable: Iterable[T] = ()) -> None:
        self._objects: list[T] = list(dict.fromkeys(iterable))
        self._indices: dict[T, int] = {obj: i for i, obj in enumerate(self._objects)}

    def index(self, obj: T, add: bool = False) -> int | None:
        """Return the number of `obj`, or None if it has none and `add` is false."""
        if add:
            self.add(obj)
        return self._indices.get(obj)

    def indices(self, objects: Iterable[T], missing: int) -> Iterator[int]:
        """Look up many objects at once, with no Python call for each."""
        return map(self._indices.get, objects, repeat(missing))

    def add(self, obj: T) -> None:
        if obj not in self._indices:
            self._indices[obj] = len(self._objects)
            self._objects.append(obj)

    def update(self, iterable: Iterable[T]) -> None:
        for obj in iterable:
            self.add(obj)

    @overload
    def __getitem__(self, index: int) -> T: ...
    @overload
    def __getitem__(self, index: slice) -> list[T]: ...
    def __getitem__(self, index: int | slice) -> T | list[T]:
        return self._objects[index]

    def __len__(self) -> int:
        return len(self._objects)

    def __iter__(self) -> Iterator[T]:
        return iter(self._objects)

    def __contains__(self, obj: object) -> bool:
        return obj in self._indices

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Integerizer) and self._objects == other._objects

    def __repr__(self) -> str:
        return f"Integerizer({self._objects!r})"
