"""`test_autocorr`: several tests on the same residuals, and one verdict."""

from collections.abc import Sequence
from typing import Any

from tsdiag._docs import documented
from tsdiag._typing import Lags, Period, Rng
from tsdiag.adapters import to_residuals
from tsdiag.base import AutocorrTest
from tsdiag.catalogue import BY_NAME, MULTIVARIATE, UNIVARIATE, resolve_tests
from tsdiag.fit.record import Record
from tsdiag.inputs.options import check_choice, check_integer
from tsdiag.planning import Call
from tsdiag.report.build import build_report
from tsdiag.report.result import Report
from tsdiag.report.verdict.decide import textbook_test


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
    progress: bool = False,
    verdict: str = "auto",
    horizon: int = 1,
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
        How p-values are obtained; "bootstrap" is the most reliable. A default test without
        that method uses "auto" and says so, but a test asked for raises an error. Under ARCH
        effects the verdict replaces a method that does not allow for them.
    alpha : float, default 0.05
        The significance level.
    n_resamples : int, optional
        The number of replicates: by default 999, and 2000 for the ACF and PACF.
    {random}
    verdict : {"auto", "adaptive"}
        The test that decides. "auto" is Ljung-Box, Breusch-Godfrey or Hosking, to suit the model.
        "adaptive" is `adaptive_portmanteau`, which has more power and resists outliers: prefer it.
    horizon : int, default 1
        For the errors of forecasts this many steps ahead, which are correlated up to the lag
        horizon - 1 even at best. The verdict is then `cumby_huizinga`, the bands follow a fitted
        moving average of that order, and other tests take its residuals.

    Returns
    -------
    Report

    {nile_example}
    >>> report = sm.tsa.ARIMA(flow, order=(1, 1, 1)).fit().test_autocorr()
    >>> report.reject, report.nobs, report["ljung_box"].df
    (False, 99, 8.0)
    """
    call = Call.checked(rng, lags, method, alpha, n_resamples)
    call = call._replace(progress=progress, quick=tests is None)
    verdict = check_choice(verdict, "verdict", ("auto", "adaptive"))
    record = to_residuals(data, model_df, period)
    horizon = check_integer(horizon, "horizon")
    chosen = _default_tests(record, horizon) if tests is None else resolve_tests(tests)
    return build_report(record, chosen, call, tests is None, verdict == "adaptive", horizon)


test_autocorr.__test__ = False  # type: ignore[attr-defined]


def _default_tests(residuals: Record, horizon: int) -> list[AutocorrTest]:
    if horizon > 1:
        return [BY_NAME[name] for name in ("cumby_huizinga", "mcleod_li", "acf", "pacf")]
    if residuals.columns == 1:
        names = [*(test.name for test in UNIVARIATE), textbook_test(residuals).name]
        names += ["durbin_watson"] * residuals.estimation.mean.is_static
        names += ["li_mak"] * bool(residuals.estimation.variance)
        return [BY_NAME[name] for name in dict.fromkeys(names)]
    if not residuals.is_fitted:
        raise ValueError(
            f"data has {residuals.columns} columns. Pass one column; use test_panel for "
            "separate series, or tests=['hosking'] for a joint test."
        )
    return [BY_NAME[test.name] for test in MULTIVARIATE]
