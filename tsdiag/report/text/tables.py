"""A report's tables of tests."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from tsdiag.core.display.summary import Table, degrees, number, probability
from tsdiag.stattests.results.portmanteau import PortmanteauResult, reason_of

_LAGS_ACROSS = 3  # that fit the width of a summary


class Row(NamedTuple):
    """What a report keeps of a `Run`."""

    key: str
    title: str
    result: Any
    remark: str


def tables_of(rows: Sequence[Row], lags: tuple[int, ...]) -> list[str | Table]:
    """Return one of tests by the `lags` that the user listed, and one of any other tests."""
    by_lag = [row for row in rows if lags and tuple(row.result.to_frame().index) == lags]
    others = [row for row in rows if row.key not in {row.key for row in by_lag}]
    blocks: list[str | Table] = []
    if by_lag:
        blocks.append("Statistics by largest lag, with their p-values:")
        for first in range(0, len(lags), _LAGS_ACROSS):
            blocks.append(_by_lag(by_lag, lags[first : first + _LAGS_ACROSS]))
    return [*blocks, _at_largest_lag(others)] if others else blocks


def _by_lag(rows: Sequence[Row], lags: tuple[int, ...]) -> Table:
    cells = []
    for row in rows:
        own, alpha = row.result.to_frame().loc[list(lags)], row.result.alpha
        pairs = zip(own.statistic, own.pvalue, strict=True)
        results = [f"{number(s, 2)} ({probability(p)}){'*' * (p <= alpha)}" for s, p in pairs]
        cells.append([row.title, *results, row.result.method])
    header = ["test", *(f"lag {lag}" for lag in lags), "method"]
    return Table(header, cells, "l" * len(header))


def _at_largest_lag(rows: Sequence[Row]) -> Table:
    header = ["test", "lags", "statistic", "df", "p-value", "", "method", "textbook p"]
    cells = [
        [
            key,
            str(r.lags),
            number(r.statistic, 2),
            degrees(r.df),
            probability(r.pvalue),
            "*" if r.reject else "",
            f"{r.method} (see notes)" if remark else r.method,
            probability(r.textbook_pvalue) if _shows_textbook(r) else "",
        ]
        for key, _, r, remark in rows
    ]
    width = len(header) if any(_shows_textbook(row.result) for row in rows) else -1
    return Table(header[:width], [row[:width] for row in cells], "lrrrrllr"[:width])


def _shows_textbook(result: PortmanteauResult) -> bool:
    return bool(reason_of(result)) and result.textbook_pvalue is not None
