"""`unit_root` and `trend`, which `decomposition.level` has compared, also with shifts."""

from collections.abc import Iterator

from tsdiag.core.display.summary import p_equals
from tsdiag.core.fit.source import is_integrated
from tsdiag.modeling.decomposition.level import Level
from tsdiag.modeling.finding import Finding
from tsdiag.report.findings.case import Case
from tsdiag.report.findings.cointegration import engle_granger

_SHARE = 0.02  # of alpha, for a change of slope; set against the error rates in benchmarks.findings
_COINTEGRATED = 0.2  # of alpha, at which Engle-Granger overrules the comparison


def unit_root(case: Case) -> Iterator[Finding]:
    parts, level = case.parts, case.parts.level
    pvalue, cointegration = level.unit_root, None
    if case.is_regression and level.persistence <= case.alpha:
        cointegration = engle_granger(case)
    if cointegration is not None and cointegration <= _COINTEGRATED * case.alpha:
        return
    if cointegration is not None and cointegration > case.alpha and not level.shifts:
        pvalue = level.persistence
    if pvalue == 1 or case.has_frozen_level:
        return
    subject = "residuals have" if case.is_fitted and parts.base is parts else "series has"
    message = (
        f"The {subject} a unit root, or nearly: a quick return to a mean or a line is rejected."
    )
    advice = "Difference the series" + (" once more." if is_integrated(case.record.source) else ".")
    if case.is_regression:
        message = f"The regression may be spurious. {message}"
        if cointegration is not None and cointegration > case.alpha:
            message = f"Engle-Granger finds no cointegration ({p_equals(cointegration)}). {message}"
        advice = "Difference the response and the regressors, and fit again."
    yield Finding("unit_root", pvalue, message, _advice=advice)


def or_else(level: Level, rival: str | None) -> str:
    """Name the causes that fit nearly as well as a trend or a shift."""
    rivals = [*filter(None, [rival, "persistent autocorrelation" * level.has_rival_errors])]
    return f", or else {' or '.join(rivals)}" if rivals else ""


def trend(case: Case) -> Iterator[Finding]:
    level = case.parts.level
    if is_integrated(case.parts.base.record.source):
        if "overdifferenced" in case.earlier:
            return  # an MA root at 1 spreads the error of one value over all later residuals
        # The mean of differenced residuals is the slope of the series.
        steps = [shift for shift in level.shifts if not shift.is_jump]
        pvalue = min([level.trend, *(shift.pvalue for shift in steps)])
        if pvalue <= _SHARE * case.alpha and not case.has_frozen_level:
            when = f"at {case.place(steps[0].time)}" if steps else "over time"
            yield Finding(
                "trend",
                pvalue,
                f"The slope of the series changes {when}.",
                positions=tuple(case.position(shift.time) for shift in steps),
                _advice="Let the slope change: smooth a trend, or take another difference.",
            )
    elif level.trend < 1 and level.knot is not None and "unit_root" not in case.earlier:
        yield Finding(
            "trend",
            level.trend,
            f"There is a trend whose slope changes near {case.place(level.knot)}.",
            positions=(position := case.position(level.knot),),
            _advice=f"Regress on t and `np.maximum(t - {position}, 0)`, with "
            "t = np.arange(len(y)).",
        )
    elif level.trend < 1 and "unit_root" not in case.earlier:
        shape, terms = ("curved", "t and t ** 2") if level.degree > 1 else ("steady", "t")
        terms = "a spline in t, such as `cr(t, df=6)` in a formula" if level.degree > 2 else terms
        message = f"There is a {shape} trend" + " that the model lacks" * case.is_fitted
        step = None if level.rival_step is None else case.place(level.rival_step)
        message += or_else(level, step and f"a level shift near {step}")
        yield Finding(
            "trend",
            level.trend,
            f"{message}.",
            _advice=f"Add a trend: regress on {terms}, with t = np.arange(len(y)).",
        )
