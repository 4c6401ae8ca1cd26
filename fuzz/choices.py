"""A fuzzer's bytes, read as a series of choices."""

from collections.abc import Sequence
from typing import TypeVar

T = TypeVar("T")


class Choices:
    """Once the bytes run out, every choice is the first."""

    def __init__(self, data: bytes) -> None:
        self._data = data

    def raw(self, count: int) -> bytes:
        taken, self._data = self._data[:count], self._data[count:]
        return taken

    def below(self, limit: int) -> int:
        return int.from_bytes(self.raw(1 if limit <= 256 else 2), "little") % limit

    def one_of(self, options: Sequence[T]) -> T:
        return options[self.below(len(options))]

    def rarely(self) -> bool:
        return self.below(8) == 7
