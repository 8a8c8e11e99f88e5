"""Docstring passages that many public names share."""

import re
import textwrap
from collections.abc import Callable
from typing import Any, TypeVar

_T = TypeVar("_T", bound=Callable[..., Any])

_PASSAGES = {
    "data": """\
data : fitted model, Residuals or array_like
    What to test. A fitted model supplies its own residuals, `model_df` and `period`.""",
    "lags": """\
lags : int or sequence of int, optional
    An int m gives rows 1 to m; a sequence gives those lags. The default is
    min(10, n/5), or min(2 * period, n/5) but one period if that is at most n/2;
    and at least model_df + 3.""",
    "band_lags": """\
lags : int or sequence of int, optional
    An int m gives lags 1 to m; a sequence gives those lags. The default is
    min(10 log10(n), n/4), extended to two periods where that is at most n/2.""",
    "model": """\
model_df : int, optional
    The number of free ARMA parameters: read from a model, 0 for an array.
period : number or sequence of numbers, optional
    The seasonal period, read from a model or from the dates; 1 for none. The longest
    one given sets the default `lags`.""",
    "transform": """\
transform : {None, "square", "abs", "log_square", "rank"}
    Test this function of the values instead. The first three look for volatility
    clustering; they set model_df to 0 and rule out "robust" and "wild".
{demean}""",
    "demean": """\
demean : bool, optional
    Whether to centre the values before squaring them. By default a plain series is
    centred, and a fit's residuals are if their mean is clearly not zero.""",
    "settings": """\
alpha : float, default 0.05
    The significance level.
n_resamples : int
    The number of replicates, if the method resamples. By default "auto" draws fewer
    on a large problem.
{random}""",
    "random": """\
rng : int or numpy.random.Generator, optional
    The source of randomness. The same seed gives the same result, and "auto" has a
    fixed one by default.
{progress}""",
    "holidays": """\
holidays : str or mapping, optional
    A country code, such as "US" or "DE-BY" (needs the `holidays` extra), or a mapping from
    dates to names. Each holiday that has an effect gets a regressor. It needs dates.""",
    "progress": """\
progress : bool, optional
    Show a progress bar at once, or never. By default one appears after three seconds.""",
    "chi2_method": """\
method : str, default "auto"
    "chi2", "model", "robust", "rwb", "wild", "surrogate", "parametric" or "bootstrap".
    "auto" is "chi2" where that holds, and otherwise a method that does.""",
    "squares_method": """\
method : str, default "auto"
    "chi2", "model", "rwb", "surrogate", "parametric" or "bootstrap". "auto" is "chi2",
    but "surrogate" for skewed or heavy-tailed values and after a GARCH fit.""",
    "gamma_method": """\
method : str, default "auto"
    "model", "gamma", "robust", "rwb", "wild", "surrogate", "parametric" or "bootstrap".
    "auto" is "model" where that holds, and otherwise a method that does.""",
    "band_options": """\
interval : {"percentile", "bca"}
    How "surrogate" and "block" turn replicates into bounds.
adjust : {None, "holm", "fdr_bh", "simultaneous"}
    Allow for testing many lags, in the p-values and in the bounds.
block_length : int, optional
    For "block". The default is the cube root of n, rounded.""",
    "test_parameters": "Parameters\n----------\n{data}\n{lags}\n{model}",
    "band_parameters": "Parameters\n----------\n{data}\n{band_lags}\n{model}",
    "band_ending": "{transform}\n{settings}\n\nReturns\n-------\nCorrelogramResult\n",
    "test_ending": """\
{settings}

Returns
-------
PortmanteauResult

Raises
------
InfeasibleTestError
    If the data cannot support the test. It is a ValueError.
""",
    "nile_example": """\
Examples
--------
>>> import statsmodels.api as sm, tsdiag
>>> flow = sm.datasets.nile.load_pandas().data.volume""",
    "nile_ending": "{test_ending}\n{nile_example}",
    "chi2_sections": "{test_parameters}\n{chi2_method}\n{transform}\n{nile_ending}",
    "gamma_sections": "{test_parameters}\n{gamma_method}\n{transform}\n{nile_ending}",
}


def documented(target: _T) -> _T:
    """Replace each line ``{name}`` of a docstring by the shared passage of that name."""
    if target.__doc__:
        target.__doc__ = _expand(target.__doc__)
    return target


def with_example(test: _T) -> _T:
    """Append to the docstring of a test class an example that makes and runs it."""
    if test.__doc__:
        call = f"tsdiag.{test.__name__}(lags=3).run([3, 1, 4, 1, 5, 9, 2, 6, 5, 3, 5, 8, 9, 7])"
        test.__doc__ += f"\n\nExamples\n--------\n>>> import tsdiag\n>>> {call}.lags\n3\n"
    return test


def _expand(text: str) -> str:
    return re.sub(
        r"^( *)\{(\w+)\}$",
        lambda match: textwrap.indent(_expand(_PASSAGES[match[2]]), match[1]),
        text,
        flags=re.MULTILINE,
    )
