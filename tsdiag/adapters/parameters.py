"""`Parameters`: a private copy of a state space model, to evaluate near its estimates."""

import copy
import warnings
from collections.abc import Collection
from typing import Any

import numpy as np

from tsdiag.core.typing import Array

_COMPILED = (
    "_representations",
    "_statespaces",
    "_kalman_filters",
    "_kalman_smoothers",
    "_simulators",
    "_initializations",
)


class Parameters:
    """`free` marks the `values` that are neither fixed nor exactly on a bound."""

    def __init__(self, model: Any, values: Array, fixed: Collection[str] = ()) -> None:
        self.model, self.values = _copy(model), np.array(values, dtype=float)
        with warnings.catch_warnings(action="ignore"):
            try:
                self.unconstrained = np.array(self.model.untransform_params(self.values), float)
            except (ValueError, np.linalg.LinAlgError):
                self.unconstrained = np.full(len(self.values), np.nan)
        self.free = ~np.isin(model.param_names, list(fixed)) & np.isfinite(self.unconstrained)

    def constrained(self, unconstrained: Array) -> Array:
        """Return the model's parameters for those of its optimiser."""
        with warnings.catch_warnings(action="ignore"):
            return np.where(self.free, self.model.transform_params(unconstrained), self.values)

    def room(self) -> Array:
        """Return how far each parameter can move: next to nothing if it rests on a bound."""
        start, room = self.unconstrained, np.zeros(len(self.values))
        for i in np.flatnonzero(self.free):
            own = np.arange(len(start)) == i
            # A variance is the square of its unconstrained value, so its step is relative.
            mirrored = self.constrained(start * (1 - 2 * own))[i]
            is_square = np.isclose(mirrored, self.values[i], atol=0)
            scale = abs(start[i]) if is_square and start[i] else max(abs(start[i]), 1)
            room[i] = abs(self.constrained(start + 1e-6 * scale * own) - self.constrained(start))[i]
        return 1e6 * room


def _copy(model: Any) -> Any:
    """Copy a model without its compiled filters, whose copies would not see new parameters."""
    start = model.ssm.initialization
    owners = [model.ssm, start, *getattr(start, "blocks", {}).values()]
    caches = [getattr(owner, name, None) for owner in owners for name in _COMPILED]
    return copy.deepcopy(model, {id(cache): {} for cache in caches if cache is not None})
