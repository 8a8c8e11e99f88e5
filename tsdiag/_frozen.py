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
        for name, value in state.items():
            object.__setattr__(self, name, value)
        Frozen.__post_init__(self)
