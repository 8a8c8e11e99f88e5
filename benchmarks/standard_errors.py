"""The coverage of 95% intervals for a regression's coefficients, under autocorrelated errors."""

from itertools import product

import numpy as np
import pandas as pd
import statsmodels.api as sm

from benchmarks import study
from simulators import panels
from simulators.designs import DESIGNS, ERRORS, LENGTHS, is_promised
from simulators.processes import cell_rng
from tsdiag.adapters import to_residuals
from tsdiag.report.covariance.table import standard_errors

KINDS = ("OLS", "Newey-West", "corrected")


def simulate(errors, design, n, series, seed):
    rng, covered, ratios = cell_rng("coverage", errors, design, n, seed), [], []
    for _ in range(series if n < 10_000 else series // 5):
        model = sm.OLS(ERRORS[errors](rng, n), DESIGNS[design](rng, n))
        fit, lags = model.fit(), int(4 * (n / 100) ** (2 / 9))
        corrected = standard_errors(to_residuals(fit), 0.05)
        newey_west = fit.get_robustcov_results("HAC", maxlags=lags, use_t=True)
        covered.append([p[1:] > 0.05 for p in (fit.pvalues, newey_west.pvalues, corrected.pvalue)])
        ratios.append(corrected.ratio[1:])
    return errors, design, n, len(covered), *100 * np.mean(covered, axis=(0, 2)), np.mean(ratios)


def simulate_groups(fit, design, ar, series, seed):
    rng, rows = cell_rng("groups", fit, design, ar, seed), []
    for _ in range(series):
        frame = panels.firms(rng, 20, 10, ar)
        results = panels.FITS[fit](frame.assign(x=panels.REGRESSORS[design](rng, frame)))
        if errors := standard_errors(to_residuals(results), 0.05):
            rows.append(
                [results.pvalues["x"] > 0.05, errors.pvalue[1] > 0.05, errors.ratio[1] < 0.5]
            )
    return 100 * np.mean(rows, axis=0)


def groups(args):
    """Measure 20 groups of 10 values, where few of them decide the estimate."""
    cells = list(product(panels.FITS, panels.REGRESSORS, (0.0, 0.5)))
    rows = study.run(simulate_groups, [(*c, args.series, args.seed) for c in cells], args.jobs)
    index = pd.MultiIndex.from_tuples(cells, names=["fit", "regressor", "ar"])
    table = pd.DataFrame(rows, index, ["reported", "corrected", "halved"])
    means = table.groupby(["regressor", "fit"], sort=False).mean()
    shown = means.apply(lambda row: f"{row.reported:.0f} / {row.corrected:.0f}", axis=1)
    study.show("Coverage (%) in groups: reported / corrected", study.wide(shown))
    study.show("The lowest cells", table.nsmallest(4, "corrected"))
    study.show("Corrected errors under half the reported (%)", table.nlargest(2, "halved"))
    study.target(f"coverage at least 90%: {means.corrected.min():.1f}", means.corrected.min() >= 90)


def main():
    parser = study.parser(__doc__, 300)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--longest", type=int, default=max(LENGTHS))
    parser.add_argument("--groups", action="store_true", help="run only the designs of groups")
    args = parser.parse_args()
    groups(args)
    if args.groups:
        return
    cells = [
        c
        for c in product(ERRORS, DESIGNS, LENGTHS)
        if is_promised(*c[::2]) and c[2] <= args.longest
    ]
    rows = study.run(simulate, [(*cell, args.series, args.seed) for cell in cells], args.jobs)
    cells = pd.DataFrame(rows, columns=["errors", "design", "n", "series", *KINDS, "width"])
    study.save(args.out, "standard_errors", cells)
    means = cells.groupby(["errors", "n"], sort=False)[[*KINDS]].mean()
    shown = means.apply(lambda row: " / ".join(f"{value:.0f}" for value in row), axis=1)
    study.show("Coverage (%): " + " / ".join(KINDS), shown.unstack().fillna(""))
    study.show("The lowest cells", cells.nsmallest(8, "corrected").set_index("errors"))
    white = cells[cells.errors == "independent"]
    study.show(
        "Independent errors",
        white.pivot(index="design", columns="n", values=["corrected", "width"]),
        2,
    )
    least, own = means.corrected.min(), means.corrected["independent"]
    study.target(f"coverage at least 90%: {least:.1f}", least >= 90)
    study.target(f"independent, 93-98%: {own.min():.1f}-{own.max():.1f}", own.between(93, 98).all())
    width = white[white.n >= 100].width.max()
    study.target(f"from n = 100 at most a tenth wider: {width:.2f}", width <= 1.1)


if __name__ == "__main__":
    main()
