"""What a report says of a regression's standard errors."""

import numpy as np

from tsdiag.core.display.summary import Table, number, probability
from tsdiag.core.fit.source import Coefficients
from tsdiag.report.covariance.table import StandardErrors

_CHANGE = 0.2  # a rule of thumb: errors a fifth too small turn a 5% test into a 10% one
_MOST_ROWS = 12


class Errors:
    def __init__(self, errors: StandardErrors, coefficients: Coefficients) -> None:
        self.errors, self.coefficients = errors, coefficients
        self.ratios = np.where(np.isfinite(errors.ratio), errors.ratio, 1)

    @property
    def are_too_small(self) -> bool:
        return bool(self.ratios.max() >= 1 + _CHANGE)

    @property
    def change(self) -> bool:
        return self.are_too_small or bool(self.ratios.min() <= 1 - _CHANGE)

    @property
    def is_robust(self) -> bool:
        return self.coefficients.cov_type != "nonrobust"

    def sentence(self, is_shown: bool) -> str:
        """`is_shown` says that some test has found the autocorrelation."""
        kind = f" {self.coefficients.cov_type}" * self.is_robust
        if self.are_too_small:
            factor = f"{self.ratios.max():.1f}"
            if not (is_shown or self.is_robust):
                return (
                    "Allowing for autocorrelation too faint to detect still widens the standard "
                    f"errors, by a factor of up to {factor}."
                )
            return f"The fit's{kind} standard errors are too small, by a factor of up to {factor}."
        wider = ", and some are wider than they need be" * self.change
        return f"The fit's{kind} standard errors are wide enough{wider}."

    def table(self) -> Table:
        """List the coefficients; of many, those whose errors change most."""
        shown = np.sort(
            np.argsort(-np.abs(np.log(self.ratios + 1e-300)), kind="stable")[:_MOST_ROWS]
        )
        (names, estimates), errors = self.coefficients[:2], self.errors
        rows = [
            [
                str(names[i]),
                *(f"{own[i]:.4g}" for own in (estimates, errors.reported, errors.corrected)),
                number(errors.ratio[i], 2),
                probability(errors.pvalue[i]),
            ]
            for i in shown
        ]
        header = ["coefficient", "estimate", "reported", "corrected", "ratio", "p-value"]
        return Table(header, rows, "lrrrrr")
