"""What a report says of a regression's standard errors."""

import numpy as np
import pandas as pd

from tsdiag.display.summary import Table, number, probability
from tsdiag.fit.source import Coefficients

_CHANGE = 0.2  # a rule of thumb: errors a fifth too small turn a 5% test into a 10% one
_MOST_ROWS = 12


class Errors:
    def __init__(self, frame: pd.DataFrame, coefficients: Coefficients) -> None:
        self.frame, self.coefficients = frame, coefficients
        self.ratios = np.nan_to_num(frame["ratio"].to_numpy(), nan=1, posinf=1)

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
        estimates, cells = self.coefficients.estimates, self.frame.to_numpy()
        rows = [
            [
                str(self.frame.index[i]),
                *(f"{value:.4g}" for value in (estimates[i], *cells[i, :2])),
                number(cells[i, 2], 2),
                probability(cells[i, 5]),
            ]
            for i in shown
        ]
        header = ["coefficient", "estimate", "reported", "corrected", "ratio", "p-value"]
        return Table(header, rows, "lrrrrr")
