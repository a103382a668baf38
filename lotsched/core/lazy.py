"""References that import their target on first use, to keep start-up quick."""

import pkgutil
from dataclasses import dataclass
from typing import Generic, TypeVar, cast

T = TypeVar("T")


@dataclass(frozen=True)
class Lazy(Generic[T]):
    """The object at `module:name`. It can be sent to a worker without being imported."""

    path: str

    def load(self) -> T:
        return cast(T, pkgutil.resolve_name(self.path))


@dataclass(frozen=True)
class Loaded(Lazy[T]):
    """Stands in for a reference where the object is at hand and has no path."""

    target: T

    @classmethod
    def of(cls, target: T) -> "Loaded[T]":
        return cls("", target)

    def load(self) -> T:
        return self.target
