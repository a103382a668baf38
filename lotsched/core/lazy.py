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
