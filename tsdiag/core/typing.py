"""Type aliases shared across the package."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
else:
    Axes = Figure = Any  # matplotlib is optional, and slow to import

# Shapes and dtypes are stated in docstrings: NumPy's stubs lose them in most arithmetic.
Array = NDArray
Lags = int | Sequence[int] | NDArray | None
Period = float | Sequence[float] | None
Rng = int | np.random.Generator | np.random.SeedSequence | np.random.BitGenerator | None
Transform = Literal["square", "abs", "log_square", "rank"] | None
