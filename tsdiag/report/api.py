"""`test_autocorr`: several tests on the same residuals, and one verdict."""

from collections.abc import Sequence
from typing import Any

from tsdiag.adapters import to_residuals
from tsdiag.core.docs import documented
from tsdiag.core.fit.record import Record
from tsdiag.core.inputs.options import check_choice, check_integer
from tsdiag.core.typing import Lags, Period, Rng
from tsdiag.modeling.calendar import calendar_of
from tsdiag.report.build import build_report
from tsdiag.report.result import Report
from tsdiag.stattests.base import AutocorrTest
from tsdiag.stattests.catalogue import BY_NAME, MULTIVARIATE, UNIVARIATE, resolve_tests
from tsdiag.stattests.planning import Call
from tsdiag.stattests.verdict import textbook_test


@documented
def test_autocorr(
    data: Any,
    tests: str | AutocorrTest | Sequence[str | AutocorrTest] | None = None,
    *,
    lags: Lags = None,
    model_df: int | None = None,
    period: Period = None,
    method: str = "auto",
    alpha: float = 0.05,
    n_resamples: int | None = None,
    rng: Rng = None,
    progress: bool | None = None,
    verdict: str = "auto",
    horizon: int = 1,
    holidays: Any = None,
) -> Report:
    """Test a fitted model's residuals, or a series, for autocorrelation.

    Importing tsdiag adds this function to statsmodels results, as ``results.test_autocorr()``.

    Parameters
    ----------
    {data}
    tests : str, AutocorrTest or a sequence of them, optional
        The default is Box-Pierce, Ljung-Box, Li-McLeod, Monti, McLeod-Li, Peña-Rodríguez, the
        mixed test, the ACF and the PACF; Breusch-Godfrey and Durbin-Watson are added for a
        regression and Li-Mak for a GARCH model, and a vector model gets Hosking, Li-McLeod and
        Mahdi-McLeod. A test object takes from this call the settings that it was not given.
    {lags}
    {model}
    method : str, default "auto"
        How p-values are obtained. "auto" takes for each test the textbook method where that
        holds, and otherwise one that does. A named method is obeyed: a default test that lacks it
        uses "auto" and says so, and a test asked for raises an error.
    alpha : float, default 0.05
        The significance level.
    n_resamples : int, optional
        The number of replicates: by default 999, and 2000 for the ACF and PACF. Where "auto"
        resamples a large problem, it draws as few as 99.
    {random}
    verdict : {"auto", "adaptive", "textbook"}
        The test that decides. "auto" is the first of `tests` that is no band, and by default
        `adaptive_portmanteau`, which has the most power and resists outliers. "textbook" is
        Ljung-Box, Breusch-Godfrey, Hosking or Cumby-Huizinga, to suit the model; "auto" takes it
        too for a `method`, such as "chi2", that only it has.
    horizon : int, default 1
        For the errors of forecasts this many steps ahead, which are correlated up to the lag
        horizon - 1 even at best. `cumby_huizinga` and the bands allow for a moving average of
        that order, and the other tests take its residuals.
    {holidays}

    Returns
    -------
    Report

    {nile_example}
    >>> report = sm.tsa.ARIMA(flow, order=(1, 1, 1)).fit().test_autocorr()
    >>> report.reject, report.nobs, report["ljung_box"].df
    (False, 99, 8.0)
    """
    call = Call.checked(rng, lags, method, alpha, n_resamples)
    call = call._replace(progress=progress)
    verdict = check_choice(verdict, "verdict", ("auto", "adaptive", "textbook"))
    record = to_residuals(data, model_df, period).with_holidays(holidays)
    if holidays is not None:
        calendar_of(record, 1)  # refuses a series without dates now, and not at its findings
    horizon = check_integer(horizon, "horizon")
    chosen = _default_tests(record, horizon) if tests is None else resolve_tests(tests)
    return build_report(record, chosen, call, tests is None, verdict, horizon)


test_autocorr.__test__ = False  # type: ignore[attr-defined]


def _default_tests(residuals: Record, horizon: int) -> list[AutocorrTest]:
    if horizon > 1:
        return [BY_NAME[name] for name in ("cumby_huizinga", "mcleod_li", "acf", "pacf")]
    if residuals.columns == 1:
        names = [*(test.name for test in UNIVARIATE), textbook_test(residuals).name]
        if residuals.estimation.mean.is_static:
            names.append("durbin_watson")
        if residuals.estimation.variance:
            names.append("li_mak")
        return [BY_NAME[name] for name in dict.fromkeys(names)]
    if not residuals.is_fitted:
        raise ValueError(
            f"data has {residuals.columns} columns. Pass one column; use test_panel for "
            "separate series, or tests=['hosking'] for a joint test."
        )
    return [BY_NAME[test.name] for test in MULTIVARIATE]
