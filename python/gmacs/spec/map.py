"""Parameters that are held at their start values, or estimated as one, as by TMB's map."""

from __future__ import annotations

from typing import Annotated, Self

from pydantic import Field, model_validator

from gmacs.spec.base import Node

# A parameter's full name is made of several names, so it may be longer than any of them.
FullName = Annotated[str, Field(min_length=1)]


class Map(Node):
    """Parameters by their full names. Their priors and densities still count."""

    held: tuple[FullName, ...] = ()
    shared: dict[FullName, Annotated[tuple[FullName, ...], Field(min_length=1)]] = Field(default_factory=dict)

    @property
    def labels(self) -> dict[str, str | None]:
        """Each parameter's label; None if it is held."""
        return dict.fromkeys(self.held) | {name: label for label, names in self.shared.items() for name in names}

    @classmethod
    def of(cls, labels: dict[str, str | None]) -> Map | None:
        shared: dict[str, tuple[str, ...]] = {}
        for name, label in labels.items():
            if label is not None:
                shared[label] = (*shared.get(label, ()), name)
        held = tuple(name for name, label in labels.items() if label is None)
        parts = {"held": held, "shared": shared}
        return cls.model_validate({key: each for key, each in parts.items() if each}) if labels else None

    @model_validator(mode="after")
    def _once_each(self) -> Self:
        seen: set[str] = set()
        for name in (*self.held, *(name for names in self.shared.values() for name in names)):
            if name in seen:
                raise ValueError(f'"{name}" is listed twice')
            seen.add(name)
        return self
