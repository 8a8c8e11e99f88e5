"""The Li-Mak test for ARCH effects in the standardised residuals of a GARCH model."""

from typing import Any

import numpy as np

from tsdiag.core.docs import documented, with_example
from tsdiag.core.engine.batch import Batch, has_clear_mean
from tsdiag.core.errors import InfeasibleTestError
from tsdiag.core.fit.empirical import from_derivatives
from tsdiag.core.fit.estimation import Estimation
from tsdiag.core.fit.record import Record
from tsdiag.core.inputs.values import is_constant
from tsdiag.core.kernels.correlation import centre
from tsdiag.core.kernels.regression import orthonormal_rows, project_out
from tsdiag.core.typing import Array, Lags, Period, Rng
from tsdiag.stattests.base import run_once
from tsdiag.stattests.nulls.budget import RESAMPLES
from tsdiag.stattests.nulls.interface import Traits
from tsdiag.stattests.nulls.limits import OfSquares
from tsdiag.stattests.portmanteau.box import LjungBox
from tsdiag.stattests.results.portmanteau import PortmanteauResult


@with_example
class LiMak(LjungBox):
    """The settings of `li_mak`, the Li-Mak test; `run` applies them."""

    name, title = "li_mak", "Li-Mak"
    hypothesis = "no leftover volatility clustering"

    def _traits(self) -> Traits:
        return Traits(OfSquares(), (None,), squares=True, derive=_squares, stacks=False)

    def _terms(self, sample: Batch, max_lag: int) -> Array:
        return super()._terms(sample, max_lag) * (np.arange(max_lag) >= sample.about.model_df)


def _squares(record: Record) -> Record:
    """Return the centred squares, as the residuals of the variance model."""
    values = record.values / record.magnitude
    if has_clear_mean(np.nan_to_num(values), record.nobs):
        values = values - np.nanmean(values)
    squares = np.square(values)
    if is_constant(np.nanmin(squares), np.nanmax(squares)):
        raise InfeasibleTestError(
            "data is constant after squaring, so li_mak has nothing to correlate. Test the values "
            "themselves, with ljung_box."
        )
    squares, estimation = centre(np.nan_to_num(squares), record.observed), Estimation()
    if variance := record.estimation.variance:
        # A Gaussian likelihood leaves the squares orthogonal to the gradient; others do not quite.
        basis = orthonormal_rows(variance.gradient)
        squares = centre(project_out(squares, basis), record.observed)
        estimation = from_derivatives(squares, variance.gradient)
    order = 0 if record.is_fitted else record.model_df
    return record.with_values(squares, estimation)._replace(model_df=order)


@documented
def li_mak(
    data: Any,
    lags: Lags = None,
    *,
    model_df: int | None = None,
    period: Period = None,
    method: str = "auto",
    alpha: float = 0.05,
    n_resamples: int = RESAMPLES,
    rng: Rng = None,
    progress: bool | None = None,
) -> PortmanteauResult:
    """Li-Mak test for volatility clustering that a GARCH model has left.

    It is Ljung-Box on the squared standardised residuals, allowing for the estimated variance.

    Parameters
    ----------
    data : fitted arch model or array_like
        A fit of the arch package, or standardised residuals.
    {lags}
    model_df : int, optional
        For an array, the order r of the ARCH model behind it: the first r lags are left out.
    period : int, optional
        The seasonal period, which sets the default `lags`.
    method : str, default "auto"
        "surrogate", "model", "chi2", "rwb", "parametric" or "bootstrap". "auto" is "surrogate",
        with a fixed seed unless `rng` is given, and "chi2" ignores the fitted variance.
    {nile_ending}
    >>> changes = flow.diff().dropna()
    >>> tsdiag.li_mak(changes / changes.std(), lags=6, model_df=1, method="chi2").df
    5.0
    """
    return run_once(LiMak, locals())
