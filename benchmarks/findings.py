"""How often a report names the right cause, and how often a wrong one."""

from itertools import product
from typing import NamedTuple

import pandas as pd

import tsdiag
from benchmarks import study
from simulators import causes
from simulators.processes import cell_rng

LENGTHS, MULTIPLES = (120, 360), (1, 1.5, 3)


class Cell(NamedTuple):
    """`kind` is the planted cause, or empty for a look-alike."""

    kind: str
    name: str
    multiple: float
    setting: str
    n: int


def cells():
    for n, setting in product(LENGTHS, causes.SETTINGS):
        for (name, cause), multiple in product(causes.CAUSES.items(), MULTIPLES):
            # These two models have a term for the first lag.
            is_modelled = name == "AR(1)" and setting in ("arima", "ets")
            if not is_modelled and causes.threshold(name, n) > 0:
                # A slope that a smoothed level lacks leaves a mean in its errors.
                kind = "drift" if (cause.kind, setting) == ("trend", "ets") else cause.kind
                yield Cell(kind, name, multiple, setting, n)
        yield from (Cell("pair", " + ".join(pair), 1.5, setting, n) for pair in causes.PAIRS)
        yield from (Cell("", name, 0, setting, n) for name in causes.WRONG_NOISE)
    for n in LENGTHS:
        for kind, names in causes.FIXED.items():
            yield from (Cell(kind, name, 1, "own", n) for name in names)
        yield from (Cell("", name, 0, "own", n) for name in causes.LOOK_ALIKES)


def draw(cell, rng):
    """Return one input of a cell."""
    kind, name, multiple, setting, n = cell
    if setting == "own":
        return (causes.FIXED[kind][name] if kind else causes.LOOK_ALIKES[name][0])(rng, n)
    if kind:
        y = causes.planted(name.split(" + "), multiple, setting, n, rng)
    else:
        y = causes.coloured(setting, causes.WRONG_NOISE[name][0](rng, n))
    return causes.fit(setting, y, rng)


def row(cell, findings):
    kinds = [finding.kind for finding in findings]
    periods = [finding.period for finding in findings if finding.kind == "season"]
    return *cell, kinds[0] if kinds else "none", {*kinds, *["any"] * bool(kinds)}, periods


def simulate(cell, series):
    rng = cell_rng("findings", *cell)
    count = series * (1 if cell.multiple and cell.setting != "own" else 2)
    # These rates lie nearest to their targets, and need the precision.
    if (cell.kind in ("trend", "level_shift") and cell.multiple == 1) or "ARMA(1,1)" in cell.name:
        count = 8 * series
    elif cell.name == "normal":
        count = 30 * series
    return [
        row(cell, tsdiag.test_autocorr(draw(cell, rng), rng=rng).findings) for _ in range(count)
    ]


def look_alikes(rows):
    """Return the percent of series in which each look-alike triggers each kind it must not."""
    rates, forbidden = {}, causes.WRONG_NOISE | causes.LOOK_ALIKES
    for (name, n), own in rows[rows.kind == ""].groupby(["name", "n"], sort=False):
        for kind in forbidden[name][1]:
            rates[name, kind, n] = 100 * sum(kind in found for found in own.found) / len(own)
    return study.wide(pd.Series(rates).rename_axis(["input", "kind", "n"]))


def pairs(rows):
    own = rows[rows.kind == "pair"]
    wanted = [{causes.CAUSES[name].kind for name in pair.split(" + ")} for pair in own.name]
    found = [kinds | {"trend"} if "drift" in kinds else kinds for kinds in own.found]
    both = pd.Series([100.0 * (a <= b) for a, b in zip(wanted, found, strict=True)], own.index)
    return both.groupby([own.name, own.n], sort=False).mean().unstack()


def report(outcomes):
    rows = pd.DataFrame(outcomes, columns=[*Cell._fields, "first", "found", "periods"])
    single = rows[~rows.kind.isin(["", "pair"])].assign(
        right=lambda r: 100.0 * (r["first"] == r.kind)
    )
    order = [*dict.fromkeys(single.kind)]
    for n, own in single[single.multiple == 1].groupby("n"):
        matrix = 100 * pd.crosstab(own.kind, own["first"], normalize="index")
        matrix = matrix.reindex(index=order, columns=[*order, "none"], fill_value=0.0)
        study.show(f"Planted cause and first finding at the threshold, n = {n}", matrix, 0)
    right = single.pivot_table("right", "kind", ["multiple", "n"], sort=False).sort_index(axis=1)
    study.show("First finding right, by multiple of the threshold and n", right, 0)
    by_setting = single.pivot_table("right", "kind", "setting", sort=False)
    study.show("First finding right, by setting", by_setting, 0)
    study.show("Both causes of a pair named", pairs(rows), 0)
    study.show("Look-alikes that trigger a kind", false := look_alikes(rows))
    correct = rows[rows.name == "normal"]
    alarms = (100.0 * (correct["first"] != "none")).groupby([correct.setting, correct.n]).mean()
    study.show("Correct models with any finding", alarms.unstack())

    seasons = single[single.kind == "season"].explode("periods").dropna(subset="periods")
    true = (seasons.periods == [causes.CAUSES[name].period for name in seasons.name]).mean()
    spike = rows[rows.name == "one value at 8 sd"].query("setting in ['series', 'regression']")
    named = spike.found.map(lambda found: "outlier" in found).mean()
    student, others = false.loc["t(5)", "outlier"], false.drop(("t(5)", "outlier"))
    others = others.drop("any", level="kind")
    print()
    study.target(
        f"correct models with a finding, at most 10%: {alarms.max():.1f}", alarms.max() <= 10
    )
    worst = others.max().max()
    study.target(f"look-alikes, at most 7%: {worst:.1f}", worst <= 7)
    study.target(f"outliers under t(5), at most 12%: {student.max():.1f}", student.max() <= 12)
    least = right[1].min().min()
    study.target(f"first finding right at the threshold, at least 80%: {least:.0f}", least >= 80)
    study.target(f"one value at 8 sd named, at least 90%: {100 * named:.1f}", named >= 0.9)
    study.target(f"named periods that are true, at least 95%: {100 * true:.1f}", true >= 0.95)
    return rows


def main():
    args = study.parser(__doc__, 30).parse_args()
    outcomes = study.run(simulate, [(cell, args.series) for cell in cells()], args.jobs)
    study.save(args.out, "findings", report([row for rows in outcomes for row in rows]))


if __name__ == "__main__":
    main()
