"""The limit law of the correlations under the fitted model, for independent errors."""

from collections.abc import Iterator

import numpy as np

from tsdiag._typing import Array
from tsdiag.data.batch import Batch
from tsdiag.data.record import SUPPLY_COEFFICIENTS
from tsdiag.kernels.quadform import weighted_chi2_sf
from tsdiag.nulls.form import Form, spectrum
from tsdiag.nulls.interface import Obstacle, Outcome, Plan
from tsdiag.nulls.law import Law
from tsdiag.nulls.traits import PerLag, Quadratic, Statistic


class Model(Law):
    name = "model"
    assumes_normal_squares = True

    def serves(self, statistic: Statistic) -> bool:
        return isinstance(statistic.traits.limit, Quadratic | PerLag)

    def matrix_rows(self, plan: Plan) -> int:
        return plan.max_lag * plan.sample.columns if isinstance(plan.limit, Quadratic) else 0

    def obstacles(self, plan: Plan) -> Iterator[Obstacle]:
        yield (
            isinstance(plan.limit, PerLag) and not plan.coefficients_known,
            f"method='model' needs more than model_df={plan.model_df} for a band; "
            f"{SUPPLY_COEFFICIENTS}.",
        )

    def tail(self, plan: Plan, observed: Array) -> Outcome:
        note = (
            f"Only model_df={plan.model_df} is known, so the p-value leaves out the "
            f"{plan.model_df} largest weights and can be too small. For a better one, "
            f"{SUPPLY_COEFFICIENTS}."
        )
        pvalues = tail_at(plan, Form.of(plan), observed)
        return Outcome(pvalues, () if plan.coefficients_known else (note,))

    def stderr(self, plan: Plan) -> Array:
        lost = absorbed(plan.view, plan.max_lag)
        # A fit can remove all first-order variance from a lag; what is left is O(1/n).
        variances = np.maximum(1 - np.vecdot(lost, lost), 1 / plan.view.nobs)
        return super().stderr(plan) * np.sqrt(variances)


def absorbed(sample: Batch, max_lag: int) -> Array:
    """Return U such that I - U U' is the covariance of the scaled correlations up to `max_lag`."""
    g = sample.columns
    if sample.design is None or sample.design.order == 0:
        return np.zeros((max_lag * g, 0))
    if "absorbed" not in sample.cache:
        sample.cache["absorbed"] = _absorbed(sample)
    known = sample.cache["absorbed"][: max_lag * g]
    return np.vstack([known, np.zeros((max_lag * g - len(known), known.shape[1]))])


def _absorbed(sample: Batch) -> Array:
    design = sample.design
    assert design is not None
    # On this scale a response has the size of the gradient that the data produce.
    impulse = design.residuals @ sample.white.T if sample.columns > 1 else sample.norm
    responses = design.estimation.responses(sample.data.shape[-1], np.atleast_2d(impulse))
    # Variation that is owed to regressors pins the parameters down at no cost to the lags.
    rows = responses if design.offset is None else np.hstack([responses, design.offset])
    size = np.sqrt(np.vecdot(rows, rows))[:, None]
    _, singular, basis = np.linalg.svd(rows / np.where(size > 0, size, 1), full_matrices=False)
    return basis[singular > 1e-10, : responses.shape[1]].T


def tail_at(plan: Plan, form: Form, statistics: Array) -> Array:
    """Return the tail of the law at one statistic for each row of `form`."""
    g, weights = form.columns, form.weights()
    if plan.model_df and plan.coefficients_known:
        key = ("spectrum", weights.shape, weights.tobytes())
        if key not in plan.view.cache:
            lost = absorbed(plan.view, int(form.lags[-1]))
            covariance = np.eye(len(lost)) - lost @ lost.T
            plan.view.cache[key] = spectrum(form, covariance, plan.sample.nobs)
        values = plan.view.cache[key]
        counts = np.full(values.shape[-1], float(g))
    else:
        values = weights * (np.arange(weights.shape[1]) >= plan.model_df)
        counts = np.full(values.shape[-1], float(g * g))
    if form.extra:
        values = np.hstack([values, weights])
        counts = np.concatenate([counts, np.full(weights.shape[1], float(form.extra))])
    return weighted_chi2_sf(statistics, values, counts)


def note_true_size(plan: Plan, form: Form, critical: float) -> tuple[str, ...]:
    """Say so when subtracting a whole 1 per parameter makes a weighted test over-reject."""
    if plan.model_df == 0 or plan.view.shape or np.isnan(critical):
        return ()
    size = tail_at(plan, form.rows(slice(-1, None)), np.array([critical]))[0]
    if size <= 1.5 * plan.alpha:
        return ()
    return (
        f"The {plan.null.name} approximation is too liberal here: at the {plan.alpha * 100:g}% "
        f"level it rejects about {size:.0%} of correct models. Use method='model'.",
    )
