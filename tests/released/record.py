"""Describes the API and the results of `calls`.

Run with a release importable as tsdiag, it adds what the records lack and changes nothing else:
``python -m tests.released.record``.
"""

import inspect
import json
from pathlib import Path

import numpy as np
import pandas as pd

import tsdiag
from tests.datasets import data, short_panel
from tests.released.calls import CALLS

HERE = Path(__file__).parent
_VALUES = ["name", "method", "nobs", "model_df", "chosen_lag", "components", "peak_period"]


def load(name):
    return json.loads((HERE / f"{name}.json").read_text(encoding="utf-8"))


def parameters(function):
    """Return each parameter as "name", "*name" if keyword-only, and "name=" if optional."""
    return [
        "*" * (p.kind == p.KEYWORD_ONLY) + p.name + "=" * (p.default is not p.empty)
        for p in inspect.signature(function).parameters.values()
    ]


def public_objects():
    """Return an instance of every class that a user can hold."""
    y, samples = data("series"), []

    class Spy(tsdiag.AutocorrTest):
        def statistic(self, sample, lags):
            samples.append(sample)
            return sample.acf(lags[-1])[..., lags - 1]

    result = Spy(n_resamples=1).run(y)
    made = [
        result,
        result.summary(),
        samples[0],
        tsdiag.Residuals(y),
        tsdiag.test_autocorr(y),
        tsdiag.acf_test(y),
        tsdiag.compare_bands(y, methods=["normal"]),
        tsdiag.identify_order(y, max_p=1, max_q=0),
        tsdiag.esacf(y),
        tsdiag.estimate_ar1(y),
        tsdiag.find_outliers(y),
        tsdiag.ccf_test(y, y[::-1]),
        tsdiag.cumulative_periodogram(y),
        tsdiag.scan(y),
        tsdiag.wooldridge(short_panel(0)),
        tsdiag.improve(data("ols")),
    ]
    classes = [c for c in map(tsdiag.__dict__.get, tsdiag.__all__) if isinstance(c, type)]
    made += [c() for c in classes if issubclass(c, tsdiag.AutocorrTest)]
    return {type(item).__name__: item for item in made}


def api():
    """Map every public name to its parameters, its bases or nothing."""
    found = {}
    for name in tsdiag.__all__:
        item = getattr(tsdiag, name)
        if isinstance(item, type):
            bases = [c.__name__ for c in item.__mro__[1:]]
            known = {*tsdiag.__all__, "ValueError", "ModelWarning"}
            found[f"bases of {name}"] = [base for base in bases if base in known]
        if not (isinstance(item, type) and issubclass(item, Exception)):
            found[name] = parameters(item)
    for name, item in public_objects().items():
        for attribute in (a for a in dir(item) if not a.startswith("_")):
            value = getattr(item, attribute)
            found[f"{name}.{attribute}"] = parameters(value) if inspect.ismethod(value) else None
    return found


def numbers(result):
    """Return the public values of any result, in a flat mapping."""
    frame = result if isinstance(result, pd.DataFrame) else result.to_frame()
    found = {"index": frame.index.tolist()}
    found |= {str(c): frame[c].tolist() for c in frame.columns if c not in ("note", "error")}
    if isinstance(result, pd.DataFrame):
        return _plain(found)
    found |= {name: getattr(result, name, None) for name in _VALUES if name not in found}
    return _plain({key: value for key, value in found.items() if value is not None})


def _plain(value):
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return float(f"{value:.9g}") if np.isfinite(value) else None
    return value.item() if isinstance(value, np.generic) else value


def _extend(name, entries):
    path = HERE / f"{name}.json"
    entries |= load(name) if path.exists() else {}
    lines = (f"{json.dumps(k)}:{json.dumps(v, separators=(',', ':'))}" for k, v in entries.items())
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


if __name__ == "__main__":
    _extend("api", api())
    _extend("numbers", {name: numbers(call()) for name, call in CALLS.items()})
