"""Better lags for an AutoReg with regressors, which regression with ARMA errors does not nest."""

from collections.abc import Callable
from typing import Any

from statsmodels.tsa.ar_model import AutoReg, ar_select_order

from tsdiag.modeling.arima.ranking import penalty_of
from tsdiag.report.result import Report
from tsdiag.report.stepwise.search import Step, reason_for_terms, remaining
from tsdiag.workflows.improvement.steps import Row

_LONGEST = 13  # a year of months and one more


def with_better_lags(
    results: Any, ic: str, check: Callable[[Any], Report], start: Step
) -> tuple[Any, list[Row]] | None:
    """Return the fit with the lags that the criterion chooses, if that is adequate."""
    model = results.model
    y, exog = model.data.orig_endog, model.data.orig_exog
    if len(getattr(model.data, "missing_row_idx", ())):
        return None
    same = {"exog": exog, "trend": model.trend, "seasonal": model.seasonal, "period": model.period}
    longest = max(min(_LONGEST, len(y) // 8), *model.ar_lags)
    lags = ar_select_order(y, longest, "bic" if ic == "bic" else "aic", **same).ar_lags or []
    report = check(fit := AutoReg(y, lags, **same).fit())
    if report.reject or remaining(report.findings):
        return None

    def row(change: str, reason: str, own: list[int], pvalue: float) -> Row:
        common = AutoReg(y, own, hold_back=max(*model.ar_lags, *lags, 0), **same).fit()
        criterion = penalty_of(ic, len(common.params) + 1, common.nobs) - 2 * common.llf
        return Row(change, reason, f"AutoReg({max(own, default=0)})", float(criterion), pvalue)

    return fit, [
        row("", "", model.ar_lags, start.case.verdict.pvalue),
        row(f"Take {len(lags)} lags", reason_for_terms(start), lags, report.pvalue),
    ]
