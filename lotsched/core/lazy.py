"""References that import their target on first use, to keep start-up quick."""

import pkgutil
from dataclasses import dataclass
from typing import Any, Generic, TypeVar, cast

T = TypeVar("T")


@dataclass(frozen=True)
class Lazy(Generic[T]):
    """The object at `module:name`. It can be sent to a worker without being imported."""

    path: str

    def load(self) -> T:
        return cast(T, pkgutil.resolve_name(self.path))

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        """So a reference to a function can stand wherever the function can."""
        return cast(Any, self.load())(*arguments, **named)


def loaded(part: T | Lazy[T]) -> T:
    return part.load() if isinstance(part, Lazy) else part
