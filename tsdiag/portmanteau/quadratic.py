"""The common ground of tests that tend to a weighted sum of squared correlations."""

from typing import Any, ClassVar

import numpy as np

from tsdiag._typing import Array
from tsdiag.base import AutocorrTest
from tsdiag.job import Job
from tsdiag.nulls import model, robust, rwb, textbook
from tsdiag.nulls.form import Form
from tsdiag.sample import Sample


class QuadraticTest(AutocorrTest):
    """A subclass gives one term per lag and, if it weights the lags, their taper."""

    linear = True
    _laws: ClassVar[tuple[str, ...]] = ("chi2", "model", "robust")
    _extra_blocks: ClassVar[int] = 0  # correlations per lag beside those of the values
    _df_in_gamma_mean: ClassVar[bool] = True

    def _terms(self, sample: Sample, max_lag: int) -> Array:
        """Return each lag's contribution, about chi-square under the null hypothesis."""
        raise NotImplementedError

    def _taper(self, lags: Array) -> Array | None:
        """Return t for each m such that lag j has the weight t * (m + 1 - j)."""
        return None

    @property
    def _corrected(self) -> bool:
        """Whether the terms carry Ljung and Box's small-sample factor."""
        return True

    def _correlations(self, sample: Sample, max_lag: int) -> Array:
        """Return the correlations behind the terms, as (..., max_lag, per lag)."""
        return sample._correlations(max_lag)

    def statistic(self, sample: Sample, lags: Array) -> Array:
        return self._weighted_sum(self._terms(sample, int(lags[-1])), lags)

    def _weighted_sum(self, terms: Array, lags: Array) -> Array:
        sums, taper = terms.cumsum(axis=-1), self._taper(lags)
        if taper is None:
            return sums[..., lags - 1]
        return sums.cumsum(axis=-1)[..., lags - 1] * taper

    def _form(self, job: Job) -> Form:
        return Form(job.lags, self._taper(job.lags), job.sample._columns, self._extra(job))

    def _extra(self, job: Job) -> int:
        return self._extra_blocks

    def _automatic_method(self, job: Job) -> str:
        has_df = job.max_lag * (1 + self._extra(job)) > job.model_df
        return "chi2" if has_df and self._taper(job.lags) is None else "model"

    def _matrix_rows(self, job: Job) -> int:
        if job.method in ("robust", "rwb"):
            return job.max_lag * self._form(job).width
        by_law = job.method in ("model", "gamma", "normal") or self._taper(job.lags) is not None
        return job.max_lag * job.sample._columns if by_law else 0

    def _draw_width(self, job: Job) -> int:
        return self._matrix_rows(job) if job.method == "rwb" else len(job.lags)

    def _replicate(self, job: Job, batch: Sample) -> Array:
        if job.method != "rwb":
            return super()._replicate(job, batch)
        m = job.max_lag
        scale = job.sample._precision(m) * (job.sample._correction(m) if self._corrected else 1.0)
        deviations = self._correlations(self._view(batch), m) * np.sqrt(scale * np.ones(m))[:, None]
        return deviations.reshape(len(deviations), -1)

    def _pvalues(self, job: Job) -> dict[str, Any]:
        if job.method == "rwb":
            return rwb.pvalues(job, self._form(job))
        if job.method not in self._laws:
            return super()._pvalues(job)
        fields = self._law(job, self._form(job))
        # Rows run out of degrees of freedom from the first on.
        if job.model_df and np.isnan(fields["_pvalues"][..., 0]).any():
            undefined = np.isnan(fields["_pvalues"]).reshape(-1, len(job.lags))[0]
            job.notes.append(
                f"There is no {job.method} p-value up to lag {job.lags[undefined][-1]}: "
                f"model_df={job.model_df} leaves no degrees of freedom. Use more lags, or "
                "method='model' with the model's coefficients."
            )
        return fields

    def _law(self, job: Job, form: Form) -> dict[str, Any]:
        if job.method == "model":
            return {"_pvalues": model.pvalues(job, form)}
        if job.method == "robust":
            return {"_pvalues": robust.pvalues(job, form)}
        if job.method == "gamma":
            return {"_pvalues": textbook.gamma(job, form, self._df_in_gamma_mean)}
        if job.method == "normal":
            return {"_pvalues": textbook.normal(job, form)}
        pvalues, df = textbook.chi2(job, form)
        if job.automatic and job.coefficients_known and np.isnan(df[0]):
            early = np.isnan(df)
            pvalues[early] = model.tail_at(job, form.rows(early), job.observed[early])
        return {"_pvalues": pvalues, "_dfs": df}


def ljung_box_terms(sample: Sample, squares: Array) -> Array:
    """Scale squared correlations at lags 1..m by n (n + 2) / (n - j), allowing for gaps."""
    max_lag = squares.shape[-1]
    return sample._precision(max_lag) * sample._correction(max_lag) * squares
