"""`Null`, a way of getting a p-value, with the `Plan` it is given and the `Outcome` it returns."""

from collections.abc import Callable, Iterable
from typing import Any, ClassVar, NamedTuple

from tsdiag._typing import Array
from tsdiag.engine.batch import Batch
from tsdiag.nulls.traits import Lagrange, Spectral, Statistic

Obstacle = tuple[Any, str]  # which series of a batch cannot be tested, and why


class Plan(NamedTuple):
    """One statistic bound to its data, with every setting resolved.

    `view` is the sample after the transform, and `model_df` what bears on this statistic.
    `quick` asks an automatic choice not to resample where it can be spared.
    """

    statistic: Statistic
    null: "Null"
    sample: Batch
    view: Batch
    lags: Array
    max_lag: int
    model_df: int
    alpha: float
    n_resamples: int
    progress: bool
    fitted: bool
    quick: bool
    automatic: bool = False
    seed: int = 0
    notes: tuple[str, ...] = ()

    @property
    def limit(self) -> Any:
        return self.statistic.traits.limit

    @property
    def reported_lag(self) -> int:
        """The largest lag; a periodogram takes none, and reaches half the length."""
        return self.view.data.shape[-1] // 2 if isinstance(self.limit, Spectral) else self.max_lag

    @property
    def sparse(self) -> Any:
        """Whether a statistic of the values themselves meets sparse ones."""
        return not self.statistic.sign_free and self.view.sparse

    @property
    def coefficients_known(self) -> bool:
        """Whether the effect of estimation is known in full, and not just by its count."""
        model = self.view.model
        return self.model_df in (0, 0 if model is None else model.estimation.model_df)


class Outcome(NamedTuple):
    """P-values by lag, with whatever else the method has to say.

    Where rows are costly `pvalues` has the last alone, and `all_rows` gives them when asked.
    """

    pvalues: Array
    notes: tuple[str, ...] = ()
    df: Array | None = None
    n_resamples: int | None = None
    mc_error: Any = None
    null_distribution: Array | None = None
    bounds: Any = None
    n_redrawn: int = 0
    all_rows: Callable[[], Array] | None = None


class Null:
    """Subclass `Asymptotic` or `Resampling`, and list an instance in the registry."""

    name: ClassVar[str]
    assumes: ClassVar[str] = "independent values"  # ends the sentence "The band assumes"
    resamples: ClassVar[bool] = False
    allows_changing_variance: ClassVar[bool] = False
    assumes_normal_squares: ClassVar[bool] = False  # unreliable on squares of other data
    needs_signs: ClassVar[bool] = False  # cannot serve a test on squares
    gives_interval: ClassVar[bool] = False  # bounds around the estimate, not around zero
    has_bca: ClassVar[bool] = False
    refits: ClassVar[bool] = False  # so that it has the bias of the fit too
    uses_coefficients: ClassVar[bool] = False  # and not just their count
    allows_sparse: ClassVar[bool] = False

    def serves(self, statistic: Statistic) -> bool:
        """Tell whether the statistic has what this method needs."""
        return True

    def resolve(self, plan: Plan) -> Plan:
        """Hand the plan to the method that will run it."""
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

    def outcome(self, plan: Plan, observed: Array, draws: Any) -> Outcome:
        """Judge the observed statistics; `draws` is None unless the method resamples."""
        raise NotImplementedError


def statistic_work(plan: Plan) -> float:
    """Return the multiplications for one evaluation of the statistic, roughly."""
    (g, n), m = plan.sample.rows.shape[-2:], plan.max_lag
    if isinstance(plan.limit, Lagrange):
        return n * m * m / 2
    # Beyond some hundreds of lags an FFT takes over.
    return g * g * n * min(m, 400) + 10.0 * m * m * plan.statistic.traits.recursive
