"""Reproduce Mahdi and Fisher's sizes and powers, on AR(1) models fitted by least squares."""

from itertools import product

import numpy as np
import pandas as pd
from statsmodels.tsa.ar_model import AutoReg

import tsdiag
from benchmarks import study
from simulators import processes
from simulators.processes import cell_rng

LENGTHS, LAGS = (250, 500, 1000), (5, 10)
# data: MA coefficients, noise, level, method
DESIGNS = {
    "Gaussian": ((), "normal", 0.05, "model"),
    "skew normal": ((), "skew_normal", 0.05, "model"),
    "skewed t, rwb": ((), "skew_t", 0.05, "rwb"),
    "ARMA(1,1)": ((0.3,), "normal", 0.01, "model"),
    "ARCH(1)": ((), "arch", 0.01, "model"),
}
# Percent rejected for n = 250, 500, 1000 at m = 5, then at m = 10.
PUBLISHED = {
    ("Gaussian", "mixed_portmanteau"): (4.8, 4.6, 6.6, 5.6, 5.8, 5.6),
    ("skew normal", "mixed_portmanteau"): (6.9, 6.9, 6.0, 7.6, 8.0, 7.1),
    ("skewed t, rwb", "mixed_portmanteau"): (2.7, 2.7, 2.9, 1.9, 1.6, 1.4),
    ("skewed t, rwb", "ljung_box"): (5.5, 4.5, 4.8, 4.9, 6.4, 4.2),
    ("ARMA(1,1)", "mixed_portmanteau"): (63.0, 97.1, 100, 51.4, 93.9, 100),
    ("ARMA(1,1)", "combined_portmanteau"): (34.0, 83.5, 99.9, 24.2, 67.2, 99.4),
    ("ARMA(1,1)", "ljung_box"): (73.1, 98.6, 100, 57.8, 96.2, 100),
    ("ARCH(1)", "mixed_portmanteau"): (77.8, 98.1, 100, 70.3, 96.3, 99.8),
    ("ARCH(1)", "combined_portmanteau"): (65.5, 94.4, 99.8, 52.2, 88.1, 99.5),
    ("ARCH(1)", "mcleod_li"): (75.2, 98.0, 100, 65.6, 96.6, 99.9),
}


def simulate(data, n, count, resamples):
    ma, kind, level, method = DESIGNS[data]
    names = [name for design, name in PUBLISHED if design == data]
    rng = cell_rng("mahdi_fisher", data, n)
    hits = np.zeros((len(names), len(LAGS)))
    for y in processes.arma(rng, n, (0.8,), ma, count=count, kind=kind):
        fit = AutoReg(y, 1).fit()
        report = tsdiag.test_autocorr(
            fit, names, lags=LAGS, method=method, n_resamples=resamples, rng=rng
        )
        hits += [report[name].to_frame().pvalue <= level for name in names]
    return [
        (
            data,
            name,
            m,
            n,
            100 * hits[i, j] / count,
            PUBLISHED[data, name][3 * j + LENGTHS.index(n)],
        )
        for (i, name), (j, m) in product(enumerate(names), enumerate(LAGS))
    ]


def main():
    parser = study.parser(__doc__, 3000)
    parser.add_argument("--resamples", type=int, default=499)
    args = parser.parse_args()
    tasks = product(DESIGNS, LENGTHS, [args.series], [args.resamples])
    rows = [row for part in study.run(simulate, tasks, args.jobs) for row in part]
    frame = pd.DataFrame(rows, columns=["data", "test", "m", "n", "measured", "published"])
    frame["cell"] = [
        f"{a:.1f} ({b:g})" for a, b in zip(frame.measured, frame.published, strict=True)
    ]
    frame["column"] = [f"m={m}, n={n}" for m, n in zip(frame.m, frame.n, strict=True)]
    table = frame.pivot(index=["data", "test"], columns="column", values="cell")
    columns = [f"m={m}, n={n}" for m, n in product(LAGS, LENGTHS)]
    study.show("Percent rejected: measured (published)", table.loc[list(PUBLISHED), columns])
    gap = (frame.measured - frame.published).abs()
    is_size = frame.data.map(lambda data: DESIGNS[data][2] == 0.05)
    study.target(
        f"sizes within 2.5 points (largest gap {gap[is_size].max():.1f})", gap[is_size].max() <= 2.5
    )
    study.target(
        f"powers within 6 points (largest gap {gap[~is_size].max():.1f})", gap[~is_size].max() <= 6
    )
    study.save(
        args.out,
        "mahdi_fisher",
        frame.set_index(["data", "test", "m", "n"])[["measured", "published"]],
    )


if __name__ == "__main__":
    main()
