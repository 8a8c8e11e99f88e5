"""The Durbin-Watson test, with its exact distribution."""

from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np

from tsdiag.core.cache import cached_per_object
from tsdiag.core.docs import documented
from tsdiag.core.engine.batch import Batch
from tsdiag.core.engine.linearised import LinearisedModel
from tsdiag.core.engine.sample import Sample, batch_behind
from tsdiag.core.kernels import ratio
from tsdiag.core.kernels.regression import orthonormal_rows, project_out
from tsdiag.core.typing import Array, Rng
from tsdiag.stattests.base import AutocorrTest
from tsdiag.stattests.nulls.budget import RESAMPLES
from tsdiag.stattests.nulls.interface import Obstacle, Outcome, Plan, Traits
from tsdiag.stattests.nulls.limits import FirstOrder
from tsdiag.stattests.results.portmanteau import PortmanteauResult

_HYPOTHESES = {"two-sided": "", "greater": "positive ", "less": "negative "}


@dataclass(frozen=True, repr=False)
class DurbinWatson(AutocorrTest):
    """The settings of `durbin_watson`, which takes no lags; `run` applies them.

    Parameters
    ----------
    alternative : {"two-sided", "greater", "less"}
    method : str, default "auto"
        As in `durbin_watson`.

    Examples
    --------
    >>> import tsdiag
    >>> tsdiag.DurbinWatson(alternative="less").run([1, -1, 2, -2, 1, -2, 2, -1]).reject
    True
    """

    _: KW_ONLY
    alternative: str = "two-sided"

    title = "Durbin-Watson"
    linear = True

    def __post_init__(self) -> None:
        super().__post_init__()
        self._spell("alternative", _HYPOTHESES)

    def _traits(self) -> Traits:
        return Traits(FirstOrder(self._pvalue), transforms=(None,), stacks=False)

    def statistic(self, sample: Sample, lags: Array) -> Array:
        """Return the ratio's distance from its mean, so that large values are evidence."""
        batch = batch_behind(sample)
        below = ratio.moments(_basis(batch.model), batch.observed)[0] - _ratio(batch)[..., None]
        return {"greater": below, "less": -below}.get(self.alternative, np.abs(below))

    def _pvalue(self, batch: Batch) -> float:
        lower, upper = _tails(batch)
        return {"greater": lower, "less": upper}.get(self.alternative, 2 * min(lower, upper))

    def _obstacles(self, plan: Plan) -> Iterator[Obstacle]:
        model = plan.sample.model
        assert model is not None
        parts = model.estimation
        is_dynamic = parts.mean.is_dynamic
        yield (
            bool(is_dynamic or model.order or plan.model_df or parts.prefilter or parts.shaping),
            "durbin_watson needs fixed regressors. It is not valid with a lagged dependent "
            "variable, instruments, groups or fitted dynamics. Use the Breusch-Godfrey test, "
            "breusch_godfrey.",
        )
        yield (
            model.nobs < len(_basis(model)) + 2,
            "data is too short for durbin_watson, which needs two values more than regressors.",
        )

    def _result(self, plan: Plan, observed: Array, outcome: Outcome) -> Any:
        outcome = outcome._replace(null_distribution=None)
        result = super()._result(plan, observed, outcome)
        hypothesis = f"no {_HYPOTHESES[self.alternative]}autocorrelation at lag 1"
        return replace(result, _hypothesis=hypothesis, _statistics=_ratio(plan.view)[None])


@cached_per_object
def _basis(model: LinearisedModel) -> Array:
    """A regression through the origin is tested as one."""
    mean = model.estimation.mean
    if mean.is_static and mean.regressors is not None:
        return orthonormal_rows(mean.regressors)
    return model.fixed


def _ratio(batch: Batch) -> Array:
    assert batch.model is not None
    values = batch.data if batch.model.estimation.mean.is_static else batch.centred
    return ratio.ratio(project_out(values, _basis(batch.model)), batch.observed)


@cached_per_object
def _tails(batch: Batch) -> tuple[float, float]:
    return ratio.tails(float(_ratio(batch)), _basis(batch.model), batch.observed)


@documented
def durbin_watson(
    results: Any,
    *,
    alternative: str = "two-sided",
    method: str = "auto",
    alpha: float = 0.05,
    n_resamples: int = RESAMPLES,
    rng: Rng = None,
    progress: bool | None = None,
) -> PortmanteauResult:
    """Durbin-Watson test of a regression's errors for autocorrelation at lag 1.

    It has more power than any other test against AR(1) errors in a short regression. The p-value is
    exact for independent normal errors, given the regressors, so there are no inconclusive bounds.

    Parameters
    ----------
    results : fitted regression or array_like
        A regression without lags of its dependent variable, or a series, whose mean is removed.
    alternative : {"two-sided", "greater", "less"}
        "greater" is positive autocorrelation, and so a small statistic, as in R's ``dwtest``.
    method : str, default "auto"
        "exact", "wild", "surrogate", "parametric" or "bootstrap". "auto" is "exact", unless the
        variance changes or a few values dominate.
    {settings}

    Returns
    -------
    PortmanteauResult

    Raises
    ------
    InfeasibleTestError
        If the model has a lagged dependent variable, instruments or ARMA terms.

    Examples
    --------
    >>> import statsmodels.api as sm, tsdiag
    >>> data = sm.datasets.longley.load_pandas()
    >>> result = tsdiag.durbin_watson(sm.OLS(data.endog, sm.add_constant(data.exog.GNP)).fit())
    >>> round(result.statistic, 3), round(result.pvalue, 3)
    (1.619, 0.274)
    """
    settings: dict[str, Any] = {"alpha": alpha, "n_resamples": n_resamples, "rng": rng}
    test = DurbinWatson(alternative=alternative, method=method, progress=progress, **settings)
    return test.run(results)
