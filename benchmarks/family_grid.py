"""How often the verdict rejects correct and wrong models of every family, at the 5% level."""

import importlib.util
import pickle
from itertools import product

import numpy as np
import pandas as pd

import tsdiag
from benchmarks import families, study
from benchmarks.families import DESIGNS, LENGTHS, NOISES, Case
from tsdiag.adapters import to_residuals

CHUNK = 200
WRONG_LENGTHS, WRONG_SERIES = (120, 240), 100
LOW, HIGH, LEAST_POWER = 2.5, 7.5, 70
# A fit takes over 0.1 s in these designs.
SLOW = {
    "arima": ["dummies"],
    "sarimax": ["dummies", "fourier"],
    "ets": ["dummies", "fourier"],
    "holt_winters": ["dummies"],
    "state_space_smoothing": ["trend", "dummies", "fourier"],
    "components": ["dummies", "fourier"],
    "components_ar": ["dummies", "fourier"],
    "varma": DESIGNS,
    "pmdarima": ["trend", "dummies", "fourier"],
    "statsforecast": ["dummies"],
    "arch": ["dummies"],
}


def cells(full):
    """Yield (family, design, noise, n). Short of `full`, noises and lengths take turns."""
    for i, (family, count) in enumerate(families.FAMILIES.items()):
        for j, design in enumerate(DESIGNS):
            settings = product(NOISES, LENGTHS)
            if not full and count < 8:
                settings = [
                    (NOISES[(i + j + 2 * k + k // 2) % 4], LENGTHS[(i // 4 + j + k) % 2])
                    for k in range(count)
                ]
            yield from ((family.__name__, design, *setting) for setting in settings)


def records(cell, wrong, chunk, cache):
    """Return what tsdiag reads from a chunk of real fits."""
    family, *setting = cell
    path = cache / f"{'-'.join(map(str, cell))}-{'wrong' if wrong else chunk}.pickle"
    if not path.exists():
        case, found = Case(study.cell_rng(*cell, wrong, chunk), *setting, wrong), []
        while len(found) < (WRONG_SERIES if wrong else CHUNK):
            try:
                fit = getattr(families, family)(case)
            except np.linalg.LinAlgError:  # the peer's optimiser failed, so there is no fit
                continue
            found.append(to_residuals(fit, period=case.period))
        path.write_bytes(pickle.dumps(found))
    return pickle.loads(path.read_bytes())


def verdict(record, rng):
    name = "hosking" if record.columns > 1 else record.origin.verdict
    report = tsdiag.test_autocorr(record, name, n_resamples=199, rng=rng)
    return report.reject, report.verdict.n_resamples is not None


def simulate(cell, wrong, chunk, cache):
    rng = study.cell_rng("replicates", *cell, chunk)
    outcomes = [verdict(record, rng) for record in records(cell, wrong, chunk, cache)]
    return *cell, len(outcomes), *np.sum(outcomes, axis=0)


def rates(tasks, jobs):
    keys = ["family", "design", "noise", "n"]
    rows = study.run(simulate, tasks, jobs)
    table = pd.DataFrame(rows, columns=[*keys, "series", "rejected", "resampled"])
    return table.groupby(keys, sort=False).sum()


def main():
    parser = study.parser(__doc__, 1000, cached="the fits")
    parser.add_argument("--families", nargs="+", default=[f.__name__ for f in families.FAMILIES])
    parser.add_argument("--full", action="store_true", help="every noise at every length")
    parser.add_argument("--only", choices=["size", "power"])
    parser.add_argument("--no-pooling", action="store_true")
    args = parser.parse_args()
    args.cache.mkdir(parents=True, exist_ok=True)
    absent = [peer for peer in families.PEERS if not importlib.util.find_spec(peer)]
    chosen = [c for c in cells(args.full) if c[0] in args.families and c[0] not in absent]

    def chunks(cell):
        return -(
            -(min(args.series, 400) if cell[1] in SLOW.get(cell[0], ()) else args.series) // CHUNK
        )

    if args.only != "power":
        table = rates(
            [(c, False, i, args.cache) for c in chosen for i in range(chunks(c))], args.jobs
        )
        outside = table.index[~(100 * table.rejected / table.series).between(LOW, HIGH)]
        if len(outside) and not args.no_pooling:
            more = [
                (c, False, i, args.cache) for c in outside for i in range(chunks(c), 4 * chunks(c))
            ]
            table = table.add(rates(more, args.jobs), fill_value=0).loc[table.index]
        table[["rejected", "resampled"]] = 100 * table[["rejected", "resampled"]].div(
            table.series, axis=0
        )
        spans = table.rejected.groupby(["family", "design"], sort=False).agg(
            lambda s: "-".join(dict.fromkeys(f"{x:.1f}" for x in (s.min(), s.max())))
        )
        study.show("Correct models rejected (%)", spans.unstack(sort=False))
        study.show("Cells outside the range at first", table.loc[outside])
        claim = f"{len(table)} cells at {table.rejected.min():.1f}-{table.rejected.max():.1f}%"
        study.target(f"{claim}, within {LOW}-{HIGH}", table.rejected.between(LOW, HIGH).all())
        study.save(args.out, "family_grid", table)
    if args.only != "size":
        # An error correction model always has a lag, so it cannot leave the AR(1) out.
        pairs = dict.fromkeys(cell[:2] for cell in chosen if cell[0] != "uecm")
        wrong = [(*pair, "normal", WRONG_LENGTHS[0]) for pair in pairs]
        table = rates([(cell, True, 0, args.cache) for cell in wrong], args.jobs)
        power = (100 * table.rejected / table.series).droplevel(["noise", "n"])
        study.show("An AR(1) 0.5 left out, rejected (%)", power.unstack(sort=False), 0)
        if weak := [
            (*pair, "normal", WRONG_LENGTHS[1]) for pair in power.index[power < LEAST_POWER]
        ]:
            longer = rates([(cell, True, 0, args.cache) for cell in weak], args.jobs)
            study.show("The weak cells on longer series", 100 * longer.rejected / longer.series, 0)
        study.target(f"at least {LEAST_POWER}% in every design", power.min() >= LEAST_POWER)


if __name__ == "__main__":
    main()
