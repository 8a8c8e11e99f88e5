"""`Given`: the user's series and regressors as they hold them, so that results come back alike."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from statsmodels.base.model import Results

from tsdiag.core.inputs.dates.labels import continued
from tsdiag.core.typing import Array
from tsdiag.modeling.data import Data
from tsdiag.modeling.export.exog import future_exog, on_dates


class Given(NamedTuple):
    """The expressions are Python source for a float Series, and a frame with that Series' index."""

    labels: pd.Index | None  # of the modelled rows, as statsmodels takes them
    name: str | None
    is_pandas: bool  # whether statsmodels is to return pandas objects
    index: pd.Index  # of all the user's rows
    offset: int  # the place in `index` of the first modelled row
    columns: tuple[Any, ...]  # of the user's regressors
    kept: tuple[int, ...]  # the places in `columns` of those that the model uses
    y_expression: str
    exog_expression: str
    formula_model: Any = None  # the user's model, if a formula made its `y` and `exog`
    places: Array | None = None  # of the user's rows in `index`, if that has absent times too

    def ahead(self, n: int, steps: int, exog: Any) -> tuple[pd.Index, Array]:
        """Return the labels of the steps after n modelled rows, and the user's regressors there."""
        index = continued(self.labels, n + self.offset, steps)
        return index, future_exog(
            self._design(on_dates(exog, index)), self.columns, self.kept, steps
        )

    def _design(self, exog: Any) -> Any:
        """Apply the user's formula to its variables, as statsmodels' `predict` does."""
        if self.formula_model is None or not isinstance(exog, pd.DataFrame):
            return exog
        if {self.columns[i] for i in self.kept} <= set(exog.columns):
            return exog
        # With the identity for coefficients, the predictions are the design itself.
        design = Results(self.formula_model, np.eye(len(self.columns))).predict(exog)
        return design.set_axis(list(self.columns), axis=1)


def for_statsmodels(labels: pd.Index | None, dates: pd.Index | None) -> pd.Index | None:
    """Return an index that statsmodels can continue, where the labels allow one."""
    if labels is None:
        return None
    if labels.dtype.kind in "iuf":
        steps = np.diff(labels)
        if dates is not None and not (labels.dtype.kind != "f" and labels[0] < 10_000):
            labels = dates  # codes such as 202001 cannot be continued
        elif labels.dtype.kind != "f" and steps[0] > 0 and not np.ptp(steps):
            return pd.RangeIndex(labels[0], labels[-1] + 1, steps[0], name=labels.name)
    # statsmodels warns of a frequency that it has to infer.
    is_bare = isinstance(labels, pd.DatetimeIndex) and labels.freq is None
    return pd.DatetimeIndex(labels, freq="infer") if is_bare else labels


def y_expression(y: Any, column: Any) -> str:
    """Return source for `y` as a Series; a frame has it in `column`."""
    if isinstance(y, pd.DataFrame):
        return f"y{_selection(y.columns, column)}.astype(float)"
    if isinstance(y, pd.Series):
        return "y.astype(float)"
    own = f"y[{column!r}]" if hasattr(y, "columns") else "y"
    return f"pd.Series(np.ravel({own}), dtype=float)"


def gaps_expression(y: Any, labels: pd.Index, places: Array, skipped: int) -> str:
    """Return source that puts the absent times of `y` between its rows."""
    own = getattr(y, "index", None)
    if isinstance(own, pd.DatetimeIndex) and not own.hasnans and getattr(labels, "freq", None):
        return f'.asfreq("{labels.freqstr}")'
    absent = np.setdiff1d(np.arange(len(labels)), places)
    rows = row_selection(skipped + np.arange(len(places)), len(y))
    return rows + gaps_by_position(len(labels), absent)


def gaps_by_position(count: int, absent: Any) -> str:
    """Return source that spreads a pandas object over `count` rows, of which some are `absent`."""
    return (
        f".set_axis(np.delete(np.arange({count}), {[*map(int, absent)]})).reindex(range({count}))"
    )


def exog_expression(
    exog: Any, every: Sequence[Any], columns: list[Any], rows: Array, data: Data, gaps: str = ""
) -> str:
    """Return source for some of `every` column, and some `rows`, under the model's names."""
    if not columns:
        return "pd.DataFrame(index=series.index)"
    text = "exog" if isinstance(exog, pd.DataFrame) else "pd.DataFrame(exog)"
    if hasattr(exog, "to_pandas"):
        text = "pd.DataFrame(exog.to_pandas())"
    if not (isinstance(exog, pd.DataFrame) and list(exog.columns) == columns):
        text += _selection(every, columns)
    if tuple(columns) != data.names:
        text += f".set_axis({list(data.names)!r}, axis=1)"
    return f"{text}{gaps}{row_selection(rows, len(exog))}.astype(float).set_axis(series.index)"


def _selection(every: Any, chosen: Any) -> str:
    """Return source that takes a column or a list of them: by place, if a label has no literal."""
    labels = chosen if isinstance(chosen, list) else [chosen]
    if all(type(label) in (str, int) for label in labels):
        return f"[{chosen!r}]"
    places = [list(every).index(label) for label in labels]
    return f".iloc[:, {places if isinstance(chosen, list) else places[0]}]"


def row_selection(rows: Array, count: int) -> str:
    """Return source that takes these rows of a pandas object that has `count`."""
    if (np.diff(rows) != 1).any():
        return f".iloc[{rows.tolist()}]"
    return f".iloc[{rows[0]}:{rows[-1] + 1}]" * (len(rows) < count)
