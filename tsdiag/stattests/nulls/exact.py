"""The exact distribution of a statistic under independent normal errors."""

from tsdiag.stattests.nulls.asymptotic import Asymptotic


class Exact(Asymptotic):
    """The statistic's limit supplies the distribution. Like any other, it needs no replicates."""

    name = "exact"
    assumes = "independent normal values"
    refits = uses_coefficients = True
