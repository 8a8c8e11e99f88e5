"""What was tested, in words."""

from typing import NamedTuple

from tsdiag.core.fit.description import Description
from tsdiag.core.fit.record import Record


class Subject(NamedTuple):
    """What a summary says about the residuals, so that a result need not keep their `Record`."""

    name: str | None
    nobs: int
    columns: int
    description: Description
    dropped: int

    @classmethod
    def of(cls, residuals: Record) -> "Subject":
        about = residuals.description, residuals.source.dropped
        return cls(residuals.name, residuals.nobs, residuals.columns, *about)

    def heading(self, title: str) -> str:
        """Append the model and the series' name to a title."""
        about = " of ".join(part for part in (self.description.model, self.name) if part)
        return f"{title}: {about}" if about else title

    def sentence(self, lags: str, model_df: int, counted: bool = True) -> str:
        """Say how many of which values were tested, at which lags and with what model_df."""
        description = self.description
        text = f"Tested {self.nobs:,} {description.residuals}"
        if self.columns > 1:
            text += f" of each of {self.columns} series"
        if self.dropped:
            text += f" ({self.dropped} dropped at the start-up)"
        text += f" at {lags}, with model_df = {model_df}"
        return text + (f" ({description.counted})." if counted and description.model else ".")
