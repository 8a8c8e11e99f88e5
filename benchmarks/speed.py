"""Every speed figure, as a ratio to a peer measured in the same run."""

import argparse
import platform
import time
import warnings
from collections.abc import Callable
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd
import statsmodels.api as sm
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.stattools import acf, pacf

import simulators.case
import tsdiag
from benchmarks import orders, r, scaling, study
from benchmarks.study import best_times
from simulators import families, processes
from simulators.processes import cell_rng

RNG = cell_rng("speed")


class Case(NamedTuple):
    """A peer that loops is timed on 1 / `peer_scale` of the work; so is R.

    `floor` is the least work that the job itself calls for, where that can be written down.
    """

    name: str
    ours: Callable
    peer_name: str
    peer: Callable
    least: float | None
    floor: Callable | None = None
    r_code: str = ""
    r_data: np.ndarray | None = None
    peer_scale: float = 1


def r_time(code, data):
    return r.evaluate(
        f"x <- y[1, ]; f <- function() {{{code}}}; f(); k <- 1\n"
        "while ((t <- system.time(for (i in 1:k) f())[[3]]) < 0.3) k <- 4 * k\n"
        "t / k",
        data,
    )[0]


def ordinary_calls():
    """Each has 240 values and 12 lags, and its peer gets the same object."""
    x, months = (
        cell_rng("calls").standard_normal(240),
        pd.date_range("2000", periods=240, freq="MS"),
    )
    dated, parsed = pd.Series(x, months), pd.Series(x, pd.to_datetime(months.astype(str)))
    correlated = processes.arma(cell_rng("calls"), 240, (0.7,))
    inputs = {
        "an array": x,
        "an autocorrelated array": correlated,
        "a Series with a `freq`": dated,
        "a Series of parsed dates": parsed,
    }
    for (name, data), (method, least) in product(inputs.items(), [("chi2", 2), ("auto", 1)]):
        ours, peer = (
            partial(tsdiag.ljung_box, data, 12, method=method),
            partial(acorr_ljungbox, data, 12),
        )
        yield Case(f"`ljung_box` of {name}, `{method}`", ours, "`acorr_ljungbox`", peer, least)
    y = pd.Series(processes.arma(cell_rng("calls"), 240, (0.7,), (0.3,)), months)
    for d, series in enumerate([y, y.cumsum()]):
        fit, name = sm.tsa.ARIMA(series, order=(1, d, 1)).fit(), f"ARIMA(1,{d},1)"
        ours = partial(tsdiag.ljung_box, fit, 12)
        peer = partial(fit.test_serial_correlation, "ljungbox", lags=12)
        yield Case(f"`ljung_box` of an {name}", ours, "`test_serial_correlation`", peer, None)
        ours, peer = (partial(printed, call) for call in (fit.test_autocorr, fit.summary))
        yield Case(f"Its printed report, d = {d}", ours, "its printed `summary`", peer, None)


def printed(function, *arguments):
    return str(function(*arguments))


def cases():
    short, long = RNG.standard_normal(200), RNG.standard_normal(100_000)
    y, seasonal = processes.arma(RNG, 200, (0.7,), (0.3,)), processes.airline(RNG)
    brief, panel = processes.arma(RNG, 50, (0.5,), count=1000), RNG.standard_normal((10_000, 200))

    def arma_fit():
        return sm.tsa.ARIMA(y, order=(1, 0, 1)).fit()

    def permutations():
        for _ in range(200):
            shuffled = RNG.permutation(short)
            acf(shuffled, nlags=15), pacf(shuffled, 15, method="ldb")

    fit, box = arma_fit(), 'Box.test(x, 20, "Ljung")'
    yield from ordinary_calls()
    yield Case(
        "`ljung_box`, n = 100,000",
        lambda: tsdiag.ljung_box(long, 20, method="chi2"),
        "`acorr_ljungbox`",
        lambda: acorr_ljungbox(long, 20),
        300,
        lambda: np.correlate(np.r_[long, np.zeros(20)], long),
        box,
        long,
    )
    yield Case("Default report, unprinted", fit.test_autocorr, "the fit", arma_fit, 3)
    yield Case(
        "999 refitted replicates",
        lambda: tsdiag.ljung_box(fit, method="bootstrap"),
        "999 fits",
        arma_fit,
        5000,
        None,
        "s <- arima.sim(list(ar = 0.7, ma = 0.3), 200); "
        'Box.test(resid(arima(s, c(1, 0, 1), method = "ML")), 10, "Ljung")',
        y,
        999,
    )
    yield Case(
        "Surrogate ACF and PACF",
        lambda: tsdiag.test_autocorr(short, ["acf", "pacf"], lags=15, method="surrogate"),
        "loop of `acf`, `pacf`",
        permutations,
        50,
        lambda: RNG.permuted(np.tile(short, (2000, 1)), axis=1),
        "for (i in 1:200) {s <- sample(x); acf(s, 15, plot = FALSE); pacf(s, 15, plot = FALSE)}",
        short,
        10,
    )
    yield Case(
        "`identify_order`, n = 200, printed",
        lambda: printed(tsdiag.identify_order, y),
        "`arma_order_select_ic`",
        lambda: sm.tsa.arma_order_select_ic(y, 3, 3),
        100,
        None,
        f"auto.arima(x, {orders.EXHAUSTIVE})",
        y,
    )
    yield Case(
        "`identify_order`, airline, printed",
        lambda: str(tsdiag.identify_order(seasonal, period=12)),
        "five fits",
        lambda: airline_fit(seasonal),
        1,
        peer_scale=5,
    )
    yield Case(
        "`mle`, 1,000 series of 50",
        lambda: tsdiag.estimate_ar1(brief.T, "mle"),
        "loop of fits",
        lambda: [sm.tsa.ARIMA(x, order=(1, 0, 0)).fit() for x in brief[:50]],
        100,
        None,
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
    )
    columns = np.ascontiguousarray(panel.T)
    for label, confirm, least in [("", True, 50), (", unconfirmed", False, None)]:
        yield Case(
            f"`test_panel`, 10,000 of 200{label}",
            lambda confirm=confirm: tsdiag.test_panel(columns, confirm=confirm),
            "loop of `acorr_ljungbox`",
            lambda: [acorr_ljungbox(x, 10) for x in panel[:1000]],
            least,
            lambda: [np.vecdot(panel[:, j:], panel[:, : 200 - j]) for j in range(11)],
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
    )
    many = processes.arma(RNG, 200, (0.7,), (0.3,), count=1000)
    fits = {i: sm.tsa.ARIMA(x, order=(1, 0, 1)).fit() for i, x in enumerate(many)}
    yield Case(
        "`test_panel`, 1,000 fitted ARIMA models",
        lambda: tsdiag.test_panel(fits),
        "the fits",
        lambda: [sm.tsa.ARIMA(x, order=(1, 0, 1)).fit() for x in many[:50]],
        20,
        peer_scale=20,
    )
    yield Case(
        "`test_panel(findings=True)`, 50 series that reject",
        lambda: tsdiag.test_panel(many[:50].T, findings=True),
        "a fit of each",
        lambda: [sm.tsa.ARIMA(x, order=(1, 0, 1)).fit() for x in many[:50]],
        None,
    )
    yield from power_studies()
    daily = cell_rng("daily").standard_normal(3650)
    for name, data in [("", daily), (", AR(1) fit", sm.tsa.AutoReg(daily, 1).fit())]:
        yield Case(
            f"Report on ten years of days, `period=365`{name}",
            lambda data=data: tsdiag.test_autocorr(data, period=365),
            "the same with `period=7`",
            lambda data=data: tsdiag.test_autocorr(data, period=7),
            1 / 20,
        )


def power_studies():
    """Each has 1,000 series of an AR(2), with 100 values."""
    ar = [0.5, 0.2]

    def loop(p):
        for y in processes.arma(RNG, 100, ar, count=50):
            acorr_ljungbox(sm.tsa.ARIMA(y, order=(p, 0, 0)).fit().resid, [10], model_df=p)

    tests = {"textbook Ljung-Box": tsdiag.LjungBox(10, method="chi2"), "the verdict": "verdict"}
    for (name, test), p in product(tests.items(), (0, 1)):
        yield Case(
            f"`simulate_power` of {name}, AR({p}) fits",
            partial(tsdiag.simulate_power, test, nobs=100, ar=ar, order=(p, 0), rng=RNG),
            "loop of fits and `acorr_ljungbox`",
            partial(loop, p),
            50,
            peer_scale=20,
        )


def airline_fit(y):
    return sm.tsa.ARIMA(y, order=(0, 1, 1), seasonal_order=(0, 1, 1, 12)).fit()


def ratio(value):
    return f"{value:,.0f}" if value >= 20 else f"{value:.2g}"


def speed(with_r):
    rows = {}
    for case in cases():
        ours, peer, *floor = best_times(*filter(None, [case.ours, case.peer, case.floor]))
        faster = peer * case.peer_scale / ours
        in_r = with_r and case.r_code and r_time(case.r_code, case.r_data) * case.peer_scale
        rows[case.name] = {
            "Time (ms)": f"{1000 * ours:.3g}",
            "Peer": case.peer_name,
            "Times faster": ratio(faster),
            "Target": ratio(case.least) if case.least else "",
            "Times faster than R": ratio(in_r / ours) if in_r else "",
            "Times the floor": ratio(ours / floor[0]) if floor else "",
        }
        if case.least:
            claim = f"{case.name}: {ratio(faster)}, at least {case.least:g}"
            study.target(claim, faster >= case.least)
    study.show("Speed", pd.DataFrame(rows).T.rename_axis("Task"))


def searches():
    """A search takes longer on some series than on others."""
    gains = [
        np.divide(
            *best_times(
                lambda y=y: sm.tsa.arma_order_select_ic(y, 3, 3),
                lambda y=y: printed(tsdiag.identify_order, y),
                budget=0,
                rounds=1,
            )
        )
        for y in processes.arma(cell_rng("searches"), 200, (0.7,), (0.3,), count=15)
    ]
    low, median, high = np.percentile(gains, [0, 50, 100])
    claim = f"15 more ARMA series: {low:.0f} to {high:.0f} times faster, median {median:.0f}"
    study.target(claim, median >= 100)
    costs = [
        np.divide(
            *best_times(
                lambda y=y: tsdiag.identify_order(y, period=12),
                lambda y=y: airline_fit(y),
                budget=0,
            )
        )
        for y in processes.airline(cell_rng("searches"), count=20)
    ]
    study.target(
        f"20 airline series: median {np.median(costs):.1f} fits, worst {max(costs):.1f}, under 5",
        max(costs) < 5,
    )


def reports():
    """Time the default report on 1,000 values of every family and design, beside its fit."""
    rows = {}
    for family, design in product(families.available(), simulators.case.DESIGNS):
        for noise in simulators.case.NOISES:
            case = simulators.case.Case(cell_rng(family.__name__, design), design, noise, 1000)
            started = time.perf_counter()
            try:
                fit = family(case)
                fitting = time.perf_counter() - started
                report = partial(tsdiag.test_autocorr, fit, period=case.period)
                [seconds] = best_times(report, budget=0, rounds=2)
            except (np.linalg.LinAlgError, tsdiag.InfeasibleTestError) as error:
                print(f"No report of {family.__name__}, {design}, {noise}: {error}")
                continue
            rows[f"{family.__name__}, {design}, {noise}"] = seconds, fitting
    table = pd.DataFrame(rows, ["Report (s)", "Fit (s)"]).T.rename_axis("Model")
    share = table["Report (s)"] / table["Fit (s)"].clip(lower=0.25)
    study.show("The reports nearest their limit", table.loc[share.nlargest(6).index], 2)
    study.target(f"{len(table)} reports within 0.25 s, or the time of their fit", share.max() <= 1)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["speed", "searches", "reports", "scaling", "memory"])
    parser.add_argument("--no-r", action="store_true")
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    print(
        f"{platform.machine()}, Python {platform.python_version()}, NumPy {np.__version__}, "
        f"pandas {pd.__version__}, statsmodels {sm.__version__}"
    )
    parts = {
        "speed": lambda: speed(not args.no_r and r.available()),
        "searches": searches,
        "reports": reports,
        "scaling": scaling.growth,
        "memory": scaling.memory,
    }
    for name in [args.only] if args.only else parts:
        parts[name]()


if __name__ == "__main__":
    main()
