"""Panels of firms, for tests within groups and for the coverage of clustered errors."""

import numpy as np
import pandas as pd
import statsmodels.api as sm
import statsmodels.formula.api as smf

from simulators.processes import arma


def firms(rng, count=30, times=20, ar=0.0, shock=0.0, loadings=0.0):
    """Each firm has a level and AR(1) errors, and feels a shared shock by 1 + `loadings` * z."""
    shared = shock * rng.standard_normal(times) * (1 + loadings * rng.standard_normal((count, 1)))
    y = rng.standard_normal((count, 1)) + arma(rng, times, [ar], count=count) + shared
    firm, t = np.divmod(np.arange(count * times), times)
    return pd.DataFrame({"firm": firm, "t": t, "x": rng.standard_normal(y.size), "y": y.ravel()})


def clustered_fit(frame, groups="firm"):
    model = smf.ols("y ~ x", frame)
    return model.fit(cov_type="cluster", cov_kwds={"groups": frame[groups].to_numpy()})


def _treated(count):
    return lambda rng, f: 1.0 * ((f.firm < count) & (f.t >= f.t.nunique() // 2))


# Regressors without any effect, whose estimates rest on few of the groups.
REGRESSORS = {
    "every group varies": lambda rng, f: f.x,
    "a step in one group": _treated(1),
    "a step in two": _treated(2),
    "a step in four": _treated(4),
    "one whole group": lambda rng, f: 1.0 * (f.firm == 0),
    "three whole groups": lambda rng, f: 1.0 * (f.firm < 3),
    "one group of high leverage": lambda rng, f: (
        f.x * np.where(f.firm == 0, 15, 1) + f.t * (f.firm == 0)
    ),
    "lognormal by group": lambda rng, f: rng.lognormal(0, 1.5, f.firm.max() + 1)[f.firm],
}
FITS = {
    "OLS, clustered": clustered_fit,
    "GEE": lambda f: smf.gee("y ~ x", "firm", f, cov_struct=sm.cov_struct.Exchangeable()).fit(),
    "MixedLM": lambda f: smf.mixedlm("y ~ x", f, groups=f.firm).fit(),
}
