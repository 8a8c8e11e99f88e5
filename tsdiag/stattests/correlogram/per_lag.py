"""What the ACF and PACF tests share."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from tsdiag.core.inputs.options import check_integer
from tsdiag.core.typing import Array
from tsdiag.stattests.base import AutocorrTest, common_fields
from tsdiag.stattests.nulls.budget import BAND_RESAMPLES
from tsdiag.stattests.nulls.interface import Outcome, Plan
from tsdiag.stattests.results.correlogram import CorrelogramResult


@dataclass(frozen=True, kw_only=True)
class PerLagTest(AutocorrTest):
    """A subclass gives the estimates, and declares whether they are partial."""

    n_resamples: int = BAND_RESAMPLES
    interval: str = "percentile"
    adjust: str | None = None
    block_length: int | None = None

    linear = True

    def __post_init__(self) -> None:
        super().__post_init__()
        self._spell("interval", ("percentile", "bca"))
        self._spell("adjust", (None, "holm", "fdr_bh", "simultaneous"))
        if self.block_length is not None:
            self._normalise("block_length", partial(check_integer, argument="block_length"))

    def _obstacles(self, plan: Plan) -> tuple[()]:
        if self.interval == "bca" and not plan.null.has_bca:
            raise ValueError(
                f"interval='bca' needs method='surrogate' or 'block'; got {plan.null.name!r}."
            )
        return ()

    def _result(self, plan: Plan, observed: Array, outcome: Outcome) -> CorrelogramResult:
        return CorrelogramResult(
            **common_fields(self, plan, observed, outcome),
            lags=plan.lags,
            estimate=observed,
            lower=outcome.bounds[0],
            upper=outcome.bounds[1],
            pvalue=outcome.pvalues,
            bounds="confidence interval" if plan.null.gives_interval else "null band",
            interval=self.interval if plan.null.has_bca else None,
            adjust=self.adjust,
            n_redrawn=outcome.n_redrawn,
            _assumes=plan.null.assumes,
        )


def band_lags(nobs: int, model_df: int, period: int | None) -> int:
    """Return the default largest lag of a correlogram."""
    usual = min(int(10 * np.log10(nobs)), nobs // 4)
    return max(usual, min(2 * (period or 0), nobs // 2), 1)
