"""Values that are computed once, and only if they are needed."""

from collections.abc import Callable
from functools import partial, wraps
from typing import TYPE_CHECKING, Any, TypeVar
from weakref import WeakKeyDictionary

_T = TypeVar("_T")

if TYPE_CHECKING:
    from functools import cached_property as cached_property
else:

    class cached_property:
        """That of Python 3.12. Before, it took a lock, which is slow beside a short test."""

        def __init__(self, function: Callable[..., Any]) -> None:
            self.function, self.name = function, function.__name__
            self.__doc__ = function.__doc__

        def __get__(self, owner: Any, cls: Any = None) -> Any:
            if owner is None:
                return self
            value = owner.__dict__[self.name] = self.function(owner)
            return value


class Memo(dict[Any, Any]):
    """A dictionary that starts afresh when it is full."""

    def __init__(self, size: int = 256) -> None:
        self.size = size

    def keep(self, key: Any, value: Any) -> None:
        if len(self) >= self.size:
            self.clear()
        self[key] = value


class Deferred:
    """The function that `make` returns, which is not made until it is called or pickled."""

    def __init__(self, make: Callable[..., Callable[..., Any]], *arguments: Any) -> None:
        self.make = partial(make, *arguments)

    def __call__(self, *arguments: Any) -> Any:
        return self.make()(*arguments)

    def __reduce__(self) -> tuple[Any, ...]:
        return partial, (self.make(),)


def cached_per_object(function: Callable[..., _T]) -> Callable[..., _T]:
    """Cache a pure function by all its arguments, until the first of them is garbage collected."""
    results: WeakKeyDictionary[Any, dict[Any, _T]] = WeakKeyDictionary()

    @wraps(function)
    def cached(owner: Any, *arguments: Any) -> _T:
        known = results.setdefault(owner, {})
        if arguments not in known:
            known[arguments] = function(owner, *arguments)
        return known[arguments]

    return cached
