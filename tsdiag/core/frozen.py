"""Read-only arrays for frozen dataclasses."""

from typing import Any

import numpy as np


class Frozen:
    """Locks the array fields of a frozen dataclass, on creation and on unpickling."""

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.setflags(write=False)

    def __getstate__(self) -> dict[str, Any]:
        # A copy, as another thread may add a cached property while this one pickles.
        return vars(self).copy()

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        Frozen.__post_init__(self)
