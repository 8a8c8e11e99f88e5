"""Read-only arrays for frozen dataclasses, and fields that are filled in when first read."""

from dataclasses import MISSING
from typing import Any, Self

import numpy as np

_SOURCES = "_common", "_details", "_tail"  # the keys of functions that give the `later` fields


class Frozen:
    """Locks the array fields of a frozen dataclass, on creation and on unpickling."""

    @classmethod
    def _of(cls, fields: dict[str, Any], now: bool) -> Self:
        """Make one that owns `fields`. The generated __init__ takes longer than a short test.

        The caller locks any public array. The `later` fields wait, unless they are wanted `now`.
        """
        made = object.__new__(cls)
        object.__setattr__(made, "__dict__", fields)
        if now:
            _fill(fields, *_SOURCES)
        return made

    def __post_init__(self) -> None:
        for value in self.__dict__.values():
            if type(value) is np.ndarray:
                value.setflags(write=False)

    def __getstate__(self) -> dict[str, Any]:
        return _fill(vars(self), *_SOURCES)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        Frozen.__post_init__(self)


class _Later:
    def __init__(self, source: str, default: Any) -> None:
        self.source, self.default = source, default

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, owner: Frozen | None, cls: Any = None) -> Any:
        if owner is not None:
            return _fill(vars(owner), self.source).get(self.name, self.default)
        if self.default is MISSING:
            raise AttributeError(self.name)  # so dataclass makes it a required field
        return self.default


def later(source: str, default: Any = MISSING) -> Any:
    """Declare a field that may be left out until it is read, when `source` gives it."""
    return _Later(source, default)


def _fill(fields: dict[str, Any], *sources: str) -> dict[str, Any]:
    for source in sources:
        if function := fields.get(source):
            fields.update(function())
            fields.pop(source, None)
    return fields
