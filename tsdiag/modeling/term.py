"""What a kind of term must give. Each kind is one class in `terms/`, and is listed there."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

from tsdiag.core.typing import Array
from tsdiag.modeling.differences import Differences
from tsdiag.modeling.feedback import Past
from tsdiag.modeling.innovations import Innovations
from tsdiag.modeling.prices import Multiplicity, Prices
from tsdiag.modeling.scan import Scan
from tsdiag.modeling.wording import Wording, Words


@dataclass(frozen=True)
class Term(ABC):
    """A part that a model may have. Times count from the first value of the modelled series."""

    kind: ClassVar[str]  # of the finding that names it
    noun: ClassVar[str]  # in a model's label, and for a rival: "level shift"

    @abstractmethod
    def multiplicity(
        self, prices: Prices, differences: Differences, others: Sequence["Term"]
    ) -> Multiplicity:
        """Return what sets its cost and its p-value, in a model with these other terms."""

    @abstractmethod
    def words(self, group: Sequence[Any], wording: Wording) -> Words:
        """Word the finding of a `group` of terms with the same `topic`, of which this is last."""

    def topic(self, own: Differences) -> tuple[str, float]:
        """Return the kind of its finding, and its period or 0. Each such pair is one finding."""
        return self.kind, 0

    def tested(self, gain: float) -> float:
        """Return the statistic behind its p-value, given its fall in -2 log-likelihood."""
        return gain


class Candidate(NamedTuple):
    """Terms to add together, and about how far they would lower -2 log-likelihood."""

    terms: tuple["MeanTerm", ...]
    gain: float


class Column(NamedTuple):
    """A regressor's name, and Python source for its values from the user's row numbers `t`."""

    name: str
    source: str


@dataclass(frozen=True)
class MeanTerm(Term):
    """Regressors that are functions of time alone, so that they are known in the future."""

    rank: ClassVar[int]  # its place among a model's regressors; of collinear ones the first stays
    keeps_form: ClassVar[bool] = False  # through a linear filter, and so from any first time
    moves_level: ClassVar[bool] = False  # for good, so that it can take the place of a difference

    @classmethod
    @abstractmethod
    def candidates(cls, scan: Scan) -> Iterator[Candidate]:
        """Yield the few most promising additions of this kind."""

    @abstractmethod
    def values(self, times: Array) -> Array:
        """Return a row for each regressor, at any times, past or future."""

    @abstractmethod
    def columns(self, first: int) -> list[Column]:
        """Describe those rows, if time 0 is the user's row `first`."""

    @property
    def width(self) -> int:
        """The number of its regressors."""
        return 1

    def is_removed_by(self, differences: Differences) -> bool:
        """Tell whether these differences leave nothing of it."""
        return False

    def replaces(self, other: "MeanTerm") -> bool:
        """Tell whether adding it makes another term needless."""
        return self == other


@dataclass(frozen=True)
class ScaleTerm(Term):
    """A pattern in the variance of the innovations."""

    @classmethod
    @abstractmethod
    def candidates(cls, innovations: Innovations) -> Iterator[tuple["ScaleTerm", Array]]:
        """Yield the few most promising terms, each with its variance at every time."""

    @abstractmethod
    def ahead(self, variances: Array, innovations: Innovations, levels: Array) -> Array:
        """Continue its `variances` over some steps, at which the series is expected at `levels`."""

    def evidence(self, innovations: Innovations) -> float:
        """Return about how many innovations tell the variance of the next."""
        return len(innovations.values)


@dataclass(frozen=True)
class FeedbackTerm(Term):
    """A part of the innovations that the series' own past predicts, and no linear filter does."""

    @classmethod
    @abstractmethod
    def candidates(cls, past: Past) -> Iterator[tuple["FeedbackTerm", Array]]:
        """Yield the best term of this kind, with its prediction of the innovation at every time."""

    def refined(self, past: Past, effects: Array) -> tuple["FeedbackTerm", Array]:
        """Estimate it more closely, once its test has passed."""
        return self, effects
