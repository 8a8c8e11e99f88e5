"""A new way of getting a p-value is a class and an entry in the registry."""

import numpy as np

import tsdiag
from tests.helpers import white
from tsdiag.stattests.nulls.registry import NULLS
from tsdiag.stattests.nulls.resampling import Resampling


class Rotation(Resampling):
    name, stream = "rotation", 99

    def draw(self, plan, rng, size):
        rows = plan.sample.centred_rows
        return plan.sample.refitted(rows * rng.standard_normal((size, *rows.shape)))


def test_a_registered_method_reaches_every_entry_point(monkeypatch):
    monkeypatch.setitem(NULLS, "rotation", Rotation())
    walk, options = white().cumsum(), {"method": "rotation", "n_resamples": 99, "rng": 0}
    assert tsdiag.monti(walk, **options).pvalue == 0.01
    assert tsdiag.acf_test(walk, 2, **options).significant_lags == [1, 2]
    assert set(tsdiag.test_autocorr(walk, **options).to_frame().method) == {"rotation"}
    assert tsdiag.test_panel(np.c_[walk, -walk], "monti", **options).pvalue.tolist() == [0.01, 0.01]


def test_resampling_methods_have_streams_of_their_own():
    streams = [null.stream for null in NULLS.values() if null.resamples]
    assert len(set(streams)) == len(streams)
