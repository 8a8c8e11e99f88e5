"""`Forecasting`: what the results of `improve` and `identify_order` have in common."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

import pandas as pd

from tsdiag.core.display import plots
from tsdiag.core.display.result import Result
from tsdiag.core.typing import Axes, Figure
from tsdiag.modeling.export.fitted import Fitted
from tsdiag.modeling.export.given import Given
from tsdiag.modeling.forecast.intervals import Levels, check_levels
from tsdiag.modeling.forecast.plot import draw_forecast


class Forecasting(Result):
    """A result that ends in one model."""

    _fitted: Fitted
    _given: Given

    @property
    @abstractmethod
    def _alpha(self) -> float: ...

    def _forecast(self, steps: int, exog: Any, levels: Levels) -> pd.DataFrame:
        return self._fitted.forecast(self._given, steps, exog, levels)

    def forecast(
        self, steps: int, exog: Any = None, *, level: float | Sequence[float] | None = None
    ) -> pd.DataFrame:
        """Forecast in the units of the series.

        Parameters
        ----------
        steps : int
            How many, from the last value that was observed.
        exog : array_like, optional
            Your own regressors for each step ahead, with or without their constant; after a
            formula, a frame of its variables. Those that the search added are not needed.
        level : float or sequence of floats, optional
            That of the intervals, in percent. By default it is 95, or 100 (1 - alpha) if the
            search was given an `alpha`.

        Returns
        -------
        DataFrame
            `mean`, `lower` and `upper`; for a sequence of levels, `lower_80`, `upper_80` and so
            on. `mean` is the model's own forecast, which after a transform is the median. The
            intervals allow for the estimates, for rival models, and for a changing variance,
            heavy tails or skew.

        Examples
        --------
        >>> import statsmodels.api as sm, tsdiag
        >>> selection = tsdiag.identify_order(sm.datasets.nile.load_pandas().data.volume)
        >>> list(selection.forecast(3, level=(80, 95)))
        ['mean', 'lower_80', 'upper_80', 'lower_95', 'upper_95']
        """
        return self._forecast(steps, exog, check_levels(level, self._alpha))

    def plot_forecast(
        self,
        steps: int,
        exog: Any = None,
        *,
        level: float | Sequence[float] = (80, 95),
        ax: Axes | None = None,
    ) -> Figure:
        """Plot the end of the series and its `forecast`, in `ax` if given; return the figure."""
        levels, given, y = check_levels(level, self._alpha), self._given, self._fitted.fit.data.y
        ahead = self._forecast(steps, exog, levels)
        index = pd.RangeIndex(len(y)) + given.offset if given.labels is None else given.labels
        fig, ax = plots.axes(ax)
        draw_forecast(ax, pd.Series(y, index, name=given.name), ahead, levels, self._fitted.label)
        return fig
