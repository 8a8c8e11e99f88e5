"""Every tuned constant of the search. Costs and margins are in -2 log-likelihood.

They were set on `benchmarks.findings --design`, `benchmarks.improve --design` and
`benchmarks.m3 --tuning`. docs/findings.md shows this table, and a test keeps the two alike.
"""

SHARE_OF_ALPHA = 0.1  # of correct models that one kind of term may alarm, over alpha

LINE_PLACES = 1.5  # places of a mean or a line; a curve has four times as many
DRIFT_LENGTH = 100.0  # values at which a drift has one place; a shorter series has fewer
RAMP_PLACES = 200.0  # places of a change of slope
STEP_PLACES = 0.33  # places of a step in an undifferenced series, per value
TRANSIENT_PLACES = 4.0  # places of a transient, per value
PATCH_PLACES = 4.0  # places of an outlier that follows another
KNOWN_PERIOD_PLACES = 2.0  # places of a period that the user, the model or the dates give
COMMON_PERIOD_PLACES = 8.0  # places of any other of the common periods
WHOLE_PERIOD_PLACES = 150.0  # places of any other whole period
FREE_PERIOD_PLACES = 3.0  # places of a period that is not whole, per value
ARMA_PLACES = 3.0  # places of added AR and MA terms
SHIFT_PLACES = 10.0  # places of a shift in the variance, per unit of log n
GARCH_PLACES = 1.0  # places of volatility clustering
POWER_PLACES = 30.0  # places of a Box-Cox transform of a series without a season
LEVEL_PLACES = 10.0  # places of a variance that follows the level without a transform
TAIL_PLACES = 0.4  # places of heavy tails; skew has twice as many

ARMA_COST = 5.0  # of each AR or MA term in errors that are not the user's
UNIT_ROOT_CREDIT = 4.0  # by which a difference costs less than the AR term that it replaces
SECOND_DIFFERENCE_COST = 8.0  # added for a second ordinary difference, which frees the slope
SEASONAL_DIFFERENCE_COST = 1.9  # by which a seasonal difference costs more than a fixed season
NEEDED_MA_ROOT = 0.7  # the largest inverse MA root of a difference that is taken to be needed
CLOSE_RIVAL = 4.0  # within which another model fits about as well; half of it, for orders

COMMON_PERIODS = (4, 5, 7, 12, 24, 48, 52, 168, 336, 365)  # that real data often have
LONGEST_SEASONAL_LAG = 60  # the longest period that gets seasonal ARIMA terms unasked
FEWEST_CYCLES = 3  # of a period that is searched for
MOST_HARMONICS = 84  # of one period: all those of a week of hours
MOST_EVENTS = 60  # outliers and shifts in one model
SHORTEST_LEVEL = 4  # values between two steps or changes of slope; fewer are outliers
SHORTEST_REGIME = 8  # values between two shifts in the variance
FEWEST_FREE_VALUES = 6  # that must remain beyond the differences and the coefficients
SHORTEST_SEARCH = 20  # values, below which a report does not tell causes apart
NEGLIGIBLE_NOISE = 1e-3  # errors below this share of the median change count as none
WINSORISED = 0.02  # share of the largest squares that are cut before a scale is estimated

PROMISE = 0.6  # share of its cost that a candidate's score test must gain for it to be fitted
PILOT_TERMS = 4  # terms that a pilot fit adds before its ARMA orders are chosen
FINALISTS = 3  # orders that are fitted in full, and error models that get a search of their terms
STRETCH = 4000  # last values of a series over twice as long, on which its differences are chosen
HOPELESS = 25.0  # behind the best, from which a rival is left
