"""`AutocorrTest`: the base class, which owns everything but the statistic."""

import re
from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

import numpy as np

from tsdiag import feasibility
from tsdiag._docs import documented
from tsdiag._typing import Array, Lags, Rng, Transform
from tsdiag.adapters import to_residuals
from tsdiag.assumptions import notes_on_squares
from tsdiag.errors import InfeasibleTestError
from tsdiag.feasibility import Obstacle
from tsdiag.inputs import options
from tsdiag.job import Job, Shared
from tsdiag.nulls import replicates
from tsdiag.residuals import Residuals
from tsdiag.results.portmanteau import PortmanteauResult
from tsdiag.results.subject import Subject
from tsdiag.sample import SIGN_FREE, TRANSFORMS, Sample, sample_of

RESAMPLED = ("rwb", "surrogate", "parametric", "wild", "bootstrap")


@documented
@dataclass(frozen=True)
class AutocorrTest:
    """Base class of every test. An instance holds settings; `run` applies them to data.

    A subclass supplies `statistic`, and gets validation, resampled p-values, display and a
    row in a report. Its ``method="auto"`` is ``"bootstrap"`` with a fixed seed.

    Parameters
    ----------
    {lags}
    method : str, default "auto"
        "bootstrap", "wild", "surrogate", "parametric" or "rwb".
    {transform}
    {settings}

    Attributes
    ----------
    name, title, hypothesis : str
        Class attributes: the key in a report, the heading of a summary, and the null
        hypothesis in words. The first two default to forms of the class name.
    linear : bool
        Class attribute. Set it to True if the statistic looks at the correlations of the
        values alone, so that ``"bootstrap"`` may use ``"wild"``, which allows a changing
        variance. Otherwise it uses ``"surrogate"``.

    Examples
    --------
    >>> import numpy as np, tsdiag
    >>> class LargestACF(tsdiag.AutocorrTest):
    ...     linear = True
    ...     def statistic(self, sample, lags):
    ...         largest = np.maximum.accumulate(abs(sample.acf(lags[-1])), axis=-1)
    ...         return largest[..., lags - 1]
    >>> result = LargestACF(lags=5).run(np.sin(np.arange(100)))
    >>> result.name, result.method, result.pvalue
    ('largest_acf', 'wild', 0.001)
    """

    lags: Lags = None
    _: KW_ONLY
    method: str = "auto"
    transform: Transform = None
    demean: bool = False
    alpha: float = 0.05
    n_resamples: int = 999
    rng: Rng = None
    progress: bool = False

    name: ClassVar[str] = "autocorr_test"
    title: ClassVar[str] = "Autocorrelation test"
    hypothesis: ClassVar[str] = "no autocorrelation"
    linear: ClassVar[bool] = False

    _laws: ClassVar[tuple[str, ...]] = ()  # the methods that need no resampling
    _resampled: ClassVar[tuple[str, ...]] = RESAMPLED
    _transforms: ClassVar[tuple[Transform, ...]] = TRANSFORMS
    _multivariate: ClassVar[bool] = False
    _default_resamples: ClassVar[int] = 999

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        words = re.sub(r"(?<=[a-z0-9])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", cls.__name__)
        if "name" not in cls.__dict__:
            cls.name = words.lower().replace(" ", "_")
        if "title" not in cls.__dict__:
            cls.title = words

    def __post_init__(self) -> None:
        self.__dict__.update(
            lags=options.check_lags(self.lags),
            alpha=options.check_alpha(self.alpha),
            n_resamples=options.check_integer(
                self.n_resamples, "n_resamples", 1, options.MAX_RESAMPLES
            ),
        )
        options.check_choice(self.transform, f"transform for {self.name}", self._transforms)
        options.check_flag(self.demean, "demean")
        if not self._supports(self.method):
            raise self._unsupported(self.method)

    def statistic(self, sample: Sample, lags: Array) -> Array:
        """Compute the statistic; large values speak against the null hypothesis.

        Parameters
        ----------
        sample : Sample
            One series or a batch of replicates, after any `transform`.
        lags : ndarray of int
            The increasing largest lags at which the statistic is wanted.

        Returns
        -------
        ndarray
            Shape (..., len(lags)), where ... is the batch shape of `sample`.
        """
        raise NotImplementedError(f"{type(self).__name__} must define statistic(sample, lags).")

    @documented
    def run(
        self,
        data: Any,
        *,
        model_df: int | None = None,
        period: int | None = None,
        rng: Rng = None,
        progress: bool = False,
    ) -> Any:
        """Apply the test.

        Parameters
        ----------
        {data}
        {model}
        rng : int or numpy.random.Generator, optional
            Used if the test was made without one.
        progress : bool, default False
            Show a bar while resampling.

        Returns
        -------
        PortmanteauResult or CorrelogramResult
        """
        residuals = to_residuals(data, model_df, period)
        job = self._plan(residuals, sample_of(residuals), Shared(rng=rng))
        replicates.resample([job], progress)
        return self._finish(job, residuals)

    # Planning: everything that can be refused is refused before any resampling.

    def _plan(self, residuals: Residuals, sample: Sample, shared: Shared) -> Job:
        if sample._columns > 1 and not self._multivariate:
            raise ValueError(
                f"data has {sample._columns} columns, but {self.name} tests one series. Pass one "
                "column; use test_panel for separate series, or hosking for a joint test."
            )
        fitted = residuals._origin.model is not None
        job = self._bind(
            sample, shared, residuals.nobs, residuals.model_df, residuals.period, fitted
        )
        for blocked, reason in self._obstacles(job):
            if blocked:
                raise InfeasibleTestError(reason)
        job.observed = self._evaluate(job.view, job.lags)
        if job.method in replicates.SCHEMES:
            feasibility.check_resampling(job, residuals)
            if self.rng is not None:
                job.seed = options.draw_seed(self.rng)
            elif shared.rng is not None or not job.automatic:
                job.seed = shared.seed
        if job.max_lag > residuals.nobs / 4:
            job.notes.append(
                f"{job.max_lag} lags is more than a quarter of the {residuals.nobs} values; "
                "correlations that far out rest on few pairs."
            )
        if self._sign_free:
            job.notes += notes_on_squares(residuals, sample, self.demean)
        return job

    def _bind(
        self,
        sample: Sample,
        shared: Shared,
        nobs: int,
        model_df: int,
        period: int | None,
        fitted: bool = False,
    ) -> Job:
        """Resolve the lags and the method, for one series or a batch of like ones."""
        lags = self._lags(shared, nobs, model_df, period)
        largest = lags if isinstance(lags, int) else lags[-1]
        if largest >= nobs:
            raise ValueError(
                f"lags must be below the number of observed values, {nobs}; got {largest}. "
                f"Up to {max(1, nobs // 4)} would suit so short a series."
            )
        n_resamples = self.n_resamples
        if n_resamples == self._default_resamples:
            n_resamples = shared.n_resamples or n_resamples
        job = Job(
            self,
            sample,
            self._view(sample),
            np.arange(1, lags + 1) if isinstance(lags, int) else np.array(lags),
            self._effective_df(model_df),
            shared.alpha if self.alpha == 0.05 else self.alpha,
            n_resamples,
            fitted,
            shared.in_default_report,
        )
        method = shared.method if self.method == "auto" else self.method
        if not self._supports(method):
            raise self._unsupported(method)
        if method == "auto":
            method, job.automatic = self._automatic_method(job), True
        if method == "bootstrap":
            method = "wild" if self.linear and not self._sign_free else "surrogate"
        job.method = method
        feasibility.check_size(job)
        return job

    def _lags(self, shared: Shared, nobs: int, model_df: int, period: int | None) -> Any:
        return self.lags or shared.lags or self._default_lags(nobs, model_df, period)

    def _default_lags(self, nobs: int, model_df: int, period: int | None) -> int:
        usual = min(2 * period if period else 10, nobs // 5)
        return min(max(usual, model_df + 3 if model_df else 1), nobs - 1)

    def _effective_df(self, model_df: int) -> int:
        return 0 if self._transform in SIGN_FREE else model_df

    def _automatic_method(self, job: Job) -> str:
        return "bootstrap"

    @property
    def _transform(self) -> Transform:
        return self.transform

    @property
    def _sign_free(self) -> bool:
        """Whether the statistic involves squares or absolute values."""
        return self._transform in SIGN_FREE

    def _view(self, sample: Sample) -> Sample:
        return sample._transformed(self._transform, self.demean)

    def _supports(self, method: str) -> bool:
        if not isinstance(method, str) or (method in ("wild", "robust") and self._sign_free):
            return False
        return method == "auto" or method in self._laws or method in self._resampled

    def _unsupported(self, method: str) -> ValueError:
        usable = [m for m in ("auto", *self._laws, *self._resampled) if self._supports(m)]
        reason = ""
        if method in ("wild", "robust") and self._sign_free:
            reason = " It allows a changing variance, which is what this test looks for."
        return ValueError(
            f"method for {self.name} must be one of {', '.join(map(repr, usable))}; "
            f"got {method!r}.{reason}"
        )

    def _matrix_rows(self, job: Job) -> int:
        """Return the size of the largest matrix that the job needs, or 0 for none."""
        return 0

    def _obstacles(self, job: Job) -> Iterator[Obstacle]:
        """Yield the conditions under which the data cannot support the test."""
        return feasibility.obstacles(job)

    # Computing.

    def _evaluate(self, view: Sample, lags: Array) -> Array:
        values = np.asarray(self.statistic(view, lags), dtype=float)
        expected = (*view._batch, len(lags))
        if values.shape != expected:
            raise ValueError(
                f"{type(self).__name__}.statistic returned shape {values.shape}, not {expected}. "
                "It must give one value per lag and per series of the batch: work along "
                "axis=-1, and end with values[..., lags - 1]."
            )
        return values

    def _draw_width(self, job: Job) -> int:
        """Return how many numbers `_replicate` keeps of each replicate."""
        return len(job.lags)

    def _workspace(self, job: Job) -> int:
        """Return the elements that one series needs beyond its own, to size the batches."""
        return 0

    def _scheme_options(self, job: Job) -> tuple[Any, ...]:
        """Return the settings that change the replicates themselves."""
        return ()

    def _replicate(self, job: Job, batch: Sample) -> Array:
        return self._evaluate(self._view(batch), job.lags)

    def _pvalues(self, job: Job) -> dict[str, Any]:
        """Return `_pvalues` by lag, and any other fields of the result that the method sets."""
        if np.isnan(job.observed).any() or np.isnan(job.draws).any():
            raise InfeasibleTestError(
                f"The statistic of {self.name} came out as NaN. Gaps are NaN in sample.values; "
                "sample.acf and sample.pacf allow for them."
            )
        return replicates.count_exceedances(job)

    def _details(self, job: Job) -> dict[str, Any]:
        """Return the fields of the result that only some tests have."""
        return {}

    def _labels(self, job: Job, residuals: Residuals) -> dict[str, Any]:
        """Return the fields that every result has. Call it last: it closes the notes."""
        resampled = job.method in replicates.SCHEMES
        return {
            "name": self.name,
            "nobs": residuals.nobs,
            "model_df": job.model_df,
            "method": job.method,
            "alpha": job.alpha,
            "n_resamples": len(job.draws) if resampled else None,
            "notes": (*residuals.notes, *job.notes),
            "_title": self.title + (f" ({self.transform})" if self.transform else ""),
            "_subject": Subject.of(residuals),
        }

    def _finish(self, job: Job, residuals: Residuals) -> Any:
        return PortmanteauResult(
            **self._pvalues(job),
            **self._details(job),
            **self._labels(job, residuals),
            _hypothesis=self.hypothesis
            + (f" after the {self.transform} transform" if self.transform else ""),
            _lags=job.lags,
            _statistics=job.observed,
        )
