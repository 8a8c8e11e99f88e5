"""Type aliases shared across the package."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from numpy.typing import NDArray

# Shapes and dtypes are stated in docstrings: NumPy's stubs lose them in most arithmetic.
Array = NDArray
Lags = int | Sequence[int] | NDArray | None
Rng = int | np.random.Generator | np.random.SeedSequence | np.random.BitGenerator | None
Transform = Literal["square", "abs", "log_square", "rank"] | None
