"""How often each test and method rejects a correct model at the 5% level."""

from itertools import product

import numpy as np
import pandas as pd
import statsmodels.api as sm
from statsmodels.stats.diagnostic import acorr_ljungbox

import tsdiag
from benchmarks import defaults, study
from simulators import processes
from simulators.processes import cell_rng
from tsdiag.stattests.base import procedure_of
from tsdiag.stattests.catalogue import BY_NAME
from tsdiag.stattests.nulls import registry

# name: AR, MA, length, largest lag
ARMA = {
    "AR(1)": ((0.8,), (), 60, 5),
    "MA(1)": ((), (-0.6,), 100, 10),
    "ARMA(1,1)": ((0.7,), (0.3,), 250, 10),
    "ARMA(2,1)": ((1.2, -0.6), (0.4,), 150, 10),
}
MODELS = (*ARMA, "airline", "VAR(1)", "regression")
# For the defaults alone. name: AR, MA, length, and the order fitted, or None for a plain series
FURTHER = {
    "30 values": ((), (), 30, None),
    "100 values": ((), (), 100, None),
    "400 values": ((), (), 400, None),
    "ARMA(1,1) of noise": ((), (), 100, (1, 0, 1)),
    "AR(3) of an AR(1)": ((0.5,), (), 100, (3, 0, 0)),
    "(2,1,0) of a (1,1,0)": ((0.5,), (), 200, (2, 1, 0)),
    "(0,1,1) of a walk": ((), (), 120, (0, 1, 1)),
    "(1,1,0)": ((0.6,), (), 80, (1, 1, 0)),
}
DEFAULT_NOISES = ("normal", "t3", "exponential", *processes.HETEROSKEDASTIC)
METHODS = ("chi2", "gamma", "model", "robust", "rwb", "surrogate", "parametric", "wild")
PORTMANTEAU = [name for name in BY_NAME if name not in ("acf", "pacf")]
STATISTICS = {name: procedure_of(test).statistic for name, test in BY_NAME.items()}
VECTOR = ["hosking", "li_mcleod", "mahdi_mcleod"]
CHUNK = 250


def fits(model, kind, chunk, count, cache):
    """Yield real fits of simulated series, with the largest lag and the tests that apply."""
    rng = cell_rng("size", model, kind, chunk)
    if model == "VAR(1)":
        for y in processes.var1(rng, 200, count=count, kind=kind):
            yield sm.tsa.VAR(y).fit(1), 10, VECTOR
        return
    if model == "regression":
        driver = processes.arma(rng, 151, (0.5,), count=count)
        errors = processes.arma(rng, 151, (0.7,), count=count, kind=kind)
        for x, y in zip(driver, errors + driver, strict=True):
            design = sm.add_constant(np.column_stack([y[:-1], x[1:], x[:-1]]))
            yield sm.OLS(y[1:], design).fit(), 10, ["breusch_godfrey"]
        return
    if model == "airline":
        series, lags = processes.airline(rng, count=count, kind=kind), 24
        orders = {"order": (0, 1, 1), "seasonal_order": (0, 1, 1, 12)}
    elif model in FURTHER:
        (ar, ma, n, order), lags = FURTHER[model], 10
        series, orders = processes.arma(rng, n, ar, ma, count=count, kind=kind), {"order": order}
        if order is None:
            yield from ((y, lags, PORTMANTEAU) for y in series)
            return
        series = series.cumsum(axis=-1) if order[1] else series
    else:
        ar, ma, n, lags = ARMA[model]
        series = processes.arma(rng, n, ar, ma, count=count, kind=kind)
        orders = {"order": (len(ar), 0, len(ma))}
    models = [sm.tsa.ARIMA(y, **orders) for y in series]
    path = cache / f"{model}-{kind}-{chunk}-{count}.npy"
    if not path.exists():
        np.save(path, [m.fit(return_params=True) for m in models])
    for arima, params in zip(models, np.load(path), strict=True):
        yield arima.filter(params, cov_type="none"), lags, PORTMANTEAU


def pvalues(fit, lags, names, resamples, rng):
    """Return the p-value of each test and method on one fit."""
    tests = {
        (name, method): type(BY_NAME[name])(method=method)
        for name, method in product(names, METHODS)
        if registry.supports(STATISTICS[name], method)
    }
    report = tsdiag.test_autocorr(fit, tests.values(), lags=[lags], n_resamples=resamples, rng=rng)
    found = dict(zip(tests, report.to_frame().pvalue, strict=True))
    for name in names:
        found[name, "bootstrap"] = found.get((name, "wild"), found[name, "surrogate"])
    found["verdict", "auto"] = fit.test_autocorr().pvalue
    if names is PORTMANTEAU:
        raw = acorr_ljungbox(fit.resid, [lags], model_df=report.model_df)
        found["statsmodels", "acorr_ljungbox"] = raw.lb_pvalue.iloc[0]
        own = fit.test_serial_correlation("ljungbox", lags=lags)
        found["statsmodels", "test_serial_correlation"] = own[0, 1, -1]
    return found


def default_tally(model, kind, chunk, count, resamples, cache):
    rng, rows = cell_rng("replicates", model, kind, chunk), []
    for fit, _, _ in fits(model, kind, chunk, count, cache):
        rows.append(defaults.rejections(fit, kind, rng, resamples))
    return defaults.tally(rows)


def default_grid(tasks, args):
    """Measure the results of a default report. A cell out of range gets twice as many series."""

    def tallies(tasks):
        keys = ["model", "noise", "test"]
        parts = study.run(default_tally, tasks, args.jobs)
        table = pd.concat(parts, keys=[task[:2] for task in tasks], names=keys)
        return table.groupby(keys, sort=False).sum()

    table = tallies(tasks)
    outside = table.index[defaults.is_outside(table)].droplevel("test")
    if more := [(*t[:2], t[2] + len(tasks), *t[3:]) for t in tasks if t[:2] in outside]:
        table = table.add(tallies(more), fill_value=0).loc[table.index]
    defaults.show(table)
    study.save(args.out, "default_sizes", table)


def simulate(model, kind, chunk, count, resamples, cache):
    rng = cell_rng("replicates", model, kind, chunk)
    rows = [pvalues(*fit, resamples, rng) for fit in fits(model, kind, chunk, count, cache)]
    rejected = (pd.DataFrame(rows) <= 0.05).sum()
    return [
        (model, kind, name, method, hits)
        for (name, method), hits in rejected.items()
        # A changing variance is what the tests on squares look for, so it is no null for them.
        if kind != "garch" or name not in BY_NAME or not STATISTICS[name].sign_free
    ]


def automatic_on_white_noise(count):
    """Return the size of the automatic test by length, on series that need no model."""
    sizes = {}
    for n, method in product((30, 100, 500), ("chi2", "wild")):
        data = cell_rng("automatic", n).standard_normal((n, count))
        table = tsdiag.test_panel(data, "auto_portmanteau", method=method, n_resamples=199, rng=0)
        sizes[method, n] = 100 * (table.pvalue <= 0.05).mean()
    return pd.Series(sizes).unstack().rename_axis("method")


def chart(sizes):
    from matplotlib import pyplot

    rows = [
        ("statsmodels", "acorr_ljungbox"),
        ("statsmodels", "test_serial_correlation"),
        ("verdict", "auto"),
        *product(["ljung_box"], ["chi2", "robust", "rwb", "bootstrap"]),
        *product(["pena_rodriguez", "mixed_portmanteau"], ["gamma", "model", "rwb", "bootstrap"]),
        *product(["mcleod_li"], ["chi2", "rwb", "bootstrap"]),
    ]
    figure, ax = pyplot.subplots(figsize=(8.5, 6.5), layout="constrained")
    for shift, kind in enumerate(processes.NOISES):
        cells = sizes.xs(kind, level="noise").groupby(["test", "method"]).agg(list)
        points = [(s, y) for y, row in enumerate(rows) for s in cells.get(row, [])]
        x, y = np.transpose(points)
        ax.scatter(x, y + 0.14 * (shift - 1.5), s=16, label=kind)
    ax.axvspan(3, 7.5, color="0.9", zorder=0)
    ax.axvline(5, color="0.3", linewidth=0.8)
    ax.set_xscale("function", functions=(lambda x: np.sqrt(np.maximum(x, 0)), np.square))
    ax.set(xlim=(0, 55), xticks=[0, 1, 3, 5, 7.5, 10, 20, 30, 50], ylim=(len(rows), -1))
    ax.set_yticks(range(len(rows)), [", ".join(row) for row in rows])
    ax.set(xlabel="Correct models rejected at the 5% level (%)", title="One point per ARIMA cell")
    ax.legend(title="noise", loc="lower right")
    return figure


def main():
    parser = study.parser(__doc__, 1000, cached="the fitted parameters")
    parser.add_argument("--resamples", type=int, default=199)
    parser.add_argument("--models", nargs="+", choices=[*MODELS, *FURTHER])
    parser.add_argument("--methods", action="store_true", help="measure every named method")
    args = parser.parse_args()
    args.cache.mkdir(parents=True, exist_ok=True)
    models = args.models or (MODELS if args.methods else [*MODELS, *FURTHER])
    noises = processes.NOISES if args.methods else DEFAULT_NOISES
    tasks = [
        (model, kind, start // CHUNK, min(CHUNK, args.series - start), args.resamples, args.cache)
        for model, kind, start in product(models, noises, range(0, args.series, CHUNK))
    ]
    if not args.methods:
        return default_grid(tasks, args)
    keys = ["model", "noise", "test", "method"]
    rows = [row for part in study.run(simulate, tasks, args.jobs) for row in part]
    sizes = pd.DataFrame(rows, columns=[*keys, "size"]).groupby(keys, sort=False)["size"].sum()
    sizes = sizes * 100 / args.series

    other = sizes.index.get_level_values("model").isin(["VAR(1)", "regression"])
    for title, part in [("ARIMA cells", sizes[~other]), ("VAR and regression", sizes[other])]:
        if len(part):
            spans = part.groupby(["test", "method"], sort=False).agg(
                lambda s: f"{s.min():.1f}-{s.max():.1f}"
            )
            table = spans.unstack().reindex(
                index=spans.index.unique("test"), columns=spans.index.unique("method")
            )
            study.show(f"{title}: range of the size (%)", table.fillna(""))
    study.show(
        "auto_portmanteau on white noise, by n (%)", automatic_on_white_noise(2 * args.series)
    )
    bootstrap = sizes.xs("bootstrap", level="method")
    verdict = sizes[~other].xs("verdict", level="test")
    study.target("bootstrap within 3-7.5% in every cell", bootstrap.between(3, 7.5).all())
    study.target(
        f"bootstrap mean {bootstrap.mean():.2f}% within 1 of 5", abs(bootstrap.mean() - 5) <= 1
    )
    study.target("verdict within 2.5-7.5% in every ARIMA cell", verdict.between(2.5, 7.5).all())
    study.target("rwb at most 7.5% in every cell", sizes.xs("rwb", level="method").max() <= 7.5)
    study.save(args.out, "size_grid", sizes, lambda: chart(sizes[~other]))


if __name__ == "__main__":
    main()
