"""Read-only arrays for frozen dataclasses."""

from typing import Any, Self

import numpy as np


class Frozen:
    """Locks the array fields of a frozen dataclass, on creation and on unpickling."""

    @classmethod
    def _of(cls, fields: dict[str, Any]) -> Self:
        """Make one that owns `fields`. The generated __init__ takes longer than a short test."""
        made = object.__new__(cls)
        object.__setattr__(made, "__dict__", fields)
        made.__post_init__()
        return made

    def __post_init__(self) -> None:
        for value in self.__dict__.values():
            if type(value) is np.ndarray:
                value.setflags(write=False)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        Frozen.__post_init__(self)
