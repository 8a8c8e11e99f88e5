"""`improve`."""

from typing import Any

import numpy as np

from tsdiag.adapters import is_plain, statsmodels_fit, to_residuals
from tsdiag.core.docs import documented
from tsdiag.core.fit.record import Record
from tsdiag.core.inputs.options import check_alpha, check_choice
from tsdiag.core.kernels.regression import orthonormal_rows
from tsdiag.core.notes import Code
from tsdiag.core.progress import progress_bar
from tsdiag.core.typing import Array, Period, Rng
from tsdiag.modeling.arima.fitted import Fitted
from tsdiag.modeling.arima.ranking import CRITERIA, check_work
from tsdiag.report.api import test_autocorr
from tsdiag.report.findings.case import case_of
from tsdiag.report.findings.order import find_all
from tsdiag.report.stepwise.search import Search
from tsdiag.stattests.planning import Call, Seed
from tsdiag.workflows.improvement.given import columns_of, given_by
from tsdiag.workflows.improvement.lags import with_better_lags
from tsdiag.workflows.improvement.outcome import Native, Searched
from tsdiag.workflows.improvement.result import Improvement, improvement
from tsdiag.workflows.improvement.steps import Row, rows_of

_NEARLY_AS_GOOD = 1.05  # the ratio of innovation variances; a rule of thumb
_IN_THE_MEAN = Code.REGRESSORS(
    "The regressors now act on the level of the series, and no longer beside its lags, so their "
    "coefficients mean something else."
)


@documented
def improve(
    results: Any,
    *,
    period: Period = None,
    ic: str = "bic",
    alpha: float = 0.05,
    rng: Rng = None,
    progress: bool = False,
) -> Improvement:
    """Take the smallest steps from a fitted model that remove what its report finds.

    A step transforms the series, changes its differences or its trend, adds regressors for
    outliers or a long season, or changes the ARMA terms. Your regressors and dates stay.

    Parameters
    ----------
    results : fitted model
        Of statsmodels' ARIMA, SARIMAX, AutoReg or OLS, or an ARIMA of pmdarima, statsforecast or
        sktime. It is not changed.
    period : number or sequence of numbers, optional
        The seasonal periods. By default they come from the model, the dates or the residuals.
    ic : {"bic", "aic", "aicc"}
        The criterion that ranks the candidates.
    alpha : float, default 0.05
        The level of the checks, and of the forecast intervals.
    {random}

    Returns
    -------
    Improvement

    {nile_example}
    >>> better = tsdiag.improve(sm.tsa.ARIMA(flow, order=(0, 0, 0)).fit())
    >>> better.adequate, list(better.exog)
    (True, ['level_shift_28'])
    """
    ic, record = check_choice(ic, "ic", CRITERIA), _read(results, period)
    call = Call(Seed(rng).drawn(), alpha=check_alpha(alpha))
    seed, native = None if rng is None else call.seed.value, statsmodels_fit(results)
    call, terms = call._replace(seed=Seed(seed).drawn()), record.source.terms
    assert terms is not None

    def check(fit: Any) -> Any:
        return test_autocorr(fit, period=period, alpha=alpha, rng=seed)

    case, columns = case_of(record, call), columns_of(native, terms)
    with progress_bar(progress, None, "candidates") as advance:
        search = Search(case, find_all(case), call, ic, advance, columns.names)
        start, is_adequate = search.start.candidate.fitted, search.start.is_adequate
        given = given_by(native, record, start.data, columns)
        if (
            terms.is_dynamic
            and not is_adequate
            and (lags := with_better_lags(native, ic, check, search.start))
        ):
            return improvement(Native(lags[0], start, given, terms), lags[1], check, ic, record)
        if not is_adequate:
            _check_size(start)
            _check_rank(terms.exog)
        path = search.run()
    best, rows = (
        path[-1].candidate,
        [Row("", "", str(record.description.model), np.nan, case.verdict.pvalue)],
    )
    if len(path) > 1 and not (terms.is_dynamic and _predicts_worse(best.fitted, native)):
        rows, notes = rows_of(path, rows[0], ic), [_IN_THE_MEAN] * terms.is_dynamic
        return improvement(Searched(best.converged(), given), rows, check, ic, record, notes)
    kept = Searched(start, given) if native is None else Native(native, start, given, terms)
    return improvement(kept, rows, check, ic, record)


def _check_size(start: Fitted) -> None:
    period, regression = start.model.differences.period, start.model.regression
    one_round = np.array([[2, 1, period > 1, period > 1]] * 12)
    advice = "Pass a fit of the last part of the series"
    check_work(one_round, len(regression.y), period, len(regression.x) + regression.gaps, advice)


def _check_rank(exog: Array) -> None:
    if len(exog) and len(orthonormal_rows(exog)) < np.count_nonzero(exog.any(axis=1)):
        raise ValueError(
            "The regressors are collinear, as a constant and a dummy for every category are, so "
            "their coefficients are not identified. Drop one, and fit again."
        )


def _predicts_worse(fitted: Fitted, autoreg: Any) -> bool:
    """Regression with ARMA errors lacks an AutoReg's lagged response to the regressors."""
    is_same_scale = fitted.specification.power is None
    return is_same_scale and fitted.model.gls.sd**2 > _NEARLY_AS_GOOD * autoreg.sigma2


def _read(results: Any, period: Period) -> Record:
    takes = (
        "improve takes a fit of ARIMA, SARIMAX, AutoReg or OLS, or an ARIMA of pmdarima, "
        "statsforecast or sktime"
    )
    name = type(results).__name__.removesuffix("Wrapper")
    if is_plain(results):
        raise TypeError(f"{takes}; got a {name}. For a series, call tsdiag.identify_order(y).")
    try:
        record = to_residuals(results)
    except TypeError as error:
        raise TypeError(f"{takes}; got a {name}. Pass the results of such a .fit().") from error
    if record.source.terms is None:
        raise TypeError(
            f"{takes}, as it comes from .fit() and with no transformer around "
            f"it, and of one series; this {record.description.model} fit is none of these. Call "
            "tsdiag.identify_order(y), with exog= for any regressors."
        )
    return record.overridden(None, period)
