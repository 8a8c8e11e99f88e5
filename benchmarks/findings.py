"""How often a report names the right cause, and how often a wrong one.

By default it runs the causes on which nothing was tuned.
"""

from itertools import product
from typing import NamedTuple

import pandas as pd

import tsdiag
from benchmarks import study
from simulators import causes, unseen_causes
from simulators.processes import cell_rng

SETS = {"unseen": unseen_causes, "design": causes}
MULTIPLES = (1, 2)
OF_THE_MEAN = {
    "unit_root",
    "overdifferenced",
    "drift",
    "trend",
    "level_shift",
    "outlier",
    "season",
    "short_lags",
}


class Cell(NamedTuple):
    """`kind` is the planted cause, or empty for a correct model."""

    kind: str
    name: str
    multiple: float
    setting: str
    n: int


def cells(chosen):
    for n, (label, setting) in product(chosen.LENGTHS, chosen.SETTINGS.items()):
        for (name, cause), multiple in product(chosen.CAUSES.items(), MULTIPLES):
            # These models have a term for the first lag.
            is_modelled = name == "AR(1)" and label in ("arima", "ets")
            if not is_modelled and causes.threshold(cause, n) > 0:
                # A slope that an integrated model lacks leaves a mean in its errors.
                kind = "drift" if cause.kind == "trend" and setting.is_integrated else cause.kind
                yield Cell(kind, name, multiple, label, n)
        yield from (Cell("", name, 0, label, n) for name in chosen.NOISES)
    for n, (kind, names) in product(chosen.LENGTHS, chosen.FIXED.items()):
        yield from (Cell(kind, name, 1, "own", n) for name in names)


def draw(chosen, cell, rng):
    """Return one input of a cell."""
    if cell.setting == "own":
        return chosen.FIXED[cell.kind][cell.name](rng, cell.n)
    setting = chosen.SETTINGS[cell.setting]
    if cell.kind:
        y = causes.planted([chosen.CAUSES[cell.name]], cell.multiple, cell.n, rng, setting)
    else:
        y = setting.coloured(chosen.NOISES[cell.name](rng, cell.n))
    return setting.fit(y, rng)


def count_of(cell, series):
    """Rates of false findings are small, and a fixed example has one setting: draw more."""
    if cell.name == "normal":
        return 12 * series
    return series * (2 if cell.setting == "own" or not cell.kind else 1)


def simulate(name, cell, series):
    rng, rows = cell_rng("findings", *cell), []
    for _ in range(count_of(cell, series)):
        report = tsdiag.test_autocorr(draw(SETS[name], cell, rng), "ljung_box", verdict="adaptive")
        kinds = [finding.kind for finding in report.findings]
        rows.append((*cell, kinds[0] if kinds else "none", " ".join(kinds)))
    return rows


def report(outcomes):
    rows = pd.DataFrame(outcomes, columns=[*Cell._fields, "first", "found"])
    rows["right"] = 100.0 * (rows["first"] == rows.kind)
    rows["any"] = 100.0 * (rows["first"] != "none")
    rows["mean"] = [100.0 * bool(OF_THE_MEAN & set(found.split())) for found in rows.found]
    planted, correct = rows[rows.kind != ""], rows[rows.kind == ""]

    faint, order = planted[planted.multiple == 1], [*dict.fromkeys(planted.kind)]
    matrix = 100 * pd.crosstab(faint.kind, faint["first"], normalize="index")
    matrix = matrix.reindex(index=order, columns=[*order, "none"], fill_value=0.0)
    study.show("Planted cause and first finding, at the threshold", matrix, 0)
    for column in (["multiple", "n"], "setting"):
        study.show("First finding right", planted.pivot_table("right", "kind", column), 0)
    study.show("Correct models with a finding", correct.pivot_table("any", "name", "n"), 0)
    study.show("The same, about the mean", correct.pivot_table("mean", "name", "n"), 0)

    print()
    for multiple, right in planted.groupby("multiple").right:
        print(f"first finding right at {multiple} times the threshold: {right.mean():.1f}")
    print(f"first finding right, of {len(planted)}: {planted.right.mean():.1f}")
    normal = correct["any"][correct.name == "normal"]
    others = correct["mean"][correct.name != "normal"]
    claim = f"a finding under normal noise, at most 10% of {len(normal)}: {normal.mean():.1f}"
    study.target(claim, normal.mean() <= 10)
    claim = (
        f"one about the mean under other noise, at most 8% of {len(others)}: {others.mean():.1f}"
    )
    study.target(claim, others.mean() <= 8)
    return rows


def main():
    parser = study.parser(__doc__, 5)
    parser.add_argument("--design", action="store_true", help="run the causes it was tuned on")
    args = parser.parse_args()
    name = "design" if args.design else "unseen"
    tasks = [(name, cell, args.series) for cell in cells(SETS[name])]
    outcomes = study.run(simulate, tasks, args.jobs)
    study.save(args.out, "findings", report([row for rows in outcomes for row in rows]))


if __name__ == "__main__":
    main()
