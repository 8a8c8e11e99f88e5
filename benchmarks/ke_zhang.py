"""Reproduce Ke and Zhang's simulation of six ACF and five PACF tests, and the simultaneous band."""

from itertools import product

import numpy as np
import pandas as pd

import tsdiag
from benchmarks import study
from simulators import processes
from simulators.processes import cell_rng

# Their Table 1, as AR and MA coefficients.
MODELS = {
    "M0": ((), ()),
    "M1": ((), (0.187, 0.095, 0.052)),
    "M2": ((), (0.382, 0.194, 0.120)),
    "M3": ((0.175, 0.091, 0.050), ()),
    "M4": ((0.300, 0.168, 0.100), ()),
}
LENGTHS, NOISES = (50, 100, 200), ("normal", "t", "exponential")
METHODS = ("normal", "bartlett", "surrogate", "surrogate_bca", "block", "block_bca")


def simulate(model, length, kind, count, resamples):
    # As in the paper, the block bootstrap is too liberal for its power to mean anything.
    methods = METHODS if model == "M0" else METHODS[:4]
    tests = {
        (test.name, label): test(
            3, method=label.removesuffix("_bca"), interval="bca" if "bca" in label else "percentile"
        )
        for test, label in product([tsdiag.ACFTest, tsdiag.PACFTest], methods)
        if (test.name, label) != ("pacf", "bartlett")
    }
    rng, hits = cell_rng("ke_zhang", model, length, kind), np.zeros((len(tests), 3))
    for y in processes.arma(rng, length, *MODELS[model], count=count, kind=kind):
        report = tsdiag.test_autocorr(y, tests.values(), n_resamples=resamples, rng=rng)
        hits += [report[name].reject for name in report]
    return [
        (model, length, kind, *key, lag + 1, 100 * hits[i, lag] / count)
        for (i, key), lag in product(enumerate(tests), range(3))
    ]


def simultaneous(length, method, count):
    rng = cell_rng("simultaneous", length, method)
    tests = [
        test(20, method=method, adjust="simultaneous", n_resamples=199)
        for test in (tsdiag.ACFTest, tsdiag.PACFTest)
    ]
    reports = (
        tsdiag.test_autocorr(y, tests, rng=rng) for y in rng.standard_normal((count, length))
    )
    crossed = 100 * np.mean([[r[name].reject.any() for name in r] for r in reports], axis=0)
    return {"method": method, "T": length, "acf": crossed[0], "pacf": crossed[1]}


def chart(frame):
    from matplotlib import pyplot

    figure, (left, right) = pyplot.subplots(1, 2, figsize=(11, 4.2), layout="constrained")
    null = frame[frame.model == "M0"]
    for shift, length in enumerate(LENGTHS):
        rows = null[null["T"] == length]
        places = rows.method.map(METHODS.index) + 0.22 * (shift - 1)
        left.scatter(places, rows.rate, s=12, label=f"T = {length}")
    left.axhspan(3.6, 6.4, color="0.9", zorder=0)
    left.set_xticks(range(len(METHODS)), [m.replace("_", "\n") for m in METHODS])
    left.set(ylabel="Rejected (%)", title="Size: one point per null cell and lag", ylim=(0, None))
    power = (
        frame[frame.model != "M0"]
        .query("test == 'acf'")
        .groupby(["T", "method"])
        .rate.mean()
        .unstack()
    )
    power[list(METHODS[:4])].plot.bar(ax=right, rot=0, color=["C3", "C4", "C5", "C6"])
    right.set(ylabel="Rejected (%)", title="Mean power of the ACF tests")
    left.legend()
    return figure


def main():
    parser = study.parser(__doc__, 1000)
    parser.add_argument("--resamples", type=int, default=2000)
    args = parser.parse_args()
    tasks = product(MODELS, LENGTHS, NOISES, [args.series], [args.resamples])
    rows = [row for part in study.run(simulate, tasks, args.jobs) for row in part]
    frame = pd.DataFrame(rows, columns=["model", "T", "noise", "test", "method", "lag", "rate"])
    null, keys = frame[frame.model == "M0"], ["test", "method"]
    sizes = null.pivot_table("rate", keys, "T").add_prefix("size, T=")
    sizes["cells at 3.6-6.4"] = null.groupby(keys).rate.agg(
        lambda s: 100 * s.between(3.6, 6.4).mean()
    )
    power = frame[frame.model != "M0"].pivot_table("rate", keys, "T").add_prefix("power, T=")
    study.show("Percent, averaged over noises and lags 1 to 3", sizes.join(power))
    for test in ("acf", "pacf"):
        share, short = sizes.loc[(test, "surrogate")].iloc[-1], power.loc[test].iloc[:, 0]
        study.target(
            f"{test}: surrogate at 3.6-6.4% in {share:.0f}% of cells, at least 85", share >= 85
        )
        study.target(f"{test}: surrogate beats 1/T at T = 50", short["surrogate"] > short["normal"])
    means = null.groupby("method").rate.mean()
    study.target(
        "Bartlett is conservative, block liberal", means.bartlett < 3.6 and means.block > 6.4
    )

    tasks = product((100, 200, 500), ("normal", "surrogate"), [10 * args.series])
    crossed = (
        pd.DataFrame(study.run(simultaneous, tasks, args.jobs))
        .set_index(["method", "T"])
        .sort_index()
    )
    study.show("White noise that crosses the simultaneous band over 20 lags (%)", crossed)
    study.target("crossed by 4-6%", ((crossed >= 4) & (crossed <= 6)).all().all())
    study.save(
        args.out, "ke_zhang", frame.set_index(list(frame.columns[:-1])), lambda: chart(frame)
    )


if __name__ == "__main__":
    main()
