"""The kinds of term that the search tries. To add one, write its class and list it here."""

from tsdiag.modeling.term import FeedbackTerm, MeanTerm, ScaleTerm
from tsdiag.modeling.terms.clustering import Clustering
from tsdiag.modeling.terms.growing_season import GrowingSeason
from tsdiag.modeling.terms.holiday import (
    Anniversary,
    DayOfMonth,
    EasterDay,
    Holiday,
    LastWeekday,
    NthWeekday,
)
from tsdiag.modeling.terms.level_variance import LevelVariance
from tsdiag.modeling.terms.leverage import Leverage
from tsdiag.modeling.terms.nonlinear import Bilinear, Threshold
from tsdiag.modeling.terms.pulse import Pulse
from tsdiag.modeling.terms.ramp import Ramp
from tsdiag.modeling.terms.season import Season
from tsdiag.modeling.terms.seasonal_variance import SeasonalVariance
from tsdiag.modeling.terms.step import Step
from tsdiag.modeling.terms.trading import Easter, LeapYear, TradingDays
from tsdiag.modeling.terms.transient import Transient
from tsdiag.modeling.terms.trend import Trend
from tsdiag.modeling.terms.variance_shift import VarianceShift

# Each list is in the order of its findings, which is that in which a user should act on them.
MEAN_TERMS: tuple[type[MeanTerm], ...] = (
    Trend,
    Ramp,
    Step,
    Pulse,
    Transient,
    Season,
    GrowingSeason,
    TradingDays,
    LeapYear,
    Easter,
    Holiday,
    Anniversary,
    NthWeekday,
    LastWeekday,
    EasterDay,
    DayOfMonth,
)
FEEDBACK_TERMS: tuple[type[FeedbackTerm], ...] = (Threshold, Bilinear)
SCALE_TERMS: tuple[type[ScaleTerm], ...] = (
    LevelVariance,
    VarianceShift,
    SeasonalVariance,
    Leverage,
    Clustering,
)
