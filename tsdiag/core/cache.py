"""A cache for pure functions of an object, which ends with that object."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

_T = TypeVar("_T")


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
