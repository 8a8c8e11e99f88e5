"""How long a user waits for each public call, through each interface, at two sizes.

Each call runs in a process whose memory is capped, on Linux. The list has the longest wait first.
"""

import io
import re
import resource
import time
from functools import cache

import numpy as np
import pandas as pd
import statsmodels.api as sm

import tsdiag
from benchmarks import study
from simulators import diaries, futures
from simulators.processes import arma, cell_rng
from tsdiag.stattests.catalogue import BY_NAME

CAP = 4 * 2**30  # bytes of address space
TESTS = [name for name in BY_NAME if name not in ("acf", "pacf")] + ["acf_test", "pacf_test"]
OF_A_SERIES = "find_outliers identify_order compare_bands esacf scan estimate_ar1 compare_ar1"


@cache
def data(interface, scale):
    """The usual sizes are 20 years of months, 3 years of days, and 1,000 series or 100 people."""
    rng, n = cell_rng("waits", interface, scale), 240 * scale
    if interface == "array":
        return arma(rng, n, [0.6, -0.2], kind="t")
    if interface == "dated months":
        return futures.dated(100 + futures.airline(rng, n), start="1801")
    if interface == "dated days":
        t = np.arange(1096 * scale)
        waves = 2 * (t % 7 > 4) + 3 * np.sin(2 * np.pi * t / 365.25)
        return futures.dated(50 + waves + arma(rng, len(t), [0.6]), "D")
    if interface == "ARIMA fit":
        return sm.tsa.ARIMA(arma(rng, n, [0.5], [0.3]).cumsum(), order=(1, 1, 1)).fit()
    if interface == "wrong fit":
        return sm.tsa.ARIMA(data("dated months", scale), order=(1, 1, 0)).fit()
    if interface == "OLS fit":
        x = sm.add_constant(arma(rng, n, [0.8], count=3).T)
        return sm.OLS(x.sum(axis=1) + arma(rng, n, [0.5]), x).fit()
    if interface == "diary":
        return diaries.diary(rng, 100 * scale, 50)[0]
    wide = pd.DataFrame(arma(rng, 150, [0.1], count=1000 * scale).T)
    if interface == "wide, 5% wrong":
        wide.iloc[:, ::20] = arma(rng, 150, [0.6], count=50 * scale).T
    if interface.startswith("wide"):
        return wide
    long = wide.rename_axis("ds").melt(var_name="unique_id", value_name="y", ignore_index=False)
    if interface == "long":
        return long.reset_index()
    import dask.dataframe as dd

    return dd.from_pandas(long.reset_index(), npartitions=4)


def calls():
    """Yield a name, an interface and a function of the data and the scale."""
    series, fits = ("array", "dated months", "dated days"), ("ARIMA fit", "wrong fit", "OLS fit")
    for name in ["test_autocorr", *TESTS]:
        for interface in (*series, *fits):
            yield name, interface, lambda y, _, name=name: getattr(tsdiag, name)(y)
    for interface in series:
        for name in OF_A_SERIES.split():
            yield name, interface, lambda y, _, name=name: getattr(tsdiag, name)(y)
        yield "ccf_test", interface, lambda y, _: tsdiag.ccf_test(y, y * np.sin(np.arange(len(y))))
        yield (
            "identify_order, forecast",
            interface,
            lambda y, _: tsdiag.identify_order(y).forecast(24),
        )
    for interface in fits:
        yield "improve", interface, lambda fit, _: tsdiag.improve(fit)
    for interface in ("wide", "long", "Dask"):
        yield "test_panel", interface, lambda frame, _: computed(tsdiag.test_panel(frame))
    yield (
        "test_panel, findings",
        "wide, 5% wrong",
        lambda frame, _: tsdiag.test_panel(frame, findings=True),
    )
    yield "wooldridge", "long", lambda frame, _: tsdiag.wooldridge(frame)
    columns = {"id_col": "person", "time_col": "t", "value_col": "mood"}
    yield "estimate_ar1", "diary", lambda frame, _: tsdiag.estimate_ar1(frame, **columns)
    process = {"ar": [0.5, 0.2], "order": (1, 0)}
    yield (
        "simulate_power",
        "array",
        lambda _, scale: tsdiag.simulate_power("verdict", nobs=100 * scale, **process),
    )


def computed(table):
    return table.compute() if hasattr(table, "compute") else table


def drawn(result):
    from matplotlib import pyplot

    if type(result) is not pd.DataFrame and hasattr(result, "plot"):
        result.plot().savefig(io.BytesIO(), dpi=80)
        pyplot.close("all")


def timed(place, scale):
    resource.setrlimit(resource.RLIMIT_AS, (CAP, CAP))
    name, interface, call = list(calls())[place]
    given, moments = data(interface, scale), [time.perf_counter()]
    try:
        result = call(given, scale)
    except (TypeError, ValueError):  # this test does not take this input
        return None
    moments.append(time.perf_counter())
    for step in (str, drawn):
        step(result)
        moments.append(time.perf_counter())
    return name, interface, scale, *np.diff(moments)


def main():
    parser = study.parser(__doc__, 25)
    parser.add_argument("--only", default="", help="a pattern for the calls to run")
    args = parser.parse_args()
    places = [place for place, call in enumerate(calls()) if re.search(args.only, call[0])]
    rows = study.run(timed, [(place, scale) for scale in (1, 10) for place in places], args.jobs)
    steps = ["call", "print", "plot"]
    frame = pd.DataFrame(filter(None, rows), columns=["function", "input", "size", *steps])
    frame["wait"] = frame["call"] + frame["print"]
    for scale, own in frame.groupby("size"):
        longest = own.nlargest(args.series, "wait").set_index("function")[["input", *steps]]
        study.show(
            f"Seconds at {scale} times the usual size, the longest of {len(own)}", longest, 3
        )
        print(f"Median wait {own.wait.median():.4f}; longest plot {own['plot'].max():.1f}.")
    study.save(args.out, "waits", frame)


if __name__ == "__main__":
    main()
