"""A fast path for Ljung-Box on a short float array, where planning costs more than the sums."""

from functools import lru_cache, partial
from math import isfinite
from typing import Any

import numpy as np
from scipy import special
from scipy.linalg.blas import ddot

from tsdiag._typing import Array
from tsdiag.base import AutocorrTest
from tsdiag.engine.batch import SPARSE_SKEWNESS
from tsdiag.fit.start_up import start_up_length
from tsdiag.results.portmanteau import PortmanteauResult

_SHORTEST, _LONGEST = 20, 2000  # rules of thumb; on longer series planning is a small share


def quick_ljung_box(test: Any, data: Any, lags: Any, alpha: Any) -> Any:
    """Return what `test` would, or None if the data may call for an error or a note."""
    if not (type(data) is np.ndarray and data.ndim == 1 and data.dtype == float):
        return None
    n = len(data)
    usual = lags is None or (type(lags) is int and 0 < 4 * lags <= n)
    if not (usual and _SHORTEST <= n <= _LONGEST and type(alpha) is float):
        return None
    if not (isfinite(raw := ddot(data, data)) and 1e-30 < raw < 1e30):
        return None
    weights, fields = _template(test, n, lags, alpha)
    # The operations are those of the full path, in its order, so that the last digit agrees.
    padded = np.zeros(n + len(weights))
    x = np.subtract(data, np.add.reduce(data) / n, out=padded[len(weights) :])
    products = np.correlate(padded, x)
    total = products.item(-1)
    if (
        total < 1e-8 * raw
        or ddot(x * x, x) ** 2 * n**0.5 > SPARSE_SKEWNESS * total**3
        or start_up_length(data)
    ):
        return None
    statistics = np.add.accumulate(weights * np.square(products[-2::-1] / total))
    statistics.setflags(write=False)
    result = object.__new__(PortmanteauResult)
    vars(result).update(
        fields,
        _statistics=statistics,
        _pvalues=(special.chdtrc(len(weights), statistics.item(-1)),),
        _all_rows=partial(special.chdtrc, fields["_dfs"], statistics),
    )
    return result


@lru_cache(maxsize=256)
def _template(
    test: type[AutocorrTest], n: int, lags: int | None, alpha: float
) -> tuple[Array, dict[str, Any]]:
    """Return the lag weights and the result's data-independent fields, from a run on dummy data."""
    result = test(lags, alpha=alpha).run(np.sin(np.arange(n)))
    return n * ((n + 2) / (n - np.arange(1.0, result.lags + 1))), vars(result)
