"""False and true discoveries in panels of 10,000 series, and a million series on Dask."""

import resource
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import tsdiag
from benchmarks import study
from simulators import processes
from simulators.alternatives import shocks
from simulators.back_tests import back_test
from simulators.processes import cell_rng

SERIES = 10_000
NULLS = {
    "normal, n = 60": ("normal", 60),
    "Poisson 0.15, n = 100": ("counts", 100),
    "t(3), n = 100": ("t(3)", 100),
    "GARCH, n = 200": ("garch", 200),
    "residuals of AR(1) fits, n = 100": ("fits", 100),
}
BACK_TESTS = [(60, 3, 1), (30, 6, 6), (100, 4, 2)]  # cutoffs, horizon, steps between cutoffs


def null_panel(rng, kind, n):
    if kind == "t(3)":
        return shocks(rng, kind, (n, SERIES))
    if kind != "fits":
        return processes.noise(rng, kind, (SERIES, n)).T
    y = processes.arma(rng, n + 1, (0.6,), count=SERIES)
    now, before = (part - part.mean(axis=1, keepdims=True) for part in (y[:, 1:], y[:, :-1]))
    phi = np.vecdot(now, before) / np.vecdot(before, before)
    return [
        tsdiag.Residuals(e, ar=[p]) for e, p in zip(now - phi[:, None] * before, phi, strict=True)
    ]


def discoveries(table):
    return table.pvalue_adjusted.to_numpy() <= 0.05


def on_null(name, run):
    panel = null_panel(cell_rng("panel", name, run), *NULLS[name])
    table = tsdiag.test_panel(panel)
    textbook = tsdiag.test_panel(panel, method="chi2", confirm=False)
    return name, discoveries(textbook).any(), discoveries(table).any()


def on_signal(run):
    rng = cell_rng("panel", "signal", run)
    panel = np.vstack(
        [processes.arma(rng, 100, (0.45,), count=500), rng.standard_normal((SERIES - 500, 100))]
    ).T
    settings = {
        "Textbook Ljung-Box, unconfirmed": {"method": "chi2", "confirm": False},
        "Ljung-Box": {"tests": "ljung_box"},
        "The default": {},
    }
    found = {name: discoveries(tsdiag.test_panel(panel, **own)) for name, own in settings.items()}
    return [
        (name, f[:500].sum(), 100 * f[500:].sum() / max(f.sum(), 1)) for name, f in found.items()
    ]


def on_back_test(windows, horizon, step, poor, run):
    """Of two models, the second is inefficient on the `poor` first of 100 series."""
    frame = back_test(
        cell_rng("back-test", windows, step, poor, run), 100, windows, horizon, step, poor=poor
    )
    table = tsdiag.test_panel(frame)
    found, is_poor = discoveries(table), (table.model == "mean") & (table.series < poor)
    false = 100 * found[~is_poor].sum() / max(found.sum(), 1)
    return windows, horizon, step, poor, false, table.series[found & is_poor].nunique()


def back_tests(runs, jobs):
    tasks = [(*own, poor, run) for own in BACK_TESTS for poor in (0, 20) for run in range(runs)]
    keys = ["cutoffs", "horizon", "step", "poor series"]
    rows = pd.DataFrame(study.run(on_back_test, tasks, jobs), columns=[*keys, "FDR (%)", "found"])
    table = rows.groupby(keys).mean()
    study.show("Back-tests of two models on 100 series", table)
    study.target("a false discovery rate of at most 10%", table["FDR (%)"].max() <= 10)


def wooldridge_size(count):
    rng = cell_rng("wooldridge")
    index = pd.MultiIndex.from_product([range(200), range(6)])
    panels = (
        rng.standard_normal((200, 6)) + 5 * rng.standard_normal((200, 1)) for _ in range(count)
    )
    return 100 * np.mean([tsdiag.wooldridge(pd.Series(e.ravel(), index)).reject for e in panels])


def million(jobs):
    """Write 50 files of 20,000 series, and time the test of them all."""
    import dask.dataframe as dd
    from distributed import Client, LocalCluster

    with tempfile.TemporaryDirectory() as folder:
        rng, source = cell_rng("million"), Path(folder, "series")
        source.mkdir()
        for part in range(50):
            ids, times = np.divmod(np.arange(2_000_000), 100)
            y = rng.standard_normal((20_000, 100))
            y[:200] = processes.arma(rng, 100, (0.6,), count=200)
            frame = pd.DataFrame({"unique_id": ids + 20_000 * part, "ds": times, "y": y.ravel()})
            frame.to_parquet(source / f"{part}.parquet")
        cluster = LocalCluster(
            n_workers=jobs, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        )
        with cluster, Client(cluster) as client:
            started = time.perf_counter()
            tsdiag.test_panel(dd.read_parquet(source)).to_parquet(Path(folder, "result"))
            seconds = time.perf_counter() - started
            peaks = client.run(lambda: resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6)
        table = pd.read_parquet(Path(folder, "result"))
    found, true = discoveries(table), table.series.to_numpy() % 20_000 < 200
    print(
        f"A million series of 100: {seconds:.0f} s on {jobs} workers, with peaks of "
        f"{' and '.join(f'{peak:.1f}' for peak in peaks.values())} GB. {found[true].sum():,} of "
        f"10,000 found, with {100 * found[~true].sum() / found.sum():.1f}% false."
    )


def main():
    parser = study.parser(__doc__, 40)
    parser.add_argument("--million", action="store_true", help="run only the panel on Dask")
    parser.add_argument("--back-tests", action="store_true", help="run only the back-tests")
    args = parser.parse_args()
    if args.back_tests:
        return back_tests(args.series, args.jobs)
    if args.million:
        return million(args.jobs)
    rows = study.run(
        on_null, [(name, run) for name in NULLS for run in range(args.series)], args.jobs
    )
    flagged = (
        100
        * pd.DataFrame(rows, columns=["panel", "unconfirmed", "confirmed"])
        .groupby("panel", sort=False)
        .mean()
    )
    study.show("Null panels with any discovery (%)", flagged, 0)
    study.target("at most 10% when confirmed", flagged.confirmed.max() <= 10)
    rows = [
        row
        for part in study.run(on_signal, [(run,) for run in range(args.series // 4)], args.jobs)
        for row in part
    ]
    signal = (
        pd.DataFrame(rows, columns=["test", "true", "false (%)"]).groupby("test", sort=False).mean()
    )
    study.show("With 500 AR(1) 0.45 series of 100 values", signal)
    study.target(
        "at least 160 true, and at most 7% false",
        signal.true["Ljung-Box"] >= 160 and signal["false (%)"].iloc[1:].max() <= 7,
    )
    size = wooldridge_size(50 * args.series)
    study.target(f"wooldridge rejects {size:.1f}% of null panels of 200 by 6", 3.5 <= size <= 6.5)


if __name__ == "__main__":
    main()
