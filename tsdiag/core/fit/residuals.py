"""`Residuals`: the public way to describe values and the coefficients behind them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tsdiag.core.fit.description import Description
from tsdiag.core.fit.dynamics import Arma, Term, arma_term
from tsdiag.core.fit.estimation import Estimation
from tsdiag.core.fit.record import Record
from tsdiag.core.fit.roots import Factor, root_notes, whitening_filter
from tsdiag.core.fit.source import Source
from tsdiag.core.fit.start_up import with_start_up_note
from tsdiag.core.frozen import Frozen
from tsdiag.core.inputs.options import check_integer, check_period
from tsdiag.core.inputs.values import as_float_array
from tsdiag.core.typing import Array


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Residuals(Frozen):
    """Residuals from any library, with the coefficients that make p-values model-aware.

    Parameters
    ----------
    values : array_like
        The residuals in time order, without start-up values. Missing values are trimmed at
        the ends and kept as gaps in the middle. Several columns suit multivariate tests only.
    ar, ma, seasonal_ar, seasonal_ma : sequence of float, optional
        Estimated coefficients with statsmodels' signs: (1 - ar[0] B - ...) y =
        (1 + ma[0] B + ...) e. An exact zero marks a lag that the model leaves out.
    period : int, optional
        The seasonal period. Required with seasonal coefficients.
    model_df : int, optional
        The number of free ARMA parameters; by default that of the non-zero coefficients.
        Any other number means that the coefficients do not describe what was estimated,
        and they are then not used.
    name : str, optional
        Shown in summaries and plots. Taken from a Series by default.

    Attributes
    ----------
    values : ndarray
        A read-only float64 copy, with NaN at the gaps.
    nobs : int
        The number of values observed.
    model_df : int
    period : int or None
    name : str or None
    notes : tuple of str

    Examples
    --------
    >>> import numpy as np, tsdiag
    >>> e = np.random.default_rng(0).normal(size=120)
    >>> residuals = tsdiag.Residuals(e, ar=[0.5], seasonal_ma=[-0.6], period=12)
    >>> residuals
    Residuals(nobs=120, model_df=2, period=12, name=None)
    >>> tsdiag.pena_rodriguez(residuals).method
    'model'
    """

    values: Array
    nobs: int
    model_df: int
    period: int | None
    name: str | None
    notes: tuple[str, ...]
    _record: Record

    def __init__(
        self,
        values: Any,
        *,
        ar: Sequence[float] | Array = (),
        ma: Sequence[float] | Array = (),
        seasonal_ar: Sequence[float] | Array = (),
        seasonal_ma: Sequence[float] | Array = (),
        period: int | None = None,
        model_df: int | None = None,
        name: str | None = None,
    ) -> None:
        period = None if period is None else check_period(check_integer(period, "period"))
        given = [
            *_factor(ar, "ar", "AR", 1),
            *_factor(ma, "ma", "MA", 1),
            *_factor(seasonal_ar, "seasonal_ar", "AR", period),
            *_factor(seasonal_ma, "seasonal_ma", "MA", period),
        ]
        # Zeros were estimated too if model_df counts them.
        all_free = model_df == sum(len(factor.polynomial) - 1 for factor in given)
        terms: tuple[Term, ...] = ()
        for _, polynomial, stride in given:
            free = [i for i, c in enumerate(polynomial) if i and (c or all_free)]
            terms += arma_term(polynomial, free, stride)
        description, notes = Description(), root_notes(given) if terms else ()
        if terms:
            description = Description("ARMA model", "residuals", "the coefficients")
        model = Estimation(Arma(terms)), description, Source(*whitening_filter(given))
        record = Record.read(
            values, *model, period=period, name=name, notes=notes, argument="values"
        ).overridden(model_df, None)
        record = with_start_up_note(record)
        if terms and record.columns > 1:
            raise ValueError(
                f"values has {record.columns} columns, but ARMA coefficients describe one "
                "series. Pass one column, or the fitted VAR model."
            )
        object.__setattr__(self, "_record", record)
        for shown in ("values", "nobs", "model_df", "period", "name", "notes"):
            object.__setattr__(self, shown, getattr(record, shown))

    def __repr__(self) -> str:
        return (
            f"Residuals(nobs={self.nobs}, model_df={self.model_df}, period={self.period}, "
            f"name={self.name!r})"
        )


def record_behind(residuals: Residuals) -> Record:
    return residuals._record  # noqa: SLF001 - the only accessor of this wrapper


def _factor(coefs: Any, argument: str, kind: str, stride: int | None) -> list[Factor]:
    if np.size(coefs) == 0:
        return []
    values = as_float_array(np.atleast_1d(coefs), argument)
    if values.ndim > 1 or not np.isfinite(values).all():
        raise ValueError(f"{argument} must be a flat list of finite coefficients; got {coefs!r}.")
    if stride is None:
        raise ValueError(f"{argument} needs a period of at least 2, such as period=12.")
    return [Factor(kind, np.r_[1.0, -values if kind == "AR" else values], stride)]
