"""What several test files need."""

from functools import partial, update_wrapper

import numpy as np
from scipy import stats

import tsdiag
from simulators.processes import SEED
from tsdiag.adapters import to_residuals
from tsdiag.core.engine.batch import batch_of
from tsdiag.stattests.base import procedure_of
from tsdiag.stattests.catalogue import BY_NAME
from tsdiag.stattests.nulls import registry
from tsdiag.stattests.planning import Call, Seed


def with_defaults(function, **settings):
    return update_wrapper(partial(function, **settings), function)


# In a panel or a report, a test that is named has the horizon 1.
NAMED = {name: getattr(tsdiag, name) for name in BY_NAME if name not in ("acf", "pacf")}
# Its function takes few settings, and test_durbin_watson.py has its invariants.
del NAMED["durbin_watson"]
NAMED["cumby_huizinga"] = with_defaults(tsdiag.cumby_huizinga, horizon=1)
PORTMANTEAU = list(NAMED.values())
EVERY_TEST = [
    *PORTMANTEAU,
    with_defaults(tsdiag.cumby_huizinga, horizon=2),
    tsdiag.acf_test,
    tsdiag.pacf_test,
]


def rng(seed=0):
    return np.random.default_rng(seed + SEED)


def white(n=120, seed=0):
    return rng(seed).standard_normal(n)


def supports(name, method):
    return registry.supports(procedure_of(BY_NAME[name]).statistic, method)


def plan_of(test, data):
    record = to_residuals(data)
    return procedure_of(test).plan(record, batch_of(record), Call(Seed(None)))


def numbers(result):
    """Return the statistics and p-values of any result."""
    return result.to_frame().filter(["statistic", "estimate", "pvalue"]).to_numpy(float)


def has_note(result, code, value=""):
    """Tell whether a result has a note of this code, which names the value if one is given."""
    return any(note.code is code and str(value) in note for note in result.notes)


def assert_size(pvalues, low=0.05, high=0.05):
    """Require a rejection count that a true size in [low, high] gives 999 times in 1000."""
    pvalues = np.asarray(pvalues)
    assert np.isfinite(pvalues).all()
    count, rejected = len(pvalues), (pvalues <= 0.05).sum(axis=0)
    least, most = stats.binom.ppf(0.0005, count, low), stats.binom.isf(0.0005, count, high)
    assert np.all((least <= rejected) & (rejected <= most)), rejected / count


def assert_rate(hits, low=0.0, high=1.0):
    """Fail if a rate within these bounds would give such a count less than once in 1000.

    There must be trials enough that a rate 0.3 beyond a bound fails three times in four.
    """
    count, trials = int(np.sum(hits)), len(hits)
    least, most = stats.binom.ppf(0.001, trials, low), stats.binom.isf(0.001, trials, high)
    if low > 0.3:
        assert stats.binom.cdf(least - 1, trials, low - 0.3) > 0.75, f"{trials} are too few"
    if high < 0.7:
        assert stats.binom.sf(most, trials, high + 0.3) > 0.75, f"{trials} are too few"
    assert trials and least <= count <= most, f"{count} of {trials}"


def refitted(code, y, exog=None):
    """Run a result's code, and return the fit."""
    names = {"y": y} if exog is None else {"y": y, "exog": exog}
    exec(code, names)
    return names["results"]


def naive_acf(x, max_lag):
    """R's na.pass autocorrelations, and T_j, by a loop."""
    d = np.asarray(x) - np.nanmean(x)
    values, lengths = [], []
    for j in range(1, max_lag + 1):
        products = [d[t] * d[t - j] for t in range(j, len(d)) if not np.isnan(d[t] * d[t - j])]
        lengths.append(len(products) + j)
        values.append(sum(products) / lengths[-1] / np.nanmean(d * d))
    return np.array(values), np.array(lengths)


def kinds(report):
    return [finding.kind for finding in report.findings]


def report_of(data):
    return tsdiag.test_autocorr(data, "ljung_box")
