"""Every kind of finding, in the order in which to act."""

from collections.abc import Callable, Iterable

from tsdiag.core.notes import Code, has_note
from tsdiag.modeling.finding import Finding
from tsdiag.report.findings import (
    convergence,
    drift,
    level,
    outliers,
    overdifferenced,
    season,
    shape,
    short_lags,
    transform,
    variance,
)
from tsdiag.report.findings.case import Case

_Test = Callable[[Case], Iterable[Finding]]
_TESTS: tuple[_Test, ...] = (
    convergence.not_converged,
    transform.with_level,
    level.unit_root,
    overdifferenced.overdifferenced,
    drift.drift,
    level.trend,
    outliers.level_shift,
    outliers.outlier,
    season.season,
    short_lags.short_lags,
    variance.shift,
    variance.seasonal,
    variance.clustering,
    shape.heavy_tails_or_skew,
)
_OF_SEVERAL_SERIES: tuple[_Test, ...] = (
    convergence.not_converged,
    short_lags.short_lags,
    variance.joint_clustering,
)


def find_all(case: Case) -> tuple[Finding, ...]:
    """Run the tests in order; each sees the kinds that were found before it."""
    if case.record.is_one_series and case.separated.needs_refit:
        return *outliers.level_shift(case), *outliers.outlier(case)
    findings: list[Finding] = []
    tests = _TESTS if case.record.columns == 1 else _OF_SEVERAL_SERIES
    for test in (short_lags.short_lags,) if case.record.source.groups else tests:
        findings += test(case)
        case.earlier = {finding.kind for finding in findings}
        if "not_converged" in case.earlier and has_note(case.record.notes, Code.BAD_SCALE):
            break  # even the mean and the first residuals are wrong
        if "level_shift" in case.earlier and case.record.estimation.is_detrended:
            break  # the rounded step is all over the remainder
    if case.record.is_one_series:
        # It is tested last, but a transform changes all else that a converged fit shows.
        first = int("not_converged" in case.earlier)
        findings[first:first] = transform.behind_wrong_model(case)
    return tuple(findings)
