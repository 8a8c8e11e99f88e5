"""Which columns of a forecasting library's frame hold forecasts. The others are named."""

import re
from typing import Any

import numpy as np
import pandas as pd

from tsdiag.core.errors import warn
from tsdiag.core.inputs.values import as_float_array, read_cells
from tsdiag.core.typing import Array
from tsdiag.workflows.panel.layout import LongColumns

# Intervals and quantiles, as the Nixtla libraries and skforecast name them.
_INTERVAL = re.compile(r".+-(lo|hi|ql?)-[\d.]+|.+-ql0\.\d+|q_[01]\.\d+|(lower|upper)_bound")
_PERCENTILE = re.compile(r"p_[\d.]+")  # beside skforecast's "pred"
_OF_PROPHET = re.compile(
    r"trend|yearly|weekly|daily|holidays|cap|floor|"
    r"(additive|multiplicative)_terms|extra_regressors_(additive|multiplicative)"
)
_COUNTER = re.compile(r"(?i)index|level_\d|unnamed: \d+|fold|horizon|h|step|window")
_LISTED = 8  # names in a warning


def candidate_models(names: list[Any]) -> list[Any]:
    """Leave out the columns that a library writes beside its forecasts."""
    beside = [name for name in names if _is_beside(str(name), names)]
    _warn_of(beside, "they are intervals or components")
    return [name for name in names if name not in beside]


def _is_beside(name: str, names: list[Any]) -> bool:
    stem = re.sub("_(lower|upper)$", "", name)
    if stem != name and (stem in names or "yhat" in names):
        return True
    if "pred" in names and _PERCENTILE.fullmatch(name):
        return True
    is_component = _OF_PROPHET.fullmatch(name) or f"{name}_lower" in names
    return bool(_INTERVAL.fullmatch(name) or (is_component and "yhat" in names and name != "yhat"))


def forecasts_among(columns: pd.DataFrame, actual: Array) -> tuple[list[Any], Array]:
    """Return the names and values of the columns that are not text, counters or errors."""
    numbers = {
        name: as_float_array(column, f"The column {name!r}")
        for name, column in columns.items()
        if _holds_numbers(column)
    }
    models = [
        name
        for name, values in numbers.items()
        if not (_COUNTER.fullmatch(str(name)) and (np.nan_to_num(values) % 1 == 0).all())
    ]
    # y - forecast is the error, and y - error the forecast, so the name must tell them apart.
    named_errors = [name for name in models if re.search("(?i)err|resid", str(name))]
    for name in named_errors:
        if any(_is_error(numbers[name], actual - numbers[m]) for m in models if m != name):
            models.remove(name)
    _warn_of([name for name in columns if name not in models], "they hold no forecasts")
    return models, np.transpose([numbers[name] for name in models])


def _holds_numbers(column: pd.Series) -> bool:
    if column.dtype.kind != "O":
        return column.dtype.kind in "fiu"
    cells = column.dropna().head(1000).to_numpy(object)
    return len(cells) > 0 and bool(read_cells(cells)[1].mean() < 0.5)


def _is_error(values: Array, errors: Array) -> bool:
    """Tell whether values are these errors, of either sign, their sizes or their squares."""
    return any(
        np.allclose(np.abs(values), form, rtol=1e-3, atol=1e-3 * np.nanmean(form), equal_nan=True)
        for form in (np.abs(errors), np.square(errors))
    )


def _listed(names: list[Any]) -> str:
    more = f" and {len(names) - _LISTED} more" * (len(names) > _LISTED)
    return ", ".join(map(repr, names[:_LISTED])) + more


def _warn_of(names: list[Any], reason: str) -> None:
    if names:
        warn(f"These columns of the back-test are left out, as {reason}: {_listed(names)}.")


def warn_of_other_columns(data: Any, columns: LongColumns) -> None:
    """A frame of fitted values looks like any long frame, but its "y" is not what to test."""
    names = list(data.columns)
    others = [
        name
        for name, dtype in data.dtypes.items()
        if dtype.kind in "fiuO" and name not in columns.all and not _is_beside(str(name), names)
    ]
    numeric = [name for name in others if data.dtypes[name].kind != "O"]
    if numeric:
        fitted = next((name for name in numeric if not _COUNTER.fullmatch(str(name))), numeric[0])
        warn(
            f"The column {columns.value!r} itself is tested, and not {_listed(others)}. If "
            f"{fitted!r} holds fitted values, test its residuals, as in test_panel(data.assign("
            f"e=data[{columns.value!r}] - data[{fitted!r}]), value_col='e'). If the series are "
            f"meant, say so with value_col={columns.value!r}."
        )
