"""Read-only arrays for frozen dataclasses."""

from typing import Any

import numpy as np


class Frozen:
    """Locks the array fields of a frozen dataclass, on creation and on unpickling."""

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if type(value) is np.ndarray:
                value.setflags(write=False)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        Frozen.__post_init__(self)
