"""`AutocorrTest`: the base class, which owns everything but the statistic."""

import re
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, fields
from typing import Any, ClassVar

import numpy as np

from tsdiag.adapters import to_residuals
from tsdiag.core.defaults import Default, DefaultFloat, DefaultInt, DefaultStr, is_default
from tsdiag.core.docs import documented
from tsdiag.core.engine.batch import Batch, batch_of
from tsdiag.core.engine.sample import Sample
from tsdiag.core.fit.record import Record
from tsdiag.core.fit.subject import Subject
from tsdiag.core.inputs import options
from tsdiag.core.typing import Array, Lags, Period, Rng, Transform
from tsdiag.stattests.nulls import registry
from tsdiag.stattests.nulls.interface import Obstacle, Outcome, Plan, Statistic, Traits
from tsdiag.stattests.nulls.notes import plan_notes
from tsdiag.stattests.nulls.resampling import measure
from tsdiag.stattests.planning import Call, Own, Procedure, Seed
from tsdiag.stattests.results.portmanteau import PortmanteauResult


@documented
@dataclass(frozen=True, repr=False)
class AutocorrTest:
    """Base class of every test. An instance holds settings; `run` applies them to data.

    A subclass supplies `statistic`, and gets validation, resampled p-values, display and a
    row in a report. Its ``method="auto"`` is ``"bootstrap"`` with a fixed seed. A setting
    given here always wins over that of a call, even where it equals the default. So
    ``LjungBox(alpha=0.05)`` and ``LjungBox()`` are not equal, and they print differently.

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
    method: str = DefaultStr("auto")
    transform: Transform = None
    demean: bool | None = None
    alpha: float = DefaultFloat(0.05)
    n_resamples: int = DefaultInt(999)
    rng: Rng = None
    progress: bool | None = None

    name: ClassVar[str] = "autocorr_test"
    title: ClassVar[str] = "Autocorrelation test"
    hypothesis: ClassVar[str] = "no autocorrelation"
    linear: ClassVar[bool] = False

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        words = re.sub(r"(?<=[a-z0-9])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", cls.__name__)
        if "name" not in cls.__dict__:
            cls.name = words.lower().replace(" ", "_")
        if "title" not in cls.__dict__:
            cls.title = words
        # Copy these into the subclass, or @dataclass would generate versions that cannot tell a
        # default from the same value given explicitly.
        for name in ("__eq__", "__repr__", "__hash__"):
            if getattr(cls, name) is getattr(AutocorrTest, name):
                setattr(cls, name, getattr(cls, name))

    def __eq__(self, other: Any) -> bool:
        return self._given() == other._given() if type(other) is type(self) else NotImplemented

    def __hash__(self) -> int:
        return hash(tuple(self._given().items()))

    def __repr__(self) -> str:
        settings = ", ".join(f"{name}={value!r}" for name, value in self._given().items())
        return f"{type(self).__qualname__}({settings})"

    def __post_init__(self) -> None:
        self._normalise("lags", options.check_lags)
        self._normalise("alpha", options.check_alpha)
        self._normalise("n_resamples", options.check_resamples)
        if self.transform is not None:
            self._spell("transform", self._traits().transforms, f"transform for {self.name}")
        if self.demean is not None:
            options.check_flag(self.demean, "demean")
        if self.method != "auto":
            self._normalise("method", lambda name: registry.find(self._describe(), name).name)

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
        period: Period = None,
        rng: Rng = None,
        progress: bool | None = None,
    ) -> Any:
        """Apply the test.

        Parameters
        ----------
        {data}
        {model}
        rng : int or numpy.random.Generator, optional
            Used if the test was made without one.
        {progress}

        Returns
        -------
        PortmanteauResult or CorrelogramResult
        """
        record = to_residuals(data, model_df, period)
        return procedure_of(self).run(record, Call(Seed(rng), progress))

    # The hooks that the package's own tests override, besides `statistic`.

    def _traits(self) -> Traits:
        """Declare what the test accepts and how its statistic behaves."""
        return Traits()

    def _obstacles(self, plan: Plan) -> Iterable[Obstacle]:
        """Yield any conditions of its own under which the data cannot support the test."""
        return ()

    def _details(self, plan: Plan) -> dict[str, Any]:
        """Return the fields of the result that only this test has."""
        return {}

    def _result(self, plan: Plan, observed: Array, outcome: Outcome) -> Any:
        transformed = f" after the {self.transform} transform" if self.transform else ""
        return PortmanteauResult(
            **common_fields(self, plan, observed, outcome),
            **self._details(plan),
            null_distribution=outcome.null_distribution,
            _hypothesis=self.hypothesis + transformed,
            _lags=plan.lags,
            _statistics=observed,
            _pvalues=outcome.pvalues,
            _dfs=outcome.df,
            _all_rows=outcome.all_rows,
        )

    # Helpers, which subclasses do not override.

    def _given(self) -> dict[str, Any]:
        """Return the settings that make this test differ from one made without arguments."""
        settings = {f.name: (getattr(self, f.name), f.default) for f in fields(self) if f.compare}
        return {name: pair[0] for name, pair in settings.items() if not is_default(*pair)}

    def _normalise(self, name: str, check: Callable[[Any], Any]) -> None:
        value = getattr(self, name)
        if not isinstance(value, Default) and (checked := check(value)) is not value:
            object.__setattr__(self, name, checked)

    def _spell(self, name: str, choices: Collection[Any], argument: str = "") -> None:
        self._normalise(name, lambda value: options.check_choice(value, argument or name, choices))

    def _describe(self) -> Statistic:
        traits = self._traits()
        view = self.transform or traits.implied, self.demean
        return Statistic(self.name, self.title, self.linear, *view, traits, self._evaluate)

    def _evaluate(self, view: Batch, lags: Array) -> Array:
        values = np.asarray(self.statistic(Sample(view), lags), dtype=float)
        if values.shape != (expected := view.shape + lags.shape):
            raise ValueError(
                f"{type(self).__name__}.statistic returned shape {values.shape}, not {expected}. "
                "It must give one value per lag and per series of the batch: work along "
                "axis=-1, and end with values[..., lags - 1]."
            )
        return values


def procedure_of(test: AutocorrTest) -> Procedure:
    """Return the test's settings and hooks, in the form that planning takes."""
    hooks = test._describe(), test._obstacles, test._result  # noqa: SLF001 - their only accessor
    own = Own(test.lags, test.method, test.alpha, test.n_resamples, test.rng, test.progress)
    return Procedure(own, *hooks)


def run_together(tests: Sequence[AutocorrTest], record: Record, call: Call) -> list[Any]:
    """Run tests on the same residuals, sharing their correlations and replicates."""
    sample, procedures = batch_of(record), [procedure_of(test) for test in tests]
    plans = [procedure.plan(record, sample, call) for procedure in procedures]
    steps = zip(procedures, plans, measure(plans), strict=True)
    return [procedure.finish(plan, measured) for procedure, plan, measured in steps]


def run_once(test: type[AutocorrTest], arguments: dict[str, Any]) -> Any:
    """Make a test from the arguments of a function such as `ljung_box`, and run it."""
    settings = arguments.copy()
    data, model_df, period = settings.pop("data"), settings.pop("model_df"), settings.pop("period")
    return test(**settings).run(data, model_df=model_df, period=period)


def full_title(test: AutocorrTest) -> str:
    return test.title + (f" ({test.transform})" if test.transform else "")


def common_fields(test: AutocorrTest, plan: Plan, observed: Array, outcome: Outcome) -> Any:
    """Return the fields that every kind of result has."""
    record = plan.record
    assert record is not None
    return {
        "name": test.name,
        "nobs": record.nobs,
        "model_df": plan.model_df,
        "method": plan.null.name,
        "textbook_pvalue": _textbook_pvalue(plan, observed, outcome),
        "alpha": plan.alpha,
        "n_resamples": outcome.n_resamples,
        "mc_error": outcome.mc_error,
        "notes": record.notes + plan_notes(plan) + outcome.notes,
        "_reason": plan.reason,
        "_title": full_title(test),
        "_subject": Subject.of(record),
    }


def _textbook_pvalue(plan: Plan, observed: Array, outcome: Outcome) -> Any:
    """Return that of the largest lag, or for a band that of each; None if nobody published one."""
    if plan.limit.textbook is None:
        return None
    if published := plan.published:
        # A rule may have changed the values or the statistic, as well as the method.
        if published.view is not plan.view or published.statistic is not plan.statistic:
            observed = published.statistic.evaluate(published.view, published.lags)
        outcome = published.null.outcome(published, observed, None)
    return outcome.pvalues if plan.limit.is_per_lag else float(outcome.pvalues[-1])
