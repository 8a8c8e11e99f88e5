"""A long file with decimal commas, read with the wrong separator, has its cents as the data."""

import io

import numpy as np
import pandas as pd
import pytest

import tsdiag


@pytest.mark.parametrize("sep", [";", "\t"])
@pytest.mark.parametrize("entry", [tsdiag.test_panel, tsdiag.ljung_box, tsdiag.identify_order])
def test_the_cents_are_not_taken_for_the_series(entry, sep):
    months = np.tile(pd.date_range("2015", periods=30, freq="MS"), 2)
    values = np.random.default_rng(0).normal(0, 100, 60).round(2)
    frame = pd.DataFrame({"unique_id": np.repeat(["a", "b"], 30), "ds": months, "y": values})
    misread = pd.read_csv(io.StringIO(frame.to_csv(sep=sep, decimal=",", index=False)))
    with pytest.raises(ValueError, match="several fields"):
        entry(misread)
