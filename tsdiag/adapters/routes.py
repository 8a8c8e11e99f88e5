"""What to do in place of testing a statsmodels fit that has no adapter."""

from typing import Any

_IN_GROUPS = (
    "Its rows are in groups, so its residuals are not one series. Fit the same mean by GEE, with "
    "Exchangeable() and one numeric outcome, and test that."
)
_BY_GLM = (
    "Fit the same regressors by GLM, with the nearest family, and test that: its test does not "
    "need the right variance. For categories, take one against the others at a time."
)
_BY_OLS = "Fit the same regressors by OLS, or by IV2SLS if there are instruments, and test that."
_NO_TIME = "It has no residuals in time. Test the fit of a regression or of a time series model."
# By the start of the module, within statsmodels; the first that matches holds.
_ROUTES = {
    "discrete.conditional_models": _IN_GROUPS,
    "genmod": _IN_GROUPS,
    "regression.process_regression": _IN_GROUPS,
    "discrete": _BY_GLM,
    "othermod": _BY_GLM,
    "miscmodels.count": _BY_GLM,
    "miscmodels.ordinal_model": _BY_GLM,
    "base.distributed_estimation": _BY_OLS,
    "base.elastic_net": _BY_OLS,
    "emplike": _BY_OLS,
    "miscmodels.tmodel": _BY_OLS,
    "multivariate.multivariate_ols": _BY_OLS,
    "regression.rolling": _BY_OLS,
    "sandbox.regression": _BY_OLS,
    "duration": _NO_TIME,
    "imputation": _NO_TIME,
    "multivariate": _NO_TIME,
    "regression.dimred": _NO_TIME,
    "stats": _NO_TIME,
    "treatment": _NO_TIME,
}


def route_for(results: Any) -> str | None:
    """Return the advice for statsmodels results; None for a model, or for anything else."""
    if hasattr(type(results), "fit"):
        return None
    modules = [type(each).__module__ for each in (results, getattr(results, "model", None))]
    starts = (start for m in modules for start in _ROUTES if m.startswith(f"statsmodels.{start}"))
    return _ROUTES.get(next(starts, ""))
