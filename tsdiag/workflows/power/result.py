"""The result of `simulate_power`."""

from typing import Any

import pandas as pd

from tsdiag.core.display import plots
from tsdiag.core.typing import Axes, Figure


class PowerTable(pd.DataFrame):
    """A DataFrame indexed by `test` and `nobs`, with `power` and `mc_error`, that draws its curves.

    Examples
    --------
    >>> import tsdiag
    >>> table = tsdiag.simulate_power("ljung_box", nobs=[50, 100], ar=[0.3], rng=0)
    >>> figure = table.plot()
    """

    def plot(self, ax: Axes | None = None) -> Figure:
        """Plot each test's power by length, with two Monte Carlo errors, and return the figure."""
        fig, ax = plots.axes(ax)
        style: dict[str, Any] = {"marker": "o", "markersize": 4, "capsize": 3}
        for test, rows in self.groupby(level="test", sort=False):
            lengths, label = rows.index.get_level_values("nobs"), plots.plain(str(test))
            ax.errorbar(lengths, rows.power, 2 * rows.mc_error, label=label, **style)
        ax.axhline(self.attrs["alpha"], color=plots.GREY, linestyle="--", lw=0.9, label="alpha")
        ax.set(xlabel="Number of values", ylabel="Share rejected", title=self.attrs["title"])
        ax.set_ylim(bottom=0)
        plots.legend(ax, columns=4, room=0.12)
        return fig
