"""What the wrappers of other libraries have in common."""

from typing import Any

import pandas as pd

from tsdiag.core.fit.record import Record
from tsdiag.core.inputs.dates.timeline import timeline_of


def with_index(record: Record, index: Any) -> Record:
    """Restore the user's index, if the wrapped model was given only an array."""
    source = record.source
    if source.labels is not None or source.data is None or not isinstance(index, pd.Index):
        return record
    if len(index := index[source.skipped :]) != len(source.data):
        return record
    dates = timeline_of(index, fitted=True).dates
    dates = None if dates is None else dates[source.start :][: len(record.values)]
    return record.with_source(labels=index)._replace(all_dates=dates)
