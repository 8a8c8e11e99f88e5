"""The input of the workflows, which need one series."""

from typing import Any

from tsdiag.core.errors import ConstantError, InfeasibleTestError
from tsdiag.core.fit.record import Record
from tsdiag.core.fit.source import Source
from tsdiag.core.inputs.table import read_table


def one_series(y: Any, function: str, argument: str = "y") -> Record:
    """Validate `y` as a test would, and refuse several columns."""
    try:
        table = read_table(y, argument)
        source = Source(
            labels=table.labels,
            skipped=table.skipped,
            rows=len(table.values),
            places=table.timeline.places,
        )
        series = Record.read(
            table.values, source=source, name=table.name, timeline=table.timeline, argument=argument
        )
    except ConstantError as error:
        raise InfeasibleTestError(f"{error.args[0]}, so there is nothing to model.") from None
    if (columns := series.columns) > 1:
        raise ValueError(f"{argument} has {columns} columns, but {function} takes one series.")
    return series
