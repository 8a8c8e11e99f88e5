"""The limit distribution of the correlations under the fitted model, with independent errors."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from tsdiag.core.fit.record import SUPPLY_COEFFICIENTS
from tsdiag.core.kernels.quadform import weighted_chi2_sf
from tsdiag.core.notes import Code, Notes
from tsdiag.core.typing import Array
from tsdiag.stattests.nulls.asymptotic import Asymptotic
from tsdiag.stattests.nulls.form import Form, Tail, last_row_first, spectrum
from tsdiag.stattests.nulls.interface import USE_AUTO, Obstacle, Outcome, Plan


class Model(Asymptotic):
    name = "model"
    assumes = "a correct model with independent errors"
    assumes_normal_squares = uses_coefficients = True

    def matrix_rows(self, plan: Plan) -> int:
        return plan.max_lag * plan.sample.columns if plan.limit.is_quadratic else 0

    def obstacles(self, plan: Plan) -> Iterator[Obstacle]:
        yield (
            plan.limit.is_per_lag and not plan.coefficients_known,
            f"method='model' needs more than model_df={plan.model_df} for a band; "
            f"{SUPPLY_COEFFICIENTS}.",
        )

    def tail(self, plan: Plan, observed: Array) -> Outcome:
        if plan.coefficients_known:
            return last_row_first(model_tail(plan), Form.of(plan), observed)
        note = Code.COEFFICIENTS_UNKNOWN(
            f"Only model_df={plan.model_df} is known, so the p-value takes the fit to absorb the "
            f"lags that a typical one does. For the model's own, {SUPPLY_COEFFICIENTS}."
        )
        return Outcome(model_tail(plan)(Form.of(plan), observed), (note,))

    def stderr(self, plan: Plan) -> Array:
        model = plan.view.model
        absorbed = model.absorbed(plan.max_lag) if model else np.zeros((1, 0))
        # A fit can remove all first-order variance from a lag; what is left is O(1/n).
        variances = np.maximum(1 - np.vecdot(absorbed, absorbed), 1 / plan.view.nobs)
        return super().stderr(plan) * np.sqrt(variances)


def model_tail(plan: Plan) -> Tail:
    """Return the weighted chi-square tail that the plan's model implies."""
    model = plan.view.model
    if model and model.order and plan.statistic.traits.affected_by_fit and plan.coefficients_known:
        absorbed = model.absorbed(plan.max_lag)
        return partial(_tail, absorbed, model.absorbed_per_lag(), plan.sample.nobs, 0)
    return partial(_tail, None, 1, plan.sample.nobs, plan.model_df)


def _tail(
    absorbed: Array | None, per_lag: int, nobs: int, dropped: int, form: Form, statistics: Array
) -> Array:
    if absorbed is None:
        # A fit absorbs its first k lags only if its coefficients are zero. Lags 2 to k + 1 weigh
        # about as much as what it absorbs if its largest inverse root is 0.7.
        weights = form.weights()
        lags = np.arange(1, weights.shape[1] + 1)
        values = weights * np.where(lags == 1, form.lags[:, None] > dropped, lags > dropped + 1)
    else:
        absorbed = absorbed[: per_lag * form.lags[-1]]
        values = spectrum(form, np.eye(len(absorbed)) - absorbed @ absorbed.T, nobs)
    counts = np.full(values.shape[-1], form.columns**2 / per_lag)
    if form.extra:
        values = np.concatenate([values, weights := form.weights()], axis=1)
        counts = np.concatenate([counts, np.full(weights.shape[1], float(form.extra))])
    return weighted_chi2_sf(statistics, values, counts)


def note_true_size(plan: Plan, critical: float) -> Notes:
    """Return a note if subtracting 1 per parameter makes a weighted test over-reject."""
    if plan.model_df == 0 or plan.view.shape or np.isnan(critical):
        return ()
    size = model_tail(plan)(Form.of(plan).rows(slice(-1, None)), np.array([critical]))[0]
    if size <= 1.5 * plan.alpha:
        return ()
    note = Code.LIBERAL(
        f"The {plan.null.name} approximation is too liberal here: at the {plan.alpha * 100:g}% "
        f"level it rejects about {size:.0%} of correct models. {USE_AUTO}"
    )
    return (note,)
