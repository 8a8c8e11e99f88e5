"""How often a report of an AR(1) fit names a nonlinear mean, or leverage."""

import pandas as pd
import statsmodels.api as sm

import tsdiag
from benchmarks import study
from simulators.nonlinear import LEVERAGE, NEITHER, NONLINEAR
from simulators.processes import cell_rng

SERIES = NONLINEAR | LEVERAGE | NEITHER


def rates(name, count):
    rows = []
    for y in SERIES[name](cell_rng("nonlinear", name), 500, count):
        findings = tsdiag.test_autocorr(sm.tsa.AutoReg(y, 1).fit(), "ljung_box").findings
        kinds = [finding.kind for finding in findings]
        row = {"nonlinear first": kinds[:1] == ["nonlinear"]}
        row |= {kind: kind in kinds for kind in ("nonlinear", "leverage")}
        rows.append(row | {"either": row["nonlinear"] or row["leverage"]})
    return 100 * pd.DataFrame(rows).mean().rename(name)


def main():
    args = study.parser(__doc__, 200).parse_args()
    table = pd.DataFrame(study.run(rates, [(name, args.series) for name in SERIES], args.jobs))
    study.show("Percent of series of 500 values", table.rename_axis("series"))
    least = table["nonlinear first"][list(NONLINEAR)].min()
    study.target(f"nonlinear first, at least 85%: {least:.1f}", least >= 85)
    least = table.leverage[list(LEVERAGE)].min()
    study.target(f"leverage, at least 70%: {least:.1f}", least >= 70)
    most = table.either[list(NEITHER)].max()
    study.target(f"either of them falsely, at most 4%: {most:.1f}", most <= 4)


if __name__ == "__main__":
    main()
