"""`Finding`: one cause that a report names."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Finding:
    """One thing that is wrong with a model, or worth knowing about a series.

    Attributes
    ----------
    kind : str
        "not_converged", "variance_with_level", "unit_root", "overdifferenced", "drift", "trend",
        "level_shift", "outlier", "season", "short_lags", "variance_shift", "seasonal_variance",
        "volatility_clustering", "heavy_tails" or "skew".
    pvalue : float
        Of this kind's own test, allowing for any search over times, lags or periods.
    message : str
    lags : tuple of int
        The lags of "short_lags", and the lag of the difference that is "overdifferenced".
    period : int, float or None
        Of "season" and "seasonal_variance".
    positions : tuple of int
        Of shifts and outliers, from 0, in the user's series.

    Examples
    --------
    >>> import numpy as np, tsdiag
    >>> y = np.tile([0, 3, -2], 50) + np.random.default_rng(0).normal(size=150)
    >>> [(finding.kind, finding.period) for finding in tsdiag.test_autocorr(y).findings]
    [('season', 3)]
    """

    kind: str
    pvalue: float
    message: str
    lags: tuple[int, ...] = ()
    period: float | None = None
    positions: tuple[int, ...] = ()
    _advice: str = field(default="", repr=False, compare=False)
    _power: float | None = field(default=None, repr=False, compare=False)
    _is_nonlinear: bool = field(default=False, repr=False, compare=False)


def is_nonlinear(finding: Finding) -> bool:
    """Tell whether a finding comes from a regression whose mean bends."""
    return finding._is_nonlinear  # noqa: SLF001 - no standard error mends such a regression


def power_of(finding: Finding) -> float | None:
    """Return the Box-Cox power that removes a finding, if one does."""
    return finding._power  # noqa: SLF001 - a search takes the power that the report advises


def advice_of(finding: Finding) -> str:
    """Return the step that removes a finding."""
    return finding._advice  # noqa: SLF001 - a report gives the step of its first finding alone
