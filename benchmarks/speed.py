"""Every speed and memory figure, as a ratio to a peer measured in the same run."""

import argparse
import platform
import time
import tracemalloc
import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
import statsmodels.api as sm
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.stattools import acf, pacf

import tsdiag
from benchmarks import orders, processes, r, study

RNG = study.cell_rng("speed")


class Case(NamedTuple):
    """A peer that loops is timed on 1 / `peer_scale` of the work; so is R."""

    name: str
    ours: Callable
    peer_name: str
    peer: Callable
    least: float
    floor: Callable
    r_code: str = ""
    r_data: np.ndarray | None = None
    peer_scale: float = 1


def best_times(*functions, budget=1.5):
    """Time the functions in turns, so that a busy spell hits them alike; keep each one's best."""
    best, rounds, started = np.full(len(functions), np.inf), 0, time.perf_counter()
    while rounds < 3 or time.perf_counter() - started < budget:
        for i, function in enumerate(functions):
            turn = time.perf_counter()
            while (start := time.perf_counter()) - turn < 0.02:
                function()
                best[i] = min(best[i], time.perf_counter() - start)
        rounds += 1
    return best


def r_time(code, data):
    return r.evaluate(
        f"x <- y[1, ]; f <- function() {{{code}}}; f(); k <- 1\n"
        "while ((t <- system.time(for (i in 1:k) f())[[3]]) < 0.3) k <- 4 * k\n"
        "t / k",
        data,
    )[0]


def cases():
    short, long = RNG.standard_normal(200), RNG.standard_normal(100_000)
    y, seasonal = processes.arma(RNG, 200, (0.7,), (0.3,)), processes.airline(RNG)
    brief, panel = processes.arma(RNG, 50, (0.5,), count=1000), RNG.standard_normal((10_000, 200))

    def arma_fit():
        return sm.tsa.ARIMA(y, order=(1, 0, 1)).fit()

    def shuffles():
        for _ in range(200):
            shuffled = RNG.permutation(short)
            acf(shuffled, nlags=15), pacf(shuffled, 15, method="ldb")

    fit, box = arma_fit(), 'Box.test(x, 20, "Ljung")'
    for x, least in [(short, 1.5), (long, 300)]:
        yield Case(
            f"`ljung_box`, n = {len(x):,}",
            lambda x=x: tsdiag.ljung_box(x, 20),
            "`acorr_ljungbox`",
            lambda x=x: acorr_ljungbox(x, 20),
            least,
            lambda x=x: x @ x,
            box,
            x,
        )
    yield Case("Default report", fit.test_autocorr, "the fit", arma_fit, 3, lambda: y @ y)
    yield Case(
        "999 refitted replicates",
        lambda: tsdiag.ljung_box(fit, method="bootstrap"),
        "one fit",
        arma_fit,
        1,
        lambda: RNG.integers(2, size=(999, 200), dtype=bool),
        "m <- coef(arima(x, c(1, 0, 1))); for (i in 1:999) {"
        "s <- arima.sim(list(ar = m[1], ma = m[2]), 200); "
        'Box.test(resid(arima(s, c(1, 0, 1), method = "ML")), 10, "Ljung")}',
        y,
    )
    yield Case(
        "Surrogate ACF and PACF",
        lambda: tsdiag.test_autocorr(short, ["acf", "pacf"], lags=15, method="surrogate"),
        "loop of `acf`, `pacf`",
        shuffles,
        25,
        lambda: RNG.permuted(np.tile(short, (2000, 1)), axis=1),
        "for (i in 1:200) {s <- sample(x); acf(s, 15, plot = FALSE); pacf(s, 15, plot = FALSE)}",
        short,
        10,
    )
    yield Case(
        "`identify_order`, n = 200",
        lambda: tsdiag.identify_order(y),
        "`arma_order_select_ic`",
        lambda: sm.tsa.arma_order_select_ic(y, 3, 3),
        20,
        lambda: y @ y,
        f"auto.arima(x, {orders.EXHAUSTIVE})",
        y,
    )
    yield Case(
        "`identify_order`, airline",
        lambda: tsdiag.identify_order(seasonal, period=12),
        "five fits",
        lambda: airline_fit(seasonal),
        1,
        lambda: seasonal @ seasonal,
        peer_scale=5,
    )
    yield Case(
        "`mle`, 1,000 series of 50",
        lambda: tsdiag.estimate_ar1(brief.T, "mle"),
        "loop of fits",
        lambda: [sm.tsa.ARIMA(x, order=(1, 0, 0)).fit() for x in brief[:50]],
        100,
        lambda: np.vecdot(brief, brief),
        'apply(y, 1, function(s) arima(s, c(1, 0, 0), method = "ML"))',
        brief[:50],
        20,
    )
    yield Case(
        "Bayesian AR(1), T = 50",
        lambda: tsdiag.estimate_ar1(brief[0]),
        "one fit",
        lambda: sm.tsa.ARIMA(brief[0], order=(1, 0, 0)).fit(),
        1,
        lambda: brief[0] @ brief[0],
    )
    columns = np.ascontiguousarray(panel.T)
    for label, confirm, least in [("", True, 100), (", unconfirmed", False, 150)]:
        yield Case(
            f"`test_panel`, 10,000 of 200{label}",
            lambda confirm=confirm: tsdiag.test_panel(columns, confirm=confirm),
            "loop of `acorr_ljungbox`",
            lambda: [acorr_ljungbox(x, 10) for x in panel[:1000]],
            least,
            lambda: np.vecdot(panel, panel),
            'apply(y, 1, Box.test, 10, "Ljung")',
            panel[:1000],
            10,
        )
    ids, times = np.divmod(np.arange(panel.size), 200)
    complete = pd.DataFrame({"unique_id": ids, "ds": times, "y": panel.ravel()})
    ragged = complete.sample(frac=0.98, random_state=0)
    yield Case(
        "The same, long, shuffled and with 2% absent",
        lambda: tsdiag.test_panel(ragged, confirm=False),
        "`test_panel` on the complete frame",
        lambda: tsdiag.test_panel(complete, confirm=False),
        1 / 3,
        lambda: np.vecdot(panel, panel),
    )


def airline_fit(y):
    return sm.tsa.ARIMA(y, order=(0, 1, 1), seasonal_order=(0, 1, 1, 12)).fit()


def ratio(value):
    return f"{value:,.0f}" if value >= 20 else f"{value:.1f}"


def speed(with_r):
    rows = {}
    for case in cases():
        ours, peer, floor = best_times(case.ours, case.peer, case.floor)
        faster = peer * case.peer_scale / ours
        in_r = with_r and case.r_code and r_time(case.r_code, case.r_data) * case.peer_scale
        rows[case.name] = {
            "ms": f"{1000 * ours:.3g}",
            "statsmodels peer": case.peer_name,
            "times faster": ratio(faster),
            "target": f"{case.least:g}",
            "than R": ratio(in_r / ours) if in_r else "",
            "times the floor": ratio(ours / floor),
        }
        study.target(f"{case.name}: {ratio(faster)}, at least {case.least:g}", faster >= case.least)
    study.show("Speed", pd.DataFrame(rows).T.rename_axis("task"))
    costs = [
        np.divide(
            *best_times(
                lambda y=y: tsdiag.identify_order(y, period=12),
                lambda y=y: airline_fit(y),
                budget=0,
            )
        )
        for y in processes.airline(RNG, count=20)
    ]
    study.target(
        f"20 airline series: median {np.median(costs):.1f} fits, worst {max(costs):.1f}, under 5",
        max(costs) < 5,
    )


def scaling():
    def growth(run, small, large):
        before, after = best_times(lambda: run(small), lambda: run(large), budget=0.5)
        return after / before

    small, large = RNG.standard_normal(1000), RNG.standard_normal(10_000)
    rows = {}
    for label in (
        "normal",
        "ma",
        "bartlett",
        "robust",
        "wild",
        "surrogate",
        "surrogate_bca",
        "block",
        "block_bca",
    ):
        rows[f"ACF, {label}: T from 1,000"] = growth(
            lambda y, m=label: tsdiag.compare_bands(y, 15, methods=[m]), small, large
        )
    for label in ("surrogate_bca", "block_bca"):
        rows[f"PACF, {label}: T from 1,000"] = growth(
            lambda y, m=label: tsdiag.compare_bands(y, 15, kind="pacf", methods=[m]), small, large
        )
    base = RNG.standard_normal((200, 10_000))
    rows["Panel: series from 10,000"] = growth(
        tsdiag.test_panel, base, RNG.standard_normal((200, 100_000))
    )
    rows["Panel: length from 200"] = growth(
        tsdiag.test_panel, base, RNG.standard_normal((2000, 10_000))
    )
    rows["Report: n from a million"] = growth(
        tsdiag.test_autocorr, *map(RNG.standard_normal, (10**6, 10**7))
    )
    times = pd.Series(rows, name="times the time").rename_axis("ten times the size")
    study.show("Scaling", times)
    study.target("ten times the size costs at most 13 times the time", times.max() <= 13)


def memory():
    def peak(run, data, size):
        tracemalloc.start()
        run(data)
        used = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return {"input MB": size / 1e6, "peak MB beyond it": used / 1e6, "ratio": used / size}

    y = processes.arma(RNG, 100_000, (0.7,), (0.3,))
    fit = sm.tsa.ARIMA(y, order=(1, 0, 1)).filter([0, 0.7, 0.3, 1], cov_type="none")
    wide = RNG.standard_normal((200, 100_000))
    time, ids = np.divmod(RNG.permutation(wide.size), 100_000)
    long = pd.DataFrame({"unique_id": ids, "ds": time, "y": wide.ravel()})
    huge = RNG.standard_normal(10**7)
    rows = {
        "999 refitted replicates, n = 100,000": peak(
            lambda f: tsdiag.ljung_box(f, method="bootstrap"), fit, y.nbytes
        ),
        "Wide panel, 100,000 of 200": peak(tsdiag.test_panel, wide, wide.nbytes),
        "The same, long and shuffled": peak(tsdiag.test_panel, long, long.memory_usage().sum()),
        "Default report, n = 10,000,000": peak(tsdiag.test_autocorr, huge, huge.nbytes),
    }
    table = pd.DataFrame(rows).T.rename_axis("task")
    study.show("Memory", table)
    study.target("under 500 MB", table["peak MB beyond it"].iloc[:3].max() < 500)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["speed", "scaling", "memory"])
    parser.add_argument("--no-r", action="store_true")
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    print(
        f"{platform.machine()}, Python {platform.python_version()}, NumPy {np.__version__}, "
        f"pandas {pd.__version__}, statsmodels {sm.__version__}"
    )
    parts = {
        "speed": lambda: speed(not args.no_r and r.available()),
        "scaling": scaling,
        "memory": memory,
    }
    for name in [args.only] if args.only else parts:
        parts[name]()


if __name__ == "__main__":
    main()
