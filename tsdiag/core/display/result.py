"""What every result has in common."""

from tsdiag.core.display.summary import Summary
from tsdiag.core.frozen import Frozen


class Result(Frozen):
    """Prints as its summary, and renders as it in a notebook."""

    def summary(self) -> Summary:
        """Return the result in words and tables, as text, HTML or LaTeX."""
        raise NotImplementedError

    def __repr__(self) -> str:
        return self.summary().as_text()

    def _repr_html_(self) -> str:
        return self.summary().as_html()
