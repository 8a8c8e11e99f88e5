"""Names the cause of each discovery. A search is slow, so it waits until after the adjustment."""

from typing import NamedTuple

import numpy as np

from tsdiag.core.engine.batch import batch_of
from tsdiag.core.fit.overlap import overlapping, whitened
from tsdiag.core.fit.record import Record
from tsdiag.core.progress import tracked
from tsdiag.core.typing import Array
from tsdiag.report.findings.case import Case
from tsdiag.report.findings.collect import find_all
from tsdiag.workflows.panel.settings import Settings


class Suspect(NamedTuple):
    """A series that rejects before the adjustment."""

    position: int
    record: Record
    horizon: int


def first_findings(
    settings: Settings, progress: bool | None, suspects: list[Suspect], is_discovery: Array
) -> Array:
    """Return a kind or None for each row of a part, of which `is_discovery` marks some."""
    by_series = is_discovery.reshape(-1, len(settings.tests))
    kinds = np.full(by_series.shape, None, dtype=object)
    call = settings.call._replace(lags=None, method="auto")
    found = [suspect for suspect in suspects if by_series[suspect.position].any()]
    for position, record, horizon in tracked(found, progress, len(found), "findings", lambda _: 1):
        tested = record if horizon == 1 else whitened(record, overlapping(record, horizon))
        if findings := find_all(Case(tested, batch_of(tested), call, horizon)):
            kinds[position, by_series[position]] = findings[0].kind
    return kinds.ravel()
