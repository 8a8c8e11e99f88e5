"""Better lags for an AutoReg with regressors, which regression with ARMA errors does not nest."""

from typing import Any

from statsmodels.tsa.ar_model import AutoReg, ar_select_order

from tsdiag.modeling.finding import Finding
from tsdiag.modeling.ranking import penalty_of
from tsdiag.workflows.improvement.result import Judge
from tsdiag.workflows.improvement.steps import Row, reason_of

_LONGEST = 13  # a year of months and one more


def with_better_lags(
    results: Any, judge: Judge, start: Row, faults: list[Finding]
) -> tuple[Any, list[Row]] | None:
    """Return the fit with the lags that the criterion chooses, if that is adequate."""
    model, ic = results.model, judge.ic
    y, exog = model.data.orig_endog, model.data.orig_exog
    if len(getattr(model.data, "missing_row_idx", ())):
        return None
    same = {"exog": exog, "trend": model.trend, "seasonal": model.seasonal, "period": model.period}
    longest = max(min(_LONGEST, len(y) // 8), *model.ar_lags)
    lags = ar_select_order(y, longest, "bic" if ic == "bic" else "aic", **same).ar_lags or []
    report = judge.check(fit := AutoReg(y, lags or 0, **same).fit())
    if report.reject or judge.faults(report.findings):
        return None

    def row(change: str, reason: str, own: list[int], pvalue: float) -> Row:
        common = AutoReg(y, own or 0, hold_back=max(*model.ar_lags, *lags, 0), **same).fit()
        criterion = penalty_of(ic, len(common.params) + 1, common.nobs) - 2 * common.llf
        return Row(change, reason, f"AutoReg({max(own, default=0)})", float(criterion), pvalue)

    return fit, [
        row("", "", model.ar_lags, start.pvalue),
        row(f"Take {len(lags)} lags", reason_of(faults), lags, report.pvalue),
    ]
