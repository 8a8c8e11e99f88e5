"""`Fit`: read-only access to statsmodels results, and what every family does with them."""

import copy
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tsdiag.adapters.parameters import Parameters
from tsdiag.core.errors import InfeasibleTestError
from tsdiag.core.fit.description import Description
from tsdiag.core.fit.estimation import Estimation
from tsdiag.core.fit.record import Record
from tsdiag.core.fit.source import Coefficients, Source, Terms
from tsdiag.core.inputs.dates.timeline import Timeline, timeline_of
from tsdiag.core.inputs.options import check_period
from tsdiag.core.inputs.table import shown_labels
from tsdiag.core.inputs.values import as_array, name_of, observed_extremes
from tsdiag.core.kernels.filters import ONE
from tsdiag.core.notes import Code, Notes
from tsdiag.core.typing import Array

_ROUNDING = 1e-14  # about 50 ulps
_REPORTED = "mle_retvals", "fit_details"
APPLIED = Code.OTHER_DATA(
    "The parameters were estimated on other data (apply or append). model_df counts them, which "
    "is right if these data are mostly the same; if they are new, pass model_df=0."
)


class Fit(NamedTuple):
    """`results` is a shallow copy, so its lazy attributes are not cached on the user's object.

    It also has what the optimiser reported, which statsmodels may keep on the wrapper alone.
    """

    results: Any
    model: Any
    extremes: tuple[float, float]  # of the observed data, in all columns

    @classmethod
    def of(cls, wrapper: Any, inner: Any) -> "Fit":
        if (endog := getattr(inner.model, "endog", None)) is None:
            raise ValueError(
                "data is a fit whose data were removed (remove_data), so it has no residuals. "
                "Fit the model again, or test it before removing its data."
            )
        params = getattr(inner, "params", None)
        if isinstance(params, np.ndarray) and not np.isfinite(params).all():
            raise ValueError(
                "data is a failed fit: its parameters are not finite. If the data have missing "
                "values (NaN), fit again with missing='drop' or with a model that allows gaps."
            )
        results = object.__new__(type(inner))
        results.__dict__ = own = vars(inner).copy()
        own["_cache"], outer = own["_cache"].copy() if "_cache" in own else {}, vars(wrapper)
        for name in _REPORTED:
            if name in outer:
                own[name] = outer[name]
        return cls(results, inner.model, observed_extremes(np.asarray(endog).ravel()))

    @property
    def magnitude(self) -> float:
        """The largest absolute value of the data."""
        return max(-self.extremes[0], self.extremes[1])

    @property
    def is_free(self) -> Array:
        """Which parameters of a state space model were estimated, and not fixed."""
        if not (fixed := self.results.fixed_params):
            return np.array([True] * len(self.results.params))
        return np.isin(self.model.param_names, list(fixed), invert=True)

    def parameters(self) -> Parameters:
        return Parameters(self.model, self.results.params, self.results.fixed_params)

    def residuals(
        self,
        values: Array,
        description: Description,
        estimation: Estimation,
        *,
        model_df: int | None = None,
        period: Any = None,
        dropped: int = 0,
        notes: Notes = (),
        raw_errors: Array | None = None,
        whitening: tuple[Array, Array] = (ONE, ONE),
        unit: Any = 1.0,
    ) -> Record:
        """Build the record of residuals that belong to the last rows of the model's data.

        `raw_errors` is the residuals in the units of the data, if `values` are not. `whitening`,
        `dropped` and `unit` are as in `Source`, for the rows of `values`.
        """
        data, errors = self.model.data, values if raw_errors is None else raw_errors
        refuse_exact_fit(errors, np.asarray(self.model.endog))
        removed = getattr(data, "missing_row_idx", ())
        index, count = getattr(data.orig_endog, "index", None), len(values)
        if len(removed):
            # missing="drop" removed rows. Put them back as gaps, so that lags count time.
            kept = kept_rows(self.model)
            values, estimation = _with_gaps(values, estimation, kept[-count:] - kept[-count])
            timeline = timeline_of(index, fitted=True, reopened=kept[-1] + 1 - kept[0] - len(kept))
        else:
            timeline = timeline_of(index, fitted=True)
        dates, periods, date_notes, _ = timeline
        source = Source(*whitening, **self._rows(count, unit, removed), dropped=dropped)
        labels = source.labels
        if len(removed) or dates is None or len(dates) < count:
            dates = None
        elif dates is not index and labels is not None and len(labels) == len(dates):
            source = source._replace(labels=shown_labels(index, timeline))
        record = Record.read(
            values,
            estimation,
            description,
            source,
            model_df=model_df,
            name=name_of(data.orig_endog),
            notes=notes,
            timeline=Timeline(dates, periods, date_notes),
        )
        if not period:
            return record
        periods = tuple(p for p in np.ravel(period).tolist() if p >= 2)
        return record._replace(period=check_period(periods), model_periods=periods)

    def terms(self, exog: Any, **parts: Any) -> Terms:
        """Return the fit's terms, given the user's own columns of regressors or None."""
        y = np.ravel(self.model.endog)
        x = np.empty((0, len(y))) if exog is None else np.asarray(exog, dtype=float).T
        if len(removed := getattr(self.model.data, "missing_row_idx", ())):
            places = np.sort(removed) - np.arange(len(removed))
            y, x = np.insert(y * 1.0, places, np.nan), np.insert(x, places, 0, axis=1)
        return Terms(y.copy(), x.copy(), **parts)

    def coefficients(self, scores: Array | None = None) -> Coefficients | None:
        """Return those of the regressors; None if the fit has no standard errors."""
        count, results = self.model.exog.shape[1], self.results
        if getattr(results, "normalized_cov_params", None) is None:
            return None
        with np.errstate(invalid="ignore"):
            estimates, errors = (
                np.array(v, dtype=float)[:count] for v in (results.params, results.bse)
            )
        cov_type = getattr(results, "cov_type", "nonrobust")
        return Coefficients(
            regressor_names(self.model)[:count], estimates, errors, cov_type, scores
        )

    def _rows(self, count: int, unit: Any, removed: Sequence[int]) -> dict[str, Any]:
        """Return the fields of a `Source` that place `count` residuals among the user's rows."""
        model = self.model
        # The series as the user gave it, before any simple differencing.
        given = (model if getattr(model, "simple_differencing", False) else model.data).orig_endog
        labels = given.index if isinstance(given, (pd.Series, pd.DataFrame)) else None
        data = _one_or_columns(as_array(given))
        start = len(data) - count
        if start and np.ndim(unit):
            unit = np.concatenate([np.full(start, np.nan), unit])
        if len(removed) and len(data) == len(model.data.endog):
            kept = kept_rows(model)
            rows = np.searchsorted(kept, np.arange(kept[-1] + 1))
            data, unit, start = data[rows], unit[rows] if np.ndim(unit) else unit, int(kept[-count])
            labels = None if labels is None else labels[rows]
        return {"data": data, "unit": unit, "labels": labels, "start": start}


def _one_or_columns(data: Array) -> Array:
    data = data.astype(float, copy=False)
    return data[:, 0] if data.ndim > 1 and data.shape[1] == 1 else data


def kept_rows(model: Any) -> Array:
    """Return the places of the fitted rows among the user's, which missing="drop" has thinned."""
    removed = getattr(model.data, "missing_row_idx", [])
    return np.delete(np.arange(len(model.data.endog) + len(removed)), removed)


def regressor_names(model: Any) -> list[Any]:
    """Read the names from a copy, as statsmodels would store them on the user's model."""
    data = copy.copy(model.data)
    data._cache = dict(getattr(data, "_cache", {}))  # noqa: SLF001
    return list(data.xnames)


def refuse_exact_fit(raw_errors: Array, endog: Array) -> None:
    """Refuse residuals no larger than the rounding error of the data."""
    largest = np.fmax.reduce(np.abs(raw_errors), axis=0)
    if np.count_nonzero(largest <= _ROUNDING * np.fmax.reduce(np.abs(endog), axis=0)):
        raise InfeasibleTestError(
            "data is an exact fit: its residuals are constant at zero, to rounding, so they have "
            "no autocorrelations."
        )


def _with_gaps(values: Array, estimation: Estimation, places: Array) -> tuple[Array, Estimation]:
    source = np.full(places[-1] + 1, -1)
    source[places] = np.arange(len(places))
    observed = source >= 0
    return np.where(observed, values[source].T, np.nan).T, estimation.at(source, observed)
