"""Reproduce Krone's studies of AR(1) estimators: on AR(1) data, and on ARMA(1,1) data."""

from itertools import product

import numpy as np
import pandas as pd

import tsdiag
from benchmarks import study
from simulators import processes
from simulators.processes import cell_rng
from tsdiag.workflows.ar1.estimate import METHODS

LENGTHS, PHIS = (10, 25, 40, 50, 100), np.round(np.arange(-0.9, 0.95, 0.1), 2) + 0.0
GRID = np.round(np.arange(-0.9, 0.95, 0.15), 2) + 0.0
ROBUSTNESS = ("mle", "bayes_reference")
# method, T, phi: the mean and standard deviation of the estimate
PUBLISHED = {
    ("bayes_flat", 10, -0.5): (-0.33, 0.29),
    ("bayes_flat", 10, 0.0): (0.05, 0.29),
    ("bayes_flat", 10, 0.5): (0.38, 0.25),
    ("bayes_reference", 10, -0.5): (-0.37, 0.34),
    ("bayes_reference", 10, 0.0): (0.08, 0.36),
    ("bayes_reference", 10, 0.5): (0.46, 0.28),
    ("c", 5, 0.6): (0.6 - 0.38, np.nan),
    ("r1", 6, 0.9): (0.9 - 0.73, np.nan),
}


def simulate(methods, length, phi, theta, count):
    rng = cell_rng("krone", length, float(phi), float(theta))
    y, rows = processes.arma(rng, length, (phi,), (theta,), count=count).T, []
    for method in methods:
        result = tsdiag.estimate_ar1(y, method, standardize=False)
        lower, upper = result.conf_int
        rows.append(
            {
                "method": method,
                "T": length,
                "phi": phi,
                "theta": theta,
                "bias": result.phi.mean() - phi,
                "median bias": np.median(result.phi) - phi,
                "sd": result.phi.std(),
                "rmse": np.sqrt(np.mean((result.phi - phi) ** 2)),
                "stderr bias": result.stderr.mean() - result.phi.std(),
                "rejected": np.mean(result.pvalue <= 0.05),
                "coverage": np.mean((lower <= phi) & (phi <= upper)),
            }
        )
    return rows


def collect(tasks, jobs):
    return pd.DataFrame([row for part in study.run(simulate, tasks, jobs) for row in part])


def first_chart(frame):
    from matplotlib import pyplot

    measures, lengths = ["bias", "sd", "rejected", "coverage"], (10, 25, 100)
    figure, axes = pyplot.subplots(
        4, 3, figsize=(10.5, 10), sharex=True, sharey="row", layout="constrained"
    )
    for (i, measure), (j, length) in product(enumerate(measures), enumerate(lengths)):
        curves = frame[frame["T"] == length].pivot(index="phi", columns="method", values=measure)
        curves[list(METHODS)].plot(
            ax=axes[i, j],
            legend=False,
            xlabel="φ",
            ylabel=measure,
            title=f"T = {length}" * (i == 0),
            grid=True,
        )
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=7)
    return figure


def second_chart(frame):
    from matplotlib import pyplot

    figure, axes = pyplot.subplots(1, 4, figsize=(12, 3.2), sharey=True, layout="constrained")
    for ax, ((method, length), rows) in zip(axes, frame.groupby(["method", "T"]), strict=True):
        bias = rows.pivot(index="theta", columns="phi", values="bias")
        mesh = ax.pcolormesh(bias.columns, bias.index, bias, cmap="RdBu_r", vmin=-1, vmax=1)
        ax.set(title=f"{method}, T = {length}", xlabel="φ")
    axes[0].set_ylabel("θ (not modelled)")
    figure.colorbar(mesh, label="bias")
    return figure


def main():
    args = study.parser(__doc__, 500).parse_args()
    first = collect(product([METHODS], LENGTHS, PHIS, [0.0], [args.series]), args.jobs)
    for length in (10, 50):
        rows = first[first["T"] == length].set_index("method")
        by_method = rows.groupby("method")
        table = {
            "bias at 0.9": rows[rows.phi == 0.9].bias,
            "mean RMSE": by_method.rmse.mean(),
            "size": rows[rows.phi == 0].rejected,
            "power at 0.5": rows[rows.phi == 0.5].rejected,
            "least coverage": by_method.coverage.min(),
        }
        study.show(f"Study 1, T = {length}", pd.DataFrame(table).loc[list(METHODS)], 2)
    second = collect(product([ROBUSTNESS], (25, 50), GRID, GRID, [args.series]), args.jobs)
    shown = second[(second.phi == 0.3) & second.theta.isin([-0.6, -0.3, 0, 0.3, 0.6])]
    study.show(
        "Study 2: bias at φ = 0.3, by θ", shown.pivot_table("bias", ["method", "T"], "theta"), 2
    )

    checks = collect([([m], *cell, 0.0, 20 * args.series) for m, *cell in PUBLISHED], args.jobs)
    checks = checks.assign(mean=checks.bias + checks.phi).set_index(["method", "T", "phi"])[
        ["mean", "sd"]
    ]
    checks[["published mean", "published sd"]] = list(PUBLISHED.values())
    study.show("Published figures", checks, 2)
    gap = np.nanmax(np.abs(checks.to_numpy()[:, :2] - checks.to_numpy()[:, 2:]))
    study.target(f"within 0.03 (largest gap {gap:.3f})", gap <= 0.03)
    exact = collect(
        product([["median_unbiased"]], [10], (-0.9, 0.0, 0.9), [0.0], [20 * args.series]), args.jobs
    )
    study.target(
        f"median-unbiased coverage {exact.coverage.round(3).tolist()} in 94-96%",
        exact.coverage.between(0.94, 0.96).all(),
    )
    study.save(
        args.out, "krone_1", first.set_index(["method", "T", "phi"]), lambda: first_chart(first)
    )
    study.save(
        args.out,
        "krone_2",
        second.set_index(["method", "T", "phi", "theta"]),
        lambda: second_chart(second),
    )


if __name__ == "__main__":
    main()
