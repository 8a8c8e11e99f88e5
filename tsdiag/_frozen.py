"""Read-only arrays for frozen dataclasses, and fields that are filled in when first read."""

from typing import Any, Self

import numpy as np


class Frozen:
    """Locks the array fields of a frozen dataclass, on creation and on unpickling."""

    @classmethod
    def _of(cls, fields: dict[str, Any], now: bool) -> Self:
        """Make one that owns `fields`. The generated __init__ takes longer than a short test.

        The caller locks any public array. `fields["_later"]()` gives the other fields: `now`,
        or when one that is declared `later` is first read.
        """
        made = object.__new__(cls)
        object.__setattr__(made, "__dict__", fields)
        if now:
            _settled(made)
        return made

    def __post_init__(self) -> None:
        for value in self.__dict__.values():
            if type(value) is np.ndarray:
                value.setflags(write=False)

    def __getstate__(self) -> dict[str, Any]:
        return _settled(self)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        Frozen.__post_init__(self)


class _Later:
    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, owner: Frozen | None, cls: Any = None) -> Any:
        if owner is None:
            raise AttributeError(self.name)  # tells dataclass that the field has no default
        return _settled(owner)[self.name]


def later() -> Any:
    """Declare a required field of a `Frozen`, which `_of` may leave out until it is read."""
    return _Later()


def _settled(owner: Frozen) -> dict[str, Any]:
    fields = vars(owner)
    if rest := fields.get("_later"):
        fields.update(rest())
        fields.pop("_later", None)
    return fields
