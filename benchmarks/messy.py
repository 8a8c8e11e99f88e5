"""How identify_order does with regressors, gaps, outliers, growing seasons and long seasons."""

import time
from itertools import product

import numpy as np
import pandas as pd
import statsmodels.api as sm

import tsdiag
from benchmarks import study
from simulators import processes
from simulators.orders import CORPUS, airline_pair, long_season
from simulators.processes import cell_rng

TARGETS = {"two strong regressors": 90, "10% missing": 85, "three outliers of 8 sd": 85}


def spoiled(rng, kind, y):
    """Return the series with the fault, and the arguments that deal with it."""
    n = len(y)
    if kind == "two strong regressors":
        x = np.c_[processes.arma(rng, n, (0.9,)), rng.random(n) < 0.15]
        return y + x @ [2, 6], {"exog": x}
    if kind == "10% missing":
        return np.where(np.isin(np.arange(n), rng.choice(n, n // 10, replace=False)), np.nan, y), {}
    y[rng.choice(n, 3, replace=False)] += 8 * y.std() * rng.choice([-1, 1], 3)
    return y, {"outliers": True}


def exact(kind, ar, ma, count):
    rng, hits = cell_rng("messy", kind, ar, ma), []
    for clean in processes.arma(rng, 500, ar, ma, count=count):
        y, options = spoiled(rng, kind, clean)
        hits.append(tsdiag.identify_order(y, **options).order == (len(ar), 0, len(ma)))
    return kind, 100 * np.mean(hits)


def transforms(run):
    found = []
    for y in airline_pair(cell_rng("transform", run)):
        selection = tsdiag.identify_order(y[:-1], period=12, max_p=1, max_q=1, transform="auto")
        ahead = selection.forecast(1).iloc[0]
        found += [selection.boxcox, ahead.lower <= y[-1] <= ahead.upper]
    return found[0] is None, found[2] is not None and found[2] < 0.35, (found[1] + 0 + found[3]) / 2


def timed(n, short, long):
    y = long_season(cell_rng("long", n), n, short, long)
    started = time.process_time()
    selection = tsdiag.identify_order(y, period=(short, long))
    fit = selection.fit()
    ours, model = time.process_time() - started, fit.model
    sm.tsa.ARIMA(
        y,
        model.data.orig_exog.iloc[:, model.k_trend :].to_numpy(),
        model.order,
        model.seasonal_order,
        model.trend,
    ).fit()
    peer = time.process_time() - started - ours
    pvalue = fit.test_autocorr(period=(short, long)).pvalue
    name = f"{selection.order}{selection.seasonal_order} {selection.fourier}"
    return f"{n} values, period=({short}, {long})", name, ours, ours / peer, pvalue


def main():
    args = study.parser(__doc__, 20).parse_args()
    rows = study.run(
        exact, [(k, *model, args.series) for k, model in product(TARGETS, CORPUS)], args.jobs
    )
    for kind, share in pd.DataFrame(rows).groupby(0, sort=False)[1].mean().items():
        study.target(
            f"{kind}: {share:.1f}% exact, at least {TARGETS[kind]}", share >= TARGETS[kind]
        )
    plain, growing, covered = 100 * np.mean(
        study.run(transforms, [(i,) for i in range(5 * args.series)], args.jobs), axis=0
    )
    study.target(f"no transform on {plain:.0f}% of plain series, at least 85", plain >= 85)
    study.target(
        f"a log or a low power on {growing:.0f}% of exponentiated ones, at least 90", growing >= 90
    )
    study.target(
        f"95% intervals cover {covered:.1f}% one step ahead, within 90-97", 90 <= covered <= 97
    )
    rows = study.run(timed, [(1344, 24, 168), (1461, 7, 365.25)], args.jobs)
    table = pd.DataFrame(
        rows, columns=["data", "model", "seconds", "statsmodels fits", "adaptive p"]
    )
    study.show("Long seasons: search and fit", table.set_index("data"), 2)
    study.target("at most three fits", table["statsmodels fits"].max() <= 3)


if __name__ == "__main__":
    main()
