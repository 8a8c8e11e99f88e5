"""`Description`: the words for a fit. Only text reads them."""

from typing import NamedTuple


class Description(NamedTuple):
    """Names the model (None for a plain series), the values tested and what model_df counts."""

    model: str | None = None
    residuals: str = "values"
    counted: str = "as given"
