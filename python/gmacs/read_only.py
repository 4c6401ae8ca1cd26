"""Public objects refuse an assignment, which would look like a change and make none."""

from __future__ import annotations

from typing import ClassVar


class ReadOnly:
    # What to do instead, and the public attributes that can be assigned to after all.
    _instead: ClassVar[str]
    _assignable: ClassVar[tuple[str, ...]] = ()

    def __setattr__(self, name: str, value: object) -> None:
        self._allow(name)
        super().__setattr__(name, value)

    def __delattr__(self, name: str) -> None:
        self._allow(name)
        super().__delattr__(name)

    def _allow(self, name: str) -> None:
        if not name.startswith("_") and name not in self._assignable:
            raise AttributeError(f'cannot change "{name}" of this {type(self).__name__}: {self._instead}')
