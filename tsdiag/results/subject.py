"""What was tested, in words."""

from typing import NamedTuple

from tsdiag.fit.record import Origin, Record


class Subject(NamedTuple):
    """The facts about residuals that outlive them in a result."""

    name: str | None
    nobs: int
    columns: int
    origin: Origin

    @classmethod
    def of(cls, residuals: Record) -> "Subject":
        return cls(residuals.name, residuals.nobs, residuals.columns, residuals.origin)

    def heading(self, title: str) -> str:
        """Append the model and the series' name to a title."""
        about = " of ".join(part for part in (self.origin.model, self.name) if part)
        return f"{title}: {about}" if about else title

    def sentence(self, lags: str, model_df: int, counted: bool = True) -> str:
        """Say how many of which values were tested, at which lags and with what model_df."""
        origin = self.origin
        text = f"Tested {self.nobs:,} {origin.residuals}"
        if self.columns > 1:
            text += f" of each of {self.columns} series"
        if origin.model is not None:
            text += f" ({origin.dropped} dropped at the start-up)"
        text += f" at {lags}, with model_df = {model_df}"
        return text + (f" ({origin.counted})." if counted and origin.model else ".")
