"""How often both verdicts reject correct and wrong models of every family, at the 5% level."""

import pickle
from contextlib import suppress
from itertools import product

import numpy as np
import pandas as pd

import tsdiag
from benchmarks import study
from simulators import families
from simulators.case import DESIGNS, LENGTHS, NOISES, Case
from simulators.processes import cell_rng
from tsdiag.adapters import to_residuals

CHUNK = 200
WRONG_LENGTHS, WRONG_SERIES = (120, 240), 100
RANGES = {"verdict": (2.5, 7.5), "adaptive": (3.0, 7.0)}  # with counts, both start at 2.5
LEAST_POWER = 70
WITHOUT_DESIGN = (
    "markov_regression",
    "svar",
    "dynamic_factor",
    "dynamic_factor_mq",
    "robust_stl_walk",
)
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
    "markov": DESIGNS,
    "mixed": DESIGNS,
    "mixed_slopes": DESIGNS,
    "sktime": DESIGNS,
    "mstl": ["trend", "dummies", "fourier"],
}


def cells(full):
    """Yield (family, design, noise, n). Short of `full`, noises and lengths take turns."""
    for i, (family, count) in enumerate(families.FAMILIES.items()):
        for j, design in enumerate(DESIGNS[:1] if family.__name__ in WITHOUT_DESIGN else DESIGNS):
            settings = product(NOISES, LENGTHS)
            if not full and count < 8:
                settings = [
                    (NOISES[(i + j + 2 * k + k // 2) % 4], LENGTHS[(i // 4 + j + k) % 2])
                    for k in range(count)
                ]
            yield from ((family.__name__, design, *setting) for setting in settings)


def records(cell, wrong, chunk, cache):
    """Return what tsdiag reads from a chunk of real fits. If `wrong`, `chunk` is the AR(1)."""
    family, *setting = cell
    path = cache / f"{'-'.join(map(str, cell))}-{chunk}.pickle"
    if not path.exists():
        case, found = Case(cell_rng(*cell, wrong, chunk), *setting, wrong, chunk), []
        while len(found) < (WRONG_SERIES if wrong else CHUNK):
            # There is no fit if the peer's optimiser fails, or if every count is zero.
            with suppress(np.linalg.LinAlgError, tsdiag.InfeasibleTestError):
                found.append(to_residuals(families.BY_NAME[family](case), period=case.period))
        path.write_bytes(pickle.dumps(found))
    return pickle.loads(path.read_bytes())


def outcomes(record, rng, wrong=False):
    """Few replicates leave the level as it is, but would cost power."""
    options = {} if wrong else {"n_resamples": 99}
    name = "hosking" if record.columns > 1 else record.estimation.mean.textbook_test
    report = tsdiag.test_autocorr(record, name, rng=rng, **options)
    return report.reject, tsdiag.adaptive_portmanteau(record, rng=rng, **options).reject


def simulate(cell, wrong, chunk, cache):
    rng = cell_rng("replicates", *cell, chunk)
    rejected = [outcomes(record, rng, wrong) for record in records(cell, wrong, chunk, cache)]
    return *cell, len(rejected), *np.sum(rejected, axis=0)


def counts(tasks, args):
    keys = ["family", "design", "noise", "n"]
    rows = study.run(simulate, [(*task, args.cache) for task in tasks], args.jobs)
    return pd.DataFrame(rows, columns=[*keys, "series", *RANGES]).groupby(keys, sort=False).sum()


def percent(table):
    return (100 * table[[*RANGES]]).div(table.series, axis=0)


def inside(table):
    counted = table.index.get_level_values("noise") == "counts"
    sizes = percent(table)
    return pd.DataFrame(
        {
            test: sizes[test].between(np.where(counted, 2.5, low), high)
            for test, (low, high) in RANGES.items()
        }
    )


def span(values):
    return "-".join(dict.fromkeys(f"{x:.1f}" for x in (values.min(), values.max())))


def sizes(chosen, args):
    def chunks(cell):
        slow = cell[1] in SLOW.get(cell[0], ())
        return -(-(min(args.series, 400) if slow else args.series) // CHUNK)

    table = counts([(c, False, i) for c in chosen for i in range(chunks(c))], args)
    outside = table.index[~inside(table).all(axis=1)]
    if len(outside) and not args.no_pooling:
        more = [(c, False, i) for c in outside for i in range(chunks(c), 4 * chunks(c))]
        table = table.add(counts(more, args), fill_value=0).loc[table.index]
    found = percent(table)
    for test, (low, high) in RANGES.items():
        spans = found[test].groupby(["family", "design"], sort=False).agg(span).unstack(sort=False)
        study.show(f"Correct models rejected (%): {test}", spans)
        claim = f"{len(table)} cells at {span(found[test])}%, within {low}-{high}"
        study.target(claim, inside(table)[test].all())
    found["series"] = table.series
    study.show("Cells that were outside a range at first", found.loc[outside])
    study.save(args.out, "family_grid", found)


def power(chosen, args):
    # An error correction model always has a lag, so it cannot leave the AR(1) out.
    pairs = dict.fromkeys(cell[:2] for cell in chosen if cell[0] != "uecm")
    for n in WRONG_LENGTHS:
        found = percent(counts([((*pair, "normal", n), True, args.ar) for pair in pairs], args))
        found = found.droplevel(["noise", "n"])
        both = found.apply(lambda row: f"{row.verdict:.0f} / {row.adaptive:.0f}", axis=1)
        title = f"An AR(1) {args.ar} left out at n = {n}, rejected (%): verdict / adaptive"
        study.show(title, both.unstack(sort=False).fillna(""))
        study.target(f"verdict at least {LEAST_POWER}%", found.verdict.min() >= LEAST_POWER)
        if not (pairs := list(found.index[found.verdict < LEAST_POWER])):
            break


def main():
    parser = study.parser(__doc__, 1000, cached="the fits")
    parser.add_argument("--families", nargs="+", default=[f.__name__ for f in families.available()])
    parser.add_argument("--full", action="store_true", help="every noise at every length")
    parser.add_argument("--only", choices=["size", "power"])
    parser.add_argument("--ar", type=float, default=0.5, help="what a wrong model leaves out")
    parser.add_argument("--no-pooling", action="store_true")
    args = parser.parse_args()
    args.cache.mkdir(parents=True, exist_ok=True)
    chosen = [cell for cell in cells(args.full) if cell[0] in args.families]
    if args.only != "power":
        sizes(chosen, args)
    if args.only != "size":
        power(chosen, args)


if __name__ == "__main__":
    main()
