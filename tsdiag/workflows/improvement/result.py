"""The result of `improve`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from tsdiag.core.display.summary import Steps, Summary, Table, p_equals
from tsdiag.core.fit.record import Record
from tsdiag.core.notes import Code, Note, Notes
from tsdiag.core.typing import Figure
from tsdiag.modeling.export.fitted import Fitted
from tsdiag.modeling.export.given import Given
from tsdiag.modeling.finding import OF_THE_NOISE, Finding, advice_of, remaining
from tsdiag.modeling.forecast.intervals import Levels
from tsdiag.report.result import Report
from tsdiag.stattests.results.portmanteau import label_of
from tsdiag.workflows.forecasting import Forecasting
from tsdiag.workflows.improvement.outcome import Native, Searched
from tsdiag.workflows.improvement.steps import Row

_OF_THE_DATA = (Code.DATES, Code.GAPS, Code.MISSING_CODE)
_IN_THE_INTERVALS = " The intervals of `forecast` allow for this."
_OF_A_FORMULA = "# y and exog are what your formula made: orig_endog and orig_exog of model.data\n"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Improvement(Forecasting):
    """The model that `improve` reached, and how.

    Attributes
    ----------
    results : statsmodels results
        Your own if no step was taken. After a transform they are of the transformed series.
    adequate : bool
        Whether the verdict of `report` passes, with no finding left that a step could remove.
        Findings on the variance and the tails do not count, nor does "nonlinear".
    report : Report
        The check of `results`. After a search its p-values are optimistic.
    boxcox : float or None
        The power of the Box-Cox transform, 0 being the log.
    notes : tuple of str

    Examples
    --------
    >>> import statsmodels.api as sm, tsdiag
    >>> spots = sm.datasets.sunspots.load_pandas().data.SUNACTIVITY ** 0.5
    >>> tsdiag.improve(sm.tsa.ARIMA(spots, order=(2, 0, 0)).fit()).results.model.order
    (9, 0, 0)
    """

    results: Any
    adequate: bool
    report: Report
    boxcox: float | None
    notes: Notes
    _outcome: Native | Searched
    _fitted: Fitted
    _given: Given
    _rows: tuple[Row, ...]  # the start, and then the steps
    _ic: str
    _name: str | None

    @property
    def steps(self) -> pd.DataFrame:
        """A row for each step, from 1; empty if none was taken.

        The columns are `change`, `reason`, `model`, `criterion` and `pvalue` (the verdict's). The
        criteria are all of the same untransformed values, so they compare.
        """
        index = pd.RangeIndex(1, len(self._rows), name="step")
        frame = pd.DataFrame(self._rows[1:], index, Row._fields)
        return frame.astype({"criterion": float, "pvalue": float})

    @property
    def exog(self) -> pd.DataFrame | None:
        """Your regressors, and those that the search added, with the series' index; or None."""
        return self._outcome.exog()

    @property
    def code(self) -> str:
        """Python source that fits this model to `y` and `exog`, and names the fit `results`."""
        return (
            _OF_A_FORMULA * (self._outcome.given.formula_model is not None) + self._outcome.code()
        )

    @property
    def _alpha(self) -> float:
        return self.report.verdict.alpha

    def _forecast(self, steps: int, exog: Any, levels: Levels) -> pd.DataFrame:
        return self._outcome.forecast(steps, exog, levels)

    def to_frame(self) -> pd.DataFrame:
        """Return `steps`."""
        return self.steps

    def plot(self, fig: Figure | None = None) -> Figure:
        """Plot the report of the final model, in `fig` if given, and return the figure."""
        return self.report.plot(fig)

    def summary(self) -> Summary:
        """Return the model, the steps to it, its coefficients and what remains."""
        (start, *steps), blocks = self._rows, list[str | Steps | Table | None]()
        if steps:
            items = [f"{row.change}. {row.reason} {self._numbers(row)}" for row in steps]
            blocks = [
                f"{'Improved' if self.adequate else 'Best found'}: {steps[-1].model}.",
                Steps(f"Steps from {start.model}. {self._numbers(start)}", items),
                self._outcome.coefficients(),
                self._fitted.forecast_advice("results"),
            ]
        title = f"Improving {start.model}" + f" of {self._name}" * bool(self._name)
        return Summary(title, [*filter(None, blocks), *self._check(bool(steps))], self.notes)

    def _numbers(self, row: Row) -> str:
        return f"{self._ic.upper()} {row.criterion:,.1f}, {p_equals(row.pvalue)}."

    def _check(self, has_changed: bool) -> list[str | Steps]:
        verdict, findings = self.report.verdict, self.report.findings
        test = f"({label_of(verdict)}, {p_equals(verdict.pvalue)})"
        text = f"The model is adequate {test}" + " and stays as it is" * (not has_changed) + "."
        if not self.adequate:
            state = "Autocorrelation remains" if verdict.reject else "The verdict passes"
            better = ", nor a better one" * (not has_changed)
            text = f"No adequate model was found{better}. {state} {test}."
        text += " A p-value after a search is optimistic." * has_changed
        items = [_what_remains(f) for f in findings]
        return [text, *[Steps("What remains:", items)] * bool(items)]


def _what_remains(finding: Finding) -> str:
    if finding.kind == "nonlinear":
        return f"{finding.message} {advice_of(finding)}"
    return finding.message + _IN_THE_INTERVALS * (finding.kind in OF_THE_NOISE)


class Judge(NamedTuple):
    """Decides whether a fit is adequate. `start` is the record of the user's."""

    start: Record
    ic: str
    excluded: frozenset[str]
    check: Callable[[Any], Report]

    def faults(self, findings: tuple[Finding, ...], power: float | None = None) -> list[Finding]:
        return [f for f in remaining(findings, power) if f.kind not in self.excluded]

    def improvement(
        self, outcome: Native | Searched, rows: Sequence[Row], notes: Sequence[Note] = ()
    ) -> Improvement:
        """Give the model to statsmodels, and let the report of that fit decide."""
        results, power = outcome.results(), outcome.fitted.fit.model.power
        report = self.check(results)
        passes = report.pvalue > report.verdict.alpha
        of_the_data = (note for note in self.start.notes if note.code in _OF_THE_DATA)
        return Improvement(
            results=results,
            adequate=passes and not self.faults(report.findings, power),
            report=report,
            boxcox=power,
            notes=(*of_the_data, *notes, *outcome.fitted.forecast_notes),
            _outcome=outcome,
            _fitted=outcome.fitted,
            _given=outcome.given,
            _rows=(*rows[:-1], rows[-1]._replace(pvalue=report.pvalue)),
            _ic=self.ic,
            _name=self.start.name,
        )
