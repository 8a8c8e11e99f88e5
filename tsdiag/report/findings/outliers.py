"""`level_shift` and `outlier`, from the search behind `report.outliers`."""

from collections.abc import Iterator

from tsdiag.modeling.finding import Finding
from tsdiag.modeling.outlier_table import described, remedy
from tsdiag.modeling.outliers.api import as_result
from tsdiag.modeling.outliers.events import LEVEL_SHIFT
from tsdiag.report.findings.case import Case
from tsdiag.report.findings.level import or_else

_WITHOUT_EXOG = (
    " If the model takes no regressors, as ETS does not, `tsdiag.identify_order(y, outliers=True)` "
    "finds one that does."
)


def level_shift(case: Case) -> Iterator[Finding]:
    level, shifts = case.parts.level, [o for o in case.separated.outliers if o.kind == LEVEL_SHIFT]
    is_compared = [o.time for o in shifts] == [s.time for s in level.shifts if not s.is_jump]
    rival = or_else(level, "a steady trend" * level.has_rival_line) * is_compared
    return _finding(case, "level_shift", f"There is {{}}{rival}.", "If something changed then, {}.")


def outlier(case: Case) -> Iterator[Finding]:
    message = "There is {}, beyond what the other values' distribution can give."
    return _finding(case, "outlier", message, "Look into what happened then. To allow for it, {}.")


def _finding(case: Case, kind: str, message: str, advice: str) -> Iterator[Finding]:
    is_shift = kind == "level_shift"
    if own := [o for o in case.separated.outliers if (o.kind == LEVEL_SHIFT) == is_shift]:
        result = as_result(own, case.record, ())
        yield Finding(
            kind,
            min(outlier.pvalue for outlier in own),
            message.format(described(result)),
            positions=tuple(dict.fromkeys(case.position(outlier.time) for outlier in own)),
            _advice=advice.format(remedy(result)) + _WITHOUT_EXOG * case.has_components,
        )
