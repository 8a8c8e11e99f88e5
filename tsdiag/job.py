"""`Job`: one test bound to its data, with every setting resolved."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

from tsdiag._typing import Array, Lags, Rng
from tsdiag.inputs import options
from tsdiag.sample import Sample

if TYPE_CHECKING:
    from tsdiag.base import AutocorrTest


@dataclass
class Shared:
    """The settings of a call, which apply wherever a test leaves its own at the default."""

    lags: Lags = None
    method: str = "auto"
    alpha: float = 0.05
    n_resamples: int | None = None
    rng: Rng = None
    in_default_report: bool = False

    @classmethod
    def checked(
        cls,
        lags: Lags,
        method: str,
        alpha: float,
        n_resamples: int | None,
        rng: Rng,
        in_default_report: bool = False,
    ) -> "Shared":
        """Validate a user's arguments."""
        if n_resamples is not None:
            n_resamples = options.check_integer(
                n_resamples, "n_resamples", 1, options.MAX_RESAMPLES
            )
        return cls(
            options.check_lags(lags),
            method,
            options.check_alpha(alpha),
            n_resamples,
            rng,
            in_default_report,
        )

    @cached_property
    def seed(self) -> int:
        """Drawn once, so that the tests of a call share their replicates."""
        return options.draw_seed(self.rng)


@dataclass(slots=True)
class Job:
    """The working state of one test, from planning to its result.

    `sample` is the data and `view` its transform. `model_df` is what bears on this test: 0
    after a sign-free transform. `observed` and `draws` are filled in along the way.
    """

    test: "AutocorrTest"
    sample: Sample
    view: Sample
    lags: Array
    model_df: int
    alpha: float
    n_resamples: int
    fitted: bool
    in_default_report: bool
    method: str = "auto"
    automatic: bool = False
    seed: int = 0
    notes: list[str] = field(default_factory=list)
    observed: Array = field(init=False)
    draws: Array = field(init=False)

    @property
    def max_lag(self) -> int:
        return int(self.lags[-1])

    @property
    def coefficients_known(self) -> bool:
        """Whether the effect of estimation is known in full, and not just by its count."""
        design = self.view._design
        return self.model_df in (0, 0 if design is None else design.order)
