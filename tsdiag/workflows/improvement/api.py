"""`improve`."""

from collections.abc import Collection, Iterator
from functools import cache, partial
from operator import attrgetter
from typing import Any

import numpy as np

from tsdiag.adapters import is_plain, statsmodels_fit, to_residuals
from tsdiag.core.docs import documented
from tsdiag.core.fit.record import Record
from tsdiag.core.inputs.options import check_alpha, check_choice
from tsdiag.core.kernels.regression import orthonormal_rows
from tsdiag.core.notes import Code, Notes
from tsdiag.core.progress import Advance, if_slow, progress_bar
from tsdiag.core.typing import Array, Period, Rng
from tsdiag.modeling.changes import findings_of
from tsdiag.modeling.export.fitted import Fitted
from tsdiag.modeling.finding import KINDS, Finding
from tsdiag.modeling.fit import Fit
from tsdiag.modeling.improved import improved, is_progress, verdict_of
from tsdiag.modeling.ranking import CRITERIA, check_work
from tsdiag.modeling.scope import Scope
from tsdiag.modeling.search import Solution, search
from tsdiag.modeling.start import fit_of, start_scope, without_subsets
from tsdiag.report.api import test_autocorr
from tsdiag.report.findings.case import case_of
from tsdiag.report.findings.collect import find_all
from tsdiag.stattests.planning import Call, Seed
from tsdiag.workflows.improvement.given import columns_of, given_by
from tsdiag.workflows.improvement.lags import with_better_lags
from tsdiag.workflows.improvement.outcome import Native, Searched
from tsdiag.workflows.improvement.result import Improvement, Judge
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
    progress: bool | None = None,
    exclude: str | Collection[str] = (),
    holidays: Any = None,
) -> Improvement:
    """Go from a fitted model to the best one that statsmodels can fit, if its report finds fault.

    A step transforms the series, changes its differences or its trend, adds regressors for
    outliers, the calendar or a long season, or changes the ARMA terms. Your regressors and dates
    stay.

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
        The level of the checks.
    {random}
    exclude : str or collection of str, optional
        Kinds of finding not to act on, such as ``("variance_with_level", "outlier")``. The model
        gets no terms for them, and they do not count against `adequate`; its verdict still does.
    {holidays}

    Returns
    -------
    Improvement

    {nile_example}
    >>> better = tsdiag.improve(sm.tsa.ARIMA(flow, order=(0, 0, 0)).fit())
    >>> better.adequate, list(better.exog)
    (True, ['level_shift_28'])
    """
    ic, record = check_choice(ic, "ic", CRITERIA), _read(results, period).with_holidays(holidays)
    named = [exclude] if isinstance(exclude, str) else exclude
    excluded = frozenset(check_choice(kind, "exclude", KINDS) for kind in named)
    seed = None if rng is None else Seed(rng).drawn().value
    call = Call(Seed(seed).drawn(), alpha=check_alpha(alpha))
    check = partial(
        test_autocorr,
        period=period,
        alpha=alpha,
        rng=seed,
        holidays=holidays,
        progress=if_slow(progress),
    )
    judge = Judge(record, ic, excluded, check)
    with progress_bar(progress, None, "candidates") as advance:
        attempts = (judge.improvement(*model) for model in _models(results, judge, call, advance))
        first = next(attempts)
        return first if first.adequate else next(filter(attrgetter("adequate"), attempts), first)


def _models(
    results: Any, judge: Judge, call: Call, advance: Advance
) -> Iterator[tuple[Native | Searched, list[Row], Notes]]:
    """Yield the best model, the steps to it and any notes; and then a second attempt."""
    native = statsmodels_fit(results)
    record, terms, ic = judge.start, judge.start.source.terms, judge.ic
    assert terms is not None
    columns, case = columns_of(native, terms), case_of(record, call)
    own = fit_of(terms, record, columns.names)
    scope = start_scope(record, Scope(judge.excluded))
    start = Row("", "", str(record.description.model), np.nan, case.verdict.pvalue)

    def outcome(fitted: Fitted, results: Any = None) -> Native | Searched:
        given = given_by(native, record, fitted, columns)
        return Searched(fitted, given) if results is None else Native(results, fitted, given, terms)

    @cache
    def solution() -> Solution:
        _check_size(own)
        return search(without_subsets(own), scope, call.alpha, advance)

    # Mostly the findings come from the very search that leads to the better model.
    if case.start.fit.data.residualised is None:
        case.solution = solution()
    faults, unchanged = judge.faults(find_all(case)), outcome(Fitted.of(own), native)
    if not (faults or case.verdict.reject):
        yield unchanged, [start], ()
        return
    if terms.is_dynamic and (lags := with_better_lags(native, judge, start, faults)):
        yield outcome(unchanged.fitted, lags[0]), lags[1], ()
        return

    def attempt(better: Fitted, reasons: list[Finding]) -> tuple[Searched, list[Row], Notes]:
        rows = rows_of(own, better, reasons, start, ic, lambda fit: verdict_of(fit, record, call))
        notes = (*better.notes, _IN_THE_MEAN) if terms.is_dynamic else better.notes
        return Searched(better, given_by(native, record, better, columns)), rows, notes

    _check_rank(terms.exog)
    better, verdict = improved(solution(), scope, ic, record, call)
    has_failed = any(fault.kind == "not_converged" for fault in faults)
    is_worse = terms.is_dynamic and _predicts_worse(better, native)
    if is_worse or not (has_failed or is_progress(own, better.fit, verdict.reject, ic)):
        yield unchanged, [start], ()
        return
    if case.start.fit.data.residualised is not None:
        faults = judge.faults(tuple(findings_of(solution(), record))) or faults
    yield attempt(better, faults)

    if judge.excluded:
        return  # a second search would take what was left out for a fault
    # The search is local, and from its own result it may see further.
    again = search(better.fit, scope._replace(tries_powers=False), call.alpha, advance)
    if more := judge.faults(tuple(findings_of(again, record))):
        second = improved(again, scope, ic, record, call)[0]
        kept = tuple(better.kept[place] for place in second.kept)
        yield attempt(Fitted(second.fit, kept, better.notes + second.notes), [*faults, *more])


def _check_size(own: Fit) -> None:
    period = own.model.differences.period if any(own.model.orders[2:]) else 1
    one_round = np.array([[2, 1, period > 1, period > 1]] * 12)
    advice = "Pass a fit of the last part of the series"
    check_work(one_round, len(own.data), period, len(own.data.x), advice)


def _check_rank(exog: Array) -> None:
    if len(exog) and len(orthonormal_rows(exog)) < np.count_nonzero(exog.any(axis=1)):
        raise ValueError(
            "The regressors are collinear, as a constant and a dummy for every category are, so "
            "their coefficients are not identified. Drop one, and fit again."
        )


def _predicts_worse(fitted: Fitted, autoreg: Any) -> bool:
    """Regression with ARMA errors lacks an AutoReg's lagged response to the regressors."""
    is_same_scale = fitted.fit.model.power is None
    return is_same_scale and fitted.fit.sd**2 > _NEARLY_AS_GOOD * autoreg.sigma2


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
    if option := record.source.without_terms:
        raise TypeError(
            f"improve cannot start from a SARIMAX with {option}, which makes it more than a "
            "regression with ARIMA errors of the series. Fit it without that option."
        )
    if record.source.terms is None or record.source.terms.is_equivalent:
        raise TypeError(
            f"{takes}, as it comes from .fit() and with no transformer around "
            f"it, and of one series; this {record.description.model} fit is none of these. Call "
            "tsdiag.identify_order(y), with exog= for any regressors."
        )
    return record.overridden(None, period)
