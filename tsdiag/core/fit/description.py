"""`Description`: the words for a fit. Only text reads them."""

from typing import NamedTuple


class Description(NamedTuple):
    model: str | None = None  # None for a plain series
    residuals: str = "values"  # what the tested values are called
    counted: str = "as given"  # what model_df counts
