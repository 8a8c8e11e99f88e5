"""The coverage of 95% intervals for a regression's coefficients, under autocorrelated errors."""

from itertools import product

import numpy as np
import pandas as pd
import statsmodels.api as sm

from benchmarks import study
from simulators.designs import DESIGNS, ERRORS, LENGTHS, is_promised
from simulators.processes import cell_rng
from tsdiag.adapters import to_residuals
from tsdiag.covariance.table import standard_errors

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


def main():
    parser = study.parser(__doc__, 300)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--longest", type=int, default=max(LENGTHS))
    args = parser.parse_args()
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
