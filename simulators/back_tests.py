"""Back-tests of efficient forecasts, in the layout of statsforecast and mlforecast."""

import numpy as np
import pandas as pd
from scipy import signal


def back_test(rng, series, windows, horizon, step=1, phi=0.7, poor=0):
    """Forecast AR(1) series by "best", and by "mean", which is as good but for the `poor` first."""
    n = 20 + windows * step + horizon
    y = signal.lfilter([1], [1, -phi], rng.standard_normal((series, n)))
    ids, origins, ahead = np.meshgrid(
        range(series), 19 + step * np.arange(windows), 1 + np.arange(horizon), indexing="ij"
    )
    ids, origins, ahead = ids.ravel(), origins.ravel(), ahead.ravel()
    days, best = pd.date_range("2020", periods=n), phi**ahead * y[ids, origins]
    columns = {"unique_id": ids, "ds": days[origins + ahead], "cutoff": days[origins]}
    return pd.DataFrame(
        columns | {"y": y[ids, origins + ahead], "best": best, "mean": best * (ids >= poor)}
    )
