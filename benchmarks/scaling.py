"""How time and memory grow with the data. `benchmarks.speed` runs these."""

import tracemalloc
from functools import partial

import numpy as np
import pandas as pd
import statsmodels.api as sm

import tsdiag
from benchmarks import study
from simulators import processes
from simulators.processes import cell_rng
from tsdiag.adapters import to_residuals
from tsdiag.report.covariance.table import standard_errors

RNG = cell_rng("scaling")
LIMIT = 12
BANDS = ("normal", "ma", "bartlett", "robust", "wild", "surrogate", "surrogate_bca")


def noise(n):
    return RNG.standard_normal(n)


def arma(n):
    return processes.arma(RNG, n, (0.7,), (0.3,))


def fitted(n):
    return sm.tsa.ARIMA(arma(n), order=(1, 0, 1)).filter([0, 0.7, 0.3, 1], cov_type="none")


def regression(n):
    return sm.OLS(arma(n), np.c_[np.ones(n), np.arange(n), arma(n)]).fit()


def findings_of_a_walk(steps):
    return tsdiag.test_autocorr(steps.cumsum()).findings


def spoiled(n, size=12.0):
    """Three outliers, or three gaps."""
    y = arma(n)
    y[[n // 5, n // 2, n - 20]] += size
    return y


def shifted(n):
    return noise(n) + 5 * (np.arange(n) > n // 3)


def panel(count, length=200):
    return RNG.standard_normal((length, count))


def long_panel(count, length=200):
    times, ids = np.divmod(RNG.permutation(count * length), count)
    return pd.DataFrame({"unique_id": ids, "ds": times, "y": noise(count * length)})


def text_dates(n):
    return pd.Series(noise(n), pd.date_range("2000", periods=n, freq="h").astype(str))


def bands(method, kind="acf"):
    return partial(tsdiag.compare_bands, lags=15, kind=kind, methods=[method])


def search(**options):
    return lambda y: str(tsdiag.identify_order(y, d=0, **options))


# What runs, what makes its data from a size, and the smaller size.
WORK = {
    **{f"ACF, `{m}`": (bands(m), noise, 1000) for m in (*BANDS, "block", "block_bca")},
    **{f"PACF, `{m}`": (bands(m, "pacf"), noise, 1000) for m in ("surrogate_bca", "block_bca")},
    "Default report": (tsdiag.test_autocorr, noise, 10**6),
    "Report with `horizon=6`": (partial(tsdiag.test_autocorr, horizon=6), noise, 10**4),
    "Report on text dates": (tsdiag.test_autocorr, text_dates, 10**4),
    "`adaptive_portmanteau`": (tsdiag.adaptive_portmanteau, noise, 10**5),
    "`adaptive_portmanteau` of a fit": (tsdiag.adaptive_portmanteau, fitted, 10**4),
    "Findings of a random walk": (findings_of_a_walk, noise, 10**5),
    "`find_outliers`, three outliers": (tsdiag.find_outliers, spoiled, 10**5),
    "`find_outliers`, a level shift": (tsdiag.find_outliers, shifted, 10**5),
    "`durbin_watson`": (tsdiag.durbin_watson, regression, 10**4),
    "`standard_errors`": (lambda fit: standard_errors(to_residuals(fit), 0.05), regression, 10**4),
    "`li_mak`": (tsdiag.li_mak, noise, 2000),
    "`cumby_huizinga`": (partial(tsdiag.cumby_huizinga, horizon=6, method="chi2"), noise, 10**5),
    "`cumby_huizinga`, resampled": (
        partial(tsdiag.cumby_huizinga, horizon=6, method="wild"),
        noise,
        1000,
    ),
    "`ccf_test`": (lambda pair: tsdiag.ccf_test(*pair), lambda n: (arma(n), arma(n)), 10**4),
    "`cumulative_periodogram`": (
        partial(tsdiag.cumulative_periodogram, method="kolmogorov"),
        noise,
        10**4,
    ),
    "`scan`": (tsdiag.scan, arma, 10**5),
    "`identify_order`, regressors": (
        lambda data: search(exog=data[1])(data[0]),
        lambda n: (arma(n), panel(2, n)),
        1000,
    ),
    "`identify_order`, three gaps": (search(), partial(spoiled, size=np.nan), 1000),
    "`identify_order`, outliers": (search(outliers=True), spoiled, 1000),
    "`identify_order`, transform": (search(transform="auto"), lambda n: np.exp(arma(n)), 1000),
    "`identify_order`, Fourier terms": (search(period=365.25), arma, 1000),
    "`forecast`": (lambda s: s.forecast(12), lambda n: tsdiag.identify_order(arma(n), d=0), 1000),
    "Panel, by series": (tsdiag.test_panel, panel, 10**4),
    "Panel, by length": (tsdiag.test_panel, partial(panel, 10**4), 200),
    "Panel of verdicts, by series": (partial(tsdiag.test_panel, tests="verdict"), panel, 2000),
    "Panel, adaptive, by series": (partial(tsdiag.test_panel, tests="adaptive"), panel, 1000),
    "`wooldridge`, by series": (tsdiag.wooldridge, partial(long_panel, length=6), 10**4),
}


def peak(run):
    tracemalloc.start()
    run()
    used = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return used


def ratios(run, make, size):
    small, large = (partial(run, make(n)) for n in (size, 10 * size))
    before, after = study.best_times(small, large, budget=0.5, rounds=2)
    return after / before, peak(large) / peak(small)


def growth():
    """The work also depends on the draw: past the limit, the median of three pairs counts."""
    rows = {}
    for name, work in WORK.items():
        if max(found := ratios(*work)) > LIMIT:
            found = np.median([found, ratios(*work), ratios(*work)], axis=0)
        rows[name] = {
            "From": f"{work[-1]:,}",
            "Times the time": found[0],
            "Times the memory": found[1],
        }
    table = pd.DataFrame(rows).T.rename_axis("Ten times the data")
    study.show("Scaling", table)
    worst = table.iloc[:, 1:].max(axis=1)
    claim = f"at most {LIMIT} times the time and memory; beyond: {[*worst.index[worst > LIMIT]]}"
    study.target(claim, worst.max() <= LIMIT)


def memory():
    def row(run, data, size):
        return {"Input (MB)": size / 1e6, "Peak beyond it (MB)": peak(partial(run, data)) / 1e6}

    wide, long, huge = panel(10**5), long_panel(10**5), noise(10**7)
    rows = {
        "999 refitted replicates, n = 100,000": row(
            partial(tsdiag.ljung_box, method="bootstrap"), fitted(10**5), 8e5
        ),
        "Wide panel, 100,000 of 200": row(tsdiag.test_panel, wide, wide.nbytes),
        "The same, long and shuffled": row(tsdiag.test_panel, long, long.memory_usage().sum()),
        "Default report, n = 10,000,000": row(tsdiag.test_autocorr, huge, huge.nbytes),
        "`esacf`, n = 10,000,000": row(tsdiag.esacf, huge, huge.nbytes),
    }
    table = pd.DataFrame(rows).T.rename_axis("Task")
    study.show("Memory", table)
    study.target("the first three under 500 MB", table.iloc[:3, 1].max() < 500)
