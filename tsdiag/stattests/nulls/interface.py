"""The contract between tests and methods.

A test declares its `Traits`, among them the `Limit` of its statistic. A `Null`, one way of getting
a p-value, is given a `Plan` and returns an `Outcome`.
"""

from collections.abc import Callable, Iterable
from typing import Any, ClassVar, NamedTuple

from tsdiag.core.engine.batch import SIGN_FREE, TRANSFORMS, Batch
from tsdiag.core.fit.record import Record
from tsdiag.core.notes import Notes
from tsdiag.core.typing import Array, Transform

Obstacle = tuple[Any, str]  # which series of a batch cannot be tested, and why
USE_AUTO = "The default, method='auto', allows for that."
MAX_MATRIX_LAGS = 1000  # a round limit on the time and memory of a matrix of lags by lags
MANY_LAGS = 26  # two years of months and their neighbours


class Limit:
    """How a statistic behaves on long series. The base class, an unknown limit, only resamples."""

    methods: ClassVar[tuple[str, ...]] = ("rwb",)  # beside those that serve every statistic
    taper: Callable[[Array], Array] | None = None
    is_quadratic: ClassVar[bool] = False
    is_score_test: ClassVar[bool] = False
    is_per_lag: ClassVar[bool] = False
    is_studentised: ClassVar[bool] = False  # so that even permutations allow for ARCH effects
    bootstraps_by_permutation: ClassVar[bool] = False
    chooses_lags: ClassVar[bool] = False  # it does not need every lag up to the largest
    needs_matrix: ClassVar[bool] = False  # of lags by lags

    @property
    def is_known(self) -> bool:
        """False for a user's own statistic."""
        return type(self) is not Limit

    def allows(self, method: str) -> bool:
        return method in self.methods

    def lags(self, given: Any, default: Callable[..., int], seasons: list[int]) -> Any:
        """Return the largest lag, or the lags, at which to evaluate the statistic."""
        return given or default()

    def reported_lag(self, plan: "Plan") -> int:
        return plan.max_lag

    @property
    def textbook(self) -> str | None:
        """The method of the published form of the test, if it has one."""
        return self.methods[0] if self.is_known else None

    def usual(self, plan: "Plan") -> str:
        """Return the method that "auto" stands for where no rule applies."""
        return self.textbook or "bootstrap"

    def is_inaccurate(self, plan: "Plan") -> Any:
        """Tell for each series whether the `usual` method is too crude for its length or model."""
        return False

    def for_permutation(self, plan: "Plan") -> "Plan":
        """Return the plan with any change of statistic that a rule's permutations need."""
        return plan

    def tail(self, plan: "Plan", observed: Array) -> "Outcome":
        """Return the p-values under an asymptotic method."""
        return plan.null.tail(plan, observed)

    def extrapolated(self, plan: "Plan", observed: Array, draws: Array, pvalues: Array) -> Array:
        """Lower the counted p-values of statistics that exceed every replicate, if it can."""
        return pvalues

    def replicate_work(self, plan: "Plan", refit: float) -> tuple[float, int]:
        """Return a replicate's multiplications per value, given a refit's, and the lags it uses."""
        return refit, plan.max_lag


def usual_lags(nobs: int, model_df: int, period: int | None) -> int:
    """Return the default largest lag of a portmanteau test."""
    usual = min(2 * period if period else 10, nobs // 5)
    if period and usual < period <= nobs // 2:
        usual = period
    return min(max(usual, model_df + 3 if model_df else 1), nobs - 1)


class Traits(NamedTuple):
    """What a test accepts, and how its statistic behaves."""

    limit: Limit = Limit()
    transforms: tuple[Transform, ...] = TRANSFORMS  # those that it accepts
    implied: Transform = None  # the transform that it takes if none is given
    squares: bool = False  # it involves squares, whatever the transform
    affected_by_fit: bool = True  # estimating the model changes its null distribution
    multivariate: bool = False  # it takes any several columns
    vector_models: bool = False  # it takes several columns if they are a vector model's residuals
    recursive: bool = False  # it needs partial autocorrelations, which cost the square of the lag
    default_lags: Callable[..., int] = usual_lags
    workspace: Callable[[Batch, int], int] | None = None  # elements per series at a largest lag
    derive: Callable[[Record], Record] | None = None  # from the residuals to what is tested
    stacks: bool = True  # the series of a panel can be tested as one batch


class Statistic(NamedTuple):
    """What a method needs of a test. `evaluate` takes the batch that `view` returns."""

    name: str
    title: str
    linear: bool
    transform: Transform
    demean: bool | None
    traits: Traits
    evaluate: Callable[[Batch, Array], Array]

    @property
    def sign_free(self) -> bool:
        """Whether the statistic involves squares or absolute values."""
        return self.traits.squares or self.transform in SIGN_FREE

    @property
    def is_signed(self) -> bool:
        """Whether it tests the correlations of the values, so that a wild bootstrap is valid."""
        return self.linear and not self.sign_free

    def view(self, batch: Batch) -> Batch:
        return batch.transformed(self.transform, self.demean) if self.transform else batch

    def effective_df(self, model_df: int) -> int:
        return model_df if self.traits.affected_by_fit and self.transform not in SIGN_FREE else 0


class Plan(NamedTuple):
    """One statistic bound to its data, with every setting resolved."""

    sample: Batch
    view: Batch  # the sample after the transform
    record: Record | None  # that of the sample; None for a batch of series
    statistic: Statistic
    limit: Any  # that of its traits
    null: "Null"
    lags: Array
    max_lag: int
    model_df: int  # 0 if the fit does not affect this statistic
    alpha: float
    n_resamples: int
    progress: bool | None
    fitted: bool
    default_lags: bool  # the user gave none
    automatic: bool = False  # the package chose the method, not the user
    reason: str = ""  # why a rule took it in place of the usual one
    published: "Plan | None" = None  # by the textbook method, if that is another
    seed: int = 0
    notes: Notes = ()  # on the choice of method; `plan_notes` has them all

    @property
    def sparse(self) -> Any:
        """Whether the data are sparse and the statistic is not one of squares."""
        return not self.statistic.sign_free and self.view.sparse

    def on(self, sample: Batch) -> "Plan":
        """Return the same plan for other values."""
        return self._replace(sample=sample, view=self.statistic.view(sample))

    @property
    def coefficients_known(self) -> bool:
        """Whether the effect of estimation is known in full, and not just by its count."""
        model = self.view.model
        return self.model_df in (0, 0 if model is None else model.estimation.model_df)


class Outcome(NamedTuple):
    """P-values by lag, with the notes and diagnostics of the method."""

    pvalues: Array  # of the last lag alone if `all_rows` is given
    notes: Notes = ()
    df: Array | None = None
    n_resamples: int | None = None
    mc_error: Any = None
    null_distribution: Array | None = None
    bounds: Any = None
    n_redrawn: int = 0
    all_rows: Callable[[], Array] | None = None  # computes the p-values of every lag on demand


class Null:
    """Subclass `Asymptotic` or `Resampling`, and list an instance in the registry."""

    name: ClassVar[str]
    assumes: ClassVar[str] = "independent values"  # ends the sentence "The band assumes"
    serves_all: ClassVar[bool] = False  # whatever the limit of the statistic
    resamples: ClassVar[bool] = False
    allows_changing_variance: ClassVar[bool] = False
    assumes_normal_squares: ClassVar[bool] = False  # unreliable on squares of other data
    needs_signs: ClassVar[bool] = False  # cannot serve a test on squares
    gives_interval: ClassVar[bool] = False  # bounds around the estimate, not around zero
    has_bca: ClassVar[bool] = False
    refits: ClassVar[bool] = False  # each replicate, which so shares the bias of the fit
    uses_coefficients: ClassVar[bool] = False  # of the model, not just model_df
    allows_sparse: ClassVar[bool] = False

    def serves(self, statistic: Statistic) -> bool:
        return self.serves_all or statistic.traits.limit.allows(self.name)

    def resolve(self, plan: Plan) -> Plan:
        """Return the plan with a concrete method in place of "auto" or "bootstrap"."""
        return plan

    def matrix_rows(self, plan: Plan) -> int:
        """Return the size of the largest matrix that the method needs, or 0 for none."""
        return 0

    def work(self, plan: Plan) -> float:
        """Return the multiplications that the method needs for one series, roughly."""
        return 0

    def obstacles(self, plan: Plan) -> Iterable[Obstacle]:
        """Yield the conditions under which the data cannot support the method."""
        return ()

    def caveats(self, plan: Plan) -> Notes:
        """Return notes on why the method does not suit the plan, for a user who named it."""
        return ()

    def tail(self, plan: Plan, observed: Array) -> Outcome:
        """Return the asymptotic p-values of a portmanteau statistic."""
        raise NotImplementedError

    def outcome(self, plan: Plan, observed: Array, draws: Any) -> Outcome:
        """Return the p-values of the observed statistics; `draws` is None unless it resamples."""
        raise NotImplementedError


def statistic_work(plan: Plan) -> float:
    """Return the multiplications for one evaluation of the statistic, roughly."""
    g, n, m = plan.sample.columns, plan.sample.data.shape[-1], plan.max_lag
    if plan.limit.is_score_test:
        return n * m * m / 2
    # Beyond some hundreds of lags an FFT takes over.
    return g * g * n * min(m, 400) + 10.0 * m * m * plan.statistic.traits.recursive
