"""`Finding`: one cause that a report names."""

from dataclasses import dataclass, field

from tsdiag.modeling.terms.kinds import MEAN_TERMS, SCALE_TERMS
from tsdiag.modeling.wording import Words

# Every kind, in the order in which to act. A regression with ARIMA errors can mend the first lot.
MENDABLE: tuple[str, ...] = (
    "not_converged",
    "variance_with_level",
    "unit_root",
    "overdifferenced",
    "drift",
)
MENDABLE += (*dict.fromkeys(term.kind for term in MEAN_TERMS), "short_lags")
# What a forecast's intervals allow for.
OF_THE_NOISE = (*(term.kind for term in SCALE_TERMS), "heavy_tails", "skew")
# A nonlinear mean leaves outliers and autocorrelation in a linear model, so it comes before them.
_BEFORE_NONLINEAR = MENDABLE[: MENDABLE.index("trend") + 1]
KINDS = tuple(dict.fromkeys([*_BEFORE_NONLINEAR, "nonlinear", *MENDABLE, *OF_THE_NOISE]))
# Causes of correlated residuals. The other kinds concern their distribution.
OF_THE_MEAN = frozenset(MENDABLE) - {"not_converged", "variance_with_level", "outlier"}

# Causes that keep a series from having one mean, and those that change its variance.
NOT_STATIONARY = OF_THE_MEAN - {"overdifferenced", "drift", "short_lags"}
OF_THE_SCALE = frozenset(term.kind for term in SCALE_TERMS)


@dataclass(frozen=True)
class Finding:
    """One thing that is wrong with a model, or worth knowing about a series.

    Attributes
    ----------
    kind : str
        "not_converged", "variance_with_level", "unit_root", "overdifferenced", "drift", "trend",
        "nonlinear", "level_shift", "outlier", "season", "calendar", "short_lags",
        "variance_shift", "seasonal_variance", "leverage", "volatility_clustering", "heavy_tails"
        or "skew".
    pvalue : float
        Of the hypothesis that the model needs no such term, allowing for the search over times,
        lags or periods.
    message : str
    lags : tuple of int
        Those of "short_lags" and "nonlinear", and that of a difference that is "overdifferenced".
    period : int, float or None
        Of "season" and "seasonal_variance".
    positions : tuple of int
        Of shifts and outliers, from 0, in the user's series.
    threshold : float or None
        Of "nonlinear", if its slope changes at one.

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
    threshold: float | None = None
    _advice: str = field(default="", repr=False, compare=False)
    _gain: float = field(default=0.0, repr=False, compare=False)
    _power: float | None = field(default=None, repr=False, compare=False)
    _is_nonlinear: bool = field(default=False, repr=False, compare=False)


def finding_of(
    kind: str, pvalue: float, words: Words, gain: float = 0.0, power: float | None = None
) -> Finding:
    message, advice, positions, period, lags, threshold = words
    details = lags, period, positions, threshold
    return Finding(kind, pvalue, f"{message}.", *details, advice, gain, power)


def remaining(findings: tuple[Finding, ...], power: float | None = None) -> list[Finding]:
    """Return the findings that keep a model from being adequate, after any Box-Cox `power`."""
    return [
        finding
        for finding in findings
        if finding.kind in MENDABLE
        and (
            finding.kind != "variance_with_level"
            or (power is None and power_of(finding) is not None)
        )
    ]


def gain_of(finding: Finding) -> float:
    """Return how far its terms lower -2 log-likelihood."""
    return finding._gain  # noqa: SLF001 - a report's next step is that which gains most


def is_nonlinear(finding: Finding) -> bool:
    """Tell whether a finding comes from a regression whose mean bends."""
    return finding._is_nonlinear  # noqa: SLF001 - no standard error mends such a regression


def power_of(finding: Finding) -> float | None:
    """Return the Box-Cox power that removes a finding, if one does."""
    return finding._power  # noqa: SLF001 - a search takes the power that the report advises


def advice_of(finding: Finding) -> str:
    """Return the step that removes a finding."""
    return finding._advice  # noqa: SLF001 - a report gives one step alone
