"""The result of a per-lag test."""

from dataclasses import dataclass

import pandas as pd

from tsdiag.core.display import plots
from tsdiag.core.display.result import Result
from tsdiag.core.display.summary import Summary, Table, lag_list, number, percent, probability
from tsdiag.core.fit.subject import Subject
from tsdiag.core.typing import Array, Axes, Figure

NULL_BAND = "null band"
READING = {
    NULL_BAND: "a lag is significant if its estimate lies outside",
    "confidence interval": "a lag is significant if zero lies outside",
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CorrelogramResult(Result):
    """The ACF or PACF, with bounds and a p-value for each lag.

    Attributes
    ----------
    name : str
        "acf" or "pacf".
    lags, estimate, lower, upper, pvalue : ndarray
        One value per lag. P-values and bounds both reflect `adjust`.
    bounds : {"null band", "confidence interval"}
        A null band is compared with the estimate, a confidence interval with zero.
    nobs, model_df : int
    method : str
        The method used: never "auto" or "bootstrap", but what they resolved to.
    textbook_pvalue : ndarray
        The p-values of the flat band of the textbooks, which ``method="normal"`` gives.
    interval, adjust : str or None
    alpha : float
    n_resamples : int or None
        The number of replicates used, if the method resamples.
    n_redrawn : int
        Block replicates that were unusable and drawn again.
    mc_error : ndarray or None
        The Monte Carlo standard error of each p-value, if the method resamples.
    notes : tuple of str

    Examples
    --------
    >>> import tsdiag
    >>> list(tsdiag.acf_test(range(20)).to_frame().columns)
    ['estimate', 'lower', 'upper', 'pvalue', 'reject']
    """

    name: str
    lags: Array
    estimate: Array
    lower: Array
    upper: Array
    pvalue: Array
    bounds: str
    nobs: int
    model_df: int
    method: str
    textbook_pvalue: Array
    interval: str | None
    adjust: str | None
    alpha: float
    n_resamples: int | None
    n_redrawn: int
    mc_error: Array | None
    notes: tuple[str, ...]
    _assumes: str
    _reason: str
    _title: str
    _subject: Subject

    @property
    def reject(self) -> Array:
        """Whether each p-value is at most `alpha`."""
        return self.pvalue <= self.alpha

    @property
    def significant_lags(self) -> list[int]:
        """The lags that are rejected."""
        return self.lags[self.reject].tolist()

    def to_frame(self) -> pd.DataFrame:
        """Return `estimate`, `lower`, `upper`, `pvalue` and `reject`, indexed by lag."""
        columns = {c: getattr(self, c) for c in ("estimate", "lower", "upper", "pvalue", "reject")}
        return pd.DataFrame(columns, index=pd.Index(self.lags, name="lag", copy=True))

    def summary(self) -> Summary:
        """Return the result in words and as a table."""
        outcome = (
            f"Significant at the {percent(self.alpha)} level: {lag_list(self.significant_lags)}. "
            f"The bounds are a {percent(1 - self.alpha)} {self.bounds} ({method_label(self)}): "
            f"{READING[self.bounds]}. They assume {self._assumes}."
        )
        table = correlation_table(self.to_frame())
        if self._reason:
            outcome += f" The method is {self.method}, as {self._reason}."
            textbook = map(probability, self.textbook_pvalue)
            rows = [[*row, cell] for row, cell in zip(table.rows, textbook, strict=True)]
            table = Table([*table.header, "textbook p"], rows, table.align + "r")
        tested = self._subject.sentence(lag_list(self.lags), self.model_df, self.model_df > 0)
        title = self._subject.heading(f"{self._title} test")
        return Summary(title, [outcome, tested, table], self.notes)

    def plot(self, ax: Axes | None = None) -> Figure:
        """Plot the estimates with their bounds, on `ax` if given, and return the figure."""
        fig, ax = plots.axes(ax)
        draw(ax, self, self._subject.heading(self._title))
        return fig


def correlation_table(frame: pd.DataFrame) -> Table:
    rows = [
        [str(lag), *map(number, (estimate, low, high)), probability(p), "*" * reject]
        for lag, estimate, low, high, p, reject in frame.itertuples()
    ]
    return Table(["lag", "estimate", "lower", "upper", "p-value", ""], rows, "rrrrrl")


def method_label(result: CorrelogramResult) -> str:
    """Name the method with its options."""
    parts = (result.method, "BCa" if result.interval == "bca" else None, result.adjust)
    return ", ".join(part for part in parts if part)


def draw(ax: Axes, result: CorrelogramResult, title: str) -> None:
    label = f"{percent(1 - result.alpha)} {result.bounds} ({method_label(result)})"
    table, is_null = result.to_frame(), result.bounds == NULL_BAND
    widths = table.upper - table.lower
    is_narrowed = is_null and result.model_df > 0 and widths.min() < 0.7 * widths.median()
    remark = "the band is narrow where the fit has removed correlation" if is_narrowed else None
    plots.correlogram(ax, table, is_null, label, title, remark)
