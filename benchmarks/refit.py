"""Compare the null distribution of the one-step refit with that of true statsmodels refits."""

from itertools import product

import numpy as np
import pandas as pd
import statsmodels.api as sm
from scipy import stats

import tsdiag
from benchmarks import study
from simulators import processes
from simulators.processes import cell_rng

# name: AR, MA, seasonal MA, length
MODELS = {
    "ARMA(1,1) 0.7, 0.3": ((0.7,), (0.3,), None, 200),
    "MA(1) -0.6": ((), (-0.6,), None, 100),
    "MA(1) -0.9": ((), (-0.9,), None, 100),
    "MA(1) -0.98": ((), (-0.98,), None, 100),
    "MA(1) -0.999": ((), (-0.999,), None, 100),
    "airline -0.4, -0.56": ((), (-0.4,), -0.56, 131),
    "airline -0.4, -0.9": ((), (-0.4,), -0.9, 131),
    "airline -0.4, -0.999": ((), (-0.4,), -0.999, 131),
}
TESTS = ("ljung_box", "pena_rodriguez")


def simulate(name, count, cache):
    """Return how the true refits fare against the one-step null at the true parameters."""
    ar, ma, seasonal, n = MODELS[name]
    orders, params, lags = {"order": (len(ar), 0, len(ma))}, [0, *ar, *ma, 1], 10
    if seasonal:
        orders |= {"seasonal_order": (0, 0, 1, 12), "trend": "n"}
        params, lags = [*ma, seasonal, 1], 24
        ma = np.convolve([1, *ma], np.r_[1, np.zeros(11), seasonal])[1:]
    rng = cell_rng("refit", name)
    models = [sm.tsa.ARIMA(y, **orders) for y in processes.arma(rng, n, ar, ma, count=count)]
    path = cache / f"refit-{name}-{count}.npy"
    if not path.exists():
        np.save(path, [model.fit(return_params=True) for model in models])
    fits = (
        model.filter(p, cov_type="none") for model, p in zip(models, np.load(path), strict=True)
    )
    reports = [
        tsdiag.test_autocorr(fit, TESTS, lags=[lags], method="parametric", n_resamples=199, rng=rng)
        for fit in fits
    ]
    truth = models[0].filter(params)
    one_step = tsdiag.test_autocorr(
        truth, TESTS, lags=[lags], method="parametric", n_resamples=20_000, rng=rng
    )
    rows = []
    for test in TESTS:
        true, null = (
            [report[test].statistic for report in reports],
            one_step[test].null_distribution,
        )
        rows.append(
            {
                "model": name,
                "test": test,
                "95% point, true": np.quantile(true, 0.95),
                "95% point, one step": np.quantile(null, 0.95),
                "KS distance (%)": 100 * stats.ks_2samp(true, null).statistic,
                "size (%)": 100 * np.mean([report[test].reject for report in reports]),
            }
        )
    return rows


def main():
    args = study.parser(__doc__, 1000, cached="the fitted parameters").parse_args()
    args.cache.mkdir(parents=True, exist_ok=True)
    parts = study.run(simulate, product(MODELS, [args.series], [args.cache]), args.jobs)
    frame = pd.DataFrame([row for part in parts for row in part]).set_index(["model", "test"])
    study.show("One-step and true refits", frame)
    print(f"\nThe 5% critical KS distance is {136 / np.sqrt(args.series):.1f}%.")
    study.save(args.out, "refit", frame)


if __name__ == "__main__":
    main()
