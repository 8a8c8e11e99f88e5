"""The input of the workflows, which need one series without gaps."""

from typing import Any

from tsdiag.data.record import Record
from tsdiag.errors import ConstantError, InfeasibleTestError


def complete_series(y: Any, function: str) -> Record:
    """Validate `y` as a test would, and refuse several columns and gaps."""
    try:
        series = Record.read(y, argument="y")
    except ConstantError as error:
        constant = str(error).partition(", so it")[0]
        raise InfeasibleTestError(f"{constant}, so there is nothing to model.") from None
    if series.columns > 1:
        raise ValueError(f"y has {series.columns} columns, but {function} takes one series.")
    if series.observed is not None:
        raise ValueError(has_gaps("y", len(series.values) - series.nobs, function))
    return series


def has_gaps(argument: str, count: int, function: str) -> str:
    """Say that gaps are refused, and what to do."""
    return (
        f"{argument} has {count} missing values (gaps) between its ends, which {function} cannot "
        "allow for. Pass the longest complete stretch, or fill short gaps (.interpolate()). "
        "statsmodels' ARIMA, acf_test and test_autocorr all take the series with its gaps."
    )
